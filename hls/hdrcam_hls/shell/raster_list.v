// Says which of a beat's pixels are on a list. An entry is the index of a group of four pixels, then a bit for each.
//
// Comparing each pixel with every entry of a list would take a comparator for each entry.
//
// The list is in raster order, so only its next entry is compared.
module hdrcam_raster_list #(
    parameter LANES = 1,
    parameter INDEX_BITS = 10
) (
    input clk,                           // the logic's clock
    input write,                         // pulse, between frames
    input [INDEX_BITS-1:0] write_index,  // with `write`
    input [23:0] write_entry,            // with `write`
    input [INDEX_BITS:0] length,         // entries in use; steady from `restart` to the frame's end
    input restart,                       // high between frames; the first entry is fetched in the 3 clocks after it
    input valid,                         // a beat; it may come on every clock
    input [10:0] x,                      // with `valid`: the first lane's column
    output reg [LANES-1:0] listed        // a bit for each lane, 1 clock after its beat
);
    reg [23:0] entries[0:(1 << INDEX_BITS) - 1];
    reg [23:0] fetched, entry;
    reg [INDEX_BITS:0] next_index;
    reg [19:0] group;
    reg fetched_valid, entry_valid;
    wire group_ends = valid && x[1:0] == 4 - LANES;
    wire group_listed = entry_valid && entry[23:4] == group;
    wire fetch = !entry_valid || (group_listed && group_ends);

    always @(posedge clk) begin
        if (write) entries[write_index] <= write_entry;
        if (fetch) begin
            fetched <= entries[next_index[INDEX_BITS-1:0]];
            fetched_valid <= next_index != length;
            if (next_index != length) next_index <= next_index + 1'b1;
            {entry_valid, entry} <= {fetched_valid, fetched};
        end
        if (group_ends) group <= group + 1'b1;
        listed <= group_listed ? entry[3:0] >> x[1:0] : 4'd0;
        if (restart) {next_index, group, fetched_valid, entry_valid} <= 0;
    end
endmodule
