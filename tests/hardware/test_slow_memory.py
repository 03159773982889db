"""Memory, blanking and the state at power-up drawn at random. Every frame is right or counted."""

import dataclasses
import functools

import numpy as np
import pytest

from bench.rigs.overlay import Overlay
from hdrcam_core.errors import HdrcamError
from hdrcam_core.record import ReadoutLayout
from hdrcam_core.reference import process
from hdrcam_core.registers import SHAPE_REGISTERS, Source
from hdrcam_core.stagger import thin
from hdrcam_sim.rtl import Ddr, RtlEngine
from tests.hardware.captures import WIDTH, case, expected, send_set

CAPTURES = 7  # their jobs all fit the table
ROUNDS = 12
SLOWEST_FRAME_S = 0.1
SLOW_MEMORY_LOSSES = {"lost_overflow", "lost_partner", "lost_overrun"}


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_engine(rng):
    timing = Ddr(
        latency_s=between(rng, 0.1e-6, 20e-6),
        bytes_per_s=between(rng, 80e6, 2e9),
        jitter_s=between(rng, 10e-9, 5e-6),
        longest_stall_s=between(rng, 10e-9, 100e-6) * rng.integers(2),
        longest_calm_s=between(rng, 1e-6, 300e-6),
        seed=int(rng.integers(1 << 30)),
    )
    return functools.partial(RtlEngine, timing=timing, power_up_seed=int(rng.integers(1, 1 << 30)))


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


def feed(overlay, rng, captures, longest_blanking_s):
    """Returns when the last one ends."""
    clock_hz, end_s = between(rng, 20e6, 100e6), 10e-6
    for job, lines, _ in captures:
        overlay.file_job(job)
        start_s = end_s + between(rng, 0.2e-6, longest_blanking_s)
        readout = overlay.readout(lines, clock_hz, int(rng.integers(5, 60)), start_s)
        overlay.engine.feed(readout)
        end_s = readout.end_s
    return end_s


def play_round(rng, source, layout):
    """Returns how many frames were made."""
    width, height = 4 * int(rng.integers(1, 25)), int(rng.integers(1, 33))
    overlay = Overlay(random_engine(rng), width, height, source, layout)
    captures = list(random_captures(rng, layout, width, height))
    end_s = feed(overlay, rng, captures, longest_blanking_s=1e-3)
    frames = []
    while overlay.read("captures_ended") < CAPTURES or not overlay.read("idle"):
        assert overlay.engine.now_s < end_s + 2 * SLOWEST_FRAME_S, "the logic hangs"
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


def meddle(overlay, rng):
    """One write of any kind to the registers that shape a frame, or a fault of the memory."""
    limits = {"run": 2, "reset": 2, "source": 3, "layout": 4, "width": 80, "height": 12, "slot_bytes": 1 << 14}
    limits |= {"store_stride": 1 << 13, "slots_release": 16, "defect_entries": 3, "pattern_period_ticks": 3000}
    name = rng.choice(list(limits))
    overlay.write(**{name: rng.integers(limits[name])})
    overlay.engine.fail_memory(rng.random() < 0.1)


@pytest.mark.parametrize("seed", range(4))
def test_after_any_writes_at_any_time_a_reset_gives_idle_and_right_frames(seed):
    rng = np.random.default_rng(seed)
    for _ in range(ROUNDS):
        source, layout = Source(rng.integers(2)), ReadoutLayout(rng.integers(4))
        overlay = Overlay(random_engine(rng), WIDTH, 8, source, layout)
        settings = {name: overlay.read(name) for name in (*SHAPE_REGISTERS, "slot_bytes", "defect_entries")}
        end_s = feed(overlay, rng, random_captures(rng, layout, WIDTH, 8), longest_blanking_s=20e-6)
        for at_s in np.sort(rng.uniform(0, end_s, 6)):
            overlay.engine.run(at_s)
            meddle(overlay, rng)
        overlay.engine.fail_memory(False)
        overlay.write(run=0, reset=1)
        overlay.engine.run(end_s + SLOWEST_FRAME_S)
        assert (overlay.read("idle"), overlay.read("slots_ready")) == (1, 0)

        samples, job = case(1, WIDTH, 8, rng)
        overlay.write(**settings, run=1)
        overlay.release()
        overlay.file_job(job, capture=overlay.read("captures_ended"))
        overlay.play([overlay.readout(samples[0])])
        overlay.engine.run(overlay.engine.now_s + SLOWEST_FRAME_S)
        thinned = thin(samples, job) if layout == ReadoutLayout.THINNED else (samples, job)
        assert [data for _, data in overlay.collect()] == [expected(*thinned)]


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


@pytest.mark.parametrize(("power_up_seed", "losses"), [(0, {}), (1, {"lost_bus_error": 1})])
def test_a_power_up_seed_fills_what_was_never_written(power_up_seed, losses, monkeypatch):
    monkeypatch.setattr("bench.rigs.overlay._BASE", 0)  # where a slot lies if its address starts at 0
    overlay = Overlay(functools.partial(RtlEngine, power_up_seed=power_up_seed), WIDTH, 4)
    overlay.write(reset=1, slots_release=1 << 15)
    send_set(overlay, *case(1, WIDTH, 4))
    assert overlay.losses() == losses


@pytest.mark.parametrize("timing", [{"bytes_per_s": 0}, {"jitter_s": -1e-6}])
def test_impossible_memory_is_refused(timing):
    with pytest.raises(HdrcamError, match="out of range"):
        Ddr(**timing)
