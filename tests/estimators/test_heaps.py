"""Heaps, stray readings and a cap do not move the fit, and true bunching still counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import THREE_BLOCKS, WATER, error_in, flat

import nlpricing as nlp
from nlpricing.samples.heaps import steps_with_strays
from nlpricing.samples.sample import Sample

MARKET = replace(WATER, prices=THREE_BLOCKS, noise=0.05)


def change(data, **options):
    return MARKET.fit(data, **options).counterfactual(MARKET.proposal).estimate["quantity"].item()


@pytest.mark.parametrize("share", [0.002, 0.01, 0.05])
def test_a_few_prorated_bills_among_whole_units_change_little(share):
    data, rng = MARKET.sample(20_000).round(), np.random.default_rng(1)
    days = np.where(rng.random(len(data)) < share, rng.integers(27, 34, len(data)), 30)
    prorated = data.assign(q=np.round(data["q"] * days / 30) * 30 / days)
    assert change(prorated) == pytest.approx(change(data), rel=0.02)
    assert {finding.level for finding in MARKET.fit(prorated).diagnostics} == {"note"}


def test_the_grid_is_judged_from_where_most_rows_lie():
    q = np.sort([*np.repeat([1.0, 2, 3], 100), 1.1, 1.1, 2.9])
    assert sorted(steps_with_strays([Sample(q)])) == [(1, 2), (2, 3)]
    assert steps_with_strays([Sample(np.arange(300.0))]) == []


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_round_numbers_at_round_limits_are_not_taken_for_bunching(share):
    data = MARKET.sample(20_000)
    rounds = np.random.default_rng(1).random(len(data)) < share
    heaped = data.assign(q=data["q"].mask(rounds, 5 * np.round(data["q"] / 5)))
    assert abs(error_in(MARKET.fit(heaped), MARKET)) < 0.1


def test_bunching_alone_still_shows_the_response_among_heaps():
    data = replace(MARKET, noise=0).sample(20_000)
    rounds = np.random.default_rng(1).random(len(data)) < 0.1
    data = data.assign(q=data["q"].mask(rounds, data["q"].round()), year=data["regime"])
    assert abs(error_in(MARKET.fit(data, shifters=["year"]), MARKET)) < 0.2


def test_heaps_that_move_with_the_price_do_not_pass_for_the_response():
    market = replace(WATER, prices=flat(1, 1.5, 3), proposal=nlp.Blocks([], [2]), noise=0)
    data = market.sample(20_000)
    price = data["regime"].map({"A": 1, "B": 1.5, "C": 3})
    # Buyers spend round sums.
    fit = market.fit(data.assign(q=np.ceil(data["q"] * price / 5 - 0.5) * 5 / price))
    assert fit.tuning["jitter"].item() > 0
    assert abs(error_in(fit, market)) < 0.1


@pytest.fixture(scope="module")
def capped():
    """Half of the buyers take 20, the most that they can."""
    market = replace(WATER, prices=flat(1, 2, 3), noise=0)
    data = market.sample(20_000)
    return market, data.assign(q=data["q"].clip(upper=20))


def test_a_cap_bounds_quantities_bills_and_surplus(capped):
    market, data = capped
    prices = np.linspace(1.5, 3, 16)
    means = [market.plan(nlp.Blocks([], [price])).clip(max=20).mean() for price in prices]
    truth = [means[0] - means[-1], 1.5 * means[0] - 3 * means[-1], np.trapezoid(means, prices)]
    fit = market.fit(data, cap=20)
    np.testing.assert_allclose(fit.counterfactual(nlp.Blocks([], [1.5])).estimate, truth, rtol=0.04)
    assert "top_code" not in {finding.code for finding in fit.diagnostics}
    assert fit.bill_impacts(nlp.Blocks([], [0.1])).bill_after.max() == pytest.approx(2, rel=1e-3)


def test_what_a_tariff_does_beyond_the_cap_is_of_no_account(capped):
    market, data = capped
    fit = market.fit(data, cap=20)
    rebate, plain = nlp.Blocks([21], [2, 0], jumps=[-30]), nlp.Blocks([], [2])
    with pytest.warns(nlp.ModelWarning, match="nobody reaches the first limit"):
        pd.testing.assert_frame_equal(*map(fit.counterfactual, (rebate, plain)), rtol=1e-3)


@pytest.mark.parametrize(
    ("cap", "cause"),
    [
        (19, r"`cap` is 19, .* of the rows are above it, up to 20\."),
        (0, "positive"),
        ("20", "positive"),
    ],
)
def test_a_cap_below_some_purchases_is_refused(capped, cap, cause):
    with pytest.raises(nlp.SettingsError, match=cause):
        capped[0].fit(capped[1], cap=cap)
