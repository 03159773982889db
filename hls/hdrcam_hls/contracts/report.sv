// A contract in simulation: `holds` must be high at each rising edge.
module hdrcam_contract (
    input wire clk,
    input wire holds
);
  import "DPI-C" function void hdrcam_report_broken_contract(input string path);
  always @(posedge clk) if (!holds) hdrcam_report_broken_contract($sformatf("%m"));
endmodule
