"""Raw captures straight from the logic, without the capture loop, which trusts what the self-test must doubt."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hdrcam_core.encodings import bytes_per_pixel, decode_raw
from hdrcam_core.errors import HdrcamError
from hdrcam_core.job import JOB, MAX_SEGMENTS, Encoding, Job, JobFlag
from hdrcam_core.record import PIXELS_OFFSET_BYTES, RECORD_MAGIC, Record, join_ticks
from hdrcam_core.registers import BUFFER_ALIGNMENT_BYTES, CLOCK_HZ, JOB_SLOTS, LOSS_COUNTERS, STORE_PLANES
from hdrcam_firmware.drivers.base import CaptureForm, Mode
from hdrcam_firmware.logic import Logic
from hdrcam_firmware.ports import Buffer, Ports

_SLOTS = 3
_POLL_S = 0.002
_PATIENCE_S, _PATIENCE_PERIODS = 0.1, 8
_FEWEST_POLLS = 16
_COUNTERS = ("captures_ended", "strobe_count", *LOSS_COUNTERS)
_STILL_IN_USE: list[Buffer] = []  # a stalled logic may yet write to these, so they are never freed


class NotChecked(Exception):
    """The check does not apply, or cannot be made as things stand."""


@dataclass(frozen=True)
class Shot:
    capture: int
    start_s: float
    strobe_s: float
    samples: np.ndarray  # of the longest integration


class Probe:
    """Runs the logic on buffers of its own, until it is closed."""

    def __init__(self, ports: Ports, logic: Logic, mode: Mode, form: CaptureForm) -> None:
        self.interrupts = 0
        self.patience_s = _PATIENCE_S + _PATIENCE_PERIODS * form.period_s
        self._ports = ports
        self._logic = logic
        self._mode = mode
        ages = (*form.age, *[0] * MAX_SEGMENTS)[:MAX_SEGMENTS]
        self._job = Job(
            flags=JobFlag.EMIT,
            count=len(form.sample_times_s),
            encoding=Encoding.RAW,
            age=ages,
            row_delay=form.row_delay,
        )
        self._buffers: list[Buffer] = []
        self._counters = {name: logic.read(name) for name in _COUNTERS}

    def start(self) -> None:
        logic, pixels = self._logic, self._mode.width * self._mode.height
        slot_bytes = PIXELS_OFFSET_BYTES + pixels * bytes_per_pixel(self._job)
        plane_bytes = -(-2 * pixels // BUFFER_ALIGNMENT_BYTES) * BUFFER_ALIGNMENT_BYTES
        try:
            for size_bytes in [slot_bytes] * _SLOTS + [STORE_PLANES * plane_bytes]:
                self._buffers.append(self._ports.memory.allocate(size_bytes))
        except MemoryError:
            raise HdrcamError("contiguous memory has no room for the test's frames; set a smaller window") from None
        logic.halt()
        logic.forget_jobs()
        logic.set_format(self._mode)
        logic.set_slots([buffer.address for buffer in self._buffers[:_SLOTS]], slot_bytes)
        logic.write("store_base", self._buffers[-1].address)
        logic.write("store_stride", plane_bytes)
        for name, value in (("slots_release", (1 << _SLOTS) - 1), ("interrupt_enable", 1), ("run", 1)):
            logic.write(name, value)

    def close(self) -> None:
        try:
            self._logic.halt()
        except HdrcamError:
            _STILL_IN_USE.extend(self._buffers)
            return
        while self._buffers:
            self._buffers.pop().free()

    def counted(self) -> Counter[str]:
        """How far the logic's counters have risen since the probe was made."""
        return Counter({name: (self._logic.read(name) - was) % (1 << 32) for name, was in self._counters.items()})

    def shots(self, first: int = 0) -> Iterator[Shot]:
        """The good captures from that number on. Ends when none has come for `patience_s`."""
        clock, filed, waited_s = self._ports.clock, 0, 0.0
        while waited_s < self.patience_s:
            began_s = clock.monotonic_s()
            ended = self._logic.captures_ended()
            for capture in range(max(filed, ended), ended + JOB_SLOTS - 1):
                self._logic.file_job(capture, JOB.pack(self._job))
                filed = capture + 1
            self.interrupts += self._ports.interrupt.wait(_POLL_S)
            self._logic.write("interrupt_status", 1)
            shots = self._collect()
            # Time that a slow processor took says nothing about the sensor.
            waited_s += min(clock.monotonic_s() - began_s, self.patience_s / _FEWEST_POLLS)
            for shot in shots:
                if shot.capture >= first:
                    yield shot
                    waited_s = 0.0

    def _collect(self) -> list[Shot]:
        ready = self._logic.read("slots_ready")
        shots = [self._read(self._buffers[slot]) for slot in range(_SLOTS) if ready >> slot & 1]
        self._logic.write("slots_ready", ready)
        self._logic.write("slots_release", ready)
        return sorted(shots, key=lambda shot: shot.capture)

    def _read(self, slot: Buffer) -> Shot:
        slot.invalidate()
        record = Record.unpack(slot.view)
        header, mode = record.header, self._mode
        if header.magic != RECORD_MAGIC:
            raise HdrcamError("a frame reached memory damaged; rebuild the overlay and read its timing report")
        size_bytes = mode.width * mode.height * bytes_per_pixel(self._job)
        planes = decode_raw(slot.view[PIXELS_OFFSET_BYTES:][:size_bytes], mode.width, mode.height, self._job)
        capture = self._logic.unwrap(record.job.capture)
        return Shot(
            capture, join_ticks(header.start_ticks) / CLOCK_HZ, header.strobe_ticks / CLOCK_HZ, planes[0].copy()
        )
