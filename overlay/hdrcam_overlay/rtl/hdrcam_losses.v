// The loss counters and their sum. Loss code n raises counter n - 1.
//
// Latency: 2 clocks; a refused capture may wait 1 more behind another loss.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_losses (
    input  wire                                clk,      // the logic's clock
    input  wire                                reset,    // synchronous, active high
    input  wire [                         3:0] loss,     // a loss code for one clock; else HDRCAM_NO_LOSS
    input  wire                                refused,  // pulse: counted as an overflow
    output reg  [32*`HDRCAM_LOSS_COUNTERS-1:0] counts,  // 32 bits each, code 1 lowest; 2 clocks behind `loss`
    output reg  [                        31:0] total     // their sum; it changes with them
);

  reg [3:0] code;
  reg refusal_waits;

  integer i;

  always @(posedge clk) begin
    refusal_waits <= loss != `HDRCAM_NO_LOSS && (refused || refusal_waits);
    code          <= loss == `HDRCAM_NO_LOSS && (refused || refusal_waits) ? `HDRCAM_LOST_OVERFLOW : loss;

    if (reset) begin
      {code, refusal_waits} <= 0;
      counts <= 0;
      total  <= 0;
    end else if (code != `HDRCAM_NO_LOSS) begin
      total <= total + 1'b1;
      for (i = 0; i < `HDRCAM_LOSS_COUNTERS; i = i + 1)
        if (code == i[3:0] + 1'b1) counts[32*i+:32] <= counts[32*i+:32] + 1'b1;
    end
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_contract a_loss_has_a_counter (clk, loss <= `HDRCAM_LOSS_COUNTERS);
  hdrcam_contract a_refusal_waits_one_clock_and_alone (clk, !refusal_waits || (!refused && loss == `HDRCAM_NO_LOSS));
`endif

endmodule

`default_nettype wire
