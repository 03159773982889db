"""The sensor of Ogi et al.: a pixel that is over a threshold at a check is reset. Simulated only.

A sample is its final 8-bit level, with the number of its resets above that. Only a pixel that was reset at one
check takes part in the next.
"""

import itertools

from hdrcam_core.coefficients import CodeTable
from hdrcam_core.job import MAX_CODES
from hdrcam_core.record import ReadoutLayout
from hdrcam_core.settings import Settings
from hdrcam_firmware.drivers.base import CaptureForm, Exposure, Mode
from hdrcam_firmware.drivers.research import Register, ResearchDriver

_FRAME_CLOCKS = 66_000
_ROW_BLANK_CLOCKS = 80
_STRETCH_EXTRA_CLOCKS = 128
_STEP_CLOCKS = 128  # seven halvings of the time must stay whole
_MAX_STEPS = 31_250
_METHOD_B_CHECKS = 7


class Driver(ResearchDriver):
    CHIP_ID = 0x4F47

    def start(self, settings: Settings) -> Mode:
        self._method = settings.reset_method
        self._checks = () if self._method == "b" else settings.reset_checks
        self._thresholds = settings.reset_thresholds[: len(self._checks) or 1]
        self._open(settings)
        self._put(Register.COUNT, len(self._checks) or _METHOD_B_CHECKS, self._method == "b")
        self._put(Register.THRESHOLDS, *self._thresholds)
        self._put(Register.RUN, 1)
        return self._mode(ReadoutLayout.BRACKETED, (1,), (_STEP_CLOCKS, _MAX_STEPS * _STEP_CLOCKS, _FRAME_CLOCKS))

    def nearest(self, plan: Exposure) -> Exposure:
        return Exposure((self._clocks(plan)[0] / self._clock_hz,))

    def form(self, exposure: Exposure) -> CaptureForm:
        whole, *checks = self._clocks(exposure)
        scale, add_dn = [1.0], [0]
        if self._method == "b":
            scale = [2.0**resets for resets in range(_METHOD_B_CHECKS + 1)]
        elif self._method == "a":
            scale += [whole / (whole - check) for check in checks]
        else:  # the paper's own output for method A: the thresholds are added back
            add_dn = list(itertools.accumulate(self._thresholds, initial=0))
        most_resets = len(checks) or _METHOD_B_CHECKS
        codes = CodeTable(
            (*scale, *[1.0] * MAX_CODES)[:MAX_CODES], (*add_dn, *[0] * MAX_CODES)[:MAX_CODES], 1 << most_resets
        )
        period_s = max(_FRAME_CLOCKS, whole + _STRETCH_EXTRA_CLOCKS) / self._clock_hz
        length_s = self._length_s(self._window[2] + _ROW_BLANK_CLOCKS)
        return CaptureForm(exposure.times_s, period_s, codes=codes, independent_samples=False, length_s=length_s)

    def write(self, exposure: Exposure) -> None:
        self._put_times(self._clocks(exposure))

    def _clocks(self, plan: Exposure) -> list[int]:
        """The whole time, then when each of method A's checks falls."""
        whole = min(max(round(plan.times_s[0] * self._clock_hz / _STEP_CLOCKS), 1), _MAX_STEPS) * _STEP_CLOCKS
        return [whole, *(min(max(round(share * whole), 1), whole - 1) for share in self._checks)]
