// A contract in simulation: `holds` must be high at each rising edge.
module hdrcam_contract (
    input wire clk,   // the clock of the block that it is about
    input wire holds  // sampled on each rising edge of `clk`
);
  import "DPI-C" function void hdrcam_report_broken_contract(input string path);
  always @(posedge clk) if (!holds) hdrcam_report_broken_contract($sformatf("%m"));
endmodule
