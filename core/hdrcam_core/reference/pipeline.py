"""One frame through every kernel."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from hdrcam_core.encodings import encode
from hdrcam_core.job import Job
from hdrcam_core.record import Statistics
from hdrcam_core.reference.calibrator import measure_seams, offsets_in_use, step_offsets
from hdrcam_core.reference.composer import decode, select
from hdrcam_core.reference.statistics import grid_sums, level_histogram, value_histogram
from hdrcam_core.stages import TABLES, Place, stages_at

T = TypeVar("T")


def _through_stages(place: Place, data: T, job: Job, tables: Mapping[str, Sequence[int]]) -> T:
    for stage in stages_at(place):
        inputs = {name: getattr(job, name) for name in stage.fields}
        inputs |= {name: tables.get(name, ()) for name in stage.tables}
        data = stage.part("hdrcam_core.reference").apply(data, job, inputs)
    return data


def process(
    samples: Sequence[np.ndarray],
    job: Job,
    learnt_offsets: Sequence[int],
    defects: Sequence[int] = (),
    **tables: Sequence[int],
) -> tuple[np.ndarray, Statistics]:
    """The encoded pixels and the statistics. Pass `next_offset` of these back in with the next frame.

    The stages' tables are given by name, and are empty otherwise. Raw frames hold the samples as they came.
    """
    if unknown := tables.keys() - TABLES.keys():
        raise TypeError(f"no stage has a table {min(unknown)}")
    tables["defects"] = defects
    offsets = offsets_in_use(job, learnt_offsets)
    segments = decode(_through_stages(Place.SAMPLES, samples, job, tables), job, offsets)
    composition, seams = select(segments, job)
    sums = measure_seams(seams, composition, job)
    composition = _through_stages(Place.PIXELS, composition, job, tables)
    grid_sum, grid_weight = grid_sums(segments)
    statistics = Statistics(
        offset=offsets,
        next_offset=step_offsets(offsets, sums, job),
        grid_sum=grid_sum,
        grid_weight=grid_weight,
        bright_count=int(np.count_nonzero(segments.clipped[job.metering_segment])),
        dark_count=int(np.count_nonzero(segments.level[job.metering_segment] < job.dark_level)),
        saturated_pixels=int(np.count_nonzero(composition.saturated)),
        moving_pixels=int(np.count_nonzero(composition.moving)),
        histogram=value_histogram(composition, job),
        level_histogram=level_histogram(segments, job),
        **vars(sums),
    )
    return encode(samples, **vars(composition), job=job), statistics
