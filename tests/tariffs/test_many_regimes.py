"""Hundreds of tariffs are pooled for the fit, and validated in folds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from row_markets import RowMarket, random_market

import nlpricing as nlp
from nlpricing.estimators import groups
from nlpricing.samples.clusters import cluster


@pytest.fixture(scope="module")
def monthly():
    market = random_market("monthly", 1)
    return market, market.sample(300, 1)


def test_pooling_gives_what_a_fit_to_every_regime_gives(monthly, monkeypatch):
    market, data = monthly
    pooled = market.fit(data, draws=199).counterfactual(market.proposal, baseline="r007")
    monkeypatch.setattr(groups, "MOST_APART", 60)
    apart = market.fit(data, draws=199).counterfactual(market.proposal, baseline="r007")
    assert not pooled.equals(apart)
    assert ((pooled - apart).estimate.abs() < (apart.upper - apart.lower) / 3).all()


def test_two_thousand_regimes_of_a_few_rows_each_show_the_elasticity():
    generator = np.random.default_rng(1)
    rates = generator.uniform(1, 4, 2000)
    town = np.repeat(np.arange(2000), generator.integers(1, 12, 2000))
    q = 20 * rates[town] ** -0.4 * generator.lognormal(0, 0.4, len(town))
    prices = {j: nlp.Blocks([], [rate]) for j, rate in enumerate(rates)}
    fit = nlp.estimate(
        pd.DataFrame({"q": q, "town": town}), quantity="q", regime="town", prices=prices
    )
    baseline = int(np.abs(rates - 2).argmin())
    change = fit.counterfactual(nlp.Blocks([], [3]), baseline=baseline).estimate["quantity"]
    assert change == pytest.approx(20 * np.exp(0.08) * (3**-0.4 - 2**-0.4), rel=0.12)
    assert "The last of 2,000 regimes" in fit.summary()


@pytest.mark.parametrize("towns", [48, 200])
def test_the_tastes_of_towns_are_not_kriged_as_a_response(towns):
    truth, errors, held = 30 * np.exp(0.35**2 / 2) * (1.4**-0.4 - 2**-0.4), [], []
    for seed in range(6):
        generator, town = np.random.default_rng(seed), np.arange(towns).repeat(200)
        rates = np.append(generator.uniform(1, 2.5, towns - 1), 2)
        tastes = np.append(generator.normal(0, 0.1, towns - 1), 0)
        q = 30 * generator.lognormal(tastes[town], 0.35) * rates[town] ** -0.4
        market = RowMarket({j: nlp.Blocks([], [rate]) for j, rate in enumerate(rates)}, None)
        fit = market.fit(pd.DataFrame({"q": q, "regime": town}), draws=99)
        change = fit.counterfactual(nlp.Blocks([], [1.4]), interval="prediction").loc["quantity"]
        errors.append(change.estimate / truth - 1)
        held.append(change.lower < truth < change.upper)
    # A regression of the towns' log means on their log prices has this standard error.
    regression = 0.1 / np.log(rates).std() / np.sqrt(towns) / 0.4
    assert np.sqrt(np.mean(np.square(errors))) < 2.5 * regression
    assert sum(held) >= 4


def test_a_fold_never_sees_the_regimes_that_it_predicts(monthly):
    market, data = monthly
    odd = data["regime"] == "r007"
    before, after = (market.fit(x) for x in (data, data.assign(q=data.q * (1 + 0.5 * odd))))
    one, two = before.validate().loc["r007"], after.validate().loc["r007"]
    assert two.estimate == pytest.approx(one.estimate, abs=0.03)
    assert two.actual - one.actual == pytest.approx(data.q[odd].mean() / 2, rel=0.01)
    assert before.validate().attrs["compared_with"]["r007"] == "the other folds"
    assert any("Left out of the fit, regime 'r007'" in why for why in after.verdict().reasons)


def test_what_moves_a_whole_regime_is_allowed_for_and_predicted(monthly):
    market, data = monthly
    level = {j: np.log(tariff.rates[0]) for j, tariff in market.prices.items()}
    heat = pd.Series(level) + np.random.default_rng(2).normal(0, 0.25, len(level))
    heat -= heat.iloc[-1]
    flat = {j: nlp.Blocks([], [1.3 * x.rates[0]], 8) for j, x in market.prices.items()}
    market = replace(market, prices=flat, proposal=nlp.Blocks([], [2.2], 8))
    data = market.sample(400, 2).assign(heat=lambda rows: rows.regime.map(heat))
    fit = market.fit(data.assign(q=data.q * np.exp(0.5 * data.heat)), shifters=["heat"])
    change = fit.counterfactual(market.proposal).estimate["quantity"]
    assert change == pytest.approx(market.truth(count=20_000)["quantity"], rel=0.12)
    assert fit.validate().z.std() < 1.5


def test_accounts_that_arrive_late_are_not_read_as_a_response(monthly):
    market, _ = monthly
    prices = dict(
        zip(market.prices, sorted(market.prices.values(), key=lambda x: x.rates), strict=True)
    )
    generator, parts = np.random.default_rng(3), []
    homes = market.buyers(generator, 400).assign(home=range(400))
    homes.loc[200:, "taste"] *= 0.6
    for place, (label, tariff) in enumerate(prices.items()):
        own = homes[: 200 if place < 30 else 400].assign(
            miss=lambda x: generator.permutation(x.miss)
        )
        q, _ = market.purchases(own.drop(columns="home").assign(size=1.0), tariff)
        parts.append(pd.DataFrame({"regime": label, "home": own.home, "q": q}))
    fit = market.fit(pd.concat(parts), prices=prices, buyer="home")
    ends = [
        market.purchases(homes.drop(columns="home"), x)[0].mean() for x in (tariff, market.proposal)
    ]
    change = fit.counterfactual(market.proposal).estimate["quantity"]
    assert change == pytest.approx(ends[1] - ends[0], rel=0.12)


@pytest.mark.parametrize("seed", range(5))
def test_clusters_are_as_tight_as_scipys_and_never_part_equal_points(seed):
    from scipy.cluster.vq import kmeans

    points = np.random.default_rng(seed).standard_normal((300, 2)).round(1) * [3, 1]
    codes = cluster(points, np.ones(300), 12)
    centres = pd.DataFrame(points).groupby(codes).transform("mean").to_numpy()
    assert np.linalg.norm(points - centres, axis=1).mean() < 1.15 * kmeans(points, 12, seed=0)[1]
    assert pd.Series(codes).groupby([*points.T]).nunique().max() == 1
    assert cluster(points[:3], np.ones(3), 12).max() == 2
