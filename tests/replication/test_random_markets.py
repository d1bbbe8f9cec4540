"""The random markets' truth, against brute force, closed forms and their own samples."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nlpricing as nlp
from nlpricing.replication.simulation.random_markets import KINDS, SMALLEST_CHANGE, random_market
from nlpricing.replication.simulation.true_buyers import Noise

RANKS = np.linspace(0.02, 0.98, 25)


@pytest.mark.parametrize("kind", ["noisy", "zeros", "sellers"])
@pytest.mark.parametrize("number", range(5))
def test_no_quantity_is_better_than_the_plan(kind, number):
    market = random_market(kind, number)
    buyers, sign = market.buyers, -1 if kind == "sellers" else 1
    for tariff in market.schedules.values():
        planned = buyers.plan(tariff, RANKS)
        others = np.linspace(1e-3, 3 * planned.max(), 2000)[:, None]
        best = (buyers.value(others, RANKS) - sign * tariff.payment(others)).max(axis=0)
        got = buyers.value(planned, RANKS) - sign * tariff.payment(planned)
        assert (got >= best - 1e-4 * tariff.payment(planned.max())).all()


@pytest.mark.parametrize("kind", ["noisy", "zeros", "sellers"])
@pytest.mark.parametrize("number", range(3))
def test_the_elasticity_is_as_stated_and_surplus_obeys_roys_identity(kind, number):
    market = random_market(kind, number)
    price = market.buyers.price
    low, high = (market.means(nlp.Blocks([], [price * step])) for step in (0.995, 1.005))
    quantity = (low["quantity"] + high["quantity"]) / 2
    elasticity = (high["quantity"] - low["quantity"]) / quantity / 0.01
    assert elasticity == pytest.approx(market.elasticity, rel=0.01)
    loss = (low["surplus"] - high["surplus"]) / (0.01 * price)
    assert loss == pytest.approx(-quantity if kind == "sellers" else quantity, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_is_the_mean_of_a_large_sample(kind):
    market = replace(random_market(kind, 1), heaps=None)  # The truth is that of the purchases.
    tariff, bills = market.schedules[market.baseline], market.sample(24_000)
    bills = bills[bills.regime == market.baseline]
    homes = bills.assign(revenue=tariff.payment(bills.quantity)).groupby("home")
    homes = homes[["quantity", "revenue"]].mean()
    truth = market.means(tariff)
    for name in homes:
        assert abs(homes[name].mean() - truth[name]) < 4 * homes[name].sem()
        assert abs(market.truth()[name]) >= SMALLEST_CHANGE * truth[name]
    low, high = market.price_range
    assert low <= min(market.proposal.rates) <= max(market.proposal.rates) <= high


def test_an_exact_market_obeys_the_papers_first_order_condition():
    market = random_market("exact", 3)
    buyers = market.buyers
    assert (market.tariff_shape, buyers.noise.size) == ("smooth", 0)
    for tariff in market.schedules.values():
        q = buyers.plan(tariff, RANKS)
        types = tariff.marginal(q) - buyers.marginal_utility(q)
        np.testing.assert_allclose(types, buyers.type_quantile(RANKS), rtol=1e-5)


def test_noise_raises_the_expected_bill_as_in_the_formula_for_a_call_option():
    buyers = replace(random_market("noisy", 0).buyers, noise=Noise(0.2))
    _, bill = buyers.noise.expected(np.array([10.0, 30.0]), nlp.Blocks([10], [0, 1]))
    assert bill[0] == pytest.approx(10 * 0.079656, rel=2e-3)  # 2 Phi(sigma / 2) - 1


def test_a_sample_depends_on_its_seeds_alone():
    bills = random_market("panel", 2, seed=5).sample(120, replication=3)
    pd.testing.assert_frame_equal(bills, random_market("panel", 2, seed=5).sample(120, 3))
    assert set(bills.groupby(["regime", "home"]).size()) == {12}
    assert not bills.equals(random_market("panel", 2, seed=5).sample(120, 4))
    assert not bills.equals(random_market("panel", 2, seed=6).sample(120, 3))
