"""Noise on the strobe and trigger wires."""

import dataclasses

import numpy as np
import pytest

from bench.rigs.overlay import Overlay
from hdrcam_core.job import JobFlag
from hdrcam_core.record import join_ticks
from hdrcam_core.registers import CLOCK_HZ, GLITCH_TICKS, Source
from hdrcam_sim.model import ModelEngine
from hdrcam_sim.rtl import RtlEngine
from hdrcam_sim.signals import TimedPin
from tests.hardware.captures import case

SIZE = (8, 2)


def invert(overlay, pin, tick, length_ticks):
    overlay.engine.invert(pin, tick / CLOCK_HZ, length_ticks / CLOCK_HZ)


def stamps(overlay, start_tick, **fields):
    """Those of a capture that starts then: the strobe's length, the triggers so far and the latest one's time."""
    samples, job = case(1, *SIZE, **fields)
    overlay.file_job(dataclasses.replace(job, flags=job.flags | JobFlag.CHECK_STROBE.value * bool(fields)))
    overlay.play([overlay.readout(samples[0], start_s=start_tick / CLOCK_HZ)])
    ((record, _),) = overlay.collect()
    return record.header.strobe_ticks, record.header.trigger_count, join_ticks(record.header.trigger_ticks)


@pytest.mark.parametrize(("length", "seen"), [(1, False), (GLITCH_TICKS - 1, False), (GLITCH_TICKS, True)])
def test_a_pulse_counts_from_the_filters_length_on(engine, length, seen):
    overlay = Overlay(engine, *SIZE)
    for pin in TimedPin:
        invert(overlay, pin, 1000, length)
    assert stamps(overlay, 2000) == ((length, 1, 1000) if seen else (0, 0, 0))


@pytest.mark.parametrize("source", [Source.PARALLEL, Source.STREAM])
def test_edges_at_the_very_start_of_a_capture_are_its_own(engine, source):
    overlay = Overlay(engine, *SIZE, source)
    invert(overlay, TimedPin.STROBE, 1000, 1000)
    invert(overlay, TimedPin.TRIGGER, 2000, 100)
    assert stamps(overlay, 2000) == (1000, 1, 2000)
    assert stamps(overlay, 20_000) == (0, 1, 2000)


@pytest.mark.parametrize("seed", range(4))
def test_random_glitches_and_drop_outs_change_no_stamp(engine, seed):
    overlay, rng = Overlay(engine, *SIZE), np.random.default_rng(seed)
    for capture in range(5):
        first = 20_000 * capture + 1000
        pulses = {pin: (first + 100 * rng.integers(1, 10), 100 * rng.integers(1, 30)) for pin in TimedPin}
        for pin, pulse in pulses.items():
            invert(overlay, pin, *pulse)
            for tick in range(first, first + 6000, 100):  # clear of the true edges, which lie on the hundreds
                invert(overlay, pin, tick + rng.integers(GLITCH_TICKS, 60), rng.uniform(0.1, GLITCH_TICKS - 1))
        strobe_ticks = int(pulses[TimedPin.STROBE][1])
        made = stamps(overlay, first + 5000, strobe_ticks=strobe_ticks, strobe_tolerance_ticks=0)
        assert made == (strobe_ticks, capture + 1, pulses[TimedPin.TRIGGER][0])
    assert (overlay.read("strobe_count"), overlay.losses()) == (5, {})


@pytest.mark.parametrize("seed", range(8))
def test_both_engines_make_the_same_of_any_noise(seed):
    def seen(engine):
        overlay, rng = Overlay(engine, *SIZE), np.random.default_rng(seed)
        for pin in TimedPin:
            for _ in range(80):
                invert(overlay, pin, rng.uniform(100, 3000), rng.uniform(0.1, 3 * GLITCH_TICKS))
        return *stamps(overlay, 4000), overlay.read("strobe_count")

    model, rtl = seen(ModelEngine), seen(RtlEngine)
    assert model == rtl
    assert 0 < rtl[1] < 80
