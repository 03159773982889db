"""Small recordings without a camera, and a walk over their records that shares nothing with our reader."""

import dataclasses
import functools
import struct
from pathlib import Path

import numpy as np

from hdrcam import Recording, ros
from hdrcam.recording.writer import RecordingWriter

MAGIC = b"\x89MCAP0\r\n"
FOOTER, MESSAGE, CHUNK, DATA_END = 0x02, 0x05, 0x06, 0x0F
START_NS, PERIOD_NS = 1_700_000_000 * 10**9, 40_000_000


@functools.cache
def _stored_frame():
    with Recording(Path(__file__).parents[1] / "stored/version-1/drive.mcap") as recording:
        return recording.frame(0)


def numbered_frame(number):
    """32 x 16 pixels that all hold the frame's number."""
    pixels = np.full((16, 32), number, np.float32)
    tags = {"sequence": number, "time_ns": START_NS + number * PERIOD_NS, "lost": number % 2, "dropped": number % 3}
    return dataclasses.replace(_stored_frame(), composed=(pixels, pixels < 0, pixels < 0), **tags)


def write_frame(writer, number, camera="front"):
    frame = numbered_frame(number)
    writer.write(camera, ros.messages(camera, frame, {}), frame.time_ns, frame.time_ns)


def write_frames(path, numbers, **options):
    with RecordingWriter(path, **options) as writer:
        for number in numbers:
            write_frame(writer, number)
    return writer


def numbers_in(path, camera=None):
    with Recording(path) as recording:
        frames = list(recording.frames(camera))
    assert all((frame.pixels == frame.sequence).all() for frame in frames)
    return [frame.sequence for frame in frames]


def records_of(data):
    """Each record's opcode, and the offset and length of its content. The file must be whole."""
    assert data.startswith(MAGIC)
    records, offset = [], len(MAGIC)
    while not records or records[-1][0] != FOOTER:
        opcode, length = struct.unpack_from("<BQ", data, offset)
        assert opcode != 0, f"no record starts at byte {offset}"
        records.append((opcode, offset + 9, length))
        offset += 9 + length
    assert data[offset : offset + len(MAGIC)] == MAGIC
    assert [length for opcode, _, length in records if opcode in (DATA_END, FOOTER)] == [4, 20]
    return records
