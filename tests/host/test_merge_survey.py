"""What the merge finds out from small brackets whose sensor is known."""

import dataclasses
import re

import numpy as np
import pytest

from hdrcam import HdrcamError
from hdrcam.merge import Bracket, compose_bracket, survey

LIGHT = np.geomspace(2e3, 8e5, 8000).reshape(80, 100)
TIMES_S = (0.016, 0.001)


def bracket(light=LIGHT, times_s=TIMES_S, errors=1.0, black_dn=42, noise_dn=1.0, response=None, **known):
    """A 10-bit sensor. `errors` are factors on the exposures, and `response` bends the levels."""
    rng, planes = np.random.default_rng(0), []
    for exposure_s, each_dn in np.broadcast(np.multiply(times_s, errors), black_dn):
        level_dn = rng.normal(light * exposure_s + each_dn, noise_dn)
        planes.append(np.rint(response(level_dn) if response else level_dn).clip(0, 1023).astype(np.uint16))
    return Bracket(planes, list(times_s), [f"c{index}" for index in range(len(planes))], 10, **known)


def worst_error(captures, response, light=LIGHT):
    return np.abs((compose_bracket(captures, response)[0] / light).mean(1) - 1).max()


@pytest.mark.parametrize("black_dn", [8, 42, 200])
def test_black_is_found_at_any_level(black_dn):
    response = survey(bracket(black_dn=black_dn))
    assert (response.black_dn, response.warnings) == (pytest.approx([black_dn] * 2, abs=0.2), [])


def test_a_sensor_that_subtracts_its_black_has_none():
    assert survey(bracket(black_dn=0)).black_dn == (0, 0)


def test_a_black_level_of_under_two_codes_is_still_found():
    assert survey(bracket(black_dn=1.5, noise_dn=0.5)).black_dn[0] == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize("times_s", [(0.016, 0.001), (0.016, 0.008), (0.016, 0.004, 0.001)])
def test_a_flat_field_shows_its_black_by_the_times_alone(times_s):
    assert survey(bracket(np.full(LIGHT.shape, 3e4), times_s)).black_dn[0] == pytest.approx(42, abs=0.3)


@pytest.mark.parametrize("light", [LIGHT, 1e4 + LIGHT / 20], ids=["saturated", "unsaturated"])
@pytest.mark.parametrize(("scale", "black_dn"), [(1 / 1024, 42), (1000, 42), (0.5, -20)])
def test_floating_point_samples_may_have_any_scale_and_black(scale, black_dn, light):
    planes = [(plane.astype(np.float32) - 42 + black_dn) * scale for plane in bracket(light).planes]
    captures = Bracket(planes, list(TIMES_S), ["c0", "c1"], None)
    response = survey(captures)
    assert (response.black_dn[0] / scale, response.warnings) == (pytest.approx(black_dn, abs=0.3), [])
    assert worst_error(captures, response, light * scale) < 0.01


@pytest.mark.parametrize("knee_dn", [800, 900])
def test_white_is_put_where_the_response_bends(knee_dn):
    def bent(level_dn):
        return np.minimum(level_dn, knee_dn + 100 * np.tanh((level_dn - knee_dn).clip(0) / 100))

    light = np.linspace(2e3, 1e5, LIGHT.size).reshape(LIGHT.shape)
    response = survey(bracket(light, (0.016, 0.004), response=bent))
    assert knee_dn - 20 < response.white_dn < knee_dn + 70
    assert response.saturation_dn == pytest.approx(knee_dn + 100, abs=3)


def test_a_straight_response_keeps_its_whole_range():
    response = survey(bracket())
    assert (response.white_dn, response.saturation_dn) == (pytest.approx(1023, abs=5), 1023)


def test_given_levels_come_before_a_recordings_and_those_before_the_images():
    captures = dataclasses.replace(bracket(), black_dn=44.0, white_dn=980)
    for given, expected in (((), (44, 980)), ((40, 950), (40, 950))):
        response = survey(captures, *given)
        assert (response.black_dn[0], response.white_dn, response.warnings) == (*expected, [])


@pytest.mark.parametrize(("black_dn", "white_dn"), [(42, 1000), (42 * 64, 1000 * 64), (42, 1000 * 64 + 63)])
def test_levels_may_be_given_as_the_sensor_or_as_the_file_has_them(black_dn, white_dn):
    response = survey(bracket(stored_per_dn=64.0), black_dn, white_dn)
    assert (response.black_dn[0], response.white_dn) == (42, 1000)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"black_dn": 0}, "black level near 4"),
        ({"black_dn": 70}, "black level near 4"),
        ({"white_dn": 255}, "contradicts the white level"),
        ({"white_dn": 4095}, "contradicts the white level"),
    ],
)
def test_a_level_that_the_images_contradict_is_warned_of(given, words):
    (warning,) = survey(bracket(), **given).warnings
    assert words in warning


