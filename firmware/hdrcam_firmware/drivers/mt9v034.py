"""onsemi MT9V034: 752 x 480, global shutter, 10 bits on parallel pins, set over I²C.

Sources:
- MT9V024 datasheet (same chip id): bus protocol, row timing and frame stretch.
  https://pdf.datasheet.live/f227ae80/onsemi.com/MT9V024IA7XTR-TR.html
- MT9V032 and MT9V022 datasheets (predecessors): an exposure written during frame n shows in frame n+2.
- Linux `drivers/media/i2c/mt9v032.c`: register limits and the reset sequence.
- PX4-Flow `src/modules/flow/mt9v034.c`: the control word and the reserved registers.
- OpenMV `drivers/sensors/mt9v0xx.c`: fine exposure and gain.

Not confirmed for this chip: the exposure delay, the strobe's meaning, the shortest exposure and the gain's delay.
`hdrcam selftest` measures the first two, and the captures around a change of gain are dropped.
"""

import enum
import math

from hdrcam_core.errors import HdrcamError
from hdrcam_core.job import MAX_SEGMENTS
from hdrcam_core.profile import Profile
from hdrcam_core.record import ReadoutLayout
from hdrcam_core.registers import Source
from hdrcam_core.settings import Settings
from hdrcam_firmware.drivers.base import CaptureForm, Exposure, Mode
from hdrcam_firmware.ports import Ports


class Register(enum.IntEnum):
    CHIP_ID = 0x00
    COLUMN_START = 0x01
    ROW_START = 0x02
    HEIGHT = 0x03
    WIDTH = 0x04
    HORIZONTAL_BLANK = 0x05
    VERTICAL_BLANK = 0x06
    CONTROL = 0x07
    COARSE_EXPOSURE = 0x0B
    RESET = 0x0C
    READ_MODE = 0x0D
    KNEE_POINTS = 0x0F
    LED_OUT = 0x1B
    COMPANDING = 0x1C
    GAIN = 0x35
    ROW_NOISE = 0x70
    TEST_PATTERN = 0x7F
    AUTOMATIC = 0xAF
    FINE_EXPOSURE = 0xD5


CHIP_ID = 0x1324
FIRST_COLUMN, FIRST_ROW = 1, 4
MAX_WIDTH, MAX_HEIGHT = 752, 480
# Blanking pads every window to the timing of a full frame: the board can plan 60 captures a second.
ROW_CLOCKS = MAX_WIDTH + 94
FRAME_ROWS = MAX_HEIGHT + 45
# At 60 captures a second mains ripple aliases to almost 0 Hz, like a wrong ratio. This gives 62.5.
MAINS_FRAME_ROWS = MAX_HEIGHT + 24
RIPPLES_HZ = (100, 120)
LEAST_RIPPLE_SHIFT = 0.07  # cycles, between two captures of one time
MAX_BLANK_ROWS = 32288
FRAME_EXTRA_CLOCKS = 4
STRETCH_EXTRA_ROWS = 2
MAX_EXPOSURE_ROWS = 32765
UNIT_GAIN_CODE, MAX_GAIN_CODE = 16, 64
FIXED_WORD_PATTERN = 0x2400

_RESERVED = {0x13: 0x2D2E, 0x20: 0x03C7, 0x24: 0x001B, 0x2B: 0x0003, 0x2F: 0x0003}
_LINEAR_AND_MANUAL = {
    Register.AUTOMATIC: 0,
    Register.KNEE_POINTS: 0,
    Register.COMPANDING: 0x0202,
    Register.READ_MODE: 0x0300,
    Register.LED_OUT: 0,
    Register.CONTROL: 0x0188,  # stream from context A, exposing during readout
}


