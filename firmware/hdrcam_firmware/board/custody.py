"""Makes the buffers outlive the process, until the logic is known to be idle.

XRT's buffers belong to its open DRM file, and Linux frees them when the last descriptor of that file closes. So
someone else holds a copy: systemd's descriptor store in the unit, and otherwise a small child process.
"""

import contextlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from hdrcam_core.errors import HdrcamError
from hdrcam_firmware.board import systemd
from hdrcam_firmware.board.halt import RECORD_VARIABLE, STORED_NAME, LoadedLogic

log = logging.getLogger(__name__)


def hand_over_buffers(logic: LoadedLogic) -> Callable[[], None]:
    """Call between programming the logic and allocating. Returns what to call once every buffer has been freed."""
    try:
        # Left by a run whose logic could not be stopped. It is gone now, and two pools may not fit.
        systemd.drop_inherited_descriptors(STORED_NAME)
        descriptors = _drm_descriptors(Path(logic.sysroot))
        if not descriptors:
            log.warning("pynq has no DRM device open, so a crash would free memory that the logic still writes")
        record = os.environ.get(RECORD_VARIABLE)
        if record and systemd.is_listening():
            return _hand_to_systemd(logic, descriptors, Path(record))
        return _hand_to_keeper(logic, descriptors)
    except OSError as error:
        raise HdrcamError(f"cannot protect the buffers against a crash ({error}); try again") from error


def _drm_descriptors(sysroot: Path) -> list[int]:
    """pynq's handle hides them, in a different way in each release."""
    folder, found = (sysroot / "dev/dri").resolve(), []
    for link in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):  # the listing's own descriptor
            if link.readlink().parent == folder:
                found.append(int(link.name))
    return found


def _hand_to_systemd(logic: LoadedLogic, descriptors: list[int], record: Path) -> Callable[[], None]:
    fresh = record.with_suffix(".new")
    fresh.write_text(logic.to_json())
    fresh.replace(record)
    systemd.store_descriptors(STORED_NAME, descriptors)
    return record.unlink  # the unit's ExecStopPost empties the store


def _hand_to_keeper(logic: LoadedLogic, descriptors: list[int]) -> Callable[[], None]:
    command = [sys.executable, "-m", "hdrcam_firmware.board.keeper"]
    reading, writing = os.pipe()  # a bare descriptor, which only the end of this process closes
    os.write(writing, logic.to_json().encode())
    keeper = subprocess.Popen(command, stdin=reading, pass_fds=descriptors, start_new_session=True)
    os.close(reading)

    def dismiss() -> None:
        keeper.kill()
        keeper.wait()
        os.close(writing)

    return dismiss
