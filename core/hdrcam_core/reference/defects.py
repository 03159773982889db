"""Hot pixels: the logic's table of them, and their replacement."""

from collections.abc import Iterable, Sequence

import numpy as np

from hdrcam_core.job import Job, JobFlag
from hdrcam_core.reference.composer import Composition
from hdrcam_core.stages import StageInputs


def defect_entries(raster_indices: Iterable[int]) -> tuple[int, ...]:
    """Table entries in raster order: the index of a group of four pixels, then a bit for each of them."""
    masks: dict[int, int] = {}
    for index in raster_indices:
        masks[index >> 2] = masks.get(index >> 2, 0) | 1 << (index & 3)
    return tuple(group << 4 | masks[group] for group in sorted(masks))


def apply(composition: Composition, job: Job, inputs: StageInputs) -> Composition:
    return repair(composition, inputs["defects"], job)


def repair(composition: Composition, entries: Sequence[int], job: Job) -> Composition:
    """Give each listed pixel the mean of its sound row neighbours of the same colour, or the one that there is."""
    if not (entries and job.flags & JobFlag.FIX_DEFECTS):
        return composition
    table = np.array(entries, np.int64)[:, None]
    index = ((table >> 4) * 4 + np.arange(4))[(table >> np.arange(4)) & 1 == 1]
    index = index[index < composition.value.size]
    width = composition.value.shape[1]
    step = 2 if job.flags & JobFlag.BAYER else 1
    has_left = (index % width >= step) & ~np.isin(index - step, index)
    has_right = (index % width < width - step) & ~np.isin(index + step, index)
    one = np.select([has_left, has_right], [index - step, index + step], index)
    other = np.where(has_right, index + step, one)

    value, saturated, moving, segment, level = (plane.copy() for plane in vars(composition).values())
    value.flat[index] = (value.flat[one] + value.flat[other]) >> 1
    saturated.flat[index] = saturated.flat[one] & saturated.flat[other]
    moving.flat[index] = moving.flat[one] | moving.flat[other]
    segment.flat[index], level.flat[index] = segment.flat[one], level.flat[one]
    return Composition(value, saturated, moving, segment, level)
