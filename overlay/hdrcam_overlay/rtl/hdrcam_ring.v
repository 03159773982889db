// Writes a frame into its slot: first the pixels, then, if the frame is good, the record in front of them.
//
// The record's header and job are queued as they load, and the kernels' statistics follow them. No more than
// `frame_words` of pixels are written, whatever the kernels send.
//
// Latency: the record takes a clock for each 32-bit word. Back-pressure: that of hdrcam_burst_writer, passed on to
// both streams.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_ring #(
    parameter LANES = 1
) (
    input  wire                clk,
    input  wire                reset,
    input  wire [       31:12] page,
    input  wire [         1:0] pixel_size,
    input  wire [        21:0] frame_words,

    input  wire                forget_record,
    input  wire                record_push,
    input  wire [        31:0] record_word,

    input  wire                begin_pixels,
    output reg                 pixels_done,
    input  wire                closing,
    input  wire                begin_record,
    output wire                idle,
    output wire                error,

    input  wire [64*LANES-1:0] pixel_tdata,
    input  wire                pixel_tvalid,
    output wire                pixel_tready,
    input  wire [        31:0] stats_tdata,
    input  wire                stats_tvalid,
    output wire                stats_tready,

    output wire [        31:0] awaddr,
    output wire [         7:0] awlen,
    output wire                awvalid,
    input  wire                awready,
    output wire [        63:0] wdata,
    output wire                wlast,
    output wire                wvalid,
    input  wire                wready,
    input  wire                bfailed,
    input  wire                bvalid
);

  localparam [19:0] PIXEL_PAGE = `HDRCAM_PIXELS_OFFSET_BYTES / 4096;
  localparam [9:0] RECORD_WORDS = `HDRCAM_STATISTICS_FIRST_WORD + `HDRCAM_STATISTICS_WORDS;

  generate
    if (`HDRCAM_PIXELS_OFFSET_BYTES != 4096 || `HDRCAM_RECORD_BYTES >= 4096) begin : g_check
      hdrcam_error_the_record_must_fit_the_page_before_the_pixels u_error ();
    end
  endgenerate

  wire room, pixel_push;
  wire [63:0] pixel_word;

  hdrcam_packer #(.LANES(LANES)) u_packer (
      .clk(clk), .restart(begin_pixels), .pixel_size(pixel_size),
      .tdata(pixel_tdata), .tvalid(pixel_tvalid), .tready(pixel_tready),
      .room(room), .push(pixel_push), .word(pixel_word)
  );

  reg pixels_wanted, recording, record_ends, pair_push, second;
  reg [9:0] record_words_left;
  reg [21:0] pixel_words_left;
  reg [63:0] pair;

  wire queued;
  wire [31:0] queued_word;
  /* verilator lint_off UNUSEDSIGNAL */
  wire queue_room;
  wire [8:0] queue_level;
  /* verilator lint_on UNUSEDSIGNAL */

  hdrcam_fifo #(.WIDTH(32), .DEPTH_BITS(8)) u_record (
      .clk(clk), .clear(forget_record), .push(record_push), .push_data(record_word), .room(queue_room),
      .level(queue_level), .valid(queued), .data(queued_word), .pop(recording && room && queued)
  );

  wire pixel_taken = pixel_push && pixels_wanted;

  assign stats_tready = recording && room && !queued;

  always @(posedge clk) begin
    if (begin_pixels) {pixels_wanted, pixel_words_left} <= {frame_words != 0, frame_words};
    else if (pixel_taken) {pixels_wanted, pixel_words_left} <= {pixel_words_left != 1, pixel_words_left - 1'b1};
    pixels_done <= !begin_pixels && !pixels_wanted;

    {pair_push, record_ends} <= 0;
    if (recording && room && (queued || stats_tvalid)) begin
      if (second) pair[63:32] <= queued ? queued_word : stats_tdata;
      else pair <= {32'd0, queued ? queued_word : stats_tdata};
      second            <= !second;
      record_words_left <= record_words_left - 1'b1;
      pair_push         <= second || record_words_left == 1;
      record_ends       <= record_words_left == 1;
      recording         <= record_words_left != 1;
    end
    if (begin_record) begin
      recording         <= 1'b1;
      second            <= 1'b0;
      record_words_left <= RECORD_WORDS;
    end
    if (reset || closing) {pixels_wanted, recording} <= 0;
  end

  hdrcam_burst_writer u_writer (
      .clk(clk), .reset(reset), .open(begin_pixels || begin_record), .page(begin_record ? page : page + PIXEL_PAGE),
      .close(closing || record_ends), .push(pixel_taken || pair_push), .push_data(pair_push ? pair : pixel_word),
      .room(room), .idle(idle), .error(error),
      .awaddr(awaddr), .awlen(awlen), .awvalid(awvalid), .awready(awready),
      .wdata(wdata), .wlast(wlast), .wvalid(wvalid), .wready(wready), .bfailed(bfailed), .bvalid(bvalid)
  );

`ifdef HDRCAM_CONTRACTS
  hdrcam_contract pixels_and_record_take_turns (clk, !pixels_wanted || !(recording || pair_push || begin_record));
  hdrcam_steady #(20) the_page_holds_until_idle (clk, !idle, page);
`endif

endmodule

`default_nettype wire
