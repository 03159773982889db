"""The register map of the four research chips, as docs/sensors.md gives it."""

from typing import ClassVar

import numpy as np

from hdrcam_sim.sensors.chip import Chip, I2cChip, Setup, SpiChip
from hdrcam_sim.sensors.light import Window

_ID, _RUN, _LEFT, COUNT, METHOD, _TIMES, THRESHOLDS = 0x00, 0x01, 0x02, 0x06, 0x07, 0x08, 0x10
_PERIOD, _END = 0x13, 0x15


class ResearchChip(Chip):
    CHIP_ID: ClassVar[int]
    RESET_VALUES: ClassVar[Setup] = dict.fromkeys(range(_END), 0) | {COUNT: 1, _TIMES + 1: 1024}

    def read_register(self, address: int) -> int:
        if address == _ID:
            return self.CHIP_ID if self.chip_id is None else self.chip_id
        return self.registers.get(address, 0)

    def write_register(self, address: int, value: int, now_s: float) -> None:
        was_running = self.running()
        if address in self.registers:
            self.registers[address] = value
        if self.running() != was_running:
            self.restart(now_s)

    def running(self) -> bool:
        return bool(self.registers[_RUN] & 1)

    def window(self, setup: Setup) -> Window:
        return self.pixels.fitted(*(setup[_LEFT + part] for part in range(4)))

    def clocks(self, setup: Setup, count: int, least: int) -> list[int]:
        return [
            max(setup[_TIMES + 2 * each] * 65536 + setup[_TIMES + 2 * each + 1], least) for each in range(count)
        ]

    def period_clocks(self, setup: Setup, *needed: int) -> int:
        return max(setup[_PERIOD] * 65536 + setup[_PERIOD + 1], *needed)

    def line_starts(self, lines: int, row_clocks: int) -> np.ndarray:
        return np.arange(lines) * row_clocks + 4


class ResearchI2cChip(ResearchChip, I2cChip):
    pass


class ResearchSpiChip(ResearchChip, SpiChip):
    def spi_transfer(self, data: bytes, now_s: float) -> bytes:
        if len(data) != 3:
            return bytes(len(data))
        address = data[0] % 128
        reply = self.read_register(address).to_bytes(3, "big")
        if data[0] >= 128:
            self.write_register(address, data[1] * 256 + data[2], now_s)
        return reply
