"""Recordings that are whole, cut, damaged or rewritten by other tools."""

import struct

import pytest
from mcap.writer import CompressionType, Writer

from hdrcam import HdrcamError, Recording, ros
from hdrcam.recording import is_recording
from hdrcam.recording.writer import RecordingWriter
from tests.host.recorded import (
    CHUNK,
    DATA_END,
    MESSAGE,
    PERIOD_NS,
    START_NS,
    numbered_frame,
    numbers_in,
    records_of,
    write_frame,
    write_frames,
)

UNPACKED_SIZE_AT, FIRST_RECORD_AT = 16, 40  # in a chunk; the second holds without compression


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("hdrcam.recording.writer.COMMIT_EVERY_S", 0)  # a chunk for each frame
    return tmp_path / "drive.mcap"


def chunk_of_frame(data, number):
    """Its offset and length. A small chunk of schemas may come first."""
    return [record[1:] for record in records_of(data) if record[0] == CHUNK and record[2] > 1000][number]


def condition(path):
    with Recording(path) as recording:
        return recording.finished, recording.damaged_chunks


@pytest.mark.parametrize("compression", ["none", "lz4", "zstd"])
def test_a_whole_file_gives_its_frames_losses_and_rate(path, compression):
    write_frames(path, [1, 2, 3, 5, 9, 10], compression=compression)
    assert (numbers_in(path), condition(path)) == ([1, 2, 3, 5, 9, 10], (True, 0))
    with Recording(path) as recording:
        assert recording.rate_hz() == pytest.approx(5 / (9 * PERIOD_NS / 1e9), rel=1e-9)
        entry = recording.entries()[3]
        assert (entry.time_ns, entry.lost, entry.dropped) == (START_NS + 5 * PERIOD_NS, 1, 2)
        assert [recording.frame(index).sequence for index in (4, 0, -1, 2)] == [9, 1, 10, 3]


def test_one_frame_has_no_rate(path):
    write_frames(path, [4])
    with Recording(path) as recording:
        assert recording.rate_hz() == 0


def test_one_of_several_cameras_must_be_chosen(path):
    with RecordingWriter(path) as writer:
        for number, camera in enumerate(["rear", "front_left", "rear"]):
            write_frame(writer, number, camera)
    assert (numbers_in(path, "Front-Left"), numbers_in(path, "rear")) == ([1], [0, 2])
    for camera, words in ((None, "several cameras"), ("side", "no camera 'side'")):
        with pytest.raises(HdrcamError, match=f"{words}.*front_left, rear"):
            numbers_in(path, camera)


def test_a_cut_file_gives_every_frame_before_the_cut_and_says_that_it_is_cut(path):
    data = write_frames(path, range(4)).paths[0].read_bytes()
    end_of_third = sum(chunk_of_frame(data, 2))
    end_of_data = next(offset + length for opcode, offset, length in records_of(data) if opcode == DATA_END)
    counts = {end_of_third - 1: 2, end_of_third: 3, end_of_third + 5: 3, end_of_data: 4, len(data) - 50: 4}
    for size, count in counts.items():
        path.write_bytes(data[:size])
        assert (numbers_in(path), condition(path)) == (list(range(count)), (False, 0))
    path.write_bytes(data[:end_of_third] + bytes(90) + data[end_of_third:])  # as a power cut may leave it
    assert (numbers_in(path), condition(path)) == ([0, 1, 2], (False, 0))


def test_a_damaged_pixel_costs_its_own_frame_only(path):
    data = bytearray(write_frames(path, range(3)).paths[0].read_bytes())
    data[chunk_of_frame(data, 1)[0] + 500] ^= 1
    path.write_bytes(data)
    with Recording(path) as recording:
        for read in (recording.frame, recording.metadata):
            with pytest.raises(HdrcamError, match=r"frame 1 of .* is damaged"):
                read(1)
        assert [recording.frame(index).sequence for index in (0, 2)] == [0, 2]


@pytest.mark.parametrize(
    ("compression", "offset", "value"),
    [
        ("none", UNPACKED_SIZE_AT, 1 << 20),
        ("none", FIRST_RECORD_AT + 1, 1 << 20),
        ("lz4", UNPACKED_SIZE_AT, 1 << 31),
        ("lz4", FIRST_RECORD_AT + 3, 0),
    ],
)
def test_chunks_that_cannot_be_listed_are_counted_and_passed_over(path, compression, offset, value):
    data = bytearray(write_frames(path, range(5), compression=compression).paths[0].read_bytes())
    for number in (1, 3):
        struct.pack_into("<Q", data, chunk_of_frame(data, number)[0] + offset, value)
    path.write_bytes(data)
    assert (numbers_in(path), condition(path)) == ([0, 2, 4], (True, 2))


def rewrite(path, messages, **options):
    """As another tool would."""
    with path.open("wb") as file:
        writer, channels = Writer(file, **options), {}
        writer.start()
        for topic, data in messages:
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "cdr", 0)
            writer.add_message(channels[topic], 0, data, 0)
        writer.finish()


def messages_of(number, prefix="/hdrcam/front/"):
    return [(prefix + each.topic, each.data) for each in ros.messages("front", numbered_frame(number), {})]


@pytest.mark.parametrize(
    "options", [{"use_chunking": False}, {"compression": CompressionType.NONE}, {"chunk_size": 3000}], ids=str
)
def test_messages_may_be_reordered_filtered_and_mixed_with_others(path, options):
    without_images, without_metadata = messages_of(7)[-1:], messages_of(8)[:-1]
    others = [*messages_of(9, "front/"), ("/hdrcam/front/note", b"short"), ("/hdrcam/front/metadata", bytes(40))]
    others += messages_of(6, "/hdrcam/rear/")[-1:]
    kept = messages_of(1) + messages_of(2) + messages_of(3)
    rewrite(path, others + without_images + kept[::-1] + without_metadata, **options)
    assert (numbers_in(path), condition(path)) == ([1, 2, 3], (True, 0))


@pytest.mark.parametrize("opcode", [0x07, 0x0C, 0x80])
def test_a_record_of_another_kind_is_not_taken_for_a_message(path, opcode):
    rewrite(path, messages_of(1) + messages_of(2), use_chunking=False)
    data = bytearray(path.read_bytes())
    last_message = [offset for kind, offset, _ in records_of(data) if kind == MESSAGE][-1]
    data[last_message - 9] = opcode
    path.write_bytes(data)
    assert (numbers_in(path), condition(path)) == ([1], (True, 0))


def test_what_is_no_recording_is_refused(path):
    assert not is_recording(path.parent)
    with pytest.raises(HdrcamError, match="does not exist"):
        Recording(path)
    path.write_text("some other file")
    with pytest.raises(HdrcamError, match="not a readable MCAP file"):
        Recording(path)
    rewrite(path, messages_of(1)[-1:])
    with pytest.raises(HdrcamError, match="no hdrcam frames"):
        Recording(path)


def test_a_newer_version_is_refused_by_name(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("hdrcam.ros.METADATA_VERSION", 77)
        write_frames(path, [1])
    with pytest.raises(HdrcamError, match=r"drive\.mcap.*77"):
        Recording(path)
