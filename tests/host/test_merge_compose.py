"""The merge's arithmetic on captures without noise, where the right value is known."""

from unittest import mock

import numpy as np
import pytest

from hdrcam.merge import Bracket, Response, compose_bracket
from hdrcam_core.reference import compose_pixels

LONG_S, SHORT_S, BLACK_DN, WHITE_DN = 0.016, 0.001, 40, 1000
both_arithmetics = pytest.mark.parametrize("bits", [10, None], ids=["integers", "floats"])


def compose(long_dn, short_dn, bits):
    planes = [np.array([each], np.uint16) for each in (long_dn, short_dn)]
    response = Response((BLACK_DN, BLACK_DN), (1, 1), WHITE_DN)
    pixels, saturated = compose_bracket(Bracket(planes, [LONG_S, SHORT_S], [], bits), response)
    assert pixels.dtype == np.float32
    return pixels[0].tolist(), saturated[0].tolist()


@pytest.mark.parametrize(
    ("bits", "times_s"),
    [
        (10, [0.016, 0.001]),
        (12, [0.064, 0.004, 0.00025, 0.00002]),
        (None, [0.016, 0.001]),
        (14, [0.016, 0.001]),
        (10, [0.016, 0.004, 0.001, 0.00025, 0.00006]),
        (12, [2.0, 0.01, 0.00005]),
    ],
    ids=["integers", "integers at their limits", "fractions", "14 bits", "five captures", "ratio of 40,000"],
)
def test_each_capture_is_scaled_by_its_own_time_trim_and_black_and_by_the_gain(bits, times_s):
    gain, count, white_dn = 2.5, len(times_s), (1 << (bits or 10)) - 20
    trims, blacks_dn = (1, 1.08, 0.93, 1.05, 0.9)[:count], (40, 47, 35, 44, 38)[:count]
    dn_per_light = np.multiply(times_s, trims) * gain
    light = (np.array([[0.5], [0.8]]) * white_dn).round() / dn_per_light  # each column is one capture's to give
    planes = [
        np.rint(light * scale + black_dn).clip(0, white_dn).astype(np.uint16)
        for scale, black_dn in zip(dn_per_light, blacks_dn, strict=True)
    ]
    bracket = Bracket(planes, times_s, [], bits, gain=gain)
    pixels, saturated = compose_bracket(bracket, Response(blacks_dn, trims, white_dn))
    assert pixels == pytest.approx(light, rel=5e-4)
    assert not saturated.any()


@pytest.mark.parametrize(("bits", "ratio"), [(8, 16), (12, 16), (12, 4096)])
def test_up_to_its_limits_the_cameras_own_arithmetic_makes_the_pixels(bits, ratio):
    planes = [np.full((2, 2), 100, np.uint16)] * 4
    bracket = Bracket(planes, [1.0, 0.5, 0.25, 1 / ratio], [], bits)
    with mock.patch("hdrcam.merge.compose.compose_pixels", wraps=compose_pixels) as reference:
        pixels, _ = compose_bracket(bracket, Response((BLACK_DN,) * 4, (1,) * 4, 250))
    assert np.array_equal(pixels, compose_pixels(*reference.call_args.args))


@both_arithmetics
def test_noise_below_black_stays_negative(bits):
    assert compose([36], [40], bits)[0] == pytest.approx([-4 / LONG_S])


@both_arithmetics
def test_a_pixel_is_saturated_only_if_every_capture_is(bits):
    pixels, saturated = compose([1000, 1023, 1023, 999, 500], [1000, 1023, 999, 1000, 1023], bits)
    assert saturated == [True, True, False, False, False]
    assert pixels[:3] == pytest.approx([960 / SHORT_S, 960 / SHORT_S, 959 / SHORT_S], rel=1e-4)


@both_arithmetics
def test_the_longer_capture_fades_out_near_white(bits):
    long_dn = np.array([800, 900, 970, 985, 1000])
    pixels, _ = compose(long_dn, [101] * 5, bits)
    own = (long_dn - BLACK_DN) / LONG_S
    shorts_share = (pixels - own) / (61 / SHORT_S - own)
    assert shorts_share[[0, 1, 4]] == pytest.approx([0, 0, 1], abs=0.01)
    assert 0.3 < shorts_share[2] < shorts_share[3] - 0.1 < 0.8


@both_arithmetics
def test_a_lamp_that_moved_away_stays_as_bright_as_the_saturated_capture_proves(bits):
    assert compose([1023, 1023], [42, 70], bits)[0] == pytest.approx([960 / LONG_S] * 2, rel=1e-4)


def test_a_white_level_beyond_the_samples_bits_saturates_nothing():
    bracket = Bracket([np.array([[1023, 540]], np.uint16)], [SHORT_S], [], 10)
    pixels, saturated = compose_bracket(bracket, Response((BLACK_DN,), (1,), 70_000))
    assert (pixels[0].tolist(), saturated.any()) == (pytest.approx([983_000, 500_000], rel=1e-4), False)


def test_averaged_captures_keep_their_fractions():
    bracket = Bracket([np.array([[40.5, 100.25]], np.float32)], [SHORT_S], [], 10)
    assert compose_bracket(bracket, Response((BLACK_DN,), (1,), WHITE_DN))[0][0] == pytest.approx([500, 60_250])
