"""The register file, generated from the one register table."""

from hdrcam_core.registers import LOSS_COUNTERS, REGISTERS, SHAPE_REGISTERS, TABLE_LENGTHS, Access, Register

_TEMPLATE = """\
// Generated from hdrcam_core.registers.
//
// Latency: 1 clock for a read and for a write. Back-pressure: none.

`default_nettype none

module hdrcam_registers (
    input  wire clk,  // the logic's clock
    input  wire power_on,  // synchronous: each setting takes its reset value
    input  wire write,  // pulse: the processor writes a word
    input  wire [15:0] write_address,  // with `write`: in bytes
    input  wire [31:0] write_data,  // with `write`
    input  wire read,  // pulse: the processor reads a word
    input  wire [15:0] read_address,  // with `read`: in bytes
    output reg  [31:0] read_data,  // from 1 clock after `read` until the next; 0 where there is nothing to read
{ports}
    output reg  shape_written,  // pulse, 1 clock after a write to any of SHAPE_REGISTERS
    output wire ticks_low_read,  // pulse, with the `read` of ticks_low
    input  wire [{last_loss_bit}:0] loss_counts  // 32 bits for each of LOSS_COUNTERS; sampled with `read`
);

{lengths}

  assign ticks_low_read = read && read_address == {ticks_low};

  always @(posedge clk) begin
    shape_written <= write && ({shape});
{writes}
    if (read) case (read_address)
{reads}
      default: read_data <= 0;
    endcase
  end

endmodule

`default_nettype wire
"""


def _address(register: Register) -> str:
    return f"16'h{register.offset:04X}"


def _ports(register: Register) -> list[str]:
    span, name = f"[{register.bits - 1}:0]", register.name
    if name in TABLE_LENGTHS:  # kept here only to be read back: the kernels take their own copy from the writes
        return []
    status = f"input  wire {span} {name},  // sampled with `read`"
    pulses = "the bits written, for one clock, 1 clock after `write`"
    if register.access is Access.READ:
        return [] if name in LOSS_COUNTERS else [status]
    if register.access is Access.CLEAR:
        return [status, f"output reg  {span} {name}_clear,  // {pulses}"]
    timing = pulses if register.access is Access.PULSE else "level, from 1 clock after `write`"
    return [f"output reg  {span} {name},  // {timing}"]


def _write(register: Register) -> str:
    written, data = f"write && write_address == {_address(register)}", f"write_data[{register.bits - 1}:0]"
    if register.access is Access.READ_WRITE:
        return f"if (power_on) {register.name} <= {register.reset}; else if ({written}) {register.name} <= {data};"
    pulse = register.name if register.access is Access.PULSE else f"{register.name}_clear"
    return f"{pulse} <= {written} ? {data} : {register.bits}'d0;"


def _read(register: Register) -> str:
    name = register.name
    value = f"loss_counts[{32 * LOSS_COUNTERS.index(name)}+:32]" if name in LOSS_COUNTERS else name
    padded = value if register.bits == 32 else f"{{{32 - register.bits}'d0, {value}}}"
    return f"{_address(register)}: read_data <= {padded};"


def register_file() -> str:
    table = REGISTERS.values()
    return _TEMPLATE.format(
        last_loss_bit=32 * len(LOSS_COUNTERS) - 1,
        ports="\n".join(f"    {port}" for register in table for port in _ports(register)),
        lengths="\n".join(f"  reg [{REGISTERS[name].bits - 1}:0] {name};" for name in TABLE_LENGTHS),
        ticks_low=_address(REGISTERS["ticks_low"]),
        shape=" || ".join(f"write_address == {_address(REGISTERS[name])}" for name in SHAPE_REGISTERS),
        writes="\n".join(f"    {_write(each)}" for each in table if each.access is not Access.READ),
        reads="\n".join(f"      {_read(each)}" for each in table if each.access is not Access.PULSE),
    )
