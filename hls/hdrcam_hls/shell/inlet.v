// Registers each accepted beat with its place in the frame. No beat may come in the three clocks after `restart`.
module hdrcam_inlet #(
    parameter LANES = 1
) (
    input clk,                             // the logic's clock
    input restart,                         // pulse or level: the next beat is a frame's first
    input [11:0] width,                    // pixels in a row; steady from `restart` to the frame's end
    input [10:0] height,                   // rows; steady likewise
    input accept,                          // a beat, in this clock
    input [64*LANES-1:0] words,            // with `accept`: 64 bits of samples for each lane
    output at_end,                         // level: the next beat is the frame's last
    output reg beat_valid,                 // 1 clock after `accept`
    output reg beat_last,                  // only with `beat_valid`: the frame's last
    output reg [64*LANES-1:0] beat_words,  // with `beat_valid`
    output reg [10:0] beat_x,              // with `beat_valid`: the first lane's column
    output reg [10:0] beat_y               // with `beat_valid`: the row
);
    reg [10:0] x, y, last_x, last_y, x_before_last, y_before_last;
    reg row_ends, last_row;  // looked ahead to, which keeps the comparisons out of the handshake
    assign at_end = row_ends && last_row;

    always @(posedge clk) begin
        last_x <= width - LANES;
        last_y <= height - 1'b1;
        x_before_last <= last_x - LANES;
        y_before_last <= last_y - 1'b1;
        row_ends <= !accept ? x == last_x : row_ends ? last_x == 0 : x == x_before_last;
        last_row <= accept && row_ends ? y == y_before_last : y == last_y;
        if (accept) begin
            x <= row_ends ? 11'd0 : x + LANES;
            y <= y + row_ends;
        end
        if (restart) {x, y} <= 0;
        {beat_valid, beat_last, beat_words, beat_x, beat_y} <= {accept, accept && at_end, words, x, y};
    end

`ifdef HDRCAM_CONTRACTS
    reg [2:0] restarted;
    always @(posedge clk) restarted <= {restarted[1:0], restart};
    hdrcam_contract no_beat_within_3_clocks_of_a_restart (clk, !accept || (!restart && restarted == 0));
`endif
endmodule