class Driver:
    def __init__(self, ports: Ports, profile: Profile) -> None:
        if ports.i2c is None:
            raise HdrcamError("the MT9V034 needs an I²C bus and there is none; check the profile's bus")
        self._bus = ports.i2c
        self._profile = profile
        self._clock_hz = profile.parameter("clock_hz")
        self._min_clocks = round(profile.parameter("min_exposure_clocks"))
        if not (13e6 <= self._clock_hz <= 27e6 and 1 <= self._min_clocks <= ROW_CLOCKS * FRAME_ROWS):
            raise HdrcamError("the profile's timing is out of range; give 13 to 27 MHz and at least 1 clock")
        if profile.width > MAX_WIDTH or profile.height > MAX_HEIGHT:
            raise HdrcamError(f"the MT9V034 has {MAX_WIDTH} x {MAX_HEIGHT} pixels; correct the profile's size")
        self._exposure_registers: dict[int, int] = {}
        self._frame_rows = FRAME_ROWS
        self._length_s = 0.0

    def identify(self) -> None:
        chip_id = self._read(Register.CHIP_ID)
        if chip_id != CHIP_ID:
            raise HdrcamError(
                f"the sensor's chip id is {chip_id:#06x}, not the MT9V034's {CHIP_ID:#06x}; choose its profile"
            )

    def start(self, settings: Settings) -> Mode:
        left, top, width, height = settings.window or (0, 0, self._profile.width, self._profile.height)
        self._frame_rows = FRAME_ROWS if settings.mains == "off" else MAINS_FRAME_ROWS
        self._length_s = height * ROW_CLOCKS / self._clock_hz
        padded_rows = min(self._padded_rows(settings), height + MAX_BLANK_ROWS)
        self.identify()
        window = {
            Register.COLUMN_START: FIRST_COLUMN + left,
            Register.ROW_START: FIRST_ROW + top,
            Register.WIDTH: width,
            Register.HEIGHT: height,
            Register.HORIZONTAL_BLANK: ROW_CLOCKS - width,
            Register.VERTICAL_BLANK: padded_rows - height,
        }
        # `check` watches the first of these, so a reset in the middle of them is noticed too.
        for register, value in (*_LINEAR_AND_MANUAL.items(), *_RESERVED.items(), *window.items()):
            self._write(register, value)
        # A soft reset keeps the registers and abandons the frames that were begun without them.
        self._write(Register.RESET, 1)
        self._write(Register.RESET, 0)
        self._exposure_registers.clear()
        return Mode(
            left,
            top,
            width,
            height,
            Source.PARALLEL,
            ReadoutLayout.BRACKETED,
            takes_whole_plan=False,
            counts=(1, 2, 3, 4),
            min_time_s=self._min_clocks / self._clock_hz,
            max_time_s=MAX_EXPOSURE_ROWS * ROW_CLOCKS / self._clock_hz,
            readout_s=self._period_s(0),
            max_gain=MAX_GAIN_CODE / UNIT_GAIN_CODE,
            gain_in_step=False,
            least_period_s=self._frame_s(padded_rows),
        )

    def nearest(self, plan: Exposure) -> Exposure:
        times_s = tuple(self._clocks(time_s) / self._clock_hz for time_s in plan.times_s)
        return Exposure(times_s, _gain_code(plan.gain) / UNIT_GAIN_CODE)

    def form(self, exposure: Exposure) -> CaptureForm:
        time_s = exposure.times_s[0]
        period_s = self._period_s(self._clocks(time_s) // ROW_CLOCKS)
        return CaptureForm((time_s,), period_s, strobe_s=time_s, length_s=self._length_s)

    def write(self, exposure: Exposure) -> None:
        coarse, fine = divmod(self._clocks(exposure.times_s[0]), ROW_CLOCKS)
        gain = _gain_code(exposure.gain)
        for register, value in (
            (Register.COARSE_EXPOSURE, coarse),
            (Register.FINE_EXPOSURE, fine),
            (Register.GAIN, gain),
        ):
            if self._exposure_registers.get(register) != value:
                self._write(register, value)
                self._exposure_registers[register] = value

    def check(self) -> None:
        # Any reset turns automatic exposure back on.
        if self._read(Register.AUTOMATIC):
            raise HdrcamError("the sensor has reset itself; check its supply and its reset wire")

    def show_pattern(self, word: int | None) -> None:
        """Send this word for every pixel, or the image again. Row-noise correction stays off until a reset."""
        self._write(Register.ROW_NOISE, 0)  # it would alter the word
        self._write(Register.TEST_PATTERN, 0 if word is None else FIXED_WORD_PATTERN | word)

    def stop(self) -> None:
        """Nothing to send: the reset pin stops this sensor."""

    def _clocks(self, time_s: float) -> int:
        return min(max(round(time_s * self._clock_hz), self._min_clocks), MAX_EXPOSURE_ROWS * ROW_CLOCKS)

    def _period_s(self, exposure_rows: int) -> float:
        return self._frame_s(max(self._frame_rows, exposure_rows + STRETCH_EXTRA_ROWS))

    def _frame_s(self, rows: int) -> float:
        return (rows * ROW_CLOCKS + FRAME_EXTRA_CLOCKS) / self._clock_hz

    def _padded_rows(self, settings: Settings) -> int:
        rows = math.ceil(self._clock_hz / settings.max_rate / ROW_CLOCKS) if settings.max_rate else 0
        if rows <= self._frame_rows:
            return self._frame_rows
        while settings.mains != "off" and _hides_ripple(self._frame_s(rows)):
            rows += 1
        return rows

    def _read(self, register: int) -> int:
        return int.from_bytes(self._bus.transfer(self._profile.address, bytes([register]), 2), "big")

    def _write(self, register: int, value: int) -> None:
        self._bus.transfer(self._profile.address, bytes([register, value >> 8, value & 0xFF]))


def _hides_ripple(period_s: float) -> bool:
    """Whether, in a bracket of some size, each time would always meet the mains in the same phase."""
    shifts = (hz * period_s * count for hz in RIPPLES_HZ for count in range(1, MAX_SEGMENTS + 1))
    return any(abs(cycles - round(cycles)) < LEAST_RIPPLE_SHIFT for cycles in shifts)


def _gain_code(gain: float) -> int:
    return min(max(round(gain * UNIT_GAIN_CODE), UNIT_GAIN_CODE), MAX_GAIN_CODE)
