"""The awkward markets' buyers and readings, against brute force and closed forms."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import nlpricing as nlp
from nlpricing.replication.simulation.random_markets import AWKWARD, random_market

RANKS = np.linspace(0.02, 0.98, 25)


@pytest.mark.parametrize("kind", AWKWARD[1:])
@pytest.mark.parametrize("number", range(4))
def test_the_true_change_is_that_of_the_baselines_homes_under_the_proposal(kind, number):
    market = random_market(kind, number)
    after = replace(market, schedules=market.schedules | {market.baseline: market.proposal})
    homes = []
    for each in (market, after):
        bills = each.sample(24_000).query("regime == @market.baseline")
        bills = bills.assign(revenue=each.schedules[market.baseline].payment(bills.quantity))
        homes.append(bills.groupby("home")[["quantity", "revenue"]].mean())
    for name, changes in (homes[1] - homes[0]).items():
        assert abs(changes.mean() - market.truth()[name]) < 4 * changes.sem()


@pytest.mark.parametrize("number", range(6))
def test_no_quantity_beats_a_blurred_plan_on_the_expected_bill(number):
    market = random_market("blurred", number)
    buyers = market.groups[0].buyers
    scores = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    factors = np.exp(buyers.doubt * scores - buyers.doubt**2 / 2)
    for tariff in market.schedules.values():
        planned = buyers.plan(tariff, RANKS)
        q = np.linspace(1e-3, 2 * planned.max(), 1000)[:, None]
        bills = tariff.payment(q * factors).mean(axis=1, keepdims=True)
        best = q[(buyers.value(q, RANKS) - bills).argmax(axis=0), 0]
        np.testing.assert_allclose(planned, best, atol=planned.max() / 400)


@pytest.mark.parametrize("number", range(6))
def test_one_who_heeds_the_average_price_plans_as_if_it_were_flat(number):
    market = random_market("average_price", number)
    for tariff in market.schedules.values():
        planned = market.groups[0].buyers.plan(tariff, RANKS)
        averages = (tariff.payment(planned) - tariff.fixed) / planned
        flat = [
            market.buyers.plan(nlp.Blocks([], [price]), rank)
            for price, rank in zip(averages, RANKS, strict=True)
        ]
        np.testing.assert_allclose(planned, flat, rtol=1e-3)


@pytest.mark.parametrize("kind", ["blurred", "average_price"])
def test_a_market_that_misreads_prices_has_a_block_tariff_to_misread(kind):
    for number in range(12):
        tariffs = random_market(kind, number).schedules.values()
        assert all(isinstance(tariff, nlp.Blocks) for tariff in tariffs)
        assert any(tariff.limits for tariff in tariffs)


@pytest.mark.parametrize("number", range(6))
def test_readings_heap_and_a_few_leave_the_grid(number):
    market = random_market("heaps", number)
    read, bought = (each.sample().quantity for each in (market, replace(market, heaps=None)))
    whole, (share, step) = read % 1 == 0, market.heaps
    assert 1 - whole.mean() == pytest.approx(0.01, abs=0.004)
    assert (read[whole] % step == 0).mean() == pytest.approx(share + (1 - share) / step, abs=0.05)
    # Later regimes draw other noise when nothing is heaped.
    assert (read - bought)[:5000][whole].abs().max() <= step / 2
    for tariff in (*market.schedules.values(), market.proposal):
        assert all(limit % market.limit_unit == 0 for limit in tariff.kink_points())


@pytest.mark.parametrize("number", range(6))
def test_smaller_homes_arrive_and_stay_while_others_leave(number):
    market = random_market("turnover", number)
    bills = market.sample(12_000)
    assert market.arguments["buyer"] == "home"
    assert set(bills.groupby(["regime", "home"]).size()) in ({1}, {2}, {3})
    homes = [set(own) for _, own in bills.groupby("regime").home]
    for before, after in pairwise(homes):
        assert 0.04 < len(after - before) / len(after) < 0.16
        assert set() < before - after <= homes[0]
    flat = nlp.Blocks([], [market.price_range[1]])
    sizes = market.groups[0].buyers.plan(flat, RANKS) / market.buyers.plan(flat, RANKS)
    assert sizes.min() > 0.5 and sizes.max() < 0.8 and np.ptp(sizes) < 1e-4


def test_either_half_ignore_prices_or_large_buyers_respond_more():
    sorts = set()
    for number in range(9):
        market = random_market("varied", number)
        cheap, dear = (nlp.Blocks([], [market.buyers.price * step]) for step in (1, 1.1))
        usual = market.buyers.plan(cheap).mean()
        assert market.means(cheap)["quantity"] == pytest.approx(usual, rel=2e-3)
        if len(market.groups) == 1:
            fall = usual - market.buyers.plan(dear).mean()
            assert usual - market.means(dear)["quantity"] == pytest.approx(fall / 2, rel=0.01)
        else:
            plans = [[each.plan(t, 0.5) for t in (cheap, dear)] for each, _ in market.groups]
            before, after = np.transpose(plans)
            assert (np.diff(before) > 0).all()
            assert (np.diff(before - after) > 0).all()
        sorts.add(len(market.groups))
    assert sorts == {1, 3}
