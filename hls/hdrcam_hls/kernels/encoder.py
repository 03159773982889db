"""The encodings of `hdrcam_core.encodings`. Each lane's pixel lies in the low bytes of its 64 bits."""

from typing import NamedTuple

from hdrcam_core.encodings import MANTISSA_BITS, MOVING_BIT, SATURATED_CODE, ZERO_CODE
from hdrcam_core.job import VALUE_BITS, Encoding
from hdrcam_hls.dataflow import Value, bit_length, choose, concatenate, first_of, kernel, where
from hdrcam_hls.kernels.job import JobRegisters
from hdrcam_hls.kernels.signals import LANE_BITS, SAMPLE_WORD_BITS, Beat, Composed, Pixel


class Encoded(NamedTuple):
    valid: Value
    last: Value
    words: Value


def _float_code(value: Value) -> Value:
    magnitude = where(value.negative, ~value, value).bits(0, VALUE_BITS - 1)
    shift = bit_length(magnitude >> (MANTISSA_BITS + 1))
    code = (shift << MANTISSA_BITS) + (magnitude >> shift).bits(0, MANTISSA_BITS + 1)
    below_zero = where(code >= ZERO_CODE, 0, ~code.bits(0, ZERO_CODE.bit_length() - 1))
    return where(value.negative, below_zero, ZERO_CODE + code).bits(0, MOVING_BIT)


def _encode(pixel: Pixel, job: JobRegisters) -> Value:
    linear = concatenate(
        [pixel.value.bits(0, VALUE_BITS), concatenate([pixel.moving, pixel.saturated], 1)], VALUE_BITS
    )
    polyline = pixel.level + choose(pixel.segment, job.knee)
    cases: list[tuple[Value, Value | int]] = [
        (pixel.saturated, SATURATED_CODE),
        (job.encoding == Encoding.POLYLINE, polyline),
    ]
    halfword = concatenate([first_of(cases, _float_code(pixel.value)), pixel.moving], MOVING_BIT)
    return where(job.encoding == Encoding.LINEAR32, linear, halfword)


@kernel
def encoder(beat: Composed, job: JobRegisters) -> Encoded:
    words = concatenate([_encode(pixel, job) for pixel in beat.pixels], LANE_BITS)
    return Encoded(beat.valid, beat.last, words)


@kernel
def raw_encoder(beat: Beat, job: JobRegisters) -> tuple[Value, Encoded]:
    """Whether the job asks for raw samples, and those. They skip the other kernels, which saves delaying them."""
    samples = [
        where(job.count > segment, sample, 0)
        for lane in beat.lanes
        for segment, sample in enumerate(beat.samples(lane))
    ]
    return job.encoding == Encoding.RAW, Encoded(beat.valid, beat.last, concatenate(samples, SAMPLE_WORD_BITS))
