"""Elasticities and counterfactuals, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from markets import BASIC, BLOCKS, SHAPES, billed_sample, concave, estimate
from numpy.testing import assert_allclose

import nlpricing as nlp

ROWS = 40_000
EXACT = BASIC.sample(ROWS, None)
Q = np.linspace(0.3, 0.8, 6)
TYPES = concave((np.arange(10_000) + 0.5) / 10_000)
GRID_ERROR = 2e-3
"""Half a cell of the grid of quantities."""


@pytest.fixture(scope="module", params=["sieve", "iterative"])
def fit(request):
    return BASIC.fit(EXACT, method=request.param)


@pytest.fixture(scope="module")
def dearer_money():
    """The first design, with regime 1's prices halved and its tau doubled."""
    prices = {1: nlp.Polynomial([1, -1 / 2, 1 / 6]), 2: BASIC.prices[2]}
    return BASIC.fit(EXACT, prices=prices, tau=2)


def outcomes(schedule, q, tau=1):
    """Each type's quantity, payment and surplus in money, when it buys q."""
    paid = schedule.payment(q)
    return np.column_stack([q, paid, (2 * q - q**2 + q * TYPES) / tau - paid])


BEFORE = outcomes(BASIC.prices[2], TYPES)


def test_elasticities_match_their_closed_forms(fit):
    level = -(2 - Q) / Q
    assert_allclose(fit.elasticity(Q), level, rtol=0.01)
    assert_allclose(fit.elasticity(Q, regime=1), -(2 - 2 * Q + Q**2) / (2 * Q**2), rtol=0.01)
    curvature = level * (1 + np.log(2 * Q - Q**2 / 2))
    assert_allclose(fit.elasticity(Q, kind="curvature"), curvature, rtol=0.01)
    target = fit.elasticity(Q, kind="target", target=nlp.Polynomial([1]))
    assert_allclose(target, -(1 - Q) / Q, rtol=0.01)


def test_elasticity_does_not_depend_on_a_factor_that_tau_absorbs(dearer_money):
    expected = -(2 - 2 * Q + Q**2) / (2 * Q**2)
    assert_allclose(dearer_money.elasticity(Q, regime=1), expected, rtol=0.01)


def test_elasticity_is_zero_at_a_kink_and_undefined_in_a_hole():
    fit = BLOCKS.fit(BLOCKS.sample(ROWS, None), method="sieve")
    assert_allclose(fit.elasticity([25, 30, 40], regime=1), [-4, 0, -2.75], rtol=0.02)
    assert_allclose(fit.elasticity([25, 34, 45], regime=2), [-4.16, np.nan, -4.9 / 2.25], rtol=0.02)


@pytest.mark.parametrize(
    ("schedule", "demand"),
    [
        (nlp.Polynomial([2]), TYPES / 2),
        (nlp.Polynomial([2.2], fixed=0.3), np.maximum(TYPES - 0.2, 0) / 2),
        (nlp.Smooth(lambda q: 2 - q / 2), TYPES / 1.5),
        (nlp.Blocks([0.3], [1.8, 2.1]), np.clip(0.3, (TYPES - 0.1) / 2, (TYPES + 0.2) / 2)),
        (nlp.Blocks([0.3], [2.0, 1.6]), np.where(TYPES < 0.4, TYPES, TYPES + 0.4) / 2),
    ],
    ids=["flat", "fee and a corner", "smooth", "bunching", "hole"],
)
def test_counterfactuals_match_closed_forms(fit, schedule, demand):
    change = outcomes(schedule, demand) - BEFORE
    table = fit.counterfactual(schedule, baseline=2)
    assert list(table.index) == ["quantity", "revenue", "surplus"]
    assert list(table) == ["estimate", "lower", "upper"]
    assert_allclose(table["estimate"], change.mean(axis=0), atol=GRID_ERROR)
    assert table.attrs["outside_share"] == 0
    deciles = fit.counterfactual(schedule, by="decile")["estimate"].unstack()
    assert list(deciles.index) == list(range(1, 11))
    # One of a decile's 50 types may fall on the wrong side of the hole, which costs 0.4 / 50.
    assert_allclose(deciles, change.reshape(10, -1, 3).mean(axis=1), atol=GRID_ERROR + 0.008)


def test_surplus_is_in_money_when_tau_is_not_one(dearer_money):
    old, new = dearer_money.schedules[1], nlp.Polynomial([1])
    change = outcomes(new, TYPES / 2, tau=2) - outcomes(old, np.sqrt(TYPES), tau=2)
    table = dearer_money.counterfactual(new, baseline=1)
    assert_allclose(table["estimate"], change.mean(axis=0), atol=GRID_ERROR)


