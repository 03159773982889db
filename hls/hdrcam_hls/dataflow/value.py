"""Integers that never overflow: each result is as wide as its range needs.

Arithmetic and comparisons take one clock. Constant shifts, bit fields and bitwise logic take none.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import veriloggen

from hdrcam_hls.dataflow.pipeline import OPEN_PIPELINE, Range

BIT = Range(0, 1)
MULTIPLIER_BITS = 18  # signed; the widest operand that one DSP block takes in every FPGA family
_FINE_SHIFT_BITS = 2


class Value:
    def __init__(self, source: Any, span: Range) -> None:
        self.source = source
        self.range = span

    def __bool__(self) -> bool:
        raise TypeError("a Value is known only in hardware; use where(), & and |")

    def __add__(self, other: "Value | int") -> "Value":
        return _arithmetic(operator.add, self, other)

    def __radd__(self, other: int) -> "Value":
        return self + other

    def __sub__(self, other: "Value | int") -> "Value":
        return _arithmetic(operator.sub, self, other)

    def __rsub__(self, other: int) -> "Value":
        return _arithmetic(operator.sub, other, self)

    def __mul__(self, other: "Value") -> "Value":
        if max(each.range.width + (not each.range.signed) for each in (self, other)) > MULTIPLIER_BITS:
            raise ValueError(f"a factor is wider than {MULTIPLIER_BITS} bits; use multiply_add")
        return _arithmetic(operator.mul, self, other)

    def __lt__(self, other: "Value | int") -> "Value":
        return apply(operator.lt, (self, other), BIT)

    def __ge__(self, other: "Value | int") -> "Value":
        return apply(operator.ge, (self, other), BIT)

    def __gt__(self, other: "Value | int") -> "Value":
        return apply(operator.gt, (self, other), BIT)

    def __eq__(self, other: "Value | int") -> "Value":  # type: ignore[override]
        return apply(operator.eq, (self, other), BIT)

    def __ne__(self, other: "Value | int") -> "Value":  # type: ignore[override]
        return apply(operator.ne, (self, other), BIT)

    def __and__(self, other: "Value | int") -> "Value":
        return _bitwise(operator.and_, self, other)

    def __or__(self, other: "Value | int") -> "Value":
        return _bitwise(operator.or_, self, other)

    def __xor__(self, other: "Value | int") -> "Value":
        return _bitwise(operator.xor, self, other)

    def __invert__(self) -> "Value":
        """Flips every bit that the value has, so it is `not` for a condition, as in numpy."""
        return self ^ (-1 if self.range.signed else (1 << self.range.width) - 1)

    def __lshift__(self, bits: int) -> "Value":
        span = Range(self.range.low << bits, self.range.high << bits)
        return apply(lambda signal: signal << bits, (self,), span, latency=0)

    def __rshift__(self, bits: "Value | int") -> "Value":
        """Rounds down. A variable shift takes one clock, or two if it can be long."""
        if isinstance(bits, int):
            span = Range(self.range.low >> bits, self.range.high >> bits)
            return apply(lambda signal: veriloggen.Sra(signal, bits), (self,), span, latency=0)
        span = Range(min(self.range.low, 0), max(self.range.high, 0))
        if bits.range.width <= _FINE_SHIFT_BITS:
            return apply(veriloggen.Sra, (self, bits), span)
        coarse = apply(veriloggen.Sra, (self, bits >> _FINE_SHIFT_BITS << _FINE_SHIFT_BITS), span)
        return coarse >> bits.bits(0, _FINE_SHIFT_BITS)

    def bits(self, first: int, count: int = 1) -> "Value":
        """A field of the two's complement, as an unsigned number."""
        return apply(lambda signal: veriloggen.Sra(signal, first), (self,), Range.of_bits(count), latency=0)

    @property
    def negative(self) -> "Value":
        return self.bits(self.range.width)

    def known_within(self, low: int, high: int) -> "Value":
        """Drop the bits that the algorithm proves unused, where ranges alone cannot."""
        return apply(lambda signal: signal, (self,), Range(low, high), latency=0)

    @property
    def ready_clocks(self) -> int | None:
        """How long after the kernel's inputs it is ready. None for a setting."""
        return OPEN_PIPELINE.get().ready_clocks(self.source)

    def delayed_to(self, clocks: int | None) -> "Value":
        """The same value, ready no sooner: it is cheaper to delay a cause than its wider effect."""
        value = self
        while value.ready_clocks is not None and value.ready_clocks < (clocks or 0):
            value = apply(lambda signal: signal, (value,), self.range)
        return value


class LookUp(Value):
    """A setting that a streamed index picks in one clock. Only its narrow index waits until it is needed."""

    def __init__(self, index: Value, pick: Callable[[Value], Value], span: Range) -> None:
        self.range = span
        self._index, self._pick = index, pick

    @functools.cached_property
    def source(self) -> Any:
        return self._pick(self._index).source

    def ready_at(self, clocks: int) -> Value:
        return self._pick(self._index.delayed_to(clocks - 1))


def as_value(operand: Value | int) -> Value:
    return operand if isinstance(operand, Value) else Value(int(operand), Range(int(operand), int(operand)))


def apply(operation: Callable[..., Any], operands: Sequence[Value | int], span: Range, latency: int = 1) -> Value:
    """One Verilog expression. If any operand is signed all are made so, since Verilog would do the opposite."""
    values = [as_value(operand) for operand in operands]
    needed_clocks = max((value.ready_clocks or 0 for value in values if not isinstance(value, LookUp)), default=0)
    values = [
        value.ready_at(needed_clocks) if isinstance(value, LookUp) and needed_clocks else value for value in values
    ]
    signed = any(value.range.signed for value in values)

    def typed(signal: Any, value: Value) -> Any:
        if isinstance(signal, int):
            return veriloggen.Int(signal, value.range.width + signed, signed=signed)
        if signed and not value.range.signed:
            return veriloggen.Signed(veriloggen.Cat(veriloggen.Int(0, 1), signal))
        return signal

    def expression(*signals: Any) -> Any:
        return operation(*map(typed, signals, values))

    return Value(OPEN_PIPELINE.get().operate(expression, [value.source for value in values], span, latency), span)


def _arithmetic(operation: Callable[[Any, Any], Any], left: Value | int, right: Value | int) -> Value:
    one, other = as_value(left).range, as_value(right).range
    corners = [operation(a, b) for a in (one.low, one.high) for b in (other.low, other.high)]
    return apply(operation, (left, right), Range(min(corners), max(corners)))


def _bitwise(operation: Callable[[Any, Any], Any], left: Value, right: Value | int) -> Value:
    one, other = left.range, as_value(right).range
    both = Range(min(one.low, other.low), max(one.high, other.high))
    return apply(operation, (left, right), Range.of_bits(both.width, both.signed), latency=0)
