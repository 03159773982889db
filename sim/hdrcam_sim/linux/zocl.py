"""XRT's driver. A buffer belongs to an open DRM file, and goes when freed, or with the file's last descriptor.

Each opening is a file of its own here, under a lock that Linux releases with that same last descriptor.
"""

import fcntl
from collections.abc import Callable
from pathlib import Path

from hdrcam_sim.memory import DDR_BASE, CachedBuffer, ContiguousMemory


class Zocl:
    """Files are named by strings, since a `Path` cannot be pickled while Python exits."""

    def __init__(self, sysroot: Path, memory: ContiguousMemory, on_free: Callable[[], None]) -> None:
        self.files: dict[str, dict[int, CachedBuffer]] = {}  # the buffers of each, by address
        self._memory = memory
        self._on_free = on_free
        (sysroot / "dev/dri").mkdir()

    def open(self, file: str) -> None:
        """The caller holds the file's lock."""
        self.files[file] = {}

    def allocate(self, file: str, size_bytes: int) -> int:
        buffer = self._memory.allocate(size_bytes)
        self.files[file][buffer.address] = buffer
        return buffer.address

    def free(self, file: str, address: int) -> None:
        self._on_free()
        self.files[file].pop(address).free()

    def read(self, address: int, size_bytes: int) -> bytes:
        return self._memory.ddr[address - DDR_BASE :][:size_bytes].tobytes()

    def write(self, address: int, data: bytes) -> None:
        self._memory.ddr.data[address - DDR_BASE :][: len(data)] = data

    def close_abandoned_files(self) -> None:
        for file in [file for file in self.files if not _is_held(file)]:
            for address in list(self.files[file]):
                self.free(file, address)
            del self.files[file]
            Path(file).unlink()


def _is_held(file: str) -> bool:
    with Path(file).open() as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
