// Carries words from one clock to another through a 16-word RAM and a Gray-coded write pointer.
//
// The sensor's clock is unrelated to the logic's, and may stop. An ordinary two-clock FIFO needs both to run, if only
// to be reset.
//
// The reader takes a word on every clock and so never falls behind a writer that averages fewer. That leaves
// nothing to send back, neither a pointer nor a reset, to a clock that may not be running.
//
// Latency: 1 input clock and 3 output clocks. Back-pressure: none.

`default_nettype none

module hdrcam_crossing #(
    parameter WIDTH = 64
) (
    input  wire             in_clk,            // the writer's clock; it may stop
    input  wire             in_valid,          // on `in_clk`: a word, in this clock; it cannot be refused
    input  wire [WIDTH-1:0] in_data,           // with `in_valid`
    input  wire             out_clk,           // the reader's clock
    output reg              out_valid = 1'b0,  // on `out_clk`: high for one clock for each word
    output reg  [WIDTH-1:0] out_data           // with `out_valid`; it holds until the next
);

  function [3:0] gray(input [3:0] count);
    gray = count ^ (count >> 1);
  endfunction

  (* ram_style = "distributed" *) reg [WIDTH-1:0] memory[0:15];
  reg [3:0] head = 0, head_gray = 0, tail = 0;

  always @(posedge in_clk) begin
    if (in_valid) begin
      memory[head] <= in_data;
      head         <= head + 1'b1;
      head_gray    <= gray(head + 1'b1);
    end
  end

  wire [3:0] seen_gray;
  hdrcam_sync #(.WIDTH(4)) u_head (.clk(out_clk), .in(head_gray), .out(seen_gray));

  wire waiting = seen_gray != gray(tail);

  always @(posedge out_clk) begin
    out_valid <= waiting;
    if (waiting) begin
      out_data <= memory[tail];
      tail     <= tail + 1'b1;
    end
  end

`ifdef HDRCAM_CONTRACTS
  reg [3:0] earlier_gray = 0;
  always @(posedge in_clk) earlier_gray <= head_gray;
  wire [3:0] changed = head_gray ^ earlier_gray;

  hdrcam_contract the_pointer_changes_one_bit_at_a_time (in_clk, (changed & (changed - 1'b1)) == 0);
  hdrcam_contract the_writer_never_laps_the_reader (in_clk, !in_valid || head + 4'd1 != tail);
`endif

endmodule

`default_nettype wire
