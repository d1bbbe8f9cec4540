"""The ends of the support, holes and long tails: a few rows there must not drive the fit."""

import numpy as np
import pandas as pd
import pytest
from markets import METHODS, RANKS, SHAPES, Market, codes, estimate, sampling_error
from numpy.testing import assert_allclose
from scipy.special import ndtri

import nlpricing as nlp

LINEAR = {1: nlp.Polynomial([2, 0.25]), 2: nlp.Polynomial([2])}
"""With u' = 2 - q, a buyer of type e takes e / 1.5 in regime 1 and e in regime 2."""

AWAY = Market(
    lambda q: 3 - q, lambda a: 1.0 * a, (nlp.Polynomial([1.25, 0.25]), nlp.Polynomial([2])), 3
)
"""Quantities lie between 1 and 2."""


def frame(*quantities):
    regimes = np.repeat(np.arange(len(quantities)) + 1, [len(q) for q in quantities])
    return pd.DataFrame({"q": np.concatenate(quantities), "regime": regimes})


def normal_scores(rows):
    return ndtri((np.arange(rows) + 0.5) / rows)


def billed(data, fee=0.3):
    q = data["q"]
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(q))
    return data.assign(bill=fee + q * (np.where(data["regime"] == 1, 1.25 + q / 4, 2) + noise))


def coefficients(data):
    fit = estimate(data, prices=nlp.PolynomialPrices((0, 1, 2), "ols"), payment="bill")
    return fit.first_step["estimate"]


@pytest.mark.parametrize("method", METHODS)
def test_one_tiny_reading_is_named_and_moves_no_curve(method):
    data = AWAY.sample(3000)
    stray = data.assign(q=data["q"].mask(data.index == 4000, 0.01))
    clean, fit = (AWAY.fit(each, method=method) for each in (data, stray))
    assert codes(fit) == {"extreme_quantity"}
    assert_allclose(fit.support(), clean.support(), atol=1e-3)
    assert_allclose(fit.type_quantile(RANKS), clean.type_quantile(RANKS), atol=0.005)


@pytest.mark.parametrize("bottom", [3.6, 4.0, 4.4])
def test_whole_number_readings_place_the_bottom_within_their_step(bottom):
    types = np.linspace(0, 30, 6000)
    data = frame(np.round(bottom + types / 1.5), np.round(bottom + types))
    fit = estimate(data, prices=LINEAR, method="sieve")
    assert fit.support()[0] == pytest.approx(bottom, abs=0.02)


