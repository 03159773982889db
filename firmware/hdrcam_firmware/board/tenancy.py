"""Keeps the firmware off the bus once another program has begun to load its own overlay."""

import math
import time

from hdrcam_firmware.board.fpga_manager import FpgaManager

# Linux reads the whole image, some megabytes, before it clears the logic. Asking at every access would be slow.
_TRUSTED_S = 0.001


class OverlayReplaced(Exception):
    """Neither an `HdrcamError` nor an `OSError`, which the firmware would answer by trying again."""


class Tenancy:
    """Make it straight after programming the logic."""

    def __init__(self, manager: FpgaManager) -> None:
        self.load_stamp_ns = manager.load_stamp_ns()
        self._manager = manager
        self._trusted_until_s = -math.inf

    def holds(self) -> bool:
        return self._manager.load_stamp_ns() == self.load_stamp_ns

    def check(self) -> None:
        """Call before each access to the logic."""
        if (now_s := time.monotonic()) >= self._trusted_until_s:
            if not self.holds():
                raise OverlayReplaced(
                    "another program has loaded an overlay; start the camera again when it is done"
                )
            self._trusted_until_s = now_s + _TRUSTED_S
