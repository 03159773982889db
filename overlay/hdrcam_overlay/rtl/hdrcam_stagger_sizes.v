// Shares the on-chip memory between the three staggered rings, as hdrcam_core.stagger.ring_samples does.
// Ring 0 begins at word 0, and each other ring where the one before it ends.
//
// Latency: settles within 10 clocks while `loading`, and then holds.

`default_nettype none

module hdrcam_stagger_sizes #(
    parameter WORDS = 16384
) (
    input  wire        clk,           // the logic's clock
    input  wire        loading,       // level: the outputs follow the inputs while it is high, and hold while it is low
    input  wire        thinned,       // level: the layout is that of thinned rings
    input  wire [ 1:0] last_segment,  // the number of segments less one; part of the plan
    input  wire [47:0] row_delays,    // rows by which each segment lags, 12 bits each; part of the plan
    input  wire [ 9:0] row_words,     // words of four samples in a row; steady during a capture
    input  wire [10:0] height,        // rows in a plane; steady during a capture
    output reg  [21:0] end_0,         // the word after ring 0's last
    output reg  [21:0] end_1,         // the word after ring 1's last
    output reg  [21:0] end_2,         // the word after ring 2's last
    output reg         fit            // the delays never fall from one segment to the next, and the rings fit WORDS
);

  localparam [21:0] CAPACITY = WORDS;

  reg [11:0] last_delay;
  reg [35:0] lag;
  reg [32:0] rows, kept_rows;
  reg [65:0] words;
  reg [2:0] rising;

  integer s;

  always @(posedge clk) begin
    if (loading) begin
      for (s = 0; s < 4; s = s + 1) if (s[1:0] == last_segment) last_delay <= row_delays[12*s+:12];
      for (s = 0; s < 3; s = s + 1) begin
        rising[s]      <= s[1:0] >= last_segment || row_delays[12*s+:12] <= row_delays[12*(s+1)+:12];
        lag[12*s+:12]  <= last_delay - row_delays[12*s+:12];
        rows[11*s+:11] <= lag[12*s+:12] < {1'b0, height} ? lag[12*s+:11] + 1'b1 : height;
        if (s[1:0] >= last_segment) kept_rows[11*s+:11] <= 0;
        else if (thinned && s != 0) kept_rows[11*s+:11] <= {3'd0, rows[11*s+3+:8]} + {10'd0, rows[11*s+:3] != 0};
        else kept_rows[11*s+:11] <= rows[11*s+:11];
        words[22*s+:22] <= kept_rows[11*s+:11] * row_words;
      end
      end_0 <= words[0+:22];
      end_1 <= end_0 + words[22+:22];
      end_2 <= end_1 + words[44+:22];
      fit   <= &rising && end_2 <= CAPACITY;
    end
  end

`ifdef HDRCAM_CONTRACTS
  wire [71:0] inputs = {thinned, last_segment, row_delays, row_words, height};
  reg [71:0] earlier_inputs;
  reg [3:0] calm_clocks;
  always @(posedge clk) begin
    earlier_inputs <= inputs;
    calm_clocks    <= !loading || inputs != earlier_inputs ? 4'd0 : calm_clocks + (calm_clocks != 10);
  end

  hdrcam_steady #(67) settles_within_10_clocks (clk, calm_clocks == 10, {end_0, end_1, end_2, fit});
`endif

endmodule

`default_nettype wire
