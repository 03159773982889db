// Turns a parallel sensor's pins into the events that hdrcam_framer takes, in the logic's clock domain.
//
// Pins are sampled on the rising edge of a pixel clock, from 0.25 MHz up to what the board's timing.xdc constrains.
// Four samples make a word, the first in its low bits. If the pixel clock stops for 10 us, `stopped` rises, and frame
// valid is then watched with the logic's own clock, so that a capture ends even when its sensor has died.
//
// Latency: 2 pixel clocks and 3 logic clocks. Back-pressure: none.

`default_nettype none

module hdrcam_parallel (
    input  wire        pixclk,
    input  wire        frame_valid,
    input  wire        line_valid,
    input  wire [15:0] sample,

    input  wire        clk,
    input  wire        pace,
    output wire        start,
    output wire        word_valid,
    output wire [63:0] word,
    output wire        line_end,
    output wire        partial,
    output wire        finish,
    output wire        stopped
);

  reg pin_frame = 1'b0, pin_line = 1'b0;
  reg [15:0] pin_sample;
  reg was_frame = 1'b0, was_line = 1'b0;
  reg [47:0] earlier;
  reg [1:0] filled = 0, heartbeat = 0;

  wire in_line = pin_frame && pin_line;

  always @(posedge pixclk) begin
    pin_frame  <= frame_valid;
    pin_line   <= line_valid;
    pin_sample <= sample;
    was_frame  <= pin_frame;
    was_line   <= in_line;
    earlier    <= {pin_sample, earlier[47:16]};
    filled     <= in_line ? filled + 1'b1 : 2'd0;
    heartbeat  <= heartbeat + 1'b1;
  end

  wire [4:0] pin_events = {
    pin_frame && !was_frame, in_line && filled == 3, was_line && !in_line, !in_line && filled != 0,
    was_frame && !pin_frame
  };
  wire crossed;
  wire [4:0] events;

  hdrcam_crossing #(.WIDTH(69)) u_crossing (
      .in_clk(pixclk), .in_valid(|pin_events), .in_data({pin_events, pin_sample, earlier}),
      .out_clk(clk), .out_valid(crossed), .out_data({events, word})
  );

  wire beat, frame_now, frame_fell;
  hdrcam_sync u_heartbeat (.clk(clk), .in(heartbeat[1]), .out(beat));
  hdrcam_sync u_frame (.clk(clk), .in(frame_valid), .out(frame_now));

  reg last_beat = 1'b0;
  reg [3:0] silent_paces = 0;

  always @(posedge clk) begin
    last_beat <= beat;
    if (beat != last_beat) silent_paces <= 0;
    else if (pace && !stopped) silent_paces <= silent_paces + 1'b1;
  end

  assign stopped = silent_paces[3];
  assign {start, word_valid, line_end, partial, frame_fell} = crossed ? events : 5'd0;
  assign finish = frame_fell || (stopped && !frame_now);

`ifdef HDRCAM_CONTRACTS
  hdrcam_follows is_not_stopped_while_the_clock_beats (clk, beat != last_beat, !stopped);
`endif

endmodule

`default_nettype wire
