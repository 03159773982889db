// Registers each accepted beat with its place in the frame and its bits of the defect table.
//
// The table is in raster order, so only its next entry is compared. The first is fetched in the three clocks
// after `restart`, during which no beat may come.
module hdrcam_inlet #(
    parameter LANES = 1
) (
    input clk,
    input restart,
    input [11:0] width,
    input [10:0] height,
    input accept,
    input [64*LANES-1:0] words,
    output at_end,  // the next beat is the frame's last
    input defect_write,
    input [9:0] defect_index,
    input [23:0] defect_word,
    input [10:0] defect_entries,
    output reg beat_valid,
    output reg beat_last,
    output reg [64*LANES-1:0] beat_words,
    output reg [10:0] beat_x,
    output reg [10:0] beat_y,
    output reg [LANES-1:0] beat_defective  // one clock after the rest of its beat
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

    reg [23:0] defects[0:1023];
    reg [23:0] fetched, entry;
    reg [10:0] next_index;
    reg [19:0] group;
    reg fetched_valid, entry_valid;
    wire group_ends = beat_valid && beat_x[1:0] == 4 - LANES;
    wire listed = entry_valid && entry[23:4] == group;
    wire fetch = !entry_valid || (listed && group_ends);

    always @(posedge clk) begin
        if (defect_write) defects[defect_index] <= defect_word;
        if (fetch) begin
            fetched <= defects[next_index[9:0]];
            fetched_valid <= next_index != defect_entries;
            if (next_index != defect_entries) next_index <= next_index + 1'b1;
            {entry_valid, entry} <= {fetched_valid, fetched};
        end
        if (group_ends) group <= group + 1'b1;
        beat_defective <= listed ? entry[3:0] >> beat_x[1:0] : 4'd0;
        if (restart) {next_index, group, fetched_valid, entry_valid} <= 0;
    end

`ifdef HDRCAM_CONTRACTS
    reg [2:0] restarted;
    always @(posedge clk) restarted <= {restarted[1:0], restart};
    hdrcam_contract no_beat_within_3_clocks_of_a_restart (clk, !accept || (!restart && restarted == 0));
`endif
endmodule