@pytest.mark.parametrize(
    ("columns", "factor"), [(["q"], 1e-3), (["q", "bill"], 100), (["q"], 1e300), (["q"], 1e-320)]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_wild_quantity_does_not_drive_the_schedule(columns, factor):
    data = billed(AWAY.sample(3000))
    wild = data.copy()
    wild.loc[0, columns] *= factor
    assert_allclose(coefficients(wild), coefficients(data), atol=0.005)


def test_a_misread_quantity_with_an_ordinary_bill_does_not_drive_the_fee():
    types = np.random.default_rng(0).random((2, 3000))
    data = billed(frame(types[0] / 1.5, types[1]))
    data.loc[(data["q"] - 0.3).abs().idxmin(), "q"] /= 1e4
    assert_allclose(coefficients(data), [0.3, 1.25, 0.25, 0.3, 2, 0], atol=0.1)


def test_exact_bills_with_a_steep_discount_are_not_called_absurd():
    q = np.exp(1.8 * normal_scores(4000))
    data = frame(q, 2 * q).assign(bill=lambda d: np.sqrt(d["q"]) * (14 - 4 * d["regime"]))
    fit = estimate(data, prices=nlp.PolynomialPrices((0.5,), "ols"), payment="bill")
    assert "absurd_unit_prices" not in codes(fit)


def test_a_schedule_needs_as_many_quantities_as_coefficients():
    data = billed(AWAY.sample(1000).assign(q=lambda d: np.round(2 * d["q"]) / 2))
    with pytest.raises(nlp.NotIdentifiedError, match="only 3 different quantities"):
        estimate(data, prices=nlp.SplinePrices(), payment="bill")


def test_the_sieve_follows_linear_marginal_utility_into_a_long_tail():
    types = np.exp(1.5 * normal_scores(5000))
    fit = estimate(frame(types / 1.5, types), prices=LINEAR)
    q = np.quantile(types, [0.5, 0.9, 0.99])
    assert_allclose(fit.elasticity(q), -2 / q, rtol=0.05)
    change = fit.counterfactual(LINEAR[1]).loc["quantity", "estimate"]
    # The standard error of the difference in mean quantities is 15% of it.
    assert change == pytest.approx(-types.mean() / 3, rel=0.1)


def test_a_counterfactual_warns_when_the_tail_of_another_regime_is_missed():
    types = np.exp(1.5 * normal_scores(20_000))
    fit = estimate(frame(types / 1.5, types), prices=LINEAR, method="tikhonov")
    with pytest.warns(nlp.ModelWarning, match="on average, not"):
        fit.counterfactual(LINEAR[1])


def test_a_pole_in_the_price_does_not_flatten_the_types():
    """u' = 8 / sqrt(q) and P' = a / sqrt(q), so the type is a constant less (8 - a) / sqrt(q)."""
    inverse = np.exp(0.4 * normal_scores(5000))
    prices = {1: nlp.Smooth(lambda q: 5 * q**-0.5), 2: nlp.Smooth(lambda q: 3 * q**-0.5)}
    fit = estimate(frame((3 * inverse) ** 2, (5 * inverse) ** 2), prices=prices)
    spread = np.diff(fit.type_quantile([0.1, 0.9]))[0]
    assert spread == pytest.approx(2 * np.sinh(0.4 * ndtri(0.9)), rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_stray_rows_in_a_hole_do_not_stall_the_iteration(seed):
    market = SHAPES["hole in first"]
    data = market.sample(2000, seed)
    data.loc[:4, "q"] = np.random.default_rng(seed).uniform(0.26, 0.74, 5)
    assert market.error(market.fit(data, method="iterative")) < sampling_error(2000)


def test_a_gap_in_the_types_is_named_by_the_iteration_and_solved_by_the_sieve():
    ranks = np.random.default_rng(0).random((2, 20_000))
    types = 0.6 * ranks + 0.4 * (ranks > 0.5)
    data = frame(types[0] / 1.5, types[1])
    assert "distributions_touch" in codes(estimate(data, prices=LINEAR, method="iterative"))
    fit = estimate(data, prices=LINEAR)
    assert not codes(fit)
    assert_allclose(fit.type_quantile([0.25, 0.75]), [0.15, 0.85], atol=0.05)


def test_there_is_no_elasticity_in_the_hole_of_a_falling_rate():
    tariffs = (nlp.Blocks([25], [2.6, 2.0]), nlp.Blocks([20], [2.1, 2.7]))
    market = Market(lambda q: 3 - q / 10, lambda a: 4 * a, tariffs, 60)
    fit = market.fit(market.sample(5000).round(), method="sieve")
    assert np.isnan(fit.elasticity([20, 23, 25, 27, 30], regime=1)).tolist() == [0, 1, 1, 1, 0]


def test_a_table_of_counts_that_is_too_short_is_told_so():
    counts = AWAY.sample(20_000).round(2).value_counts().rename("buyers").reset_index()
    with pytest.raises(nlp.NotIdentifiedError, match="if the weights are counts of buyers"):
        AWAY.fit(counts, weight="buyers")


def test_whole_numbers_from_one_up_have_their_bottom_at_a_half():
    q = np.exp(1.5 + 1.8 * normal_scores(4000))
    prices = {1: nlp.Polynomial([1.4]), 2: nlp.Polynomial([2])}
    fit = estimate(frame(np.round(q), np.round(q * np.exp(-0.6))), prices=prices, method="sieve")
    assert fit.support()[0] == pytest.approx(0.5, abs=0.05)


def test_jitter_that_reorders_tied_rows_of_unequal_weight_moves_nothing():
    for seed in range(10):
        generator = np.random.default_rng(seed)
        types = 3 + generator.gamma(6, 3, (2, 800))
        data = frame(np.round(types[0] / 1.5), np.round(types[1]))
        data["w"] = generator.lognormal(0, 0.8, len(data))
        jittered = data.assign(q=data["q"] + 1e-9 * generator.random(len(data)))
        one, two = (
            estimate(each, prices=LINEAR, weight="w", method="sieve") for each in (data, jittered)
        )
        assert_allclose(one.type_quantile(RANKS), two.type_quantile(RANKS), rtol=1e-3)


def test_rounding_is_not_taken_for_misfit_in_a_large_sample():
    tariffs = [nlp.Polynomial(terms) for terms in ([2, 0.005], [1.6, 0.015], [1.6, 0.025])]
    market = Market(lambda q: 4 - q / 10, lambda a: 3 * a, tuple(tariffs), 80)
    data = market.sample(50_000).round()
    shifted = data.assign(q=np.round(data["q"] * np.where(data["regime"] == 2, 1.05, 1)))
    sound, moved = (
        market.fit(d, method="sieve").specification_test(draws=39).pvalue for d in (data, shifted)
    )
    assert moved < 0.05 < sound


def test_a_block_whose_rate_never_changes_is_named():
    tariffs = (nlp.Blocks([20], [2, 2.3]), nlp.Blocks([20], [2, 2.8]))
    market = Market(lambda q: 2.5 - q / 10, lambda a: 4 * a, tariffs, 60)
    found = {
        finding.code for finding in market.fit(market.sample(5000), method="sieve").diagnostics
    }
    assert "prices_agree" in found
    assert "prices_meet" not in found


def test_a_small_regime_does_not_blur_the_types():
    def error(rows):
        fit = estimate(frame(np.exp(normal_scores(rows) / 2) / 1.5, types), prices=LINEAR)
        mean = fit.counterfactual(nlp.Polynomial([2.001])).loc["surplus", "estimate"] / -0.001
        return abs(mean / types.mean() - 1)

    types = np.exp(normal_scores(20_000) / 2)
    # The standard error of the large regime's mean quantity.
    assert error(100) < types.std() / types.mean() / np.sqrt(len(types))


@pytest.mark.parametrize(("step", "expected"), [(1, set()), (5, {"heaped_quantities"})])
def test_coarse_rounding_is_named_though_no_value_holds_a_fifth_of_the_rows(step, expected):
    types = np.linspace(2.5, 37.5, 4000)
    prices = {1: nlp.Polynomial([2, 0.05]), 2: nlp.Polynomial([2])}
    data = frame(step * np.round(types / 1.1 / step), step * np.round(types / step))
    fit = estimate(data[data["q"] > 0], prices=prices, method="sieve")
    assert codes(fit) - {"prices_never_meet"} == expected
