// The kernels are pipelines with no control of their own. Yet their coefficients must settle before a frame, and
// their sums must be complete before they are read and zero before the next. This says which of those is going on.
//
//   CLEAR   zero all 128 entries of each table of sums
//   IDLE    take a job, and wait for `start`
//   SETTLE  one wait, for the job to reach the coefficients
//   TAKE    accept the frame's beats
//   DRAIN   at least two waits, for the last beat to reach the sums, and until every pixel has left
//   STEP    one wait for each seam, for its next offset
//   REPORT  ask for each word of the statistics
//   JUDGE   wait for those words to leave, and for the verdict
//
// It keeps the learnt offsets of segments 1 to 3, which only a good frame changes.
module hdrcam_kernel_phases #(
    parameter FIELDS = 1,
    parameter [8*FIELDS-1:0] LAST_ENTRIES = 0,  // a byte for each field of the statistics
    parameter WAIT_BITS = 5  // two waits of 2**WAIT_BITS clocks outlast the longest pipeline
) (
    input clk,                        // the logic's clock
    input rst,                        // synchronous: as `abort`, and zeroes the learnt offsets
    input abort,                      // pulse or level: go to CLEAR; `idle` follows 137 clocks after it falls
    input start,                      // pulse, only while `idle`
    output idle,                      // level: in IDLE
    output taking,                    // level: in TAKE, so beats may be accepted
    input last_taken,                 // pulse, only while `taking`: the frame's last beat is accepted
    input pixels_gone,                // level: every pixel has left the outlet
    output reg scan,                  // level, from STEP or an abort until `start`: `entry` addresses the sums
    output clear,                     // level: in CLEAR, so the sums scanned are zeroed
    output reg [6:0] entry,           // the sum to clear, the seam to step or, with `request`, the word of the field
    output reg [4:0] field,           // with `request`: which field of the statistics
    input report_room,                // level: the report's outlet can take a word
    output request,                   // asks for a word of the statistics, in this clock
    output request_last,              // with `request`: the last word
    input report_gone,                // level: every word asked for has left the outlet
    input verdict_valid,              // pulse, at any time after `start`
    input verdict_good,               // with `verdict_valid`
    input [20:0] stepped_offset,      // the next offset above seam `entry`; read at the end of each wait in STEP
    output reg [62:0] next_offsets,   // 21 bits for each of segments 1 to 3, from the low bits; steady after STEP
    output reg [62:0] learnt_offsets  // packed likewise; they become `next_offsets` as a good frame leaves JUDGE
);
    localparam CLEAR = 0, IDLE = 1, SETTLE = 2, TAKE = 3, DRAIN = 4, STEP = 5, REPORT = 6, JUDGE = 7;
    localparam SEAMS = 3;

    reg [7:0] state;  // one-hot
    reg [WAIT_BITS-1:0] wait_clocks;
    reg wait_ends;  // pulse; a wait is longer than any chain of settings takes to settle
    reg second_lap;  // the phase's counter has gone round: `entry` in CLEAR, `wait_clocks` in DRAIN
    reg judged, good;
    reg [6:0] entries_left, next_last_entry;  // of this field and of the next
    reg field_ends, last_field;

    // The sums are zeroed a few clocks after they are scanned, so CLEAR runs on for 8 entries of a second lap.
    wire eight_into_lap = entry[3];
    wire all_cleared = second_lap && eight_into_lap;
    wire second_wait_ends = wait_ends && second_lap;  // or any later one
    wire last_seam = entry[1:0] == SEAMS - 1;

    // A field's size is looked up while the field before it is reported, which keeps the table out of the count.
    localparam [255:0] LAST_ENTRIES_FROM_FIELD_2 = LAST_ENTRIES >> 16;
    wire [6:0] last_entry_of_field_after_next = LAST_ENTRIES_FROM_FIELD_2[{field, 3'd0}+:7];

    assign {idle, taking, clear} = {state[IDLE], state[TAKE], state[CLEAR]};
    assign request = state[REPORT] && report_room;
    assign request_last = field_ends && last_field;

    wire [7:0] leaving;
    assign leaving[CLEAR] = state[CLEAR] && all_cleared;
    assign leaving[IDLE] = state[IDLE] && start;
    assign leaving[SETTLE] = state[SETTLE] && wait_ends;
    assign leaving[TAKE] = last_taken;
    assign leaving[DRAIN] = state[DRAIN] && second_wait_ends && pixels_gone;  // raw pixels leave before the sums end
    assign leaving[STEP] = state[STEP] && wait_ends && last_seam;
    assign leaving[REPORT] = request && request_last;
    assign leaving[JUDGE] = state[JUDGE] && report_gone && judged;

    always @(posedge clk) begin
        state <= state & ~leaving | {leaving[6:0], leaving[7]};  // each phase leads to the next
        wait_clocks <= state[IDLE] || state[TAKE] ? {WAIT_BITS{1'b0}} : wait_clocks + 1'b1;
        wait_ends <= &wait_clocks && !state[IDLE];
        if (verdict_valid) {judged, good} <= {1'b1, verdict_good};
        if (leaving[IDLE]) {scan, judged} <= 0;
        if (leaving[DRAIN]) scan <= 1;
        if (leaving[JUDGE] && good) learnt_offsets <= next_offsets;

        if (state[CLEAR]) {second_lap, entry} <= {second_lap, entry} + 1'b1;
        if (state[DRAIN] && wait_ends) second_lap <= 1;
        if (state[STEP] && wait_ends) begin
            next_offsets <= {stepped_offset, next_offsets[62:21]};
            entry <= last_seam ? 7'd0 : entry + 1'b1;
        end
        if (request) begin
            entry <= field_ends ? 7'd0 : entry + 1'b1;
            entries_left <= field_ends ? next_last_entry : entries_left - 1'b1;
            field_ends <= field_ends ? next_last_entry == 0 : entries_left == 1;
            if (field_ends) begin
                field <= field + 1'b1;
                last_field <= field == FIELDS - 2;
                next_last_entry <= last_entry_of_field_after_next;
            end
        end
        if (state[IDLE]) begin
            {field, last_field} <= 0;
            {next_last_entry, entries_left} <= {LAST_ENTRIES[14:8], LAST_ENTRIES[6:0]};
            field_ends <= LAST_ENTRIES[6:0] == 0;
        end
        if (state[IDLE] || state[JUDGE] || rst || abort) {second_lap, entry} <= 0;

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
