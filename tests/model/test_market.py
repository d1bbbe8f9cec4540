"""Schedules, and a buyer's choice under them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nlpricing as nlp
from nlpricing.common.arrays import interpolate, make_increasing
from nlpricing.model.choice import best_quantity, choice_grid


def test_polynomial_starts_at_the_coefficient_of_q():
    schedule = nlp.Polynomial([1, -1 / 2, 1 / 6], fixed=4)
    assert_allclose(schedule.payment([0, 3]), [4, 7])
    assert_allclose(schedule.marginal([0, 3]), [1, 2.5])


def test_blocks_charge_each_rate_within_its_block():
    tariff = nlp.Blocks(limits=[12, 30], rates=[2.0, 2.6, 3.6], fixed=5)
    assert_allclose(tariff.payment([0, 12, 20, 40]), [5, 29, 49.8, 111.8])
    assert_allclose(tariff.marginal([1, 12, 13, 31, np.nan]), [2, 2, 2.6, 3.6, np.nan])


@pytest.mark.parametrize(
    ("marginal", "payment"),
    [
        (lambda q: 2 - q, lambda q: 2 * q - q**2 / 2),
        (lambda q: q**-0.2, lambda q: q**0.8 / 0.8),
        (lambda q: 3, lambda q: 3 * q),
    ],
)
def test_smooth_integrates_its_marginal_price(marginal, payment):
    q = np.array([[0, 1e-4], [0.7, 1e3]])
    assert_allclose(nlp.Smooth(marginal, fixed=1).payment(q), 1 + payment(q), rtol=1e-8)


@given(st.lists(st.floats(1, 9), min_size=1, max_size=6), st.floats(0, 10))
def test_choice_is_as_good_as_any_on_a_fine_grid(rates, taste):
    tariff = nlp.Blocks(np.arange(1, len(rates)) * 1.7, rates)

    def net_cost(q):
        return tariff.payment(q) + q**2 / 2

    grid = choice_grid(np.linspace(0, 10, 257), tariff.kink_points())
    chosen = best_quantity(np.array([taste]), grid, net_cost(grid))[0]
    fine = np.linspace(0, 10, 20_001)
    # Being a cell away from an optimum costs half its width squared.
    assert taste * chosen - net_cost(chosen) >= (taste * fine - net_cost(fine)).max() - 0.04**2 / 2


def test_buyers_bunch_at_a_rising_rate_and_skip_a_falling_one():
    types, nodes = np.linspace(3, 11, 801), np.linspace(0, 10, 257)
    grid = choice_grid(nodes, (5.0,))
    rising, falling = (
        best_quantity(types, grid, nlp.Blocks([5], rates).payment(grid) + grid**2 / 2)
        for rates in ([1, 3], [3, 1])
    )
    assert_allclose(rising, np.clip(5, types - 3, types - 1), atol=1e-4)
    away = np.abs(types - 7) > 0.04
    assert_allclose(falling[away], np.where(types < 7, types - 3, types - 1)[away], atol=0.02)


@given(st.integers(0, 100), st.booleans(), st.booleans())
def test_interpolation_along_draws_matches_numpy(seed, shared_x, shared_knots):
    x, knots, values = np.random.default_rng(seed).random((3, 4, 9))
    x, knots = x[0] if shared_x else x, np.sort(knots[0] if shared_knots else knots)
    rows = zip(*np.broadcast_arrays(x, knots, values), strict=True)
    assert_allclose(interpolate(x, knots, values), [np.interp(*row) for row in rows], atol=1e-12)


def test_a_fall_in_a_tail_leaves_the_rest_of_a_curve_alone():
    assert make_increasing(np.array([9, 1, 2, 3, 4, 5, -99])).tolist() == [1, 1, 2, 3, 4, 5, 5]
