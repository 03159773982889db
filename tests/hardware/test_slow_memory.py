"""Memory, blanking and the state at power-up drawn at random. Every frame is right or counted."""

import dataclasses
import functools

import numpy as np
import pytest

from bench.rigs.overlay import Overlay
from hdrcam_core.errors import HdrcamError
from hdrcam_core.record import ReadoutLayout
from hdrcam_core.reference import process
from hdrcam_core.registers import Source
from hdrcam_core.stagger import thin
from hdrcam_sim.rtl import Ddr, RtlEngine
from tests.hardware.captures import WIDTH, case

CAPTURES = 7  # their jobs all fit the table
ROUNDS = 12
SLOW_MEMORY_LOSSES = {"lost_overflow", "lost_partner", "lost_overrun"}


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_ddr(rng):
    return Ddr(
        latency_s=between(rng, 0.1e-6, 20e-6),
        bytes_per_s=between(rng, 80e6, 2e9),
        jitter_s=between(rng, 10e-9, 5e-6),
        longest_stall_s=between(rng, 10e-9, 100e-6) * rng.integers(2),
        longest_calm_s=between(rng, 1e-6, 300e-6),
        seed=int(rng.integers(1 << 30)),
    )


def random_captures(rng, layout, width, height):
    """For each: its job, its lines in the order of readout, and the samples and job that its frame is made of."""
    count, newest = int(rng.integers(1, 5)), []
    delays = tuple(np.cumsum([0, *rng.integers(1, 9, 3)]).tolist())
    for number in range(CAPTURES):
        segments = min(count, number + 1) if layout == ReadoutLayout.BRACKETED else count
        fields = {"row_delay": delays, "sample_bits": 10, "white": 700, "overlap_low": 500}
        _, job = case(segments, width, height, rng, **fields)
        samples = list(rng.integers(0, 1024, (segments, height, width), np.uint16))
        lines = np.concatenate(samples)
        if layout == ReadoutLayout.BRACKETED:
            lines, newest = samples[0], [*newest, samples[0]]
            samples = newest[-segments:]
        elif layout != ReadoutLayout.STACKED:
            lines = lines[np.add.outer(delays[:count], np.arange(height)).ravel().argsort(kind="stable")]
        yield job, lines, thin(samples, job) if layout == ReadoutLayout.THINNED else (samples, job)


def play_round(rng, source, layout):
    """Returns how many frames were made."""
    width, height = 4 * int(rng.integers(1, 25)), int(rng.integers(1, 33))
    engine = functools.partial(RtlEngine, timing=random_ddr(rng), power_up_seed=int(rng.integers(1, 1 << 30)))
    overlay, captures = (
        Overlay(engine, width, height, source, layout),
        list(random_captures(rng, layout, width, height)),
    )
    clock_hz, end_s = between(rng, 20e6, 100e6), 10e-6
    for job, lines, _ in captures:
        overlay.file_job(job)
        readout = overlay.readout(lines, clock_hz, int(rng.integers(5, 60)), end_s + between(rng, 0.2e-6, 1e-3))
        overlay.engine.feed(readout)
        end_s = readout.end_s
    frames = []
    while overlay.read("captures_ended") < CAPTURES or not overlay.read("idle"):
        assert overlay.engine.now_s < end_s + 0.2, "the logic hangs"
        overlay.engine.run(overlay.engine.now_s + between(rng, 5e-6, 500e-6))
        frames += overlay.collect()
    frames += overlay.collect()

    for record, data in frames:
        samples, job = captures[record.job.capture][2]
        pixels, statistics = process(samples, job, job.offset)
        assert (data, record.statistics) == (pixels.tobytes(), statistics)
        assert record.job == dataclasses.replace(job, capture=record.job.capture)
    assert [record.header.sequence for record, _ in frames] == list(range(overlay.read("frames_written")))
    assert len({record.job.capture for record, _ in frames}) + sum(overlay.losses().values()) == CAPTURES
    assert set(overlay.losses()) <= SLOW_MEMORY_LOSSES
    return len(frames)


@pytest.mark.parametrize("layout", ReadoutLayout, ids=lambda layout: layout.name)
@pytest.mark.parametrize("source", [Source.PARALLEL, Source.STREAM], ids=lambda source: source.name)
def test_every_frame_is_right_or_counted(source, layout):
    made = sum(play_round(np.random.default_rng([source, layout, seed]), source, layout) for seed in range(ROUNDS))
    assert ROUNDS * CAPTURES / 2 < made < ROUNDS * CAPTURES


@pytest.mark.parametrize("slowness", [{"jitter_s": 20e-6}, {"longest_stall_s": 50e-6, "longest_calm_s": 2e-6}])
def test_memory_is_slow_by_itself_and_one_seed_gives_one_result(slowness):
    def finish_s(**timing):
        overlay, (samples, job) = (
            Overlay(functools.partial(RtlEngine, timing=Ddr(**timing)), WIDTH, 4),
            case(1, WIDTH, 4),
        )
        overlay.file_job(job)
        overlay.engine.feed(overlay.readout(samples[0]))
        overlay.engine.run(0.1, stop_on_interrupt=True)
        return overlay.engine.now_s

    first, again, other = (finish_s(**slowness, seed=seed) for seed in (1, 1, 2))
    assert finish_s() + 10e-6 < first == again != other


@pytest.mark.parametrize("timing", [{"bytes_per_s": 0}, {"jitter_s": -1e-6}])
def test_impossible_memory_is_refused(timing):
    with pytest.raises(HdrcamError, match="out of range"):
        Ddr(**timing)
