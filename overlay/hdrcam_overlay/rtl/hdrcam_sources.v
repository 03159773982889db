// The three sources of captures, and the choice between them. Choosing another ends the capture under way.
//
// Latency: 1 clock more than the source's. Back-pressure: only the stream input heeds `room`; while it is not
// chosen, its beats are accepted and dropped.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_sources (
    input  wire        clk,
    input  wire        reset,
    input  wire        pace,
    input  wire        run,
    input  wire [ 1:0] source,
    input  wire [ 1:0] layout,
    input  wire [ 9:0] row_words,
    input  wire [10:0] height,
    input  wire [31:0] pattern_period_ticks,
    input  wire [ 9:0] capture,

    input  wire        pixclk,
    input  wire        frame_valid,
    input  wire        line_valid,
    input  wire [15:0] sample,

    input  wire [63:0] tdata,
    input  wire [ 7:0] tkeep,
    input  wire [ 1:0] tuser,
    input  wire        tlast,
    input  wire        tvalid,
    output wire        tready,

    input  wire        room,
    output reg         start,
    output reg         word_valid,
    output reg  [63:0] word,
    output reg         line_end,
    output reg         partial,
    output reg         finish,
    output reg  [ 3:0] fault
);

  // Each source's events, in the order start, word_valid, line_end, partial, finish.
  wire [4:0] parallel, stream, pattern;
  wire [63:0] parallel_word, stream_word, pattern_word;
  wire clock_stopped, stream_blocked;

  hdrcam_parallel u_parallel (
      .pixclk(pixclk), .frame_valid(frame_valid), .line_valid(line_valid), .sample(sample),
      .clk(clk), .pace(pace), .stopped(clock_stopped), .word(parallel_word),
      .start(parallel[4]), .word_valid(parallel[3]), .line_end(parallel[2]), .partial(parallel[1]),
      .finish(parallel[0])
  );

  hdrcam_stream u_stream (
      .clk(clk), .reset(reset), .pace(pace), .single_plane(layout == `HDRCAM_LAYOUT_BRACKETED),
      .tdata(tdata), .tkeep(tkeep), .tuser(tuser), .tlast(tlast), .tvalid(tvalid), .tready(tready),
      .room(room || source != `HDRCAM_SOURCE_STREAM), .blocked(stream_blocked), .word(stream_word),
      .start(stream[4]), .word_valid(stream[3]), .line_end(stream[2]), .partial(stream[1]), .finish(stream[0])
  );

  hdrcam_pattern u_pattern (
      .clk(clk), .enable(run && source == `HDRCAM_SOURCE_PATTERN), .row_words(row_words), .height(height),
      .period_ticks(pattern_period_ticks), .capture(capture), .word(pattern_word),
      .start(pattern[4]), .word_valid(pattern[3]), .line_end(pattern[2]), .finish(pattern[0])
  );
  assign pattern[1] = 1'b0;

  reg [1:0] last_source;

  always @(posedge clk) begin
    last_source <= source;
    fault       <= `HDRCAM_NO_LOSS;
    case (source)
      `HDRCAM_SOURCE_PARALLEL: begin
        {start, word_valid, line_end, partial, finish} <= parallel;
        word <= parallel_word;
        if (clock_stopped) fault <= `HDRCAM_LOST_CLOCK;
      end
      `HDRCAM_SOURCE_STREAM: begin
        {start, word_valid, line_end, partial, finish} <= stream;
        word <= stream_word;
        if (stream_blocked) fault <= `HDRCAM_LOST_OVERFLOW;
      end
      default: begin
        {start, word_valid, line_end, partial, finish} <= pattern;
        word <= pattern_word;
      end
    endcase
    if (source != last_source) {start, word_valid, line_end, partial, finish} <= 5'b00001;
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_follows another_source_ends_the_capture (clk, source != last_source, finish && !start);
`endif

endmodule

`default_nettype wire
