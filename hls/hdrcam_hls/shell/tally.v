// A table of sums that takes one addition a clock, at any addresses.
//
// Adding to a sum in memory takes several clocks, and the next pixel may add to the same sum before it is written.
//
// A sum is written two clocks after it is read, so a read misses the two additions before it. Their amounts
// are added again where the addresses match, which is much narrower than forwarding the sums.
// While `scan` is high, `total` is entry `scan_address` three clocks later; `clear` zeroes the entries scanned.
module hdrcam_tally #(
    parameter ADDRESS_BITS = 7,
    parameter AMOUNT_BITS = 1,
    parameter TOTAL_BITS = 22,
    parameter SIGNED = 0
) (
    input clk,                              // the logic's clock
    input [ADDRESS_BITS-1:0] address,       // the sum to add to, on every clock
    input [AMOUNT_BITS-1:0] amount,         // with `address`; 0 to add nothing, as it must be while scanning
    input scan,                             // level: read `scan_address` in place of `address`
    input [ADDRESS_BITS-1:0] scan_address,  // with `scan`
    input clear,                            // only with `scan`: zeroes the entry that was scanned 2 clocks ago
    output reg [TOTAL_BITS-1:0] total       // the entry that was scanned 3 clocks ago
);
    localparam PENDING_BITS = AMOUNT_BITS + 2;

    (* ram_style = "distributed" *) reg [TOTAL_BITS-1:0] sums[0:(1 << ADDRESS_BITS) - 1];
    reg [ADDRESS_BITS-1:0] read_address, add_address, write_address;
    reg [PENDING_BITS-1:0] latest, missed_1, missed_2, previous, pending;
    reg [TOTAL_BITS-1:0] stale;

    always @(posedge clk) begin
        read_address <= scan ? scan_address : address;
        latest <= {{2{SIGNED && amount[AMOUNT_BITS-1]}}, amount};
        previous <= latest;
        missed_1 <= address == read_address ? latest : 0;
        missed_2 <= address == add_address ? previous : 0;

        add_address <= read_address;
        stale <= sums[read_address];
        pending <= latest + missed_1 + missed_2;

        write_address <= add_address;
        total <= clear ? 0 : stale + {{(TOTAL_BITS - PENDING_BITS) {SIGNED && pending[PENDING_BITS-1]}}, pending};

        sums[write_address] <= total;
    end

`ifdef HDRCAM_CONTRACTS
    hdrcam_contract clears_only_while_scanning (clk, !clear || scan);
`endif
endmodule
