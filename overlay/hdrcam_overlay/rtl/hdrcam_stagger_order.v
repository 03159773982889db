// Knows which segment and row a staggered readout sends next: at line tick t, row t - row_delay[s] of each
// segment s in turn, if there is such a row.
//
// Latency: 2 clocks for each segment that it passes over, so at most 8 a line tick. Back-pressure: waits for `next`.

`default_nettype none

module hdrcam_stagger_order (
    input  wire        clk,           // the logic's clock
    input  wire        active,        // level; while it is low the order returns to its beginning
    input  wire [ 1:0] last_segment,  // the number of segments less one; part of the plan
    input  wire [47:0] row_delays,    // rows by which each segment lags, 12 bits each; part of the plan
    input  wire [10:0] height,        // rows in a plane; steady during a capture
    output reg         valid,         // level: the next row is known; until `next`
    output reg  [ 1:0] segment,       // with `valid`: whose row it is
    output wire        eighth_row,    // with `valid`: its number is a multiple of 8
    input  wire        next           // pulse, only while `valid`: that row has passed
);

  reg [12:0] tick;
  reg [13:0] row;  // above any height when negative
  reg row_known;

  wire [23:0] pair = segment[1] ? row_delays[47:24] : row_delays[23:0];
  wire [11:0] delay = segment[0] ? pair[23:12] : pair[11:0];

  assign eighth_row = row[2:0] == 0;

  always @(posedge clk) begin
    if (!active) begin
      {valid, row_known} <= 0;
      segment <= 0;
      tick    <= 0;
    end else if (!row_known) begin
      row       <= {1'b0, tick} - {2'd0, delay};
      row_known <= 1'b1;
    end else if (!valid && row < {3'd0, height}) begin
      valid <= 1'b1;
    end else if (!valid || next) begin
      {valid, row_known} <= 0;
      segment <= segment == last_segment ? 2'd0 : segment + 1'b1;
      if (segment == last_segment) tick <= tick + 1'b1;
    end
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_contract moves_on_only_while_valid (clk, !active || !next || valid);
`endif

endmodule

`default_nettype wire
