"""Turns the shell's walk over the fields of `Statistics` into their words."""

from typing import NamedTuple

from hdrcam_core.record import STATISTICS
from hdrcam_hls.dataflow import Value, choose, earlier, kernel, streamed
from hdrcam_hls.kernels.encoder import Encoded
from hdrcam_hls.kernels.signals import Totals
from hdrcam_hls.kernels.sums import read_clocks


class Request(NamedTuple):
    valid: Value
    last: Value
    field: Value
    entry: Value


@kernel
def reporter(request: Request, totals: Totals, lanes: int) -> Encoded:
    request = Request._make(earlier(part, read_clocks(lanes)) for part in request)
    words = [
        choose(request.entry, totals[name]) if len(totals[name]) > 1 else streamed(totals[name][0])
        for name in STATISTICS.fields
    ]
    return Encoded(request.valid, request.last, choose(request.field, [word.bits(0, 32) for word in words]))