def test_white_must_lie_above_black():
    for white_dn in (400, 500, 501):
        with pytest.raises(HdrcamError, match="not above the black level"):
            survey(bracket(), 500, white_dn)


@pytest.mark.parametrize(
    ("error", "warned"), [(1.01, False), (0.99, False), (1.05, True), (0.95, True), (1.2, True)]
)
def test_a_ratio_is_warned_of_from_two_percent(error, warned):
    response = survey(bracket(errors=(1, error)), black_dn=42)
    assert (response.trim, ["try --calibrate" in each for each in response.warnings]) == ((1, 1), [True] * warned)


@pytest.mark.parametrize("error", [0.7, 1.4])
def test_a_ratio_that_is_far_off_must_be_forced_or_fitted(error):
    captures = bracket(LIGHT / 2, errors=(1, error))
    with pytest.raises(HdrcamError, match="times contradict") as refusal:
        survey(captures)
    assert float(
        re.search(r"c0 is ([\d.]+) times as bright as c1, not 16 ", str(refusal.value))[1]
    ) == pytest.approx(16 / error, rel=0.01)
    assert "times contradict" in survey(captures, force=True).warnings[0]
    fitted = survey(captures, calibrate=True)
    assert (fitted.trim[1], "fitted ratio is used" in fitted.warnings[0]) == (pytest.approx(error, rel=0.005), True)


def test_trims_and_offsets_are_carried_down_a_chain_of_captures():
    errors, blacks_dn = (1, 1.04, 0.97, 1.02), (42, 46, 39, 44)
    response = survey(bracket(LIGHT * 2, (0.016, 0.005, 0.002, 0.0005), errors, blacks_dn), 42, calibrate=True)
    assert (response.trim, response.warnings) == (pytest.approx(errors, rel=0.003), [])
    assert response.black_dn == pytest.approx(blacks_dn, abs=0.3)


def test_something_that_moved_does_not_bias_the_fit():
    captures = bracket(errors=(1, 1.04))
    captures.planes[1][:, :15] += 60
    assert survey(captures, 42, calibrate=True).trim[1] == pytest.approx(1.04, rel=0.005)


def test_a_pair_with_too_little_in_common_keeps_its_stated_ratio():
    response = survey(bracket(np.full(LIGHT.shape, 3e4), (0.016, 0.004, 0.001)), 42, calibrate=True)
    assert (response.trim, response.black_dn) == ((1, 1, 1), (42, 42, 42))
    assert [each.partition(" shares too little")[0] for each in response.warnings] == ["c1", "c2"]


def test_times_in_the_wrong_order_are_refused_even_on_a_flat_field():
    with pytest.raises(HdrcamError, match="c1 is brighter than c0"):
        survey(bracket(np.full(LIGHT.shape, 3e4), errors=(1 / 16, 16)))


def test_a_declared_gamma_is_refused_unless_the_images_prove_linear():
    assert survey(bracket(declared_gamma=True)).warnings == []
    with pytest.raises(HdrcamError, match="say that they are gamma-coded"):
        survey(bracket(np.full(LIGHT.shape, 3e4), declared_gamma=True))


def test_a_few_stuck_pixels_do_not_hide_where_the_sensor_stops():
    captures = bracket(response=lambda level_dn: level_dn.clip(max=700))
    for plane in captures.planes:
        plane[0, :8] = 1023
    assert survey(captures).saturation_dn == 700


def test_things_that_moved_in_over_many_levels_are_no_ceiling():
    captures = bracket(np.linspace(2e3, 5e4, LIGHT.size).reshape(LIGHT.shape))
    captures.planes[1][60:, :50] = 500
    assert survey(captures, 42, force=True).saturation_dn is None


def test_a_steeper_short_capture_is_refused_even_under_a_lower_black():
    captures = bracket(LIGHT**0.7, (0.016, 0.008), errors=(1, 3), black_dn=(200, 42))
    with pytest.raises(HdrcamError, match="c1 is brighter than c0"):
        survey(captures, calibrate=True)


def test_a_ratio_too_small_for_any_gamma_is_fitted():
    response = survey(bracket(LIGHT / 10, errors=(1, 10)), calibrate=True)
    assert response.trim[1] == pytest.approx(10, rel=0.005)


def test_a_ratio_that_noise_hides_is_neither_doubted_nor_fitted():
    light = np.linspace(2e4, 2.6e4, 600).reshape(20, 30)
    captures = bracket(light, errors=(1, 1.15), noise_dn=3)
    assert survey(captures, 42).warnings == []
    assert survey(captures, 42, calibrate=True).trim == (1, 1)
