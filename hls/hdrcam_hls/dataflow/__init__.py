"""A width-safe layer over `veriloggen.stream`, and the only code that touches Veriloggen.

A kernel is a Python function of `Value`s. Veriloggen schedules it into a pipeline that takes a beat every
clock and never stalls. A value is either streamed, one per beat, or a setting, which holds still during a
frame; what is computed from settings alone is a setting too, and is never delayed.

Kernels say only what is computed. Splitting products over DSP blocks, and placing delays where they are narrowest,
is done here.
"""

from hdrcam_hls.dataflow.design import Design, block, kernel, net
from hdrcam_hls.dataflow.multipliers import multiply_add, scale_less_offsets
from hdrcam_hls.dataflow.operators import (
    add_up,
    any_of,
    bit_length,
    choose,
    concatenate,
    first_of,
    saturate,
    where,
)
from hdrcam_hls.dataflow.state import accumulate, earlier, held, instance, look_up, streamed
from hdrcam_hls.dataflow.value import Value

__all__ = [
    "Design",
    "Value",
    "accumulate",
    "add_up",
    "any_of",
    "bit_length",
    "block",
    "choose",
    "concatenate",
    "earlier",
    "first_of",
    "held",
    "instance",
    "kernel",
    "look_up",
    "multiply_add",
    "net",
    "saturate",
    "scale_less_offsets",
    "streamed",
    "where",
]
