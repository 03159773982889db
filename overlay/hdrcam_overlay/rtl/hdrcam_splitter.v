// Takes one capture from the input FIFO, counts its words, and sends each where its plane belongs: to the store,
// to the staggered rings, or live to the aligner.
//
// Each plane is announced by `entering`. Between planes it waits, `sealing`, until the store has written the last,
// which is what lets a stacked capture read back its own earlier planes. Words beyond the expected number go nowhere.
//
// Latency: 2 clocks. Back-pressure: stops within 2 clocks of `room` falling.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_splitter (
    input  wire        clk,
    input  wire        receiving,
    input  wire        storing,
    input  wire        composing,
    input  wire        bracketed,
    input  wire        through_rings,
    input  wire [ 1:0] last_segment,
    input  wire [19:0] plane_words,

    input  wire        token_valid,
    input  wire [64:0] token,
    output wire        token_pop,

    output reg         entering,
    output wire        last_plane,
    output wire        keep_plane,
    output wire        sealing,
    input  wire        sealed,

    input  wire        room,
    output reg  [63:0] word,
    output reg         to_store,
    output reg         to_rings,
    output reg         to_aligner,

    output reg         ended,
    output reg  [ 3:0] loss  // from `ended` until the next capture's
);

  localparam [2:0] ENTER = 0, FLOW = 1, SEAL = 2, COMPLETE = 3, EXCESS = 4;

  reg [2:0] state;
  reg [1:0] plane;
  reg held;
  reg [64:0] held_token;
  reg [19:0] words_left;

  wire held_end = held && held_token[64];
  wire passing = held && !held_token[64] && room && state != ENTER && state != SEAL;

  assign token_pop  = receiving && token_valid && (!held || passing);
  assign last_plane = bracketed || plane == last_segment;
  assign keep_plane = storing && (bracketed || !last_plane);
  assign sealing    = state == SEAL;

  always @(posedge clk) begin
    {entering, to_store, to_rings, to_aligner, ended} <= 0;
    if (!receiving) begin
      state <= ENTER;
      held  <= 1'b0;
      plane <= 0;
    end else begin
      held <= token_pop || (held && !passing);
      if (token_pop) held_token <= token;

      case (state)
        ENTER: begin
          entering   <= 1'b1;
          words_left <= plane_words;
          state      <= FLOW;
        end
        FLOW: if (passing) begin
          word       <= held_token[63:0];
          to_store   <= keep_plane;
          to_rings   <= composing && through_rings;
          to_aligner <= composing && !through_rings && last_plane;
          words_left <= words_left - 1'b1;
          if (words_left == 1) state <= last_plane ? COMPLETE : SEAL;
        end
        SEAL: if (sealed) begin
          plane <= plane + 1'b1;
          state <= ENTER;
        end
        default: if (passing) state <= EXCESS;
      endcase

      if (held_end) begin
        ended <= 1'b1;
        if (held_token[3:0] != `HDRCAM_NO_LOSS) loss <= held_token[3:0];
        else loss <= state == COMPLETE ? `HDRCAM_NO_LOSS : `HDRCAM_LOST_LINE_COUNT;
      end
    end
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_follows stops_when_room_falls (clk, !room, !(to_store || to_rings || to_aligner));
  hdrcam_follows #(2) is_silent_unless_receiving (clk, !receiving, !(to_store || to_rings || to_aligner || ended));
`endif

endmodule

`default_nettype wire
