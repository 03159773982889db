// Who owns each slot of the ring, and where it lies. The logic writes only a slot that the firmware has released.
//
// Latency: while `choosing`, `page` follows the lowest free slot within 2 clocks; afterwards it holds.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_slots (
    input  wire         clk,         // the logic's clock
    input  wire         reset,       // synchronous, active high
    input  wire         write,       // pulse: the processor sets a slot's address
    input  wire [  3:0] write_slot,  // with `write`
    input  wire [31:12] write_page,  // with `write`

    input  wire         take_back,   // pulse: no slot is free or ready from the next clock
    input  wire [ 15:0] released,    // a pulse for each slot that the firmware hands over
    input  wire [ 15:0] collected,   // a pulse for each ready slot that the firmware has seen
    output reg  [ 15:0] free,        // levels: the slots that the logic may write; 1 clock behind the pulses
    output reg  [ 15:0] ready,       // levels: the slots that hold a new frame; 1 clock behind the pulses

    input  wire         choosing,    // level, for at least 2 clocks
    output reg          available,   // a slot was free; steady unless `choosing`
    output reg  [31:12] page,        // with `available`: where that slot begins
    input  wire         publish      // pulse: the chosen slot turns from free to ready
);

  generate
    if (`HDRCAM_MAX_SLOTS != 16) begin : g_check
      hdrcam_error_there_must_be_16_slots u_error ();
    end
  endgenerate

  reg [31:12] pages[0:15];
  reg [3:0] lowest_free, slot;
  reg any_free;

  wire [15:0] published = publish ? 16'd1 << slot : 16'd0;

  integer i;

  always @(posedge clk) begin
    if (choosing) begin
      for (i = 15; i >= 0; i = i - 1) if (free[i]) lowest_free <= i[3:0];
      any_free  <= free != 0;
      slot      <= lowest_free;
      page      <= pages[lowest_free];
      available <= any_free;
    end
    if (write) pages[write_slot] <= write_page;

    free  <= (free | released) & ~published;
    ready <= (ready & ~collected) | published;
    if (reset || take_back) {free, ready} <= 0;
  end

`ifdef HDRCAM_CONTRACTS
  reg was_choosing, was_taking_back, table_written;
  reg taken_back;  // since the choice began
  always @(posedge clk) begin
    {was_choosing, was_taking_back, table_written} <= {choosing, reset || take_back, write};
    taken_back <= reset || take_back || (choosing ? was_taking_back : taken_back);
  end
  wire chosen = was_choosing && !choosing;

  hdrcam_follows chooses_for_two_clocks (clk, choosing && !was_choosing, choosing);
  hdrcam_contract the_page_is_the_slots (clk, !chosen || table_written || page == pages[slot]);
  hdrcam_steady #(25) the_choice_holds (clk, !choosing, {available, slot, page});
  hdrcam_contract holds_only_a_free_slot (clk, choosing || !available || taken_back || free[slot]);
  hdrcam_contract publishes_only_a_free_slot (clk, !publish || (available && free[slot]));
`endif

endmodule

`default_nettype wire
