// The kernels in their shell. docs/arithmetic.md gives the protocol.
module hdrcam_kernels (
    input clk,                   // the logic's clock
    input rst,                   // synchronous: as `abort`, and zeroes the learnt offsets and the tables' lengths
    input abort,                 // pulse or level: drops the frame; `idle` follows 137 clocks after it falls
    output idle,                 // level: a job and `start` may come; falls 1 clock after `start`

    input job_write,             // a word of the job, in this clock; ignored unless `idle`
    input [6:0] job_index,       // with `job_write`: its place in the job
    input [31:0] job_word,       // with `job_write`
    input write,                 // pulse: any write of the processor's; generated lines fill the stages' tables from it
    input [15:0] write_address,  // with `write`: in bytes, as in the register table
    input [31:0] write_data,     // with `write`; an entry changes at once, a table's length only while `idle`

    input start,                 // pulse, only while `idle`: a frame follows
    input [11:0] width,          // with `start`: pixels in a row, a multiple of 4
    input [10:0] height,         // with `start`: rows
    input verdict_valid,         // pulse, once a frame, at any time after `start`; `idle` waits for it
    input verdict_good,          // with `verdict_valid`: keep the offsets that this frame has stepped

    // AXI4-Streams: samples in and pixels out, 64 bits a lane, and then the statistics.
    input [64*${lanes}-1:0] s_axis_tdata,
    input s_axis_tvalid,
    output s_axis_tready,
    output [64*${lanes}-1:0] m_axis_tdata,
    output m_axis_tvalid,
    output m_axis_tlast,
    input m_axis_tready,
    output [31:0] stats_axis_tdata,
    output stats_axis_tvalid,
    output stats_axis_tlast,
    input stats_axis_tready
);
    localparam LANES = ${lanes};

    reg job_load;
    reg [6:0] job_load_index;
    reg [31:0] job_load_word;
    reg [11:0] frame_width;
    reg [10:0] frame_height;
    always @(posedge clk) begin
        {job_load, job_load_index, job_load_word} <= {job_write && idle, job_index, job_word};
        if (idle) {frame_width, frame_height} <= {width, height};
    end

    wire taking, at_end, pixel_room, pixels_gone, report_room, report_gone;
    wire scan_active, scan_clear, request_valid, request_last;
    wire [6:0] scan_entry;
    wire [4:0] request_field;
    wire [20:0] stepped_offset, next_offset_1, next_offset_2, next_offset_3;
    wire [20:0] learnt_offset_1, learnt_offset_2, learnt_offset_3;
    wire accept = s_axis_tvalid && s_axis_tready;
    wire flush = rst || abort || scan_clear;
    assign s_axis_tready = taking && pixel_room;

    hdrcam_kernel_phases #(.FIELDS(${fields}), .LAST_ENTRIES({${last_entries}}), .WAIT_BITS(${wait_bits})) phases (
        .clk(clk), .rst(rst), .abort(abort), .start(start), .idle(idle),
        .taking(taking), .last_taken(accept && at_end), .pixels_gone(pixels_gone),
        .scan(scan_active), .clear(scan_clear), .entry(scan_entry), .field(request_field),
        .report_room(report_room), .request(request_valid), .request_last(request_last), .report_gone(report_gone),
        .verdict_valid(verdict_valid), .verdict_good(verdict_good), .stepped_offset(stepped_offset),
        .next_offsets({next_offset_3, next_offset_2, next_offset_1}),
        .learnt_offsets({learnt_offset_3, learnt_offset_2, learnt_offset_1})
    );

    wire beat_valid, beat_last;
    wire [64*LANES-1:0] beat_words;
    wire [10:0] beat_x, beat_y;
    hdrcam_inlet #(.LANES(LANES)) inlet (
        .clk(clk), .restart(scan_active), .width(frame_width), .height(frame_height),
        .accept(accept), .words(s_axis_tdata), .at_end(at_end),
        .beat_valid(beat_valid), .beat_last(beat_last), .beat_words(beat_words),
        .beat_x(beat_x), .beat_y(beat_y)
    );

    wire raw, raw_valid, raw_last, encoded_valid, encoded_last;
    wire [64*LANES-1:0] raw_words, encoded_words;
    hdrcam_outlet #(.WIDTH(64 * LANES), .DEPTH_BITS(${pixel_fifo_bits})) pixel_outlet (
        .clk(clk), .flush(flush), .claim(accept), .room(pixel_room), .empty(pixels_gone),
        .write(raw ? raw_valid : encoded_valid), .write_last(raw ? raw_last : encoded_last),
        .write_data(raw ? raw_words : encoded_words),
        .tvalid(m_axis_tvalid), .tready(m_axis_tready), .tlast(m_axis_tlast), .tdata(m_axis_tdata)
    );

    wire report_valid, report_last;
    wire [31:0] report_words;
    hdrcam_outlet #(.WIDTH(32), .DEPTH_BITS(4)) report_outlet (
        .clk(clk), .flush(flush), .claim(request_valid), .room(report_room), .empty(report_gone),
        .write(report_valid), .write_last(report_last), .write_data(report_words),
        .tvalid(stats_axis_tvalid), .tready(stats_axis_tready), .tlast(stats_axis_tlast), .tdata(stats_axis_tdata)
    );

${kernels}

`ifdef HDRCAM_CONTRACTS
    hdrcam_contract a_frame_is_whole_groups_of_4 (clk, !start || (width != 0 && width[1:0] == 0 && height != 0));
`endif
endmodule
