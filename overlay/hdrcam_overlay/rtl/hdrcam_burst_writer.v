// Writes a run of 64-bit words to memory through AXI.
//
// Words come at the sensor's pace and may stop for good at any moment, but an AXI burst names its length beforehand
// and must then be finished.
//
// `open` names the run's first page and `close` ends the run; words pushed at other times are dropped. Bursts are
// 16 beats on 128-byte boundaries, so they fit AXI3 and never cross 4 KiB. A burst begins only when all of its
// words are here, so a run can be closed at any moment without leaving the bus waiting.
//
// Latency: a word waits for its burst to fill, or for `close`. Rate: 16 words in 17 clocks.
// Back-pressure: `room` falls while 6 of 64 places are free. Up to 8 bursts await their responses.

`default_nettype none
`include "hdrcam_bundles.vh"

module hdrcam_burst_writer (
    input  wire         clk,        // the logic's clock
    input  wire         reset,      // synchronous, active high
    input  wire         open,       // pulse, only while `idle`
    input  wire [31:12] page,       // with `open`
    input  wire         push,       // a word, in any clock from the one after `open` to the first of `close`
    input  wire [ 63:0] push_data,  // with `push`
    output wire         room,       // level: keep pushing; it lags the FIFO by 1 clock
    input  wire         close,      // pulse or level; it overrides `open`
    output reg          idle,       // level: closed, and all of it has reached memory; falls 1 clock after `open`
    output reg          error,      // pulse, 1 clock after memory refuses a burst

    // AXI master, as hdrcam_overlay.bundles packs it.
    output wire `HDRCAM_WRITE_REQUEST write_request,
    input  wire `HDRCAM_WRITE_REPLY write_reply
);

  `HDRCAM_UNPACK_WRITE_REPLY(write_reply)
  wire refused = bresp[1];  // SLVERR or DECERR

  reg closed, sending, awvalid;
  reg [31:7] burst;
  reg [3:0] last_beat, beats_left, unanswered;

  wire word_valid;
  wire wvalid = sending && word_valid;
  wire [6:0] level;
  wire [63:0] wdata;

  hdrcam_fifo #(.WIDTH(64), .DEPTH_BITS(6), .SLACK(6)) u_fifo (
      .clk(clk), .clear(reset), .push(push && !closed), .push_data(push_data), .room(room), .level(level),
      .valid(word_valid), .data(wdata), .pop(wvalid && wready)
  );

  wire whole_burst = level[6:4] != 0;
  wire eight_unanswered = unanswered[3];
  wire beginning = !sending && !awvalid && !eight_unanswered && (whole_burst || (closed && level != 0));
  wire [3:0] beats_after_first = whole_burst ? 4'd15 : level[3:0] - 1'b1;

  wire [31:0] awaddr = {burst, 7'd0};
  wire [7:0] awlen = {4'd0, last_beat};
  wire wlast = beats_left == 0;
  assign write_request = `HDRCAM_PACK_WRITE_REQUEST;

  always @(posedge clk) begin
    error <= bvalid && refused;
    idle  <= closed && !open && level == 0 && unanswered == 0;

    if (awvalid && awready) begin
      awvalid <= 1'b0;
      burst   <= burst + 1'b1;
    end
    if (wvalid && wready) begin
      beats_left <= beats_left - 1'b1;
      sending    <= !wlast;
    end
    if (beginning) begin
      awvalid    <= 1'b1;
      sending    <= 1'b1;
      last_beat  <= beats_after_first;
      beats_left <= beats_after_first;
    end
    if (beginning != bvalid) unanswered <= beginning ? unanswered + 1'b1 : unanswered - 1'b1;

    if (open) begin
      closed <= 1'b0;
      burst  <= {page, 5'd0};
    end
    if (close || reset) closed <= 1'b1;
    if (reset) {awvalid, sending, unanswered} <= 0;
  end

`ifdef HDRCAM_CONTRACTS
  reg [3:0] addressed, delivered;  // bursts whose address, or last word, memory has taken and not yet answered
  always @(posedge clk) begin
    addressed <= reset ? 4'd0 : addressed + (awvalid && awready) - bvalid;
    delivered <= reset ? 4'd0 : delivered + (wvalid && wready && wlast) - bvalid;
  end

  hdrcam_contract memory_answers_only_whole_bursts (clk, !bvalid || (addressed != 0 && delivered != 0));
  hdrcam_contract opens_only_while_idle (clk, !open || idle);
  hdrcam_contract idle_means_that_all_is_written (
      clk, !idle || (closed && level == 0 && !awvalid && !sending && addressed == 0 && delivered == 0));
  hdrcam_contract at_most_8_bursts_await_responses (clk, unanswered <= 8);
  hdrcam_contract a_burst_has_all_of_its_words (clk, !sending || level > {3'd0, beats_left});
  hdrcam_steady #(41) an_address_holds_until_taken (clk, awvalid && !awready && !reset, {awvalid, awaddr, awlen});
  hdrcam_steady #(66) a_word_holds_until_taken (clk, wvalid && !wready && !reset, {wvalid, wlast, wdata});
`endif

endmodule

`default_nettype wire
