"""Every port of the hand-written Verilog and of the register file says what it means."""

import re
from pathlib import Path

import pytest

import hdrcam_hls
from hdrcam_overlay import sources

AXI_SIGNAL = re.compile(
    r"(\w+_)?((aw|ar|w|r|b|t)(id|addr|len|size|burst|cache|prot|valid|ready|data|strb|resp|keep|user|last)"
    r"|(write|read)_(request|reply))"
)


def uncommented_ports(verilog):
    """A port has a line and a comment of its own. The signals of an AXI bus may share one above them."""
    missing = []
    for header in re.findall(r"^module\b.*?\);$", verilog, re.S | re.M):
        under_bus_comment = False
        for line in header.splitlines():
            code, _, comment = line.partition("//")
            if not code.strip():
                under_bus_comment = "AXI" in comment
            elif re.search(r"\b(input|output|inout)\b", code):
                *others, name = re.findall(r"(\w+)\s*(?:=[^,]*)?(?:,|\);|$)", code.rstrip())
                missing += others
                if not comment.strip() and not (under_bus_comment and AXI_SIGNAL.fullmatch(name)):
                    missing.append(name)
    return missing


def test_every_port_has_a_comment():
    files = {name: text for name, text in sources().items() if name != "hdrcam_kernels.v"}  # Veriloggen's
    files |= {path.name: path.read_text() for path in Path(hdrcam_hls.__file__).parent.rglob("*.*v")}
    assert {"hdrcam_top.v", "hdrcam_registers.v", "kernels.v", "forms.v"} <= set(files)
    assert {name: ports for name, text in files.items() if (ports := uncommented_ports(text))} == {}


@pytest.mark.parametrize(
    ("ports", "missing"),
    [
        ("input clk,  // clock\noutput reg [3:0] count = 0", ["count"]),
        ("input clk,  //", ["clk"]),
        ("input first, second  // one comment for two", ["first"]),
        ("// AXI4-Stream.\ninput tvalid,\ninput enable,\n\noutput tready", ["enable", "tready"]),
        ("// Anything else.\ninput tvalid", ["tvalid"]),
    ],
)
def test_a_port_without_a_comment_is_found(ports, missing):
    assert uncommented_ports(f"module block (\n{ports}\n);\nendmodule\n") == missing
