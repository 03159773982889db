"""A stage's table as its kernel sees it. It is filled straight from the processor's writes."""

from hdrcam_core.registers import TABLE_PLACES
from hdrcam_core.stages import TABLES
from hdrcam_hls.dataflow import Value, block, look_up, net, where
from hdrcam_hls.kernels.signals import Composed, Scan


class StageTable:
    def __init__(self, name: str) -> None:
        self._stem, self._place, self._bits = f"table_{name}", TABLE_PLACES[name], TABLES[name].bits
        self._write = net(f"{self._stem}_write", 1)
        self._write_index = net(f"{self._stem}_index", self._place.index_bits)
        self._entry = net(f"{self._stem}_entry", self._bits)
        self.length = net(f"{self._stem}_length", self._place.length.bits)

    def at(self, index: Value) -> Value:
        """An entry, or 0 beyond those in use. Each call makes its own memory, so each lane has a read port."""
        inside = index.bits(0, self._place.index_bits)
        entry = look_up(inside, write=self._write, write_index=self._write_index, entry=self._entry)
        return where(index < self.length, entry, 0)

    def lists(self, beat: Composed, scan: Scan) -> Value:
        """A bit for each lane, from a table of pixels as `defect_entries` makes it. Call it outside any kernel."""
        sizes = {"LANES": len(beat.lanes), "INDEX_BITS": self._place.index_bits}
        filling = {"write": self._write, "write_index": self._write_index, "write_entry": self._entry}
        inputs = {**filling, "length": self.length, "restart": scan.active, "valid": beat.valid, "x": beat.x}
        return block("hdrcam_raster_list", sizes, inputs, "listed", bits=len(beat.lanes), clocks=1)

    def wiring(self) -> str:
        """The length holds still during a frame, like the job."""
        stem, place, length = self._stem, self._place, self._place.length
        top = place.index_bits + 2
        return f"""\
wire {stem}_write = write && write_address >> {top} == {place.offset >> top};
wire [{place.index_bits - 1}:0] {stem}_index = write_address[{top - 1}:2];
wire [{self._bits - 1}:0] {stem}_entry = write_data[{self._bits - 1}:0];
reg [{length.bits - 1}:0] {stem}_next_length, {stem}_length;
always @(posedge clk) begin
    if (write && write_address == {length.offset}) {stem}_next_length <= write_data[{length.bits - 1}:0];
    if (rst) {stem}_next_length <= 0;
    if (idle) {stem}_length <= {stem}_next_length;
end"""
