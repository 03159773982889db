"""One Verilog module with one Veriloggen stream in it."""

import itertools
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import veriloggen
from veriloggen import stream


@dataclass(frozen=True)
class Range:
    """Every number that a signal can take. Its width and sign follow from that."""

    low: int
    high: int

    @classmethod
    def of_bits(cls, bits: int, signed: bool = False) -> "Range":
        return cls(-(1 << bits - 1), (1 << bits - 1) - 1) if signed else cls(0, (1 << bits) - 1)

    @property
    def signed(self) -> bool:
        return self.low < 0

    @property
    def width(self) -> int:
        largest = max(self.high, ~self.low, 0)
        return max(largest.bit_length() + self.signed, 1)


@dataclass(frozen=True)
class Net:
    """A wire of the top level. A streamed one lags the input beat by `clocks`; a setting has None."""

    name: str
    range: Range
    clocks: int | None


def is_streamed(source: Any) -> bool:
    return stream.is_stream_object(source)


class Pipeline:
    """A source is a constant, a net, a signal of this module (a setting) or a node of its stream."""

    def __init__(self, name: str, start_clocks: int) -> None:
        self.name = name
        self.start_clocks = start_clocks
        self.module = veriloggen.Module(f"hdrcam_{name}")
        self.clock = self.module.Input("clk")
        # No reset: it would keep registers out of DSPs and shift registers, and a few idle clocks flush them.
        self.seq = veriloggen.Seq(self.module, "settings", self.clock)
        self.stream = stream.Stream(module=self.module, no_hook=True)
        self.inputs: dict[str, Any] = {}
        self._delayed: dict[str, Any] = {}
        self._numbers = itertools.count()

    def fresh_name(self, stem: str) -> str:
        return f"{self.name}_{stem}{next(self._numbers)}"

    def signal(self, declare: Callable[..., Any], stem: str, span: Range) -> Any:
        return declare(self.fresh_name(stem), span.width, signed=span.signed)

    def port(self, net: Net) -> Any:
        if net.name not in self.inputs:
            self.inputs[net.name] = self.module.Input(net.name, net.range.width, signed=net.range.signed)
        return self.inputs[net.name]

    def local(self, source: Any) -> Any:
        """Bring a net in, delayed so that it meets the kernel's latest input."""
        if not isinstance(source, Net):
            return source
        if source.clocks is None:
            return self.port(source)
        if source.name not in self._delayed:
            node = self.stream.Variable(self.port(source), source.range.width, signed=source.range.signed)
            self._delayed[source.name] = node.prev(self.start_clocks - source.clocks)
        return self._delayed[source.name]

    def ready_clocks(self, source: Any) -> int | None:
        """When a streamed source is ready, counted from the kernel's inputs."""
        if isinstance(source, Net):
            return None if source.clocks is None else 0
        return getattr(source, "ready_clocks", 0) if is_streamed(source) else None

    def operate(self, operation: Callable[..., Any], sources: Sequence[Any], span: Range, latency: int) -> Any:
        """A stream operator, or a plain register or wire if no source is streamed."""
        sources = [self.local(source) for source in sources]
        if not any(is_streamed(source) for source in sources):
            signal = self.signal(self.module.Reg if latency else self.module.Wire, "setting", span)
            (self.seq if latency else self.module.Assign)(signal(operation(*sources)))
            return signal

        def with_settings(*delayed: Any) -> Any:
            signals = iter(delayed)
            return operation(*(next(signals) if is_streamed(source) else source for source in sources))

        node = self.stream.CustomOp(with_settings, *filter(is_streamed, sources))
        node.width, node.signed, node.latency = span.width, span.signed, latency
        node.ready_clocks = max(self.ready_clocks(source) or 0 for source in sources) + latency
        return node

    def drive(self, wire: Any, source: Any) -> Any:
        """Put a source on a wire. All streamed ones leave together, at the end of the pipeline."""
        source = self.local(source)
        if is_streamed(source):
            self.stream.Alias(source).output(wire)
        else:
            wire.assign(source)
        return wire

    def schedule(self) -> int:
        """Build the stream, and return the clocks by which its outputs lag the input beat."""
        self.stream.implement(self.module, self.clock)
        return self.start_clocks + self.stream.pipeline_depth()


OPEN_PIPELINE: ContextVar[Pipeline] = ContextVar("the kernel being described")
