"""The sensor of Hu, Yao and Xu (2007): 640 x 480 at up to 300 captures a second, one time each. Simulated only."""

from hdrcam_core.record import ReadoutLayout
from hdrcam_core.settings import Settings
from hdrcam_firmware.drivers.base import CaptureForm, Exposure, Mode
from hdrcam_firmware.drivers.research import Register, ResearchDriver

_ROW_CLOCKS = 660
_FRAME_CLOCKS = 484 * _ROW_CLOCKS
_MIN_CLOCKS, _MAX_CLOCKS = 96, 96_000_000


class Driver(ResearchDriver):
    CHIP_ID = 0x4855

    def start(self, settings: Settings) -> Mode:
        self._open(settings)
        self._put(Register.RUN, 1)
        return self._mode(
            ReadoutLayout.BRACKETED, (1, 2, 3, 4), (_MIN_CLOCKS, _MAX_CLOCKS, _FRAME_CLOCKS), whole_plan=False
        )

    def nearest(self, plan: Exposure) -> Exposure:
        return Exposure(tuple(self._clocks(time_s) / self._clock_hz for time_s in plan.times_s))

    def form(self, exposure: Exposure) -> CaptureForm:
        time_s = exposure.times_s[0]
        period_clocks = max(_FRAME_CLOCKS, self._clocks(time_s) + _ROW_CLOCKS)
        return CaptureForm((time_s,), period_clocks / self._clock_hz, time_s, length_s=self._length_s(_ROW_CLOCKS))

    def write(self, exposure: Exposure) -> None:
        self._put_times([self._clocks(exposure.times_s[0])])

    def _clocks(self, time_s: float) -> int:
        return min(max(round(time_s * self._clock_hz), _MIN_CLOCKS), _MAX_CLOCKS)
