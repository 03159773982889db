// A contract for the model checker. The prover wires `armed` to the top level's input of that name.
module hdrcam_contract (
    input wire clk,
    input wire holds,
    input wire armed
);
  always @* if (armed) kept : assert (holds);
endmodule
