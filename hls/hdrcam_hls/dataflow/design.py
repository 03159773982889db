"""Kernels as Verilog modules, and the nets between them."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from veriloggen import stream

from hdrcam_hls.dataflow.pipeline import OPEN_PIPELINE, Net, Pipeline, Range, is_streamed
from hdrcam_hls.dataflow.value import Value

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Design:
    """Collects the kernels that are called inside `with`: their modules, and the lines that join them."""

    def __init__(self) -> None:
        self.modules: list[str] = []
        self.lines: list[str] = []

    def __enter__(self) -> "Design":
        stream.reset()  # Veriloggen numbers its signals globally; the same design must give the same text
        self._token = _OPEN_DESIGN.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _OPEN_DESIGN.reset(self._token)

    def connect(self, **values: Value) -> None:
        """Drive wires of the top level with kernels' results."""
        self.lines += [f"assign {name} = {value.source.name};" for name, value in values.items()]

    def add(self, pipeline: Pipeline, outputs: list[Net]) -> None:
        self.modules.append(pipeline.module.to_verilog())
        self.lines += [f"wire [{output.range.width - 1}:0] {output.name};" for output in outputs]
        names = ["clk", *pipeline.inputs, *(output.name for output in outputs)]
        ports = ",\n".join(f"    .{name}({name})" for name in names)
        self.lines.append(f"{pipeline.module.name} {pipeline.name} (\n{ports}\n);")


_OPEN_DESIGN: ContextVar[Design] = ContextVar("the design being described")


def net(name: str, bits: int, *, signed: bool = False, clocks: int | None = None) -> Value:
    """A signal that the top level declares: streamed and so many clocks behind the input beat, or a setting."""
    span = Range.of_bits(bits, signed)
    return Value(Net(name, span, clocks), span)


def block(
    module: str, parameters: Mapping[str, int], inputs: Mapping[str, Value], output: str, *, bits: int, clocks: int
) -> Value:
    """A hand-written module between two kernels. Its output follows its streamed inputs by `clocks`."""
    design = _OPEN_DESIGN.get()
    (input_clocks,) = {value.source.clocks for value in inputs.values()} - {None}
    name = f"{module.removeprefix('hdrcam_')}{len(design.lines)}"
    nets = {"clk": "clk", **{port: value.source.name for port, value in inputs.items()}, output: f"{name}_{output}"}
    sizes, ports = (", ".join(f".{key}({value})" for key, value in each.items()) for each in (parameters, nets))
    design.lines += [f"wire [{bits - 1}:0] {nets[output]};", f"{module} #({sizes}) {name} ({ports});"]
    return net(nets[output], bits, clocks=input_clocks + clocks)


def _values(tree: Any) -> Iterator[Value]:
    if isinstance(tree, Value):
        yield tree
    elif isinstance(tree, list | tuple | dict):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _values(branch)


def _replace(tree: Any, values: Iterator[Value]) -> Any:
    if isinstance(tree, Value):
        return next(values)
    if isinstance(tree, dict):
        return {key: _replace(branch, values) for key, branch in tree.items()}
    return getattr(type(tree), "_make", type(tree))(_replace(branch, values) for branch in tree)


def kernel(describe: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a module of a function. Arguments and results are values, or lists, tuples and dicts of them.

    The module takes the function's name, or its file's if the function is a `stage`.
    """
    name = describe.__module__.rpartition(".")[2] if describe.__name__ == "stage" else describe.__name__

    @functools.wraps(describe)
    def build(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        start_clocks = max((value.source.clocks or 0 for value in _values([arguments, named])), default=0)
        pipeline = Pipeline(name, start_clocks)
        token = OPEN_PIPELINE.set(pipeline)
        try:
            result = describe(*arguments, **named)
        finally:
            OPEN_PIPELINE.reset(token)
        ports = []
        for value in _values(result):
            port = pipeline.drive(pipeline.signal(pipeline.module.Output, "out", value.range), value.source)
            ports.append((port.name, value.range, is_streamed(pipeline.local(value.source))))
        clocks = pipeline.schedule()
        outputs = [Net(wire, span, clocks if per_beat else None) for wire, span, per_beat in ports]
        _OPEN_DESIGN.get().add(pipeline, outputs)
        return _replace(result, (Value(output, output.range) for output in outputs))

    return build
