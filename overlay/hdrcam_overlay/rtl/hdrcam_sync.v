// Brings bits into a clock domain. Of several bits, only one may change at a time.
//
// Latency: 2 clocks.

`default_nettype none

module hdrcam_sync #(
    parameter WIDTH = 1
) (
    input  wire             clk,  // the clock of `out`
    input  wire [WIDTH-1:0] in,   // asynchronous; a level shorter than a clock may be missed
    output wire [WIDTH-1:0] out   // `in`, 2 clocks later
);

  generate
    if (WIDTH < 1) begin : g_check
      hdrcam_error_WIDTH_must_be_positive u_error ();
    end
  endgenerate

  (* ASYNC_REG = "TRUE" *) reg [WIDTH-1:0] meta = 0;
  (* ASYNC_REG = "TRUE" *) reg [WIDTH-1:0] stable = 0;

  always @(posedge clk) begin
    meta   <= in;
    stable <= meta;
  end

  assign out = stable;

endmodule

`default_nettype wire
