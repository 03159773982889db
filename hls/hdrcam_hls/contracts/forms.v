// Contracts that span several clocks, each in terms of hdrcam_contract.

// `effect` holds CLOCKS clocks after `cause`.
module hdrcam_follows #(
    parameter CLOCKS = 1
) (
    input wire clk,    // the others are sampled on its rising edge
    input wire cause,  // each clock on which it is high counts
    input wire effect  // must be high CLOCKS clocks later
);
  reg [CLOCKS-1:0] earlier = 0;
  wire [CLOCKS:0] causes = {earlier, cause};
  always @(posedge clk) earlier <= causes[CLOCKS-1:0];
  hdrcam_contract form (clk, !causes[CLOCKS] || effect);
endmodule

// A clock on which `hold` is high leaves `value` as it was.
module hdrcam_steady #(
    parameter WIDTH = 1
) (
    input wire             clk,   // the others are sampled on its rising edge
    input wire             hold,  // each clock on which it is high counts
    input wire [WIDTH-1:0] value  // must be the same 1 clock later
);
  reg held = 1'b0;
  reg [WIDTH-1:0] earlier;
  always @(posedge clk) {held, earlier} <= {hold, value};
  hdrcam_contract form (clk, !held || value == earlier);
endmodule

// `busy` is never high for more than CLOCKS clocks on end.
module hdrcam_within #(
    parameter CLOCKS = 1
) (
    input wire clk,  // `busy` is sampled on its rising edge
    input wire busy  // level; one low clock restarts the count
);
  reg [15:0] clocks = 0;
  always @(posedge clk) clocks <= busy ? clocks + 1'b1 : 16'd0;
  hdrcam_contract form (clk, !busy || clocks < CLOCKS);
endmodule
