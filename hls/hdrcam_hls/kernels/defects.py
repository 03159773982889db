"""Replaces each listed pixel from its sound row neighbours of the same colour.

A pixel waits for the two to its right, so the last two of a row leave when the next row begins, and those of
the frame on their own.
"""

from typing import NamedTuple

from hdrcam_core.job import JobFlag
from hdrcam_hls.dataflow import Value, any_of, earlier, first_of, held, kernel, where
from hdrcam_hls.kernels.job import JobRegisters
from hdrcam_hls.kernels.signals import Composed, Pixel, Scan

_REACH = 2  # columns to the furthest neighbour


class _Site(NamedTuple):
    defective: Value
    has_left: Value
    has_right: Value


def _site(beat: Composed, listed: Value, lane: int, job: JobRegisters) -> _Site:
    x, step = beat.column(lane), where(job.flag(JobFlag.BAYER), 2, 1)
    defective = listed.bits(lane) & job.flag(JobFlag.FIX_DEFECTS)
    return _Site(defective, x >= step, x < job.width - step)


def _either(condition: Value, if_true: Pixel, if_false: Pixel) -> Pixel:
    return Pixel._make(where(condition, *pair) for pair in zip(if_true, if_false, strict=True))


def _repair(sites: list[_Site], pixels: list[Pixel], at: int, job: JobRegisters) -> Pixel:
    bayer, site = job.flag(JobFlag.BAYER), sites[at]
    left, right = (_either(bayer, pixels[at + 2 * side], pixels[at + side]) for side in (-1, 1))
    left_bad, right_bad = (
        where(bayer, sites[at + 2 * side].defective, sites[at + side].defective) for side in (-1, 1)
    )
    use_left = site.defective & site.has_left & ~left_bad
    use_right = site.defective & site.has_right & ~right_bad

    # A pixel with one sound neighbour takes the mean of it and it; one with none, or no defect, of itself.
    one, other = (
        Pixel._make(
            first_of([(use_near, a), (use_far, b)], c) for a, b, c in zip(near, far, pixels[at], strict=True)
        )
        for use_near, near, use_far, far in ((use_left, left, use_right, right), (use_right, right, use_left, left))
    )
    mean = (one.value + other.value) >> 1
    return Pixel(mean, one.saturated & other.saturated, one.moving | other.moving, one.segment, one.level)


@kernel
def defects(beat: Composed, listed: Value, job: JobRegisters, scan: Scan) -> Composed:
    """`listed` has a bit for each lane."""
    pixels, lanes = beat.pixels, len(beat.pixels)
    lead = -(-_REACH // lanes)  # beats that must follow before a beat can leave
    sites = [_site(beat, listed, lane, job) for lane in beat.lanes]
    flush = any_of(earlier(beat.last, clocks + 1) for clocks in range(lead))
    advance = where(scan.clear | flush, 1, beat.valid)

    for _ in range(2 * lead):
        sites = [_Site._make(held(part, advance) for part in site) for site in sites[:lanes]] + sites
        pixels = [Pixel._make(held(part, advance) for part in pixel) for pixel in pixels[:lanes]] + pixels
    valid, last, x, y = beat.valid, beat.last, beat.x, beat.y
    for _ in range(lead):
        valid, last, x, y = (held(part, advance) for part in (valid, last, x, y))
    repaired = [_repair(sites, pixels, at, job) for at in range(lead * lanes, (lead + 1) * lanes)]
    return Composed(advance & valid, advance & valid & last, repaired, x, y)


def stage(beat: Composed, job: JobRegisters, scan: Scan) -> Composed:
    return defects(beat, job.stage_table("defects").lists(beat, scan), job, scan)
