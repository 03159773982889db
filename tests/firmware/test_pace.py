"""The capture rate: `max_rate`, and a processor that cannot keep up."""

import numpy as np
import pytest

from bench.rigs.camera import THREE_TIMES, ramp, run_for, simulate, skip, wrongly_tagged
from hdrcam_core.profile import built_in_profiles
from hdrcam_core.settings import SettingError
from hdrcam_firmware.capture.pace import Pace
from hdrcam_sim.processor import Load

SCENE = ramp(1e5, 2e7, 48, 16)


def with_spikes(loop_ms):
    return Load(loop_ms / 1e3, spike_share=0.02, spike_s=0.08)


def periods_s(camera, frames):
    skip(camera, frames)
    return np.diff([capture.start_s for capture in camera.board.sensor.captures])[-frames // 2 :]


@pytest.mark.parametrize("sensor", built_in_profiles())
def test_max_rate_sets_every_sensors_rate_and_no_frame_is_lost(sensor):
    with simulate({"max_rate": 9}, sensor=sensor, size=(48, 16)) as camera:
        rates_hz = 1 / periods_s(camera, 30)
        assert (rates_hz.mean() <= 9.0001, rates_hz.mean()) == (True, pytest.approx(9, rel=0.002))
        assert not wrongly_tagged(camera, camera.step())
        status = camera.firmware.status()
    assert (status["drops"], status["slowed_to_hz"], status["warnings"]) == ({}, None, [])


@pytest.mark.parametrize(("min_rate", "longest_s"), [(None, 0.0166), (5, 0.199)])
def test_a_lower_rate_adds_blur_only_where_min_rate_allows_it(min_rate, longest_s):
    with simulate({"max_rate": 5, "min_rate": min_rate}, SCENE / 100) as camera:
        assert skip(camera, 20).record.job.time_s[0] == pytest.approx(longest_s, rel=0.01)


def test_whole_sets_keep_min_rate_under_max_rate():
    with simulate({"max_rate": 20, "min_rate": 10, "output": "set"}, ramp(1e3, 1e9, 48, 16)) as camera:
        assert skip(camera, 10).record.job.count == 2


@pytest.mark.parametrize("rate_hz", [60, 50, 40, 30, 25, 10])
def test_no_slower_rate_falls_in_step_with_the_mains(rate_hz):
    with simulate(THREE_TIMES | {"max_rate": rate_hz, "mains": "auto"}, SCENE) as camera:
        period_s = periods_s(camera, 4)[-1]
    cycles = np.outer([100, 120], [1, 2, 3, 4]) * period_s
    assert abs(cycles - cycles.round()).min() > 0.069
    assert 1 / rate_hz <= period_s < 1 / rate_hz + 0.002


@pytest.mark.parametrize(
    ("sensor", "changes", "cause"),
    [("lupa1300-2", {"max_rate": 1}, "cannot go below 7"), ("mt9v034", {"max_rate": 5, "min_rate": 6}, "above")],
)
def test_a_rate_that_cannot_be_kept_is_refused_and_frames_go_on(sensor, changes, cause):
    with simulate(sensor=sensor, size=(48, 16)) as camera:
        with pytest.raises(SettingError, match=cause):
            camera.firmware.change(changes)
        assert (run_for(camera, 1) > 50, camera.firmware.settings.max_rate) == (True, None)


@pytest.mark.parametrize("loop_ms", [8, 15, 18, 24, 30, 40, 65, 100])
def test_a_slow_loop_delivers_70_percent_of_what_it_could_and_every_frame_is_right(loop_ms):
    with simulate({}, SCENE, seed=loop_ms, load=with_spikes(loop_ms)) as camera:
        skip(camera, 10)
        start_s = camera.board.now_s
        assert not any(wrongly_tagged(camera, camera.step()) for _ in range(400))
        assert 400 / (camera.board.now_s - start_s) >= 0.7 * min(60, 1000 / loop_ms)
        assert camera.firmware.status()["recoveries"] == 0


@pytest.mark.parametrize("sensor", ["hu-vga", "lupa1300-2", "schwarz-cif", "schanz-256", "ogi-64x48"])
def test_every_sensor_is_slowed(sensor):
    with simulate(sensor=sensor, size=(48, 16), load=Load(0.04)) as camera:
        run_for(camera, 2)
        assert run_for(camera, 2) > 0.7 * 25


def test_the_generated_logic_is_slowed_alike():
    with simulate(THREE_TIMES, SCENE, engine="rtl", load=Load(0.035)) as camera:
        assert not any(wrongly_tagged(camera, camera.step()) for _ in range(60))
        assert run_for(camera, 2) > 0.7 / 0.035


def test_status_says_so_and_the_full_rate_comes_back():
    with simulate({}, SCENE) as camera:
        run_for(camera, 0.5)
        camera.board.processor.load = Load(0.04)
        run_for(camera, 3)
        status = camera.firmware.status()
        assert status["slowed_to_hz"] == pytest.approx(22, abs=2)
        assert ("slowed to 2" in status["warnings"][0], status["state"]) == (True, "streaming")
        assert status["loop_ms"]["max"] > 40
        camera.board.processor.load = Load(0.004)
        run_for(camera, 2)
        assert run_for(camera, 1) == pytest.approx(60, abs=1)
        status = camera.firmware.status()
    assert (status["slowed_to_hz"], status["warnings"], status["recoveries"]) == (None, [], 0)


def test_a_loop_that_is_woken_late_is_not_mistaken_for_a_quick_one(monkeypatch):
    with simulate({}, SCENE) as camera:
        board = camera.board
        monkeypatch.setattr(board.processor, "begin_turn", lambda: board.sleep(0.03))
        run_for(camera, 3)
        dropped = camera.firmware.status()["dropped"]
        assert run_for(camera, 5) > 0.7 / 0.03
        assert camera.firmware.status()["dropped"] == dropped


@pytest.mark.parametrize(
    ("settings", "load"),
    [({}, with_spikes(5)), ({"max_rate": 20}, Load(0.04)), ({"mode": "manual", "times": "80ms"}, Load(0.06))],
    ids=["spikes", "max_rate", "long times"],
)
def test_a_loop_that_keeps_up_is_not_slowed(settings, load):
    with simulate(settings, SCENE, load=load) as camera:
        for _ in range(300):
            camera.step()
            assert camera.firmware.status()["slowed_to_hz"] is None


def test_a_loop_beyond_all_help_is_not_restarted_again_and_again():
    pace, periods = Pace(), set()
    for turn_s in np.random.default_rng(0).uniform(2, 5, 200):
        pace.note(turn_s, pace.period_s or 1 / 60, 1 / 60)
        periods.add(pace.period_s)
    assert (periods, pace.deciding) == ({0, 1}, False)


@pytest.mark.parametrize("seed", range(5))
def test_a_jittering_loop_does_not_hunt(seed):
    rng, pace, periods = np.random.default_rng(seed), Pace(), []
    for turn_s in rng.uniform(0.01, 0.1) * rng.lognormal(0, 0.15, 3000):
        pace.note(turn_s, pace.period_s or 1 / 60, 1 / 60)
        periods.append(pace.period_s)
    assert np.count_nonzero(np.diff(periods)) <= 8


def paced(turns_ms, unslowed_ms=10):
    pace = Pace()
    for turn_ms in turns_ms:
        pace.note(turn_ms / 1e3, pace.period_s or unslowed_ms / 1e3, unslowed_ms / 1e3)
    return pace


SLOWED = [40] * 5  # to a period of 46 ms


@pytest.mark.parametrize(
    ("turns_ms", "period_ms"),
    [
        pytest.param([10] * 40, 0, id="turns that just fit"),
        pytest.param([40] * 4 + [5] + [40] * 4, 0, id="four late in a row"),
        pytest.param([5] * 9 + [30, 90, 40, 20, 50], 46, id="five late in a row"),
        pytest.param([40, 5, 5] * 10, 0, id="ten of 32 late"),
        pytest.param([40, 5, 5] * 10 + [5, 40], 46, id="eleven of 32 late"),
        pytest.param([40, 5, 5] * 10 + [5, 5, 40], 0, id="eleven of 33 late"),
        pytest.param(SLOWED + [80] * 4, 46, id="a change begins the count anew"),
        pytest.param(SLOWED + [48] * 5, 55.2, id="slower still"),
        pytest.param(SLOWED + [5] * 31, 46, id="too soon to rise"),
        pytest.param(SLOWED + [45] * 3 + [8] * 29, 0, id="29 of 32 allow the full rate"),
        pytest.param(SLOWED + [8] * 28 + [45] * 4, 46, id="28 do not"),
        pytest.param(SLOWED + [9] * 32, 10.35, id="the full rate would leave too little to spare"),
        pytest.param(SLOWED + [35] * 32, 40.25, id="part of the way"),
        pytest.param(SLOWED + [38] * 32, 46, id="not worth a restart"),
        pytest.param(SLOWED + [30] * 16 + [20] * 16, 46, id="turns are still getting shorter"),
        pytest.param(SLOWED + [30] * 17 + [20] * 15, 34.5, id="long turns in both halves"),
        pytest.param(SLOWED + [30] * 16 + [29] * 16, 34.5, id="turns have settled"),
        pytest.param([850] * 5 + [2000] * 5, 977.5, id="nearly as slow as it gets"),
    ],
)
def test_the_period_leaves_15_percent_to_spare_once_there_is_evidence(turns_ms, period_ms):
    assert paced(turns_ms).period_s == pytest.approx(period_ms / 1e3)


def test_missing_frames_are_excused_only_until_the_pace_has_decided():
    assert [paced([40] * turns).deciding for turns in range(6)] == [False, True, True, True, True, False]
    assert not paced([40, 5]).deciding


def test_the_summary_is_of_recent_turns_in_ms():
    assert paced([]).summary_ms() == {"mean": 0, "max": 0}
    assert paced([2, 3, 8.5]).summary_ms() == pytest.approx({"mean": 4.5, "max": 8.5})
    assert paced([9] + [2] * 1000).summary_ms() == pytest.approx({"mean": 2, "max": 2})
