"""The search's trials grow more slowly than the blocks, and more blocks do no worse."""

from dataclasses import replace

import numpy as np
import pytest

import nlpricing as nlp
from nlpricing.policy.design import Designer
from nlpricing.policy.goal import Goal
from nlpricing.policy.pooled_buyers import PooledBuyers
from nlpricing.policy.tariffs import TariffSpace
from nlpricing.replication.simulation.random_markets import random_market

pytestmark = pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")

MARKET = random_market("noisy", 2)
COST = 0.6 * MARKET.price_range[0]


@pytest.fixture(scope="module")
def fit():
    return nlp.estimate(MARKET.sample(5000), draws=16, **MARKET.arguments)


@pytest.fixture
def trials(monkeypatch):
    tried, changes = [], PooledBuyers.changes
    monkeypatch.setattr(PooledBuyers, "changes", lambda *own: tried.append(1) or changes(*own))
    return tried


def designer(fit, goal):
    analysis = fit._analysis
    regime = analysis.regime_index(None)
    buyers = PooledBuyers(analysis, analysis.point, [0], regime)
    return Designer(goal, TariffSpace.observed(analysis, goal, [0], regime), buyers)


def test_ten_times_the_blocks_take_far_fewer_than_ten_times_the_trials(fit, trials):
    """A trial of more blocks is itself dearer, so the count must grow by well under ten."""
    counts = []
    for blocks in (3, 30):
        trials.clear()
        best = fit.design("surplus", blocks=blocks, marginal_cost=COST, revenue_change=0)
        designed = len(trials)
        assert len(best.frontier) > 5 and len(best.schedule.rates) == blocks
        counts.append([designed, len(trials) - designed])
    assert (np.divide(counts[1], counts[0]) < 5).all()


def test_more_blocks_do_no_worse(fit):
    searches = [designer(fit, Goal("profit", blocks, COST)).search for blocks in (3, 4, 5, 12)]
    profits = [search.objective(search.run()) for search in searches]
    assert (np.diff(profits) > -1e-7).all()
    # Rates fall here, and halving the blocks of such a tariff leaves every slope at zero.
    assert profits[-1] > profits[1] + 1e-4


@pytest.mark.parametrize("blocks", [5, 50])
def test_a_split_tariff_charges_the_same(fit, blocks):
    few = designer(fit, Goal("profit", 4, COST)).tariffs
    many, point = replace(few, blocks=blocks), np.array([1, 0.2, 0.2, 0.7, 0.005, 0.4, 0.995])
    split, q = many.split(point), few.scale.to_quantity(np.linspace(0, 1, 101))
    assert many.nearest(split) == pytest.approx(split)
    assert many.tiers(split).payment(q) == pytest.approx(few.tiers(point).payment(q))


def test_runs_leave_pinned_limits_and_pass_no_bound(fit):
    tariffs = designer(fit, Goal("profit", 20, COST)).tariffs
    point = tariffs.starts(2)[-1]
    point[:2] = 0, 1
    directions = tariffs.directions(point, 5, 0.025)
    assert len(directions) <= 12 and (directions.sum(axis=0) == 1).all()
    moved = point + tariffs.steps(point, directions, 0.025)[:, None] * directions
    assert moved.min() >= 0 and moved.max() <= 1 and (np.diff(moved[:, 20:]) > 0).all()
    pinned = replace(tariffs, pinned=point[20:])
    assert not pinned.directions(point, 5, 0.025)[:, 20:].any()


@pytest.mark.parametrize("form", ["blocks", "volume", "menu"])
def test_many_blocks_meet_the_constraints_in_every_form(fit, form):
    goal = Goal("surplus", 9, COST, revenue_change=0.02, shape="decreasing", form=form)
    search = designer(fit, goal)
    best = search.best()
    assert not search.search.shortfall(best) and (np.diff(best.tiers.rates) <= 0).all()
