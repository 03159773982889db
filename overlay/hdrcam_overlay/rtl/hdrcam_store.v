// The capture store: four planes in DDR, written as they arrive and read back beside the last plane of a set.
//
// Bracketed capture n lies in plane n % 4, so the window slides; a stacked capture's planes lie in order.
//
// Latency and back-pressure: those of hdrcam_burst_writer and hdrcam_burst_reader.

`default_nettype none

module hdrcam_store #(
    parameter QUEUE_BITS = 6
) (
    input  wire         clk,
    input  wire         reset,
    input  wire         loading,
    input  wire [31:12] base,
    input  wire [31:12] stride,
    input  wire [  1:0] first_plane,
    input  wire [ 19:0] plane_words,
    input  wire [  3:1] ages,

    input  wire         entering,
    input  wire         write_plane,
    input  wire         read_planes,
    input  wire         sealing,
    output wire         sealed,
    input  wire         closing,
    output wire         idle,
    output wire         error,

    input  wire         push,
    input  wire [ 63:0] push_data,
    output wire         room,
    output wire [  3:1] old_push,
    output wire [ 63:0] old_data,
    input  wire         consumed,

    output wire [ 31:0] awaddr,
    output wire [  7:0] awlen,
    output wire         awvalid,
    input  wire         awready,
    output wire [ 63:0] wdata,
    output wire         wlast,
    output wire         wvalid,
    input  wire         wready,
    input  wire         bfailed,
    input  wire         bvalid,
    output wire [ 31:0] araddr,
    output wire [  7:0] arlen,
    output wire         arvalid,
    input  wire         arready,
    input  wire [ 63:0] rdata,
    input  wire         rfailed,
    input  wire         rlast,
    input  wire         rvalid
);

  // Where the plane of each age begins, age 0 in the low bits. The plane after age 0's is age 3's.
  reg [79:0] pages;
  reg [19:0] page_1, page_2, page_3;

  always @(posedge clk) begin
    if (loading) begin
      page_1 <= base + stride;
      page_2 <= page_1 + stride;
      page_3 <= page_2 + stride;
      case (first_plane)
        2'd0: pages <= {page_1, page_2, page_3, base};
        2'd1: pages <= {page_2, page_3, base, page_1};
        2'd2: pages <= {page_3, base, page_1, page_2};
        2'd3: pages <= {base, page_1, page_2, page_3};
      endcase
    end else if (sealing && sealed) begin
      pages <= {pages[59:0], pages[79:60]};
    end
  end

  wire read_idle, write_error, read_error;

  hdrcam_burst_writer u_writer (
      .clk(clk), .reset(reset), .open(entering && write_plane), .page(pages[19:0]), .close(sealing || closing),
      .push(push), .push_data(push_data), .room(room), .idle(sealed), .error(write_error),
      .awaddr(awaddr), .awlen(awlen), .awvalid(awvalid), .awready(awready),
      .wdata(wdata), .wlast(wlast), .wvalid(wvalid), .wready(wready), .bfailed(bfailed), .bvalid(bvalid)
  );

  hdrcam_burst_reader #(.QUEUE_BITS(QUEUE_BITS)) u_reader (
      .clk(clk), .reset(reset), .start(entering && read_planes), .stop(closing),
      .ages(ages), .pages(pages[79:20]), .plane_words(plane_words), .consumed(consumed),
      .push(old_push), .push_data(old_data), .idle(read_idle), .error(read_error),
      .araddr(araddr), .arlen(arlen), .arvalid(arvalid), .arready(arready),
      .rdata(rdata), .rfailed(rfailed), .rlast(rlast), .rvalid(rvalid)
  );

  assign idle  = sealed && read_idle;
  assign error = write_error || read_error;

`ifdef HDRCAM_CONTRACTS
  hdrcam_contract loads_only_while_idle (clk, !loading || idle);
  hdrcam_steady #(80) the_planes_stay_while_being_read (clk, !read_idle, pages);
`endif

endmodule

`default_nettype wire
