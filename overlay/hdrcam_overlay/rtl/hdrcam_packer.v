// Packs the kernels' pixels, each in the low 1, 2 or 4 halfwords of its lane, into 64-bit words with no gaps.
//
// Latency: 1 clock from a word's last pixel. Back-pressure: tready follows `room`; a beat that holds more than a
// word takes a clock for each.

`default_nettype none

module hdrcam_packer #(
    parameter LANES = 1
) (
    input  wire                clk,         // the logic's clock
    input  wire                restart,     // pulse before a frame; a beat in this clock is dropped
    input  wire [         1:0] pixel_size,  // log2 of a pixel's halfwords; steady from `restart`

    // AXI4-Stream from the kernels.
    input  wire [64*LANES-1:0] tdata,
    input  wire                tvalid,
    output wire                tready,

    input  wire                room,        // level: a word may be pushed in the next clock
    output reg                 push,        // a full word, in this clock
    output reg  [        63:0] word         // with `push`: the first pixel in the low bits
);

  generate
    if (LANES != 1 && LANES != 2 && LANES != 4) begin : g_check
      hdrcam_error_LANES_must_be_1_2_or_4 u_error ();
    end
  endgenerate

  localparam [4:0] LANE_COUNT = LANES;

  reg [3:0] done;  // halfwords packed, modulo the most that a beat can hold
  reg [3:0] beat_mask;
  reg [1:0] step_mask;

  // The halfword of the beat that comes at a place in the packed stream.
  function [15:0] halfword(input [3:0] place);
    reg [3:0] lane, part;
    begin
      lane     = (place & beat_mask) >> pixel_size;
      part     = place & ~(4'hF << pixel_size);
      halfword = tdata[64*lane+16*part+:16];
    end
  endfunction

  wire [4:0] beat_halfwords = LANE_COUNT << pixel_size;
  wire [3:0] last_of_step = done | {2'd0, step_mask};

  assign tready = room && (LANES == 1 || (last_of_step & beat_mask) == beat_mask);

  integer h;

  always @(posedge clk) begin
    push <= 1'b0;
    if (restart) begin
      done      <= 0;
      beat_mask <= beat_halfwords[3:0] - 1'b1;
      step_mask <= beat_halfwords >= 4 ? 2'd3 : beat_halfwords[1:0] - 1'b1;
    end else if (tvalid && room) begin
      done <= last_of_step + 1'b1;
      push <= last_of_step[1:0] == 3;
      for (h = 0; h < 4; h = h + 1)
        if ((h[1:0] | step_mask) == last_of_step[1:0]) word[16*h+:16] <= halfword({done[3:2], h[1:0]});
    end
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_follows pushes_only_after_room (clk, !room, !push);
  hdrcam_contract a_pixel_has_1_2_or_4_halfwords (clk, !restart || pixel_size != 3);
`endif

endmodule

`default_nettype wire
