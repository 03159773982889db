"""Outside the unit, holds the buffers' descriptors for the firmware, and stops the logic when it dies.

Standard input carries the `LoadedLogic`, and ends with the firmware.
"""

import signal
import sys
import time

from hdrcam_firmware.board.halt import LoadedLogic, make_harmless

_RETRY_S = 10.0


def main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # one that is meant for the firmware often hits both
    logic = LoadedLogic.from_json(sys.stdin.read())
    while True:
        try:
            return make_harmless(logic)
        except OSError:
            time.sleep(_RETRY_S)


if __name__ == "__main__":
    main()
