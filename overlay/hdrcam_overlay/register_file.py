"""The register file, generated from the one register table."""

from hdrcam_core.registers import LOSS_COUNTERS, REGISTERS, SHAPE_REGISTERS, TABLE_LENGTHS, Access, Register

_TEMPLATE = """\
// Generated from hdrcam_core.registers.
//
// Latency: 1 clock for a read and for a write. Back-pressure: none.

`default_nettype none

module hdrcam_registers (
    input  wire clk,
    input  wire power_on,
    input  wire write,
    input  wire [15:0] write_address,
    input  wire [31:0] write_data,
    input  wire read,
    input  wire [15:0] read_address,
    output reg  [31:0] read_data,
    output reg  shape_written,
    output wire ticks_low_read,
    input  wire [{last_loss_bit}:0] loss_counts,
{ports}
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
    if register.access is Access.READ:
        return [] if name in LOSS_COUNTERS else [f"input  wire {span} {name}"]
    if register.access is Access.CLEAR:
        return [f"input  wire {span} {name}", f"output reg  {span} {name}_clear"]
    return [f"output reg  {span} {name}"]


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
        ports=",\n".join(f"    {port}" for register in table for port in _ports(register)),
        lengths="\n".join(f"  reg [{REGISTERS[name].bits - 1}:0] {name};" for name in TABLE_LENGTHS),
        ticks_low=_address(REGISTERS["ticks_low"]),
        shape=" || ".join(f"write_address == {_address(REGISTERS[name])}" for name in SHAPE_REGISTERS),
        writes="\n".join(f"    {_write(each)}" for each in table if each.access is not Access.READ),
        reads="\n".join(f"      {_read(each)}" for each in table if each.access is not Access.PULSE),
    )
