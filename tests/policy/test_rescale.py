"""Rates scaled to a revenue target."""

from itertools import count, islice

import numpy as np
import pandas as pd
import pytest
from markets import estimate
from rate_studies import FLAT, TIERS, assume, export, sizes, with_true_elasticity

import nlpricing as nlp
from nlpricing.model.derived import rates_times
from nlpricing.policy.rescale import _solve
from nlpricing.replication.simulation.random_markets import random_market
from nlpricing.tariffs.by_formula import Tiers, tariff_of

BUDGET = nlp.Scaled("budget", nlp.Blocks([1], [2, 4], fixed=3))


@pytest.mark.parametrize("change", [0.09, 0, -0.2])
def test_a_flat_rate_has_the_closed_form_and_the_fee_stays(change):
    q = sizes().mean()
    scaled = assume(sizes(), FLAT, -0.3).rescale(revenue_change=change)
    factor = (((1 + change) * (5 + 2 * q) - 5) / (2 * q)) ** (1 / 0.7)
    assert (*scaled.rates, scaled.fixed) == pytest.approx((2 * factor, 5), rel=1e-4)


@pytest.mark.parametrize("tariff", [None, BUDGET, {"home": FLAT, "shop": TIERS, "mill": FLAT}])
def test_the_prediction_for_the_scaled_tariff_meets_the_target(tariff):
    fit = assume(export(600), TIERS, -0.3, group="kind", proposals=[BUDGET])
    totals = fit.totals(fit.rescale(tariff, revenue=700_000, leaving=0.1), leaving=0.1)
    assert totals.revenue_after.sum() == pytest.approx(700_000, rel=1e-6)


@pytest.mark.parametrize("number", [0, 1, 2])
def test_under_an_estimate_the_true_revenue_lies_in_the_targets_interval(number):
    market = random_market("noisy", number)
    rows = market.sample().rename(columns={"quantity": "q"})
    fit = estimate(rows, prices=market.schedules, draws=99)
    scaled = fit.rescale(revenue_change=-0.03)
    table = fit.counterfactual(scaled, interval="prediction")
    change, today = (
        table.loc["revenue"],
        table.attrs["total_today"]["revenue"] / table.attrs["bills"],
    )
    assert change.estimate / today == pytest.approx(-0.03)
    assert change.lower < market.truth(scaled)["revenue"] < change.upper


def test_under_an_assumption_the_true_revenue_meets_the_target():
    """Near an elasticity of -1, no rates of a usual size raise 9% more."""
    markets = (random_market("noisy", number) for number in count(2, 3))
    for market in islice((each for each in markets if each.elasticity > -0.6), 4):
        today = market.means(market.schedules[market.baseline])["revenue"]
        scaled = with_true_elasticity(market).rescale(revenue_change=0.09)
        assert market.means(scaled)["revenue"] == pytest.approx(1.09 * today, rel=0.005)


@pytest.mark.parametrize(
    "tariff",
    [
        nlp.Volume([9], [3, 2], fixed=4),
        nlp.Menu([nlp.Blocks([], [2], fixed=4)]),
        nlp.Surcharged(nlp.Blocks([9], [1, 2], fixed=2), per_unit=0.5, percent=100),
        nlp.Polynomial([2, 0.1], fixed=4),
        nlp.Smooth(np.sqrt, fixed=4),
        nlp.By("a", {1: nlp.Scaled("b", nlp.Blocks([1], [2, 3], fixed=4))}),
        tariff_of([Tiers((5.0,), (1.0, 2.0))], 4.0),
    ],
    ids=lambda tariff: type(tariff).__name__,
)
def test_every_price_per_unit_is_scaled_and_no_fee(tariff):
    q, row = np.array([0, 3, 30]), {"a": 1, "b": 7}
    scaled = rates_times(tariff, 1.5).for_row(row).payment(q)
    assert scaled == pytest.approx(4 + 1.5 * (tariff.for_row(row).payment(q) - 4))


def test_a_target_past_the_peak_gives_the_most_that_can_be_raised():
    need = np.linspace(20, 40, 2000)
    data = pd.DataFrame({"q": [*need - 16, *need - 8], "regime": np.repeat([4, 2], 2000)})
    fit = estimate(data, prices={4: nlp.Blocks([], [4]), 2: nlp.Blocks([], [2])}, method="sieve")
    # Revenue is p (30 - 4 p): 44 today, and 56.25 at a price of 3.75.
    with pytest.raises(
        nlp.SettingsError, match=r"\+27\.\d%, at 1.8\d times .* cut back by as much"
    ):
        fit.rescale(revenue_change=0.5)
    assert fit.rescale(revenue_change=0.275).rates[0] == pytest.approx(3.55, abs=0.1)


@pytest.mark.parametrize(
    ("elasticity", "target", "cause"),
    [
        (-0.3, {"revenue_change": -0.95}, "Fees and minimum bills"),
        (-0.9, {"revenue_change": 9}, r"at most 100 times\. For 9%, give 0\.09"),
        (-1, {"revenue_change": 0.09}, "No scaling of the rates meets"),
        (-0.3, {}, "Give the target"),
        (-0.3, {"revenue_change": 0.1, "revenue": 5}, "Give the target"),
        (-0.3, {"revenue_change": "9%"}, "one finite number"),
        (-0.3, {"schedule": 2, "revenue": 5}, "takes an nlp"),
    ],
)
def test_a_target_that_cannot_be_met_names_the_cause(elasticity, target, cause):
    with pytest.raises(nlp.SettingsError, match=cause):
        assume(sizes(500), FLAT, elasticity).rescale(**target)


def test_raising_revenue_by_cutting_rates_is_pointed_out():
    with pytest.warns(nlp.ModelWarning, match="lower rates raise more"):
        assert assume(sizes(), FLAT, -2).rescale(revenue_change=0.09).rates[0] < 2


def test_at_a_covariate_totals_are_for_all_bills_and_a_sum_is_refused():
    q, x = sizes(1000), np.random.default_rng(0).normal(size=2000)
    rows = pd.DataFrame({"q": [*1.2 * q, *q], "regime": np.repeat([1, 2], 1000), "x": x})
    fit = estimate(rows, prices={1: nlp.Blocks([], [1], 5), 2: FLAT}, covariate="x")
    assert fit.counterfactual(TIERS).attrs["bills"] == pytest.approx(1000)
    assert fit.totals(TIERS).quantity_today.sum() == pytest.approx(q.sum(), rel=0.1)
    with pytest.raises(nlp.SettingsError, match="one value of `covariate`"):
        fit.rescale(revenue=60_000)


def test_a_scaled_curve_is_told_in_words():
    rows = pd.DataFrame({"q": (q := sizes()), "regime": 1, "bill": 5 + 2 * q + 0.01 * q**2})
    fit = estimate(
        rows, payment="bill", prices=nlp.PolynomialPrices((0, 1, 2), "ols"), elasticity=0
    )
    words = fit.rescale(revenue=5 * len(q) + 1.5 * (rows.bill - 5).sum()).in_words()
    assert words.startswith("Prices per unit are 1.5 times these: A fitted schedule")


def test_a_target_just_past_the_last_rates_tried_is_met():
    """Revenue dips as rates fall, so the search stops at a quarter of them. Then it rises."""
    found = _solve(lambda x: 1 - abs(np.log(x)) if x > 0.7 else 0.3 / x, 1.4, 5)
    assert (found.factor, found.backward) == (pytest.approx(0.3 / 1.4), True)
