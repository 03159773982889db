// The AXI4-Stream end of a pipeline that cannot stall.
//
// Memory may refuse pixels at any time, but stalling a long pipeline takes an enable on every register, which is slow.
//
// A word may enter the pipeline only while `room` is high, and claims its place in this FIFO as it does.
// Back-pressure thus stops the input and no enable runs through the kernels. There are no bubbles as long as the
// pipeline is at least six clocks shorter than the FIFO is deep.
module hdrcam_outlet #(
    parameter WIDTH = 32,
    parameter DEPTH_BITS = 6
) (
    input clk,                     // the logic's clock
    input flush,                   // synchronous: drops every word and every claim
    input claim,                   // a word enters the pipeline in this clock; only while `room`
    output reg room,               // level: a word may enter; it lags the claims by 1 clock
    output empty,                  // level: nothing is claimed, so all has left
    input write,  // a claimed word leaves the pipeline in this clock; it is offered 2 clocks later at best
    input write_last,              // with `write`: becomes `tlast`
    input [WIDTH-1:0] write_data,  // with `write`

    // AXI4-Stream.
    output reg tvalid,
    input tready,
    output reg tlast,
    output reg [WIDTH-1:0] tdata
);
    (* ram_style = "distributed" *) reg [WIDTH:0] words[0:(1 << DEPTH_BITS) - 1];
    reg [DEPTH_BITS-1:0] head, tail, claimed;
    wire advance = !tvalid || tready;
    wire taken = tvalid && tready;
    assign empty = claimed == 0;

    always @(posedge clk) begin
        if (write) begin
            words[tail] <= {write_last, write_data};
            tail <= tail + 1'b1;
        end
        if (advance) begin
            {tlast, tdata} <= words[head];
            tvalid <= head != tail;
            if (head != tail) head <= head + 1'b1;
        end
        if (claim != taken) claimed <= claim ? claimed + 1'b1 : claimed - 1'b1;
        room <= claimed < (1 << DEPTH_BITS) - 2;
        if (flush) {head, tail, claimed, tvalid} <= 0;
    end

`ifdef HDRCAM_CONTRACTS
    wire [DEPTH_BITS-1:0] stored = tail - head;
    hdrcam_contract claims_only_with_room (clk, flush || !claim || room);
    hdrcam_contract writes_only_what_was_claimed (clk, flush || !write || {1'b0, stored} + tvalid < {1'b0, claimed});
    hdrcam_steady #(WIDTH + 2) a_word_holds_until_taken (clk, tvalid && !tready && !flush, {tvalid, tlast, tdata});
`endif
endmodule
