"""The register map that the four research chips share. They have no public one, and exist only in simulation.

Registers hold 16 bits. On I²C an access is the address byte and two data bytes, the high one first. On SPI it is
the same three bytes, with bit 7 of the address set for a write. docs/sensors.md lists the map.
"""

import dataclasses
import enum
import math
from collections.abc import Iterable
from typing import ClassVar

from hdrcam_core.errors import HdrcamError
from hdrcam_core.profile import Profile
from hdrcam_core.record import ReadoutLayout
from hdrcam_core.registers import Source
from hdrcam_core.settings import Settings
from hdrcam_firmware.drivers.base import Mode
from hdrcam_firmware.ports import Ports

_SPI_HZ = 500_000
_WRITE = 0x80


class Register(enum.IntEnum):
    CHIP_ID = 0x00
    RUN = 0x01
    WINDOW = 0x02  # left, top, width, height
    COUNT = 0x06
    METHOD = 0x07
    TIMES = 0x08  # four of 32 bits, in clocks, the high half first
    THRESHOLDS = 0x10  # three
    LEAST_PERIOD = 0x13  # 32 bits, in clocks, the high half first


class ResearchDriver:
    CHIP_ID: ClassVar[int]

    def __init__(self, ports: Ports, profile: Profile) -> None:
        self._i2c = ports.i2c if profile.bus == "i2c" else None
        self._spi = ports.spi if profile.bus == "spi" else None
        if not (self._i2c or self._spi):
            raise HdrcamError(
                f"{profile.name} needs a {profile.bus} bus and there is none; check the profile's bus"
            )
        self._profile = profile
        self._clock_hz = profile.parameter("clock_hz")
        if self._clock_hz <= 0:
            raise HdrcamError("the profile's clock_hz is not positive; give the sensor's clock")
        self._written: dict[int, int] = {}
        self._window = (0, 0, profile.width, profile.height)
        self._least_period_clocks = 0

    def check(self) -> None:
        if self._transfer(Register.RUN) != 1:
            raise HdrcamError("the sensor has reset itself or is gone; check its supply and its reset wire")

    def stop(self) -> None:
        self._put(Register.RUN, 0)

    def _open(self, settings: Settings) -> None:
        """Identify the chip and set its window and rate."""
        if self._spi:
            self._spi.configure(0, _SPI_HZ)
        chip_id = self._transfer(Register.CHIP_ID)
        if chip_id != self.CHIP_ID:
            raise HdrcamError(
                f"the sensor's chip id is {chip_id:#06x}, not {self.CHIP_ID:#06x}; check its wires and its profile"
            )
        self._written.clear()
        left, top, width, height = settings.window or self._window
        self._window = (left, top, width, height)
        self._put(Register.WINDOW, *self._window)
        self._least_period_clocks = math.ceil(self._clock_hz / settings.max_rate) if settings.max_rate else 0
        self._put(Register.LEAST_PERIOD, *divmod(self._least_period_clocks, 1 << 16))

    def _mode(
        self, layout: ReadoutLayout, counts: tuple[int, ...], clocks: tuple[int, int, int], whole_plan: bool = True
    ) -> Mode:
        """`clocks` are the shortest time, the longest time and the readout."""
        shortest_s, longest_s, readout_s = (each / self._clock_hz for each in clocks)
        mode = Mode(*self._window, Source.PARALLEL, layout, whole_plan, counts, shortest_s, longest_s, readout_s)
        return dataclasses.replace(mode, least_period_s=self._least_period_clocks / self._clock_hz)

    def _length_s(self, row_clocks: int) -> float:
        """Of the readout of one plane."""
        return self._window[3] * row_clocks / self._clock_hz

    def _put_times(self, clocks: Iterable[int]) -> None:
        self._put(Register.TIMES, *(half for each in clocks for half in divmod(each, 1 << 16)))

    def _put(self, first: int, *values: int) -> None:
        for register, value in enumerate(values, first):
            if self._written.get(register) != value:
                self._transfer(register, value)
                self._written[register] = value

    def _transfer(self, register: int, value: int | None = None) -> int:
        data = b"" if value is None else value.to_bytes(2, "big")
        if self._spi:
            reply = self._spi.transfer(bytes([register | _WRITE * bool(data)]) + (data or bytes(2)))[1:]
        elif self._i2c:
            reply = self._i2c.transfer(self._profile.address, bytes([register]) + data, 2 - len(data))
        return int.from_bytes(reply, "big")
