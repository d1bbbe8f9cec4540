"""With `buyer`, a change in who buys is not read as a response to prices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import WATER, flat, said

import nlpricing as nlp

MARKET, HOMES = replace(WATER, prices=flat(1.5, 2, 2.5)), 4000
CODE = "accounts_came_and_went"


@pytest.fixture(scope="module")
def homes():
    """Each year 400 smaller homes come and 200 go. A dollar takes a quarter off log quantity."""
    rng = np.random.default_rng(0)
    came = np.repeat([0, 1, 2], [HOMES, 400, 400])
    went = np.concatenate([np.repeat([1, 2], 200), np.full(len(came) - 400, 3)])
    size = np.where(came, rng.lognormal(2.7, 0.25, len(came)), rng.lognormal(3.4, 0.5, len(came)))
    years = []
    for year, (label, tariff) in enumerate(MARKET.prices.items()):
        [home] = np.nonzero((came <= year) & (year < went))
        q = size[home] * np.exp(-tariff.rates[0] / 4 + rng.normal(0, 0.1, len(home)))
        years.append(pd.DataFrame({"q": q, "regime": label, "home": home}))
    return pd.concat(years, ignore_index=True)


@pytest.mark.parametrize(("baseline", "price"), [("C", 2.5), ("A", 1.5)])
def test_the_response_is_that_of_the_same_homes_for_the_baseline_s_own_rows(homes, baseline, price):
    truth = homes.query("regime == @baseline")["q"].mean() * np.expm1((price - 1.8) / 4)
    named, unnamed = (
        MARKET.fit(homes, buyer=buyer).counterfactual(nlp.Blocks([], [1.8]), baseline=baseline)
        for buyer in ("home", None)
    )
    assert named.estimate.iloc[0] == pytest.approx(truth, rel=0.05)
    assert unnamed.estimate.iloc[0] / truth > 1.2


def test_it_says_how_many_came_and_went(homes):
    fit = MARKET.fit(homes, buyer="home")
    assert said(fit, CODE).message.startswith(
        "Of 4,800 accounts, 3,600 are in every regime. Between regimes 'A' and 'C', 800 came and "
        "400 went. The response is taken from the 4,200"
    )
    assert fit.verdict().label == "consistent"


def test_an_estimator_that_cannot_allow_for_it_is_doubted(homes):
    assert said(MARKET.fit(homes, buyer="home", method="sieve"), CODE).level == "warning"


def test_a_few_movers_between_towns_do_not_carry_the_estimate():
    towns = MARKET.sample(3000)
    moved = towns.assign(home=towns["home"].mask(towns["home"] < 20, towns["home"] + 3000))
    apart, linked = (MARKET.fit(data, buyer="home") for data in (towns, moved))
    np.testing.assert_allclose(
        *(x.counterfactual(MARKET.proposal).estimate for x in (apart, linked)), rtol=0.01
    )
    assert "Only 20 are seen under several tariffs" in said(linked, CODE).message
    assert CODE not in {finding.code for finding in apart.diagnostics}


def test_bills_that_are_missing_at_random_from_many_regimes_do_no_harm():
    rng, rates = np.random.default_rng(0), np.linspace(1.5, 2.5, 12)
    size = rng.lognormal(3.4, 0.5, 3000)
    q = size * np.exp(-rates[:, None] / 4 + rng.normal(0, 0.1, (12, 3000)))
    data = pd.DataFrame(q).stack().rename_axis(["regime", "home"]).reset_index(name="q")
    prices = {month: nlp.Blocks([], [rate]) for month, rate in enumerate(rates)}
    data = data.sample(frac=0.7, random_state=0)
    change = MARKET.fit(data, prices=prices, buyer="home").counterfactual(prices[0])
    truth = data.query("regime == 11")["q"].mean() * np.expm1(1 / 4)
    assert change.estimate.iloc[0] == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_steady_inflow_of_small_homes_over_many_years(order):
    rng, rates = np.random.default_rng(0), np.linspace(1, 1.5, 12)
    home, size, years = np.arange(1000), rng.lognormal(3.4, 0.5, 1000), []
    for year, rate in enumerate(rates):
        new = (rng.random(1000) < 0.15) & (year > 0)
        home, size = (
            np.where(new, home + 1000, home),
            np.where(new, rng.lognormal(2.9, 0.5, 1000), size),
        )
        q = size * np.exp(-rate / 2 + rng.normal(0, 0.1, 1000))
        years.append(pd.DataFrame({"q": q, "regime": year, "home": home}))
    prices = {year: nlp.Blocks([], [rate]) for year, rate in list(enumerate(rates))[::order]}
    fit = MARKET.fit(pd.concat(years), prices=prices, buyer="home")
    change = fit.counterfactual(prices[0], baseline=11).estimate.iloc[0]
    assert change == pytest.approx(q.mean() * np.expm1(0.25), rel=0.1)
