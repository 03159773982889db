"""Operators that remember: earlier beats, sums, tables and hand-written blocks."""

from collections.abc import Mapping
from typing import Any

import veriloggen

from hdrcam_hls.dataflow.pipeline import OPEN_PIPELINE, Net, Range
from hdrcam_hls.dataflow.value import Value, apply


def _wire(value: Value) -> Any:
    pipeline = OPEN_PIPELINE.get()
    return pipeline.drive(pipeline.signal(pipeline.module.Wire, "wire", value.range), value.source)


def earlier(value: Value, clocks: int) -> Value:
    """What a streamed value was so many clocks ago."""
    node = OPEN_PIPELINE.get().local(value.source).prev(clocks)
    node.ready_clocks = value.ready_clocks
    return Value(node, value.range)


def held(value: Value, when: Value) -> Value:
    """What the value was on the last clock before this one on which `when` held."""
    pipeline = OPEN_PIPELINE.get()
    register = pipeline.signal(pipeline.module.Reg, "held", value.range)

    def load(signal: Any, enable: Any) -> Any:
        pipeline.seq.If(enable)(register(signal))
        return register

    return apply(load, (value, when), value.range, latency=0)


def streamed(value: Value) -> Value:
    """Take a net as it is on each clock, although it was not made in step with the kernel's other inputs."""
    pipeline = OPEN_PIPELINE.get()
    assert isinstance(value.source, Net)
    node = pipeline.stream.Variable(pipeline.port(value.source), value.range.width, signed=value.range.signed)
    return Value(node, value.range)


def accumulate(amount: Value, clear: Value, bits: int) -> Value:
    """The sum of an unsigned amount over every clock since `clear`."""
    pipeline = OPEN_PIPELINE.get()
    total = pipeline.signal(pipeline.module.Reg, "total", Range.of_bits(bits))
    pipeline.seq.If(_wire(clear))(total(0)).Else(total(total + _wire(amount)))
    return Value(total, Range.of_bits(bits))


def look_up(index: Value, *, write: Value, write_index: Value, entry: Value) -> Value:
    """Read a small table, which is filled through the other three before the frame."""
    pipeline = OPEN_PIPELINE.get()
    table = pipeline.module.Reg(pipeline.fresh_name("table"), entry.range.width, index.range.high + 1)
    pipeline.seq.If(_wire(write))(table[_wire(write_index)](_wire(entry)))
    return apply(lambda signal: table[signal], (index,), entry.range)


def instance(
    module: str, parameters: Mapping[str, int], inputs: Mapping[str, Value], output: str, bits: int, signed: bool
) -> Value:
    """A hand-written module at the end of the pipeline. Its one output counts as a setting."""
    pipeline = OPEN_PIPELINE.get()
    span = Range.of_bits(bits, signed)
    result = pipeline.signal(pipeline.module.Wire, output, span)
    ports = [("clk", pipeline.clock), *((name, _wire(value)) for name, value in inputs.items()), (output, result)]
    stub = veriloggen.StubModule(module)
    pipeline.module.Instance(stub, pipeline.fresh_name("block"), list(parameters.items()), ports)
    return Value(result, span)
