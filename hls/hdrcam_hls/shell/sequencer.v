// A frame's life: settle the coefficients, take the pixels, step the offsets, report, wait for the verdict, clear.
// It keeps the learnt offsets of segments 1 to 3, which only a good frame changes.
module hdrcam_kernel_sequencer #(
    parameter FIELDS = 1,
    parameter [8*FIELDS-1:0] LAST_ENTRIES = 0,  // a byte for each field of the statistics
    parameter WAIT_BITS = 5  // two waits of 2**WAIT_BITS clocks outlast the longest pipeline
) (
    input clk,
    input rst,
    input abort,
    input start,
    output idle,
    output taking,
    input last_taken,
    input pixels_gone,
    output reg scan,
    output clear,
    output reg [6:0] entry,
    output reg [4:0] field,
    input report_room,
    output request,
    output request_last,
    input report_gone,
    input verdict_valid,
    input verdict_good,
    input [20:0] stepped_offset,
    output reg [62:0] next_offsets,
    output reg [62:0] learnt_offsets
);
    localparam CLEAR = 0, IDLE = 1, SETTLE = 2, TAKE = 3, DRAIN = 4, STEP = 5, REPORT = 6, JUDGE = 7;
    localparam SEAMS = 3;

    reg [7:0] state;  // one-hot
    reg [WAIT_BITS-1:0] clocks;
    reg waited;  // high once a wait, which is longer than any chain of settings takes to settle
    reg swept, judged, good;
    reg [6:0] entries_left, next_last_entry;
    reg field_ends, last_field;
    wire [255:0] two_ahead = LAST_ENTRIES >> 16;

    assign {idle, taking, clear} = {state[IDLE], state[TAKE], state[CLEAR]};
    assign request = state[REPORT] && report_room;
    assign request_last = field_ends && last_field;

    wire [7:0] leaving;
    assign leaving[CLEAR] = state[CLEAR] && swept && entry[3];  // every entry, and more while the last are written
    assign leaving[IDLE] = state[IDLE] && start;
    assign leaving[SETTLE] = state[SETTLE] && waited;
    assign leaving[TAKE] = last_taken;
    assign leaving[DRAIN] = state[DRAIN] && waited && swept && pixels_gone;  // raw pixels leave early, so wait too
    assign leaving[STEP] = state[STEP] && waited && entry[1:0] == SEAMS - 1;
    assign leaving[REPORT] = request && request_last;
    assign leaving[JUDGE] = state[JUDGE] && report_gone && judged;

    always @(posedge clk) begin
        state <= state & ~leaving | {leaving[6:0], leaving[7]};
        clocks <= state[IDLE] || state[TAKE] ? {WAIT_BITS{1'b0}} : clocks + 1'b1;
        waited <= &clocks && !state[IDLE];
        if (verdict_valid) {judged, good} <= {1'b1, verdict_good};
        if (leaving[IDLE]) {scan, judged} <= 0;
        if (leaving[DRAIN]) scan <= 1;
        if (leaving[JUDGE] && good) learnt_offsets <= next_offsets;

        if (state[CLEAR]) {swept, entry} <= {swept, entry} + 1'b1;
        if (state[DRAIN] && waited) swept <= 1;
        if (state[STEP] && waited) begin
            next_offsets <= {stepped_offset, next_offsets[62:21]};
            entry <= entry[1:0] == SEAMS - 1 ? 7'd0 : entry + 1'b1;
        end
        if (request) begin
            entry <= field_ends ? 7'd0 : entry + 1'b1;
            entries_left <= field_ends ? next_last_entry : entries_left - 1'b1;
            field_ends <= field_ends ? next_last_entry == 0 : entries_left == 1;
            if (field_ends) begin
                field <= field + 1'b1;
                last_field <= field == FIELDS - 2;
                next_last_entry <= two_ahead[{field, 3'd0}+:7];
            end
        end
        if (state[IDLE]) begin
            {field, last_field} <= 0;
            {next_last_entry, entries_left} <= {LAST_ENTRIES[14:8], LAST_ENTRIES[6:0]};
            field_ends <= LAST_ENTRIES[6:0] == 0;
        end
        if (state[IDLE] || state[JUDGE] || rst || abort) {swept, entry} <= 0;

        if (rst || abort) {scan, state} <= {1'b1, 8'd1 << CLEAR};
        if (rst) learnt_offsets <= 0;
    end

`ifdef HDRCAM_CONTRACTS
    hdrcam_contract is_in_one_state (clk, state != 0 && (state & (state - 1'b1)) == 0);
    hdrcam_contract starts_only_while_idle (clk, !start || idle);
    hdrcam_contract the_last_beat_comes_while_taking (clk, !last_taken || taking);
    hdrcam_within #(137) clears_within_137_clocks (clk, clear && !rst && !abort);
`endif
endmodule
