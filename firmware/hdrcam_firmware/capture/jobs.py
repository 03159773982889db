"""Builds each capture's job, as the bytes that go into the logic's table.

Building and packing a job takes much of a turn. So it is done once for each set of times, until the calibration
learns something, and the few fields that go round with the bracket are filled into copies.
"""

import struct
from collections.abc import Callable, Hashable
from typing import TypeVar

from hdrcam_core.coefficients import Recipe, build_job
from hdrcam_core.job import BAYER_PATTERNS, JOB, MAX_SEGMENTS, Encoding, Job, JobFlag
from hdrcam_core.registers import CLOCK_HZ
from hdrcam_core.settings import Settings
from hdrcam_core.stages import StageInputs
from hdrcam_firmware.calibration import Calibration
from hdrcam_firmware.drivers.base import CaptureForm, Exposure

T = TypeVar("T")

# The strobe tells one planned time from another. Errors of a few per cent are the calibrator's to find.
_STROBE_TOLERANCE = 0.25
_STROBE_SLACK_TICKS = 400
_MAX_TOLERANCE_TICKS = (1 << JOB.fields["strobe_tolerance_ticks"].bits) - 1
_CACHED = 16


def _cached(cache: dict[Hashable, T], key: Hashable, make: Callable[[], T]) -> T:
    if (value := cache.get(key)) is None:
        if len(cache) == _CACHED:
            cache.clear()
        value = cache[key] = make()
    return value


class _PackedJob:
    def __init__(self, job: Job) -> None:
        self._flags, self._plain = job.flags, JOB.pack(job)
        self._variants: dict[Hashable, bytes] = {}

    def for_capture(self, ages: tuple[int, ...], row_delay: tuple[int, ...], strobe_s: float | None) -> bytes:
        return _cached(
            self._variants, (ages, row_delay, strobe_s), lambda: self._fill_in(ages, row_delay, strobe_s)
        )

    def _fill_in(self, ages: tuple[int, ...], row_delay: tuple[int, ...], strobe_s: float | None) -> bytes:
        fields = {"age": ages[:MAX_SEGMENTS], "row_delay": row_delay}
        if strobe_s is not None:
            ticks = round(strobe_s * CLOCK_HZ)
            tolerance_ticks = round(ticks * _STROBE_TOLERANCE) + _STROBE_SLACK_TICKS
            fields["flags"] = (self._flags | JobFlag.CHECK_STROBE.value,)
            fields["strobe_ticks"] = (ticks,)
            fields["strobe_tolerance_ticks"] = (min(tolerance_ticks, _MAX_TOLERANCE_TICKS),)
        data = bytearray(self._plain)
        for name, words in fields.items():
            struct.pack_into(f"<{len(words)}I", data, 4 * JOB.fields[name].first_word, *words)
        return bytes(data)


class JobBuilder:
    """Serves one set of settings."""

    def __init__(self, settings: Settings, calibration: Calibration, stage_fields: StageInputs) -> None:
        self._settings = settings
        self._calibration = calibration
        self._stage_fields = stage_fields
        self._store_only = _PackedJob(Job())
        self._frames: dict[Hashable, _PackedJob] = {}
        self._frames_revision = calibration.revision

    def store_only(self, form: CaptureForm) -> bytes:
        return self._store_only.for_capture((), form.row_delay, self._strobe_s(form))

    def frame(self, exposure: Exposure, form: CaptureForm, ages: tuple[int, ...], metering_segment: int) -> bytes:
        """Call it for each frame in turn. Raises `HdrcamError` if the times span more than a pixel holds."""
        load_offsets = self._calibration.note_job(exposure.times_s, form.independent_samples)
        if self._frames_revision != self._calibration.revision:
            self._frames_revision = self._calibration.revision
            self._frames.clear()
        key = (exposure, form.codes, form.subtract_first, metering_segment, load_offsets)
        job = _cached(
            self._frames, key, lambda: _PackedJob(self._build(exposure, form, metering_segment, load_offsets))
        )
        return job.for_capture(ages, form.row_delay, self._strobe_s(form))

    def _strobe_s(self, form: CaptureForm) -> float | None:
        return form.strobe_s if self._settings.strobe else None

    def _build(self, exposure: Exposure, form: CaptureForm, metering_segment: int, load_offsets: bool) -> Job:
        settings, profile, black_dn = self._settings, self._calibration.profile, self._calibration.black_dn
        learnt = self._calibration.corrections(exposure)
        recipe = Recipe(
            exposure.times_s,
            profile.sample_bits,
            learnt.black_dn,
            learnt.white_dn,
            profile.noise,
            exposure.gain,
            learnt.trim,
            blend=settings.blend,
            motion=settings.motion and form.independent_samples,
            subtract_first=form.subtract_first,
            codes=form.codes,
        )
        flags = JobFlag.EMIT | JobFlag.LOAD_OFFSETS * load_offsets | JobFlag.CALIBRATE_MOVING * learnt.with_moving
        flags |= JobFlag.FIX_DEFECTS * settings.fix_defects | JobFlag.BAYER * bool(profile.bayer)
        left, top, width, height = settings.roi or (0, 0, 0, 0)
        return build_job(
            recipe,
            flags,
            encoding=Encoding[settings.encoding.upper()],
            bayer=BAYER_PATTERNS.index(profile.bayer),
            min_overlap=learnt.min_overlap,
            offset_step=learnt.offset_step,
            metering_segment=min(metering_segment, len(exposure.times_s) - 1),
            dark_level=round(black_dn + settings.hu_dark_level * (learnt.white_dn - black_dn)),
            roi=(left, top, left + width, top + height),
            roi_weight=settings.roi_weight,
            **self._stage_fields,
        )
