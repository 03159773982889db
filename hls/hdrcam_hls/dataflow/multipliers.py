"""Products, split so that each factor fits one input of a DSP block."""

from collections.abc import Sequence

from hdrcam_hls.dataflow.value import MULTIPLIER_BITS, Value, as_value


def multiply_add(narrow: Value, wide: Value, addend: Value | int) -> Value:
    """`narrow * wide + addend` as a cascade of DSP blocks, each of which takes a slice of `wide`."""
    narrow = narrow.delayed_to(as_value(addend).ready_clocks)
    slice_bits = MULTIPLIER_BITS - 1
    if wide.range.width - wide.range.signed <= slice_bits:
        return narrow * wide + addend
    low = narrow * wide.bits(0, slice_bits) + addend
    high = multiply_add(narrow, wide >> slice_bits, low >> slice_bits)
    return (high << slice_bits) | low.bits(0, slice_bits)


def scale_less_offsets(
    signals: Sequence[Value], offsets: Sequence[Value], gains: Sequence[Value], offset_bits: int, gain_bits: int
) -> list[Value]:
    """Each `(signal - offset) * gain`, rounded. Offsets and gains have so many fraction bits.

    An offset's fraction is multiplied apart, so that the rest fits one DSP input. That small product is a setting
    if its gain is, and all signals wait for the slowest one, since they are narrower than their results.
    """
    lifts = [0 - offset for offset in offsets]
    half = 1 << offset_bits + gain_bits - 1
    fractions = [
        multiply_add(lift.bits(0, offset_bits), gain, half) for lift, gain in zip(lifts, gains, strict=True)
    ]
    slowest_clocks = max(fraction.ready_clocks or 0 for fraction in fractions)
    return [
        multiply_add((signal + (lift >> offset_bits)).delayed_to(slowest_clocks), gain, fraction >> offset_bits)
        >> gain_bits
        for signal, lift, gain, fraction in zip(signals, lifts, gains, fractions, strict=True)
    ]
