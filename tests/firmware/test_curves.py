"""The curves of exposure error and black level: what they learn, weigh, forget and store."""

import itertools
import json

import numpy as np
import pytest

from hdrcam_core.errors import HdrcamError
from hdrcam_firmware.calibration.curves import REFERENCE_TIME_S, Curves, SeamLine

SHORT_S = REFERENCE_TIME_S / 16


def taught(trim_of, offset_dn_of, times_s):
    """Curves that have been shown the exact seams between these times."""
    curves = Curves(1024)
    for long_s, short_s in list(itertools.pairwise(times_s)) * 3:
        slope = short_s * trim_of(short_s) / (long_s * trim_of(long_s))
        short_dn = offset_dn_of(short_s) + slope * (500 - offset_dn_of(long_s))
        curves.observe_seam(long_s, short_s, SeamLine(500, short_dn, 1e-6, slope, (1e-5 * slope) ** 2))
    return curves


def test_at_first_every_time_is_what_it_was_set_to():
    assert (Curves(1024).at(1e-4), Curves(1024).line(0.01, 0.0025)) == ((1, 0), (0.25, 0))


def test_a_chain_of_seams_gives_each_times_trim_and_offset():
    truth = {1 / 8: (0.99, -2), REFERENCE_TIME_S: (1, 0), SHORT_S: (1.03, 5), SHORT_S / 8: (1.05, 9)}
    curves = taught(lambda time_s: truth[time_s][0], lambda time_s: truth[time_s][1], list(truth))
    for time_s, (trim, offset_dn) in truth.items():
        assert curves.at(time_s) == (pytest.approx(trim, abs=3e-4), pytest.approx(offset_dn, abs=0.02))


def test_a_time_added_to_every_integration_carries_over_to_times_never_seen():
    curves = taught(lambda time_s: 1 + 5e-7 / time_s, lambda time_s: 0, [1 / 64, 1e-3, 1e-4, 1e-5])
    assert curves.at(2.5e-5)[0] == pytest.approx(1.02, abs=0.004)


def test_an_offset_runs_evenly_over_the_octaves_between_two_times_and_stays_level_beyond():
    curves = Curves(1024)
    curves.observe_offset(SHORT_S, 8, 1e-9)
    offsets_dn = [curves.at(REFERENCE_TIME_S / 2**octaves)[1] for octaves in (-2, 0, 1, 2.5, 4, 7)]
    assert offsets_dn == pytest.approx([0, 0, 2, 5, 8, 8], abs=1e-6)


def test_measurements_are_weighted_by_the_inverse_of_their_variance():
    curves = Curves(1024)
    curves.observe_offset(SHORT_S, 4, 0.01)
    curves.observe_offset(SHORT_S, 8, 0.03)
    assert curves.at(SHORT_S) == pytest.approx((1, 5), abs=0.001)


def test_slopes_are_weighted_alike_and_a_known_offset_turns_one_point_into_a_ratio():
    by_slopes, by_point = Curves(1024), Curves(1024)
    for trim, variance in ((1.01, 1e-10), (1.02, 3e-10)):
        by_slopes.observe_seam(REFERENCE_TIME_S, SHORT_S, SeamLine(500, 0, 1e12, trim / 16, variance))
    by_point.observe_offset(SHORT_S, 3, 1e-9)
    by_point.observe_seam(REFERENCE_TIME_S, SHORT_S, SeamLine(800, 3 + 50 * 1.0125, 1e-6))
    assert (by_slopes.at(SHORT_S)[0], by_point.at(SHORT_S)[0]) == pytest.approx((1.0125, 1.0125), abs=2e-4)


def test_the_line_passes_through_an_exact_point_of_a_seam_far_from_the_reference():
    curves = Curves(1024)
    curves.observe_offset(SHORT_S, 0, 1e-9)
    curves.observe_offset(SHORT_S / 4, 0, 1e-9)
    curves.observe_seam(SHORT_S, SHORT_S / 4, SeamLine(800, 202, 1e-6))
    assert curves.line(SHORT_S, SHORT_S / 4) == pytest.approx((202 / 800, 0), abs=1e-4)


def test_an_error_at_one_time_is_not_blown_up_at_far_shorter_ones():
    curves = taught(lambda time_s: 1.03 if time_s == SHORT_S else 1, lambda time_s: 0, [REFERENCE_TIME_S, SHORT_S])
    assert 1.03 < curves.at(1e-5)[0] < 1.1


def test_a_slope_less_certain_than_any_sensor_teaches_little():
    curves = Curves(1024)
    curves.observe_seam(REFERENCE_TIME_S, SHORT_S, SeamLine(500, 0, 1e12, 1.1 / 16, (0.3 / 16) ** 2))
    assert 1 < curves.at(SHORT_S)[0] < 1.005


def test_old_measurements_count_less_with_drift_and_not_at_all_after_doubt():
    offsets_dn = []
    for between in (lambda curves: None, Curves.drift, Curves.doubt):
        curves = Curves(1024)
        curves.observe_offset(SHORT_S, 4, 0.02)
        between(curves)
        assert curves.at(SHORT_S)[1] == pytest.approx(4, abs=0.01)
        curves.observe_offset(SHORT_S, 8, 0.02)
        offsets_dn.append(curves.at(SHORT_S)[1])
    assert offsets_dn == [pytest.approx(6, abs=0.01), pytest.approx(6.8, abs=0.6), pytest.approx(8, abs=0.01)]


def test_drift_leaves_curves_that_know_nothing_as_they_are():
    drifted, fresh = Curves(1024), Curves(1024)
    for _ in range(200):
        drifted.drift()
    for curves in (drifted, fresh):
        curves.observe_seam(REFERENCE_TIME_S, SHORT_S, SeamLine(500, 40, 100, 1.1 / 16, 1e-5))
    assert drifted.at(SHORT_S) == pytest.approx(fresh.at(SHORT_S), rel=1e-9)


@pytest.mark.parametrize(("term", "trim"), [(1, np.exp(0.25)), (-1, np.exp(-0.25))])
def test_a_trim_is_limited_whatever_was_stored(term, trim):
    curves = Curves(1024)
    curves.restore({"log_trim": [term] * 20, "offset_dn": [1024 * term] * 18})
    assert curves.at(SHORT_S) == pytest.approx((trim, 4096 * term))


def test_stored_curves_come_back_exactly():
    curves, restored = taught(lambda time_s: time_s**-0.01, np.log, [0.1, 0.01, 1e-4]), Curves(1024)
    restored.restore(json.loads(json.dumps(curves.to_json())))
    assert restored.at(3e-4) == curves.at(3e-4) != (1, 0)


@pytest.mark.parametrize(("name", "count", "too_large"), [("log_trim", 20, 1.01), ("offset_dn", 18, 1025)])
def test_stored_curves_of_a_wrong_length_or_with_a_wrong_term_are_refused(name, count, too_large):
    terms = (too_large, -too_large, float("nan"), "0", True, None)
    for wrong in (None, 0, [], [0] * (count - 1), [0] * (count + 1), *([0] * (count - 1) + [t] for t in terms)):
        with pytest.raises(HdrcamError, match=name):
            Curves(1024).restore(Curves(1024).to_json() | {name: wrong})
