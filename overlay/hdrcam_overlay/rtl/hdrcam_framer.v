// Numbers and stamps each capture of the chosen source, checks its lines, and queues it in the input FIFO.
//
// A source gives one-clock events: `start` alone, then any of `word_valid`, `line_end`, `partial` (1 to 3 samples
// that made no word) and `finish`. A capture leaves as a header, held while `pending`, and as tokens: its words up
// to the first fault, then an end token whose low bits are that fault's loss code.
//
// The strobe and the trigger come through glitch filters, so they are stamped that much later than the start. Only
// then is the header `offered`.
//
// Latency: 3 clocks. Back-pressure: 2,000 samples are buffered, and `room` warns a source that can wait; more is an
// overflow. A capture that starts while the header before it is still pending is `refused`.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_framer (
    input  wire        clk,
    input  wire        reset,
    input  wire        run,
    input  wire        abandon,
    input  wire [ 9:0] row_words,

    input  wire        start,
    input  wire        word_valid,
    input  wire [63:0] word,
    input  wire        line_end,
    input  wire        partial,
    input  wire        finish,
    input  wire [ 3:0] source_fault,
    output reg         room,

    input  wire [63:0] ticks,
    input  wire        strobe_fell,
    input  wire [31:0] strobe_ticks,
    input  wire [31:0] trigger_count,
    input  wire [63:0] trigger_ticks,

    output reg  [31:0] captures_ended,
    output reg         passed_over,  // a capture that was not queued has ended
    output reg         refused,

    output reg         pending,
    output reg         offered,
    input  wire        accept,
    output reg         header_abandoned,
    output reg         header_follows,  // the capture before this one was queued too
    output reg  [31:0] header_number,
    output reg  [63:0] header_ticks,
    output reg  [31:0] header_strobe_ticks,
    output reg  [31:0] header_trigger_count,
    output reg  [63:0] header_trigger_ticks,

    output wire        token_valid,
    output wire [64:0] token,  // bit 64 marks the end
    input  wire        token_pop
);

  localparam DEPTH_BITS = 9;
  localparam FULL_LEVEL = (1 << DEPTH_BITS) - 6;  // the end tokens of two captures always fit
  localparam [4:0] GLITCH_TICKS = `HDRCAM_GLITCH_TICKS;

  reg open, taken, unbroken, closing, strobe_fresh, stamp_due, full, push;
  reg [4:0] stamp_tick;
  reg [3:0] fault;
  reg [9:0] words_left;
  reg [64:0] push_token;

  wire fifo_room;
  wire [DEPTH_BITS:0] level;

  hdrcam_fifo #(.WIDTH(65), .DEPTH_BITS(DEPTH_BITS), .SLACK(16)) u_fifo (
      .clk(clk), .clear(reset || abandon), .push(push), .push_data(push_token), .room(fifo_room), .level(level),
      .valid(token_valid), .data(token), .pop(token_pop)
  );

  wire sound = taken && fault == `HDRCAM_NO_LOSS;
  wire taking = start && run && !pending;
  wire stamping = stamp_due && ticks[4:0] == stamp_tick;
  wire line_full = word_valid ? words_left == 1 : words_left == 0;

  always @(posedge clk) begin
    room        <= fifo_room || !sound;
    full        <= level >= FULL_LEVEL;
    push        <= 1'b0;
    closing     <= open && finish && taken;
    passed_over <= open && finish && !taken;
    refused     <= start && run && pending;
    if (stamping) {stamp_due, strobe_fresh} <= 0;
    if (taking || (start && !stamp_due)) {stamp_due, stamp_tick} <= {1'b1, ticks[4:0] + GLITCH_TICKS};
    if (strobe_fell) strobe_fresh <= 1'b1;
    if (pending && (stamping || header_abandoned)) offered <= 1'b1;
    if (accept) {pending, offered} <= 0;

    if (sound) begin
      if (word_valid) words_left <= words_left - 1'b1;
      if (line_end) words_left <= row_words;

      if (source_fault != `HDRCAM_NO_LOSS) fault <= source_fault;
      else if (word_valid && words_left == 0) fault <= `HDRCAM_LOST_LONG_LINE;
      else if (word_valid && full) fault <= `HDRCAM_LOST_OVERFLOW;
      else if ((line_end || partial) && !line_full) fault <= `HDRCAM_LOST_SHORT_LINE;
      else if (partial) fault <= `HDRCAM_LOST_LONG_LINE;
      else if (word_valid) push <= 1'b1;
      if (word_valid) push_token <= {1'b0, word};
    end

    if (open && finish) begin
      open           <= 1'b0;
      taken          <= 1'b0;
      captures_ended <= captures_ended + 1'b1;
    end

    if (closing) begin
      push            <= 1'b1;
      push_token[64]  <= 1'b1;
      push_token[3:0] <= fault;
    end

    if (start) begin
      open       <= 1'b1;
      taken      <= taking;
      unbroken   <= taking;
      fault      <= `HDRCAM_NO_LOSS;
      words_left <= row_words;
    end

    if (taking) begin
      pending          <= 1'b1;
      header_abandoned <= 1'b0;
      header_follows   <= unbroken;
      header_number    <= captures_ended;
      header_ticks     <= ticks;
    end

    if (!offered) begin
      header_strobe_ticks  <= strobe_fresh ? strobe_ticks : 32'd0;
      header_trigger_count <= trigger_count;
      header_trigger_ticks <= trigger_ticks;
    end

    if (abandon || reset) begin
      {taken, unbroken, closing, push} <= 0;
      header_abandoned <= 1'b1;
    end

    if (reset) begin
      {open, pending, offered, strobe_fresh, stamp_due, passed_over, refused} <= 0;
      captures_ended <= 0;
    end
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_contract a_start_comes_alone (clk, !start || !(word_valid || line_end || partial || finish));
  hdrcam_contract a_capture_ends_before_the_next (clk, !start || !open);
  hdrcam_contract accepted_only_while_offered (clk, !accept || offered);
  hdrcam_contract offered_only_while_pending (clk, !offered || pending);
  hdrcam_follows a_capture_is_taken_or_refused (clk, start && run && !reset, pending || refused);
  hdrcam_steady #(225) the_header_holds_while_offered (
      clk, offered,
      {header_follows, header_number, header_ticks, header_strobe_ticks, header_trigger_count, header_trigger_ticks});
`endif

endmodule

`default_nettype wire
