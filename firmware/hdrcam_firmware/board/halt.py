"""Stops the logic after the firmware has died, so that its buffers may be given back. The unit's ExecStopPost.

It imports neither pynq nor numpy: they take seconds, and memory may have run out.
"""

import json
import mmap
import os
import sys
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from hdrcam_firmware.board import systemd
from hdrcam_firmware.board.fpga_manager import FpgaManager

RECORD_VARIABLE = "HDRCAM_LOGIC_RECORD"
STORED_NAME = "buffers"

_POLL_S = 0.01
_IDLE_POLLS = 200


@dataclass(frozen=True)
class LoadedLogic:
    """What the firmware leaves behind for whoever has to stop its logic."""

    sysroot: str
    load_stamp_ns: int
    image: str  # pynq's copy of the bitstream in /lib/firmware
    device_tree: str
    address: int
    run_offset: int
    reset_offset: int
    idle_offset: int

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "LoadedLogic":
        return cls(**json.loads(text))


def make_harmless(logic: LoadedLogic) -> None:
    """Once this returns, that logic writes no memory. Raises `OSError` if it still might."""
    manager = FpgaManager(Path(logic.sysroot))
    if manager.load_stamp_ns() != logic.load_stamp_ns:
        if manager.wait_for_load():
            return
        _reprogram(manager, logic, "another load of the logic failed")
    elif not _halt(logic):
        manager.remove_device_tree(logic.device_tree)
        _reprogram(manager, logic, "the logic does not go idle")
    manager.remove_device_tree(logic.device_tree)


def _reprogram(manager: FpgaManager, logic: LoadedLogic, cause: str) -> None:
    print(f"{cause}, so {logic.image} is loaded afresh", file=sys.stderr)
    manager.load(logic.image)
    if not _halt(logic):
        raise OSError(f"{cause}, and loading {logic.image} did not help")


def _halt(logic: LoadedLogic) -> bool:
    """Whether the logic went idle."""
    descriptor = os.open(Path(logic.sysroot, "dev/mem"), os.O_RDWR | os.O_SYNC)
    try:
        page = mmap.mmap(descriptor, mmap.PAGESIZE, offset=logic.address)
    finally:
        os.close(descriptor)
    with page, memoryview(page).cast("I") as words:
        words[logic.run_offset // 4] = 0
        words[logic.reset_offset // 4] = 1
        for _ in range(_IDLE_POLLS):
            if words[logic.idle_offset // 4]:
                return True
            time.sleep(_POLL_S)
    return False


def main() -> int:
    record = Path(os.environ[RECORD_VARIABLE])
    if record.exists():  # or else the firmware has stopped the logic itself, or never started it
        try:
            make_harmless(LoadedLogic.from_json(record.read_text()))
        except OSError as error:
            print(f"hdrcam-firmware: cannot stop the logic ({error}); reboot the board", file=sys.stderr)
            return 1
        record.unlink()
    systemd.drop_descriptors(STORED_NAME)
    return 0


if __name__ == "__main__":
    sys.exit(main())
