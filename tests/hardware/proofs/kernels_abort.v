// From any state at all, and whatever else their inputs do, the kernels are idle 137 clocks after an abort.
module kernels_abort (
    input wire clk,
    input wire armed,
    input wire abort
);
  wire idle;
  hdrcam_kernel_phases dut (.clk(clk), .rst(1'b0), .abort(abort), .idle(idle));

  wire [7:0] state = dut.state;
  wire [6:0] entry = dut.entry;
  wire second_lap = dut.second_lap;
  wire taking = dut.taking;
  wire last_taken = dut.last_taken;

  localparam CLEAR_CLOCKS = 137;

  reg aborted = 1'b0;
  reg [7:0] clocks;
  always @(posedge clk) begin
    aborted <= abort || (aborted && clocks != CLEAR_CLOCKS);
    clocks  <= abort ? 8'd0 : clocks + 1'b1;
  end

  always @* begin
    assume (armed == aborted);
    assume (!last_taken || taking);  // the shell accepts a beat only then
  end

  hdrcam_contract idle_in_time (clk, clocks < CLEAR_CLOCKS || (clocks == CLEAR_CLOCKS && idle && state == 2));
  hdrcam_contract sweeps_until_then (clk, clocks == CLEAR_CLOCKS || (state == 1 && {second_lap, entry} == clocks));
endmodule
