"""The log histogram of the composed values, and the counts of flagged pixels."""

from hdrcam_core.job import VALUE_BITS
from hdrcam_core.record import SATURATED_BIN
from hdrcam_hls.dataflow import Value, bit_length, concatenate, first_of, kernel
from hdrcam_hls.kernels.job import JobRegisters
from hdrcam_hls.kernels.signals import Composed, Pixel, Scan, Totals
from hdrcam_hls.kernels.sums import tally, total


def _bin(pixel: Pixel) -> Value:
    """Bin 0 takes values below 1. The rest split each octave into four equal parts."""
    magnitude = pixel.value.bits(0, VALUE_BITS - 1)
    length = bit_length(magnitude)
    quarter = (magnitude << 3 >> length).bits(0, 2)
    place = (concatenate([quarter, length], 2) - 3).bits(0, SATURATED_BIN.bit_length())
    return first_of([(pixel.saturated, SATURATED_BIN), (pixel.value.negative | (length == 0), 0)], place)


def _in_roi(x: Value, y: Value, job: JobRegisters) -> Value:
    left, top, right, bottom = job.roi
    return (x >= left) & (x < right) & (y >= top) & (y < bottom)


@kernel
def histogram(beat: Composed, job: JobRegisters, scan: Scan) -> Totals:
    valid, pixels = beat.valid, beat.pixels
    in_roi = [_in_roi(beat.column(lane), beat.y, job) for lane in beat.lanes]
    weights = [first_of([(~valid, 0), (inside, job.roi_weight)], 1) for inside in in_roi]
    return {
        "histogram": [tally("histogram", [_bin(pixel) for pixel in pixels], weights, scan)],
        "saturated_pixels": [total("saturated_pixels", [valid & pixel.saturated for pixel in pixels], scan)],
        "moving_pixels": [total("moving_pixels", [valid & pixel.moving for pixel in pixels], scan)],
    }
