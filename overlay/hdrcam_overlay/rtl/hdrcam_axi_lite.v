// An AXI4-Lite slave that turns accesses into one-clock pulses. A write of less than a word is answered with
// SLVERR and changes nothing.
//
// Latency: a read is answered in 2 clocks; a write in 4, by when it has taken effect.
// Back-pressure: one read and one write at a time.

`default_nettype none

module hdrcam_axi_lite (
    input  wire        clk,            // the logic's clock
    input  wire        reset,          // synchronous, active high

    // AXI4-Lite slave, but for rdata and rresp, which the top level supplies.
    input  wire [15:2] awaddr,
    input  wire        awvalid,
    output reg         awready,
    input  wire [31:0] wdata,
    input  wire [ 3:0] wstrb,
    input  wire        wvalid,
    output wire        wready,
    output reg  [ 1:0] bresp,
    output reg         bvalid,
    input  wire        bready,
    input  wire [15:2] araddr,
    input  wire        arvalid,
    output wire        arready,
    output reg         rvalid,
    input  wire        rready,

    output reg         write,          // pulse, with `awready`, for a whole word only
    output reg  [15:0] write_address,  // with `write`: in bytes
    output reg  [31:0] write_data,     // with `write`
    output reg         read,           // pulse: rdata is due in the next clock, and must hold until the next `read`
    output reg  [15:0] read_address    // with `read`: in bytes
);

  localparam OKAY = 2'b00, SLVERR = 2'b10;

  reg writing;
  reg [1:0] settling;

  assign wready  = awready;
  assign arready = read;

  always @(posedge clk) begin
    awready  <= 1'b0;
    write    <= 1'b0;
    read     <= 1'b0;
    settling <= {settling[0], awready};

    if (awvalid && wvalid && !writing) begin
      writing       <= 1'b1;
      awready       <= 1'b1;
      write         <= &wstrb;
      write_address <= {awaddr, 2'b00};
      write_data    <= wdata;
      bresp         <= &wstrb ? OKAY : SLVERR;
    end
    if (bvalid && bready) {writing, bvalid} <= 0;
    if (settling[1]) bvalid <= 1'b1;

    if (arvalid && !read && !rvalid) begin
      read         <= 1'b1;
      read_address <= {araddr, 2'b00};
    end
    rvalid <= read || (rvalid && !rready);

    if (reset) {writing, settling, awready, bvalid, write, read, rvalid} <= 0;
  end

`ifdef HDRCAM_CONTRACTS
  hdrcam_follows #(3) a_write_is_answered_in_4_clocks (clk, awready && !reset, bvalid);
  hdrcam_follows a_read_is_answered_in_2_clocks (clk, read && !reset, rvalid);
  hdrcam_contract one_access_at_a_time (clk, !(awready && bvalid) && !(read && rvalid));
  hdrcam_steady #(3) a_response_holds_until_taken (clk, bvalid && !bready && !reset, {bvalid, bresp});
`endif

endmodule

`default_nettype wire
