"""An exposure is known, never assumed."""

import dataclasses

import numpy as np
import pytest

from bench.rigs.camera import THREE_TIMES, simulate, skip, wrongly_tagged
from hdrcam_firmware.capture.exposure_log import ExposureLog
from hdrcam_sim.faults import cut_frame

SMALL = (32, 16)


def log_after(ended_before, ended_after):
    log = ExposureLog(delay=2)
    log.wrote("old", 0, 0)
    log.wrote("new", ended_before, ended_after)
    return [log.made(capture) for capture in range(5, 10)]


def test_a_write_during_capture_5_shows_in_7():
    assert log_after(5, 5) == ["old", "old", "new", "new", "new"]


def test_a_write_after_capture_5_has_ended_shows_in_8():
    assert log_after(6, 6) == ["old", "old", "old", "new", "new"]


def test_a_write_across_the_end_of_capture_5_leaves_7_in_doubt():
    assert log_after(5, 6) == ["old", "old", None, "new", "new"]


def test_a_write_across_two_ends_leaves_two_captures_in_doubt():
    assert log_after(4, 6) == ["old", None, None, "new", "new"]
    assert log_after(6, 8) == ["old", "old", "old", None, None]


@pytest.mark.parametrize("strobe", [True, False])
@pytest.mark.parametrize("fault", ["late_write_probability", "late_return_probability"])
def test_no_frame_has_a_wrong_time_when_a_tenth_of_the_writes_are_late(fault, strobe):
    with simulate(THREE_TIMES | {"strobe": strobe}, size=SMALL) as camera:
        setattr(camera.board.faults, fault, 0.1)
        assert not any(wrongly_tagged(camera, camera.step()) for _ in range(2000))
        assert camera.board.ports.i2c.late_writes > 200
        assert camera.firmware.status()["drops"]["doubt"] > 100


def miss_a_readout(board):
    board.faults.once.append(lambda readout: None)


def invent_a_readout(board):
    def add_a_pulse_of_frame_valid(readout):
        board.engine.feed(readout)
        return dataclasses.replace(cut_frame(readout), start_s=readout.end_s + 0.002, strobe_s=None)

    board.faults.once.append(add_a_pulse_of_frame_valid)


@pytest.mark.parametrize("output", ["sliding", "set"])
@pytest.mark.parametrize("fault", [miss_a_readout, invent_a_readout])
def test_without_a_strobe_a_miscounted_readout_costs_frames_and_mislabels_none(fault, output):
    with simulate(THREE_TIMES | {"strobe": False, "output": output}, size=SMALL) as camera:
        skip(camera, 5)
        for frames in (6, 7, 8):  # so that the fault meets each time of the bracket
            doubted = camera.firmware.status()["drops"].get("doubt", 0)
            fault(camera.board)
            assert not any(wrongly_tagged(camera, camera.step()) for _ in range(frames))
            assert camera.firmware.status()["drops"]["doubt"] > doubted
        assert camera.firmware.status()["recoveries"] == 0


def test_frames_go_on_when_the_capture_counter_wraps():
    camera = simulate(THREE_TIMES, size=SMALL)
    camera.board.engine._values["captures_ended"] = 2**32 - 15  # as after 27 months at 60 a second
    with camera:
        numbers = []
        for _ in range(30):
            frame = camera.step()
            assert not wrongly_tagged(camera, frame)
            numbers.append(frame.record.job.capture)
        status = camera.firmware.status()
    wrap = numbers.index(0)
    assert numbers == [*range(2**32 - wrap, 2**32), *range(30 - wrap)]
    assert (wrap > 3, status["drops"], status["recoveries"]) == (True, {}, 0)


def test_a_sensor_with_another_delay_gives_no_frames_rather_than_wrong_ones():
    with simulate(THREE_TIMES, size=SMALL) as camera:
        camera.board.faults.exposure_delay = 3
        camera.board.reset_sensor()
        assert sum(camera.firmware.step() for _ in range(100)) == 0
        assert "strobe" in camera.firmware.status()["last_fault"]


def test_changes_of_plan_and_gain_never_mislabel_a_frame():
    rng = np.random.default_rng(0)
    with simulate({"mode": "manual"}, size=SMALL) as camera:
        for _ in range(150):
            times = (0.03 / 2 ** rng.uniform(0, 11, rng.integers(1, 5))).tolist()
            camera.firmware.change(
                {"times": times, "gain": int(rng.choice([1, 1, 2])), "output": str(rng.choice(["set", "sliding"]))}
            )
            assert not any(wrongly_tagged(camera, camera.step()) for _ in range(rng.integers(1, 6)))


@pytest.mark.parametrize(("output", "rate_hz"), [("sliding", 60), ("set", 20)])
def test_a_frame_comes_for_every_capture_or_for_every_set(output, rate_hz):
    with simulate(THREE_TIMES | {"output": output}, size=SMALL) as camera:
        camera.step()
        start_s = camera.board.now_s
        skip(camera, 30)
        assert 30 / (camera.board.now_s - start_s) == pytest.approx(rate_hz, rel=0.01)


def test_a_long_time_stretches_the_frame_and_a_window_shows_its_part():
    with simulate({"mode": "manual", "times": "50ms", "window": "8,4,32,16"}, {"light": 2e4}) as camera:
        camera.step()
        start_s, frame = camera.board.now_s, camera.step()
        assert camera.board.now_s - start_s == pytest.approx(0.05, rel=0.01)
        assert np.median(frame.decoded()[0] / camera.truth(frame.record)) == pytest.approx(1, abs=0.02)
        assert frame.decoded()[0].shape == (16, 32)


@pytest.mark.parametrize("new", ["16ms,260us", "16ms,7ms,33us", "12ms,2ms,300us,40us", "5ms,100us"])
@pytest.mark.parametrize("phase", range(2))
def test_no_frame_loses_its_long_capture_at_a_change_of_plan(new, phase):
    with simulate({"mode": "manual", "times": "16ms,10us"}, size=SMALL) as camera:
        skip(camera, 6 + phase)
        camera.firmware.change({"times": new})
        assert min(camera.step().record.job.time_s[0] for _ in range(12)) > 0.004
        assert camera.firmware.status()["drops"] == {}
