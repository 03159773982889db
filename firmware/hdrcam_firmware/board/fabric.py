"""Registers, memory, interrupt and clock, on the pynq library. `check_logic` raises if the logic is gone."""

import asyncio
import ctypes
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pynq

from hdrcam_core.registers import ADDRESS_SPAN_BYTES

_INTC_ACKNOWLEDGE = 0x0C


class PynqRegisters:
    def __init__(self, address: int, check_logic: Callable[[], None] = lambda: None) -> None:
        self._mmio = pynq.MMIO(address, ADDRESS_SPAN_BYTES)
        self._check_logic = check_logic

    def read(self, offset: int) -> int:
        self._check_logic()
        return self._mmio.read(offset)

    def write(self, offset: int, value: int) -> None:
        self._check_logic()
        # pynq takes exactly `int` and `bytes`: no numpy integer, enum or bytearray.
        self._mmio.write(offset, int(value) & 0xFFFF_FFFF)

    def write_block(self, offset: int, data: bytes) -> None:
        self._check_logic()
        self._mmio.write(offset, bytes(data))


class PynqBuffer:
    def __init__(self, array: Any) -> None:
        self._array = array
        self.address: int = int(array.device_address)
        self.view = memoryview(array)
        # pynq frees an array with its last reference, and an exiting Python drops them all, idle logic or not.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(array))

    @property
    def freed(self) -> bool:
        return not hasattr(self, "_array")

    def invalidate(self) -> None:
        self._array.invalidate()

    def free(self) -> None:
        # `freebuffer` would unmap pages that a socket may still be reading. pynq calls it when the last view goes.
        ctypes.pythonapi.Py_DecRef(ctypes.py_object(self._array))
        del self._array, self.view


class PynqMemory:
    def __init__(self) -> None:
        self._buffers: list[PynqBuffer] = []

    @property
    def all_freed(self) -> bool:
        return all(buffer.freed for buffer in self._buffers)

    def allocate(self, size_bytes: int) -> PynqBuffer:
        try:
            # Sending from an uncached buffer is several times slower.
            array = pynq.allocate((size_bytes,), np.uint8, cacheable=True)
        except RuntimeError as error:
            raise MemoryError(f"no {size_bytes} bytes of contiguous memory: {error}") from error
        array.flush()  # or a dirty line from clearing the pages could later land on top of a frame
        self._buffers = [*(buffer for buffer in self._buffers if not buffer.freed), PynqBuffer(array)]
        return self._buffers[-1]


class PynqInterrupt:
    """Blocking waits on pynq's interrupt, which is a coroutine without a time-out."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        overlay: Any,
        pin: str,
        check_logic: Callable[[], None] = lambda: None,
    ) -> None:
        self._loop = loop
        self._check_logic = check_logic
        self._interrupt = pynq.Interrupt(pin)
        wiring = overlay.interrupt_pins[pin]
        self._controller = pynq.MMIO(overlay.ip_dict[wiring["controller"]]["phys_addr"], 0x20)
        self._bit = 1 << wiring["index"]
        self._waiting: asyncio.Task[None] | None = None

    def wait(self, timeout_s: float) -> bool:
        self._check_logic()
        if self._waiting is None or self._waiting.done():
            # pynq acknowledges while the line is still high, so the controller latches the same edge again.
            # Left there, it would end this wait at once.
            self._controller.write(_INTC_ACKNOWLEDGE, self._bit)
            self._waiting = self._loop.create_task(self._interrupt.wait())
        # A time-out leaves the task running: pynq keeps a cancelled wait registered.
        done, _ = self._loop.run_until_complete(asyncio.wait([self._waiting], timeout=timeout_s))
        if done:
            self._waiting.result()  # raises what pynq raised
        return bool(done)

    def close(self) -> None:
        if self._waiting is not None:
            self._waiting.cancel()
            self._loop.run_until_complete(asyncio.wait([self._waiting]))


class LoopClock:
    """The time of the event loop that pynq's interrupt needs, so that waits and sleeps share one clock."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop

    def monotonic_s(self) -> float:
        return self._loop.time()

    def wall_s(self) -> float:
        return time.time()

    def sleep(self, duration_s: float) -> None:
        self._loop.run_until_complete(asyncio.sleep(duration_s))
