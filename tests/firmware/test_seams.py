"""From the sums in a batch of records to a line, or to the verdict that there is none."""

import numpy as np
import pytest

from hdrcam_core.noise import NoiseModel
from hdrcam_firmware.calibration.seams import Cells, fit_line, seam_cells
from tests.firmware.records import BLACK_DN, CELL_DN, record

NOISE = NoiseModel(gain_dn_per_e=0.1, read_noise_dn=1.0)
RATIO = 1 / 8
LONG_DN = np.array([100.0, 300, 500, 700, 900])


def cells_of(records):
    return seam_cells(records, BLACK_DN, NOISE)


def fitted(long_dn, short_dn, variance_dn2=0.01):
    variances_dn2 = np.broadcast_to(variance_dn2, len(long_dn))
    return fit_line(Cells(np.arange(len(long_dn)), long_dn, short_dn, variances_dn2, True), RATIO, CELL_DN)


def noisy_record(rng, signal_dn, ratio):
    """Two captures of pixels with this much light, with photon and read noise."""
    long_dn, short_dn = (
        BLACK_DN + 0.1 * rng.poisson(signal_dn * share / 0.1) + rng.normal(0, 1, signal_dn.size)
        for share in (1, ratio)
    )
    cell = (long_dn // CELL_DN).astype(int)
    count, long, short = (tuple(np.bincount(cell, amounts, 48)) for amounts in (None, long_dn, short_dn))
    return record((0.01, 0.01 * ratio), cells=(), seam_count=count, seam_long_sum=long, seam_short_sum=short)


def test_cells_hold_each_seams_mean_levels_above_black():
    first, second = cells_of([record((0.016, 0.002, 0.001), cells=(3, 9, 11), offsets_dn=(0, 0, 5))] * 2)
    assert (first.index.tolist(), first.long_dn.tolist()) == ([3, 9, 11], [182, 566, 694])
    assert (first.short_dn.tolist(), second.short_dn.tolist()) == ([22.75, 70.75, 86.75], [96, 288, 352])
    assert (first.steady, second.steady, first.below(9).index.tolist()) == (True, True, [3])


@pytest.mark.parametrize(("pixels", "cells"), [(0, 0), (3, 0), (4, 2), (5, 2)])
def test_a_cell_needs_16_pixels_in_the_batch(pixels, cells):
    assert cells_of([record(cells=(3, 4), pixels=pixels)] * 4)[0].index.size == cells


@pytest.mark.parametrize(("ratio", "signal_dn"), [(1, 182), (1 / 8, 566), (1 / 8, 54)])
def test_a_cells_variance_is_the_scatter_of_noisy_pixels_and_noise_is_not_flicker(ratio, signal_dn):
    rng = np.random.default_rng(0)
    records = [noisy_record(rng, np.full(20, signal_dn), ratio) for _ in range(400)]
    batches = [cells_of(records[start : start + 2])[0] for start in range(0, 400, 2)]
    errors_dn = [cells.short_dn[0] - ratio * cells.long_dn[0] for cells in batches]
    assert batches[0].variance_dn2[0] == pytest.approx(np.var(errors_dn), rel=0.25)
    assert all(cells.steady for cells in batches)


def test_a_longer_bracket_repeats_each_pair_of_captures_so_its_pixels_count_for_less():
    times_s = (0.016, 0.002, 0.001, 0.0001)
    two, three, four = (cells_of([record(times_s[:count], cells=(3,), pixels=16)])[0] for count in (2, 3, 4))
    assert [each.variance_dn2[0] / two.variance_dn2[0] for each in (three, four)] == pytest.approx(
        [1.5, 2], rel=0.01
    )


def test_a_lowest_cell_that_only_noise_has_filled_is_moved_by_about_that_noise():
    rng, edge_dn = np.random.default_rng(0), 8 * CELL_DN - BLACK_DN
    cells = cells_of([noisy_record(rng, rng.uniform(edge_dn, edge_dn + 45, 20_000), 1)])[0]
    assert (cells.index.tolist(), cells.long_dn[0]) == ([7, 8], pytest.approx(cells.short_dn[0], abs=2.2))


def test_a_change_of_scene_that_both_captures_see_is_steady():
    assert cells_of([record(cells=(3,)), record(cells=(12,))])[0].steady


def test_no_number_of_pixels_makes_a_cell_better_than_a_thousandth():
    cells = cells_of([record(cells=(14,), pixels=10**6)] * 6)[0]
    assert cells.variance_dn2[0] ** 0.5 / cells.short_dn[0] == pytest.approx(0.001, rel=0.15)


@pytest.mark.parametrize("lowest_dn", [442, 700])
def test_noise_that_sorts_pixels_into_cells_does_not_bias_the_lowest(lowest_dn):
    # The darkest pixels lie in the middle of a cell, so noise carries hardly any into the one below.
    rng = np.random.default_rng(0)
    cells = cells_of([noisy_record(rng, rng.uniform(lowest_dn, lowest_dn + 150, 60_000), 1)])[0]
    assert cells.long_dn[:2] == pytest.approx(cells.short_dn[:2], abs=0.3)


@pytest.mark.parametrize(
    ("pixels", "swing", "steady"),
    [
        (10**5, 0.003, True),
        (10**5, 0.01, False),
        (10**5, -0.01, False),
        (50, 0.015, True),
        (2, 0.07, True),
        (2, 0.1, False),
    ],
)
def test_a_frame_that_differs_by_more_than_noise_makes_a_batch_unsteady(pixels, swing, steady):
    odd = record(pixels=pixels, trims=(1, 1 + swing, 1 + swing))
    first, second = cells_of([record(pixels=pixels), odd, record(pixels=pixels)])
    assert (first.steady, second.steady) == (steady, True)


def test_a_batch_with_an_empty_frame_is_unsteady():
    assert not cells_of([record(), record(pixels=0)])[0].steady


def test_the_line_is_the_weighted_least_squares_one():
    sigmas_dn = np.array([0.1, 0.3, 0.2, 0.5, 0.4])
    short_dn = 3 + 0.13 * LONG_DN + sigmas_dn * [1, -1, 0.5, 1, -1]
    line = fitted(LONG_DN, short_dn, sigmas_dn**2)
    (slope, level_dn), covariance = np.polyfit(LONG_DN - line.long_dn, short_dn, 1, w=1 / sigmas_dn, cov="unscaled")
    assert (line.slope, line.short_dn) == pytest.approx((slope, level_dn))
    assert np.diag([line.slope_variance, line.short_variance_dn2]) == pytest.approx(covariance, abs=1e-12)


@pytest.mark.parametrize(("sigmas", "straight"), [(1, True), (2, True), (2.5, False), (20, False)])
def test_cells_that_bend_by_more_than_their_noise_give_no_line(sigmas, straight):
    bend_dn = 0.1 * sigmas * np.array([1, -1, 0, -1, 1])
    assert bool(fitted(LONG_DN, RATIO * LONG_DN + bend_dn)) == straight


@pytest.mark.parametrize(
    ("trim", "believed"), [(0, False), (0.75, False), (0.85, True), (1.15, True), (1.25, False)]
)
def test_a_slope_far_from_the_ratio_of_the_times_is_not_believed(trim, believed):
    assert bool(fitted(LONG_DN, trim * RATIO * LONG_DN)) == believed


@pytest.mark.parametrize(
    ("span_dn", "variance_dn2", "has_slope"),
    [(80, 1e-4, False), (110, 1e-4, True), (400, 2, True), (400, 5, False)],
)
def test_cells_too_close_or_too_noisy_give_a_point_without_a_slope(span_dn, variance_dn2, has_slope):
    long_dn = 500 + np.array([-0.5, 0.5]) * span_dn
    line = fitted(long_dn, RATIO * long_dn, variance_dn2)
    assert (line.long_dn, line.short_dn, line.short_variance_dn2) == pytest.approx((500, 62.5, variance_dn2 / 2))
    assert (line.slope is not None) == has_slope
