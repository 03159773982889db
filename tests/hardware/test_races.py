"""Things that happen on one particular clock. Each test tries every clock near the one that matters."""

import functools

import numpy as np
import pytest

from bench.rigs.overlay import Overlay
from hdrcam_core.job import Encoding
from hdrcam_core.registers import CLOCK_HZ, Source
from hdrcam_sim.rtl import Ddr, RtlEngine
from tests.hardware.captures import HEIGHT, WIDTH, case, expected, send_set

SMALL = (8, 2)


def feed(overlay, cases, gap_s):
    """One capture for each case, each so long after the one before."""
    readouts = []
    for samples, job in cases:
        overlay.file_job(job)
        readouts.append(overlay.readout(samples[0], start_s=readouts[-1].end_s + gap_s if readouts else 0))
        overlay.engine.feed(readouts[-1])
    return readouts


def frames(overlay):
    overlay.engine.run(overlay.engine.now_s + 50e-6)
    return [data for _, data in overlay.collect()]


@pytest.mark.parametrize("source", [Source.PARALLEL, Source.STREAM])
@pytest.mark.parametrize("latency_s", [0.4e-6, 1.2e-6, 2e-6])
def test_a_capture_that_waits_for_the_one_before_gets_a_slot_of_its_own(source, latency_s):
    overlay = Overlay(functools.partial(RtlEngine, timing=Ddr(latency_s)), WIDTH, HEIGHT, source)
    cases = [case(1, seed=seed) for seed in range(3)]
    overlay.engine.run(feed(overlay, cases, 2e-6)[-1].end_s)
    assert frames(overlay) == [expected(*each) for each in cases]


def test_a_stall_that_outlasts_the_blanking_costs_no_frame():
    overlay, cases = Overlay(RtlEngine, WIDTH, HEIGHT), [case(1, seed=seed) for seed in range(2)]
    for delay_s in np.arange(3, 9, 0.5) * 1e-6:
        first, second = feed(overlay, cases, 1.4e-3)
        for stalled, at_s in ((True, first.end_s + delay_s), (False, second.start_s + 2e-6)):
            overlay.engine.run(at_s)
            overlay.engine.stall_memory(stalled)
        overlay.engine.run(second.end_s)
        assert frames(overlay) == [expected(*each) for each in cases], delay_s


@pytest.mark.parametrize("encoding", [Encoding.RAW, Encoding.LINEAR32])
@pytest.mark.parametrize("width", [0, 66, 2052])
def test_a_width_that_is_not_valid_is_counted_and_hangs_nothing(engine, width, encoding):
    overlay, (samples, job) = Overlay(engine, WIDTH, HEIGHT), case(1, encoding=encoding)
    overlay.write(width=width)
    send_set(overlay, samples, job)
    assert (overlay.read("idle"), overlay.losses()) == (1, {"lost_line_count": 1})
    overlay.write(width=WIDTH)
    send_set(overlay, samples, job)
    assert frames(overlay) == [expected(samples, job)]


def test_a_slots_place_and_size_are_taken_when_the_capture_starts(engine):
    overlay, (samples, job) = Overlay(engine, WIDTH, HEIGHT), case(1)
    send_set(overlay, samples, job, during=lambda: (overlay.place_slot(0, 1), overlay.write(slot_bytes=0)))
    assert frames(overlay) == [expected(samples, job)]


@pytest.mark.parametrize("growing", [False, True])
def test_the_slot_size_may_change_on_any_clock_of_loading(growing):
    overlay, each = Overlay(RtlEngine, *SMALL, Source.STREAM), case(1, *SMALL)
    before, after = (0, overlay.read("slot_bytes"))[:: 1 if growing else -1]
    made = []
    for tick in range(140, 180):
        overlay.write(slot_bytes=before)
        overlay.engine.run(feed(overlay, [each], 0)[0].start_s + tick / CLOCK_HZ)
        overlay.write(slot_bytes=after)
        made += frames(overlay)
    assert 0 < len(made) < 40
    assert (set(made), overlay.losses()) == ({expected(*each)}, {"lost_overrun": 40 - len(made)})


@pytest.mark.parametrize(
    ("write", "source"),
    [({"reset": 1}, Source.PARALLEL), ({"height": SMALL[1]}, Source.STREAM)],
    ids=["reset", "shape"],
)
def test_a_capture_abandoned_on_any_clock_is_counted_and_the_next_is_right(write, source):
    overlay, cases = Overlay(RtlEngine, *SMALL, source), [case(1, *SMALL, seed) for seed in range(2)]
    ticks = [*range(-8, 24), *range(150, 280), *range(280, 1200, 23)]
    for count, tick in enumerate(ticks, 1):
        overlay.engine.run(feed(overlay, cases[:1], 0)[0].start_s + tick / CLOCK_HZ)
        overlay.write(**write)
        assert frames(overlay) in ([], [expected(*cases[0])]), tick
        overlay.release()
        overlay.engine.run(feed(overlay, cases[1:], 0)[0].end_s)
        assert frames(overlay) == [expected(*cases[1])], tick
        assert overlay.read("frames_written") + overlay.read("losses") == 2 * count, tick
    assert 150 < overlay.losses()["lost_reset"] < len(ticks)


def test_idle_is_never_read_while_memory_owes_an_answer():
    overlay, each = Overlay(RtlEngine, *SMALL, Source.STREAM), case(1, *SMALL)
    for tick in (*range(250, 270), 600):
        start_s = feed(overlay, [each], 0)[0].start_s
        overlay.engine.run(start_s + (tick - 40) / CLOCK_HZ)
        overlay.engine.stall_memory(True)
        overlay.engine.run(start_s + tick / CLOCK_HZ)
        overlay.write(run=0, reset=1)
        assert not overlay.read("idle"), tick
        overlay.engine.run(overlay.engine.now_s + 20e-6)
        assert not overlay.read("idle"), tick
        overlay.engine.stall_memory(False)
        assert (frames(overlay), overlay.read("idle")) == ([], 1), tick
        overlay.write(run=1)
        overlay.release()