def test_a_fixed_fee_moves_money_and_nothing_else(fit):
    table = fit.counterfactual(nlp.Polynomial([2, -0.5], fixed=0.25))
    assert_allclose(table["estimate"], [0, 0.25, -0.25], atol=1e-9)


@pytest.mark.parametrize("market", [BLOCKS, SHAPES["hole in first"]], ids=["blocks", "hole"])
def test_the_baseline_schedule_changes_nothing_in_any_draw(market):
    fit = market.fit(market.sample(2000), draws=10)
    for regime, schedule in market.prices.items():
        assert (fit.counterfactual(schedule, baseline=regime) == 0).all(axis=None)


def test_a_block_tariff_as_the_baseline():
    fit = BLOCKS.fit(BLOCKS.sample(ROWS, None))
    change = 0
    for sign, regime in ((1, 2), (-1, 1)):
        ranks = (np.arange(10_000) + 0.5) / 10_000
        q = BLOCKS.demand(regime, ranks)
        paid = BLOCKS.prices[regime].payment(q)
        change += sign * np.mean([q, paid, 6 * q - q**2 / 40 + 2 * ranks * q - paid], axis=1)
    table = fit.counterfactual(BLOCKS.prices[2], baseline=1)
    # Half a cell of quantity is 0.09, and sells for five times that.
    assert (abs(table["estimate"] - change) < [0.09, 0.45, 0.09]).all()


def test_buyers_pushed_outside_the_identified_range_are_counted(fit):
    with pytest.warns(nlp.ModelWarning, match="above the identified range.*too low"):
        table = fit.counterfactual(nlp.Polynomial([0.5]))
    # Demand is (e + 1.5) / 2, which passes the top of the range at a type of one half.
    assert table.attrs["outside_share"] == pytest.approx(1 - 0.5**1.5, abs=0.01)

    market = SHAPES["no common end"]
    with pytest.warns(nlp.ModelWarning, match="33% of buyers below.*too high"):
        market.fit(market.sample(ROWS, None), method="sieve").counterfactual(nlp.Polynomial([6]))


def test_groups_are_averaged_by_their_weight_in_the_baseline():
    small = BASIC.sample(1000, None).assign(g="small", w=6.0)
    data = pd.concat([small, BASIC.sample(2000, 1).assign(g="large", w=1.0)])
    fit, flat = BASIC.fit(data, group="g", weight="w", draws=99), nlp.Polynomial([2])
    split, whole = fit.counterfactual(flat, by="group"), fit.counterfactual(flat, level=0.99)
    assert_allclose(split.loc["small"], fit.counterfactual(flat, group="small"))
    mean = 0.75 * split.loc["small", "estimate"] + 0.25 * split.loc["large", "estimate"]
    assert_allclose(whole["estimate"], mean)
    truth = (outcomes(flat, TYPES / 2) - BEFORE).mean(axis=0)
    assert ((whole["lower"] < truth) & (truth < whole["upper"])).all()


def test_with_estimated_prices_buyers_keep_their_shock():
    data = billed_sample(150_000, 0, endogeneity=-0.9, noise=0.2)
    options = {"payment": "bill", "group": "group", "draws": 19}
    fit = estimate(data, prices=nlp.PolynomialPrices(), **options)
    assert (fit.counterfactual(fit.schedules[2]).abs() < 1e-12).all(axis=None)
    # At a flat price of 2 each buyer in regime 2 halves the quantity.
    rows = data[(data["regime"] == 2) & (data["group"] == 2)]
    change = (rows["q"] / 2 * (2 + rows["shock"]) - rows["bill"]).mean()
    revenue = fit.counterfactual(nlp.Polynomial([2]), group=2).loc["revenue"]
    assert abs(revenue["estimate"] - change) < revenue["upper"] - revenue["lower"] < 0.025


def test_estimates_that_would_not_buy_what_was_bought_are_flagged():
    # No one in regime 1 buys above 2/3, so a deep rebate from 0.8 leaves every first-order
    # condition as it was, and moves nearly every global optimum.
    market = SHAPES["common bottom"]
    rebate = nlp.Smooth(lambda q: 2 - q / 2 - 5 * (q > 0.8))
    fit = market.fit(market.sample(5000), prices={**market.prices, 1: rebate})
    assert market.error(fit) < 0.1
    with pytest.warns(nlp.ModelWarning) as caught:
        fit.counterfactual(nlp.Polynomial([1.5]), baseline=1)
    assert any("purchases_not_reproduced" in str(warning.message) for warning in caught)
