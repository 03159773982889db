// The sensor's clock: half of `clk_x2` while enabled, else low. It comes from a flip-flop and so has no glitches.
//
// Latency: 3 periods of `clk_x2`.

`default_nettype none

module hdrcam_sensor_clock (
    input  wire clk_x2,            // free-running, at twice the sensor's clock
    input  wire enable,            // level, from any clock domain
    output reg  sensor_clk = 1'b0  // changes on the rising edge of `clk_x2`
);

  wire running;
  hdrcam_sync u_enable (.clk(clk_x2), .in(enable), .out(running));

  always @(posedge clk_x2) sensor_clk <= running && !sensor_clk;

`ifdef HDRCAM_CONTRACTS
  hdrcam_follows #(3) stops_within_3_periods (clk_x2, !enable, !sensor_clk);
`endif

endmodule

`default_nettype wire
