"""Selection and wide comparisons, split into steps that each fit in one clock."""

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import veriloggen

from hdrcam_hls.dataflow.pipeline import Range
from hdrcam_hls.dataflow.value import BIT, LookUp, Value, apply, as_value

_CHOICE_BITS = 2  # a 6-input LUT picks one of four
_SEARCH_BITS = 8


def _covering(options: Sequence[Value | int]) -> Range:
    ranges = [as_value(option).range for option in options]
    return Range(min(each.low for each in ranges), max(each.high for each in ranges))


def first_of(cases: Sequence[tuple[Value, Value | int]], otherwise: Value | int) -> Value:
    """The option of the first case whose condition holds."""

    def chain(*signals: Any) -> Any:
        return signals[0] if len(signals) == 1 else veriloggen.Cond(signals[0], signals[1], chain(*signals[2:]))

    span = _covering([*(option for _, option in cases), otherwise])
    return apply(chain, [*(part for case in cases for part in case), otherwise], span)


def where(condition: Value, if_true: Value | int, if_false: Value | int) -> Value:
    return first_of([(condition, if_true)], if_false)


def choose(index: Value, options: Sequence[Value | int]) -> Value:
    """`options[index]`. An index past the end gives any one of them."""
    group = 1 << _CHOICE_BITS
    if len(options) > group:
        groups = [choose(index, options[first : first + group]) for first in range(0, len(options), group)]
        return choose(index >> _CHOICE_BITS, groups)

    def tree(low_bit: Any, high_bit: Any, *signals: Any) -> Any:
        a, b, c, d = (signals[min(place, len(signals) - 1)] for place in range(group))
        return veriloggen.Cond(high_bit, veriloggen.Cond(low_bit, d, c), veriloggen.Cond(low_bit, b, a))

    def pick(index: Value) -> Value:
        return apply(tree, [index.bits(0), index.bits(1), *options], _covering(options))

    if index.ready_clocks is not None and all(as_value(option).ready_clocks is None for option in options):
        return LookUp(index, pick, _covering(options))
    return pick(index)


def any_of(conditions: Iterable[Value]) -> Value:
    return functools.reduce(operator.or_, conditions)


def concatenate(fields: Sequence[Value | int], bits: int) -> Value:
    """Unsigned fields side by side, `bits` apart and the first lowest."""
    placed = [field << (bits * place) for place, field in enumerate(fields)]
    span = Range(0, sum(as_value(each).range.high for each in placed))
    return apply(lambda *signals: functools.reduce(operator.or_, signals), placed, span, latency=0)


def add_up(terms: Sequence[Value]) -> Value:
    half = len(terms) // 2
    return add_up(terms[:half]) + add_up(terms[half:]) if half else terms[0]


def saturate(value: Value, bits: int) -> Value:
    """The nearest signed number of so many bits."""
    limits = Range.of_bits(bits, signed=True)
    fits = apply(lambda top, zero, ones: (top == zero) | (top == ones), (value >> (bits - 1), 0, -1), BIT)
    kept = value.known_within(limits.low, limits.high)
    return first_of([(fits, kept), (value.negative, limits.low)], limits.high)


def bit_length(value: Value) -> Value:
    """As `int.bit_length`, for an unsigned value."""
    cases = []
    for first in reversed(range(0, value.range.width, _SEARCH_BITS)):
        places = reversed(range(first, min(first + _SEARCH_BITS, value.range.width)))
        length = first_of([(value.bits(place), place + 1) for place in places], 0)
        cases.append((value.bits(first, _SEARCH_BITS) != 0, length))
    return first_of(cases, 0)
