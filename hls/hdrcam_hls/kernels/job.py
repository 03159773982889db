"""The job as the kernels see it: registers that hold still from a frame's start to its end."""

from typing import Any

from hdrcam_core.job import JOB, MAX_SAMPLE_BITS, MIN_SAMPLE_BITS, JobFlag
from hdrcam_hls.dataflow import Value, choose, look_up, net
from hdrcam_hls.kernels.tables import StageTable

_DEPTHS = range(MIN_SAMPLE_BITS, MAX_SAMPLE_BITS + 1)


class JobRegisters:
    """Has the fields of `Job`. Only those that a kernel reads become registers."""

    width = net("frame_width", 12)
    height = net("frame_height", 11)

    def __init__(self) -> None:
        self.lines: dict[str, str] = {}

    def __getattr__(self, name: str) -> Any:
        field = JOB.fields[name]
        registers = []
        for word in range(field.first_word, field.first_word + field.count):
            register = f"job_{name}_{word - field.first_word}"
            self.lines[register] = (
                f"reg [{field.bits - 1}:0] {register};\n"
                f"always @(posedge clk) if (job_load && job_load_index == {word}) {register} <= job_load_word;"
            )
            registers.append(net(register, field.bits, signed=field.signed))
        return registers if field.count > 1 else registers[0]

    def flag(self, flag: JobFlag) -> Value:
        return self.flags.bits(flag.bit_length() - 1)

    def table(self, name: str, index: Value) -> Value:
        """An entry of a long field, which is kept in a memory: registers would need a wide multiplexer."""
        field = JOB.fields[name]
        self.lines[name] = (
            f"wire [6:0] job_{name}_index = job_load_index - 7'd{field.first_word};\n"
            f"wire job_{name}_write = job_load && job_{name}_index < {field.count};"
        )
        write, write_index = net(f"job_{name}_write", 1), net(f"job_{name}_index", 7)
        entry = net("job_load_word", 32).bits(0, field.bits)
        return look_up(index, write=write, write_index=write_index.bits(0, index.range.width), entry=entry)

    def stage_table(self, name: str) -> StageTable:
        table = StageTable(name)
        self.lines[f"table {name}"] = table.wiring()
        return table

    def level(self, sample: Value) -> Value:
        mask = choose(self.sample_bits - MIN_SAMPLE_BITS, [(1 << bits) - 1 for bits in _DEPTHS])
        return sample.bits(0, MAX_SAMPLE_BITS) & mask

    def field_at_top(self, word: Value, below: int, count: int) -> Value:
        """`count` bits of a word, from `below` bits under the top of its level."""
        return choose(self.sample_bits - MIN_SAMPLE_BITS, [word.bits(bits - below, count) for bits in _DEPTHS])
