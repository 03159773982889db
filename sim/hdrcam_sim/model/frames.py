"""The logic's use of memory: the capture store, and composing a frame into a slot of the ring."""

from collections.abc import Mapping, Sequence

import numpy as np

from hdrcam_core.job import MAX_SEGMENTS, Job
from hdrcam_core.record import PIXELS_OFFSET_BYTES, Header, Record
from hdrcam_core.reference import process
from hdrcam_core.registers import STORE_PLANES


class BusError(Exception):
    """Memory refused an access."""


class FrameMemory:
    def __init__(self, ddr: np.ndarray, ddr_base: int) -> None:
        self._ddr = ddr
        self._ddr_base = ddr_base
        self._stored: dict[int, int] = {}  # the number of the good plane in each place of the store
        self._offsets: Sequence[int] = (0,) * MAX_SEGMENTS
        self.failing = False

    def forget(self) -> None:
        self._stored.clear()

    def store(self, number: int, plane: np.ndarray, base: int, stride: int) -> None:
        self._stored.pop(number % STORE_PLANES, None)
        if plane.nbytes <= stride:
            self._bytes(base + number % STORE_PLANES * stride, plane.nbytes)[:] = plane.ravel().view(np.uint8)
            self._stored[number % STORE_PLANES] = number

    def stored(self, number: int, like: np.ndarray, base: int, stride: int) -> np.ndarray | None:
        if self._stored.get(number % STORE_PLANES) != number:
            return None
        return self._bytes(base + number % STORE_PLANES * stride, like.nbytes).view("<u2").reshape(like.shape)

    def compose(
        self,
        address: int,
        samples: Sequence[np.ndarray],
        header: Header,
        job: Job,
        tables: Mapping[str, Sequence[int]],
    ) -> None:
        pixels, statistics = process(samples, job, self._offsets, **tables)
        slot = self._bytes(address, PIXELS_OFFSET_BYTES + pixels.nbytes)
        record = np.frombuffer(Record(header, job, statistics).pack(), np.uint8)
        slot[: record.size] = record
        slot[PIXELS_OFFSET_BYTES:] = pixels.ravel().view(np.uint8)
        self._offsets = statistics.next_offset

    def _bytes(self, address: int, size: int) -> np.ndarray:
        start = address - self._ddr_base
        if self.failing or start < 0 or start + size > self._ddr.size:
            raise BusError
        return self._ddr[start : start + size]
