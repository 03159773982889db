"""What passes between the shell and the kernels, and from one kernel to the next."""

from typing import NamedTuple

from hdrcam_core.job import MAX_SEGMENTS
from hdrcam_hls.dataflow import Value, concatenate

SAMPLE_WORD_BITS = 16
LANE_BITS = MAX_SEGMENTS * SAMPLE_WORD_BITS

# Statistics by field: a value for each word, or one value that follows `Scan.entry`.
Totals = dict[str, list[Value]]


def _column(first: Value, lane: int, lanes: range) -> Value:
    lane_bits = lanes[-1].bit_length()
    return concatenate([lane, first >> lane_bits], lane_bits)


class Beat(NamedTuple):
    """One clock's input: a pixel for each lane, side by side in a row."""

    valid: Value
    last: Value  # of the frame; never without `valid`
    words: Value
    x: Value  # of the first lane
    y: Value

    @property
    def lanes(self) -> range:
        return range(self.words.range.width // LANE_BITS)

    def samples(self, lane: int) -> list[Value]:
        firsts = range(lane * LANE_BITS, (lane + 1) * LANE_BITS, SAMPLE_WORD_BITS)
        return [self.words.bits(first, SAMPLE_WORD_BITS) for first in firsts]

    def column(self, lane: int) -> Value:
        return _column(self.x, lane, self.lanes)

    def with_samples(self, lanes: list[list[Value]]) -> "Beat":
        """The same beat with other samples, which must be unsigned and fit 16 bits."""
        words = concatenate([sample for lane in lanes for sample in lane], SAMPLE_WORD_BITS)
        return self._replace(words=words.bits(0, self.words.range.width))


class Pixel(NamedTuple):
    value: Value
    saturated: Value
    moving: Value
    segment: Value
    level: Value


class Composed(NamedTuple):
    """A beat after the composer."""

    valid: Value
    last: Value
    pixels: list[Pixel]
    x: Value
    y: Value

    @property
    def lanes(self) -> range:
        return range(len(self.pixels))

    def column(self, lane: int) -> Value:
        return _column(self.x, lane, self.lanes)


class Scan(NamedTuple):
    """How the shell reads and empties the sums between frames."""

    active: Value
    clear: Value
    entry: Value
