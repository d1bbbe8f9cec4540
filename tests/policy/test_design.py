"""Designed tariffs against closed forms, a grid of tariffs, and their own constraints."""

import re
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from markets import BASIC, Market, billed_sample, estimate

import nlpricing as nlp
from nlpricing.model.demand import Demand
from nlpricing.model.scale import NODES, RANKS, Scale
from nlpricing.policy import design
from nlpricing.policy.design import Designer
from nlpricing.policy.goal import Goal
from nlpricing.policy.pooled_buyers import PooledBuyers
from nlpricing.policy.tariffs import TariffSpace

pytestmark = pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")

TODAY = nlp.Blocks([20], [1.8, 2.4], fixed=5)
WATER = Market(
    lambda q: 4 - q / 4,
    lambda ranks: 6 * ranks,
    (nlp.Blocks([], [1.0], fixed=5), nlp.Blocks([], [3.0], fixed=5), TODAY),
    50,
)
COST = 1.2


@pytest.fixture(autouse=True)
def less_work(monkeypatch):
    monkeypatch.setattr(design, "REPEATS", 1)
    monkeypatch.setattr(design, "FRONTIER_POINTS", 5)


@pytest.fixture(scope="module")
def fit():
    return WATER.fit(WATER.sample(3000), method="sieve", draws=39)


@pytest.fixture(scope="module")
def saving(fit):
    return fit.design(
        "surplus", blocks=3, marginal_cost=COST, revenue_change=0, quantity_change=-0.05
    )


def designer(fit, goal):
    analysis = fit._analysis
    regime = analysis.regime_index(None)
    buyers = PooledBuyers(analysis, analysis.point, [0], regime)
    return Designer(goal, TariffSpace.observed(analysis, goal, [0], regime), buyers)


def profit(table, cost=COST):
    return table.estimate["revenue"] - cost * table.estimate["quantity"]


@pytest.fixture(scope="module")
def known():
    """A fit that holds the true demand: uniform types, u' = 1 - q, and today a price of one."""
    # At a cost of one the fee is all of today's profit, so a share of that is an amount.
    prices = (nlp.Blocks([], [1.6]), nlp.Blocks([], [1.0], fixed=1))
    market = Market(lambda q: 1 - q, lambda ranks: ranks, prices, 1)
    fit = market.fit(market.sample(500, seed=None))
    analysis = fit._analysis
    analysis.point = replace(
        analysis.point,
        demands={0: Demand(Scale(0, 1, 0), RANKS[None], 1 - NODES[None], RANKS[None])},
    )
    return fit


@pytest.mark.parametrize("weight", [1, 0.4], ids=["monopolist", "Ramsey"])
def test_many_blocks_approach_the_closed_form(known, weight):
    """P' - c = k (1 - F) / f, with k = 1 for the monopolist. At c = 1 it is k (1 - q) / (1 + k)."""
    true_profit, true_surplus = weight / 3 / (1 + weight) ** 2, 1 / 6 / (1 + weight) ** 2
    goal = Goal("profit", 12, 1) if weight == 1 else Goal("surplus", 12, 1, true_profit)
    search = designer(known, goal)
    best = search.best()
    q = np.linspace(0.02, 0.8, 40)
    markup = weight / (1 + weight) * (1 - q)
    # Twelve even steps miss a line by a 48th of its fall, on average. Allow for uneven ones.
    assert np.abs(best.schedule.marginal(q) - 1 - markup).mean() < 2.5 / 48 * markup[0]
    gains = best.measures[:2] * search.measure.turnover
    assert gains == pytest.approx([true_profit, true_surplus - 1 / 6], rel=0.01)


def test_one_block_is_the_monopoly_price(known):
    """Mean demand is (2 - p)^2 / 2, so profit peaks at p = (2 + 2 c) / 3."""
    assert designer(known, Goal("profit", 1, 1.1)).best().schedule.rates == pytest.approx(
        [1.4], 0.01
    )


def test_welfare_is_highest_at_marginal_cost(fit):
    best = fit.design("welfare", blocks=1, marginal_cost=1.5)
    assert best.schedule.rates == pytest.approx([1.5], abs=0.03)
    assert best.notes == () and best.constraints.empty


def test_no_tariff_on_a_grid_beats_the_design(fit):
    search = designer(fit, Goal("surplus", 2, COST, revenue_change=0.1)).search
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 8)] * 3), axis=-1).reshape(-1, 3)
    rival, found = search.best(map(search.attempt, grid)), search.run()
    assert search.shortfall(rival) == search.shortfall(found) == 0
    assert search.objective(found) >= search.objective(rival)


def test_the_table_is_the_counterfactual_and_meets_the_constraints(fit, saving):
    pd.testing.assert_frame_equal(
        saving.table, fit.counterfactual(saving.schedule, interval="prediction")
    )
    today = fit.bill_impacts(TODAY).quantity_today.mean()
    assert saving.table.estimate["quantity"] / today == pytest.approx(-0.05, abs=1e-3)
    assert saving.table.estimate["quantity"] / today <= -0.05 and profit(saving.table) >= 0
    assert saving.constraints.binds.all()
    assert saving.constraints.share_of_draws.between(0.1, 0.9).all()
    assert saving.schedule.fixed == 5 and len(saving.schedule.rates) == 3
    assert min(saving.schedule.rates) >= 1 and max(saving.schedule.rates) <= 3
    assert (
        fit.support()[0] < saving.schedule.limits[0] < saving.schedule.limits[1] < fit.support()[1]
    )


def test_round_numbers_cost_next_to_nothing(fit):
    search = designer(fit, Goal("surplus", 2, COST, revenue_change=0.1))
    best, peak = search.best(), search.search.run()
    assert best.schedule.limits[0] == round(best.schedule.limits[0], 1) != peak.schedule.limits[0]
    assert all(rate == round(rate, 4) for rate in best.schedule.rates)
    assert best.measures[1] > peak.measures[1] - 2e-4 and not search.search.shortfall(best)


def test_a_percentage_given_for_a_share_is_pointed_out(fit):
    best = fit.design("profit", blocks=1, marginal_cost=COST, bill_increase=5)
    assert best.notes[-1] == "bill_increase=5 means 500%. For 5%, give 0.05."
    with pytest.raises(nlp.SettingsError, match=r"For 5%, give 0\.05"):
        fit.design("profit", blocks=1, marginal_cost=COST, revenue_change=5)


@pytest.mark.parametrize("method", ["iterative", "tikhonov", "likelihood"])
def test_every_estimator_finds_that_welfare_peaks_at_marginal_cost(method):
    fit = BASIC.fit(BASIC.sample(2000), method=method, draws=4)
    tariffs = designer(fit, Goal("welfare", 1, 0)).tariffs
    cost = float(np.mean(tariffs.prices))
    best = fit.design("welfare", blocks=1, marginal_cost=cost)
    assert best.schedule.rates[0] == pytest.approx(cost, abs=0.03 * np.ptp(tariffs.prices))


def test_the_gain_is_the_table_less_the_optimism(saving):
    plain = saving.gain.estimate + saving.gain.optimism
    surplus = saving.table.estimate["surplus"]
    assert plain.tolist() == pytest.approx(
        [profit(saving.table), surplus, profit(saving.table) + surplus]
    )
    assert "share_of_draws" in repr(saving)


def test_the_optimism_of_a_quadratic_profit_is_its_closed_form(known):
    """Profit is -(p - m)^2 up to a constant, and a draw moves m by d: it flatters by 2 d^2."""

    class Quadratic:
        today = np.ones((10, 2))

        def __init__(self, peak):
            self.peak = peak

        def changes(self, schedule):
            return np.tile([0, -((schedule.rates[0] - self.peak) ** 2), 0, 0], (10, 1))

    goal = Goal("profit", 1, 0)
    search = Designer(goal, designer(known, goal).tariffs, Quadratic(1.3))
    optimism = search.optimism(search.best(), [Quadratic(1.1), Quadratic(1.5)])
    assert optimism[0] * search.measure.turnover == pytest.approx(2 * 0.2**2, rel=0.05)


def test_the_frontier_falls_and_holds_the_design(fit):
    best = fit.design("surplus", blocks=2, marginal_cost=COST, revenue_change=0)
    frontier = best.frontier
    assert len(frontier) >= 5
    assert frontier.profit.is_monotonic_increasing and frontier.surplus.is_monotonic_decreasing
    assert frontier[frontier.chosen].schedule.item() == best.schedule
    row = frontier.iloc[3]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*proposed_limits_outside_purchases")
        table = fit.counterfactual(row.schedule)
    assert [row.profit, row.surplus, row.quantity] == pytest.approx(
        [profit(table), *table.estimate[["surplus", "quantity"]]]
    )


def test_a_short_first_block_looks_like_a_slip_only_if_a_user_typed_it(fit, monkeypatch):
    """The search may choose one as a fee in disguise."""
    monkeypatch.setattr(Designer, "best", lambda self: self.search.attempt(np.array([1, 0.3, 0])))
    best = fit.design("surplus", blocks=2, marginal_cost=COST)
    assert not best.diagnostics
    with pytest.warns(nlp.ModelWarning, match="proposed_limits_outside_purchases"):
        fit.counterfactual(best.schedule)


@pytest.mark.parametrize(("shape", "sign"), [("increasing", 1), ("decreasing", -1)])
def test_a_shape_and_a_ceiling_on_bills_hold(fit, shape, sign):
    best = fit.design("profit", blocks=3, marginal_cost=COST, bill_increase=0.04, shape=shape)
    impacts = fit.bill_impacts(best.schedule)
    rise = (impacts.change / impacts.bill_today).max()
    assert (sign * np.diff(best.schedule.rates) >= 0).all()
    assert 0.038 < rise <= 0.04 + 1e-8
    assert best.constraints.estimate["bill_increase"] == pytest.approx(rise)


def test_constraints_that_today_just_meets_are_feasible(fit):
    goal = Goal("surplus", 2, COST, revenue_change=0, quantity_change=0, bill_increase=0)
    assert designer(fit, goal).best().measures[1] >= -1e-9


def test_a_bound_that_binds_is_named(fit):
    best = fit.design("surplus", blocks=2, marginal_cost=COST, fixed=0)
    assert best.schedule.rates == (1, 1) and best.schedule.fixed == 0
    assert "blocks 1 and 2 is the lowest marginal price observed, 1.00" in best.notes[0]
    assert "blocks=1" in best.notes[1]


def test_a_sliver_of_a_block_is_named(fit):
    tariffs = designer(fit, Goal("surplus", 3, COST)).tariffs
    assert not list(tariffs.bounds_that_bind(np.array([0.2, 0.8, 0.5, 0.4, 0.6])))
    (note,) = tariffs.bounds_that_bind(np.array([0.2, 0.8, 0.5, 0.4, 0.406]))
    assert note == "Block 2 holds next to nothing. Try blocks=2."


def test_a_cost_in_other_units_is_pointed_out(fit):
    best = fit.design("welfare", blocks=1, marginal_cost=100 * COST)
    assert "120, is above the highest marginal price observed, 3.00" in best.notes[-1]


@pytest.mark.parametrize(
    "limits",
    [
        {"revenue_change": 3},
        {"quantity_change": -0.1, "bill_increase": 0},
        {"revenue_change": 3, "quantity_change": -0.9},
    ],
)
def test_the_nearest_constraints_can_be_met_and_no_nearer_ones(fit, limits):
    with pytest.raises(nlp.SettingsError, match="nearest") as refusal:
        designer(fit, Goal("surplus", 1, COST, **limits)).best()
    for offer in str(refusal.value).split("can be met: ")[1].split(". ")[0].split(", or "):
        offered = {name: float(x) for name, x in re.findall(r"(\w+)=(-?\d+(?:\.\d+)?)", offer)}
        designer(fit, Goal("surplus", 1, COST, **offered)).best()
        nearer = {name: x + 0.003 * np.sign(limits[name] - x) for name, x in offered.items()}
        with pytest.raises(nlp.SettingsError):
            designer(fit, Goal("surplus", 1, COST, **nearer)).best()


def test_a_floor_is_a_share_of_the_size_of_a_loss(fit):
    best = fit.design("surplus", blocks=1, marginal_cost=3, revenue_change=0.5)
    today = fit.bill_impacts(TODAY).mean()
    loss = 3 * today.quantity_today - today.bill_today
    assert profit(best.table, 3) == pytest.approx(loss / 2, rel=0.01)
    assert "Today's profit is -" in best.notes[-1]


def test_a_baseline_without_profit_or_bills_divides_by_nothing():
    free = replace(WATER, marginal_prices=(nlp.Blocks([], [2.0]), nlp.Blocks([], [0.0])))
    fit = free.fit(free.sample(1000))
    best = fit.design("surplus", blocks=1, marginal_cost=0, revenue_change=0, bill_increase=0.1)
    assert best.schedule.rates == pytest.approx([0], abs=1e-3)
    assert np.isfinite(best.table.to_numpy()).all() and np.isfinite(best.gain.to_numpy()).all()


def test_a_minimum_bill_stays():
    today = nlp.Blocks(TODAY.limits, TODAY.rates, TODAY.fixed, minimum=28)
    market = replace(WATER, marginal_prices=(*WATER.marginal_prices[:2], today))
    best = designer(market.fit(market.sample(2000)), Goal("surplus", 2, COST, 0)).best()
    assert (best.schedule.fixed, best.schedule.minimum) == (5, 28)
    assert best.measures[1] >= 0


def test_classes_keep_their_own_fees_unless_one_is_given():
    data = pd.concat([WATER.sample(1000, seed).assign(use=use) for seed, use in enumerate("ab")])
    dearer = {j: nlp.Blocks(s.limits, s.rates, fixed=9) for j, s in WATER.prices.items()}
    fit = estimate(data, prices={"a": WATER.prices, "b": dearer}, group="use", draws=19)
    goal = {"blocks": 1, "marginal_cost": COST, "revenue_change": 0}
    best = fit.design("surplus", **goal).schedule
    first, second = best.for_row({"use": "a"}), best.for_row({"use": "b"})
    assert (first.fixed, second.fixed, first.rates) == (5, 9, second.rates)
    assert fit.design("surplus", group="b", **goal).schedule.fixed == 9
    assert profit(fit.design("surplus", fixed=7, **goal).table) == pytest.approx(0, abs=0.01)


def test_fitted_prices_are_redrawn_with_the_demand():
    prices = nlp.PolynomialPrices([1, 2])
    fit = estimate(billed_sample(3000, 0), prices=prices, payment="bill", group="group", draws=19)
    best = fit.design("surplus", blocks=1, marginal_cost=1, revenue_change=-0.3, group=2)
    pd.testing.assert_frame_equal(
        best.table, fit.counterfactual(best.schedule, group=2, interval="prediction")
    )
    assert best.constraints.binds.all() and np.isfinite(best.gain.to_numpy()).all()


def test_a_contradicted_fit_is_refused():
    swapped = dict(zip(BASIC.prices, reversed(BASIC.prices.values()), strict=True))
    with pytest.raises(nlp.NotIdentifiedError, match="contradict"):
        BASIC.fit(BASIC.sample(1000), prices=swapped).design("profit", blocks=2, marginal_cost=1)


def test_sellers_are_refused():
    work = np.random.default_rng(0).lognormal(0, 0.3, (2, 500)) * [[10], [12]]
    data = pd.DataFrame({"q": work.ravel(), "regime": np.repeat([1, 2], 500)})
    fit = estimate(data, prices={1: nlp.Blocks([], [1]), 2: nlp.Blocks([], [2])}, role="seller")
    with pytest.raises(nlp.SettingsError, match="sellers"):
        fit.design("profit", blocks=1, marginal_cost=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("objective", "revenue"),
        ("objective", ["profit"]),
        *(("blocks", value) for value in (0, 2.5, True, 51)),
        *(("marginal_cost", value) for value in (None, np.nan, "1", Fraction(1, 2))),
        ("revenue_change", "5%"),
        ("quantity_change", -10),
        ("bill_increase", np.inf),
        ("shape", "rising"),
        ("fixed", [1]),
        ("level", 90),
    ],
)
def test_a_bad_argument_is_named(fit, name, value):
    with pytest.raises(nlp.SettingsError, match=f"`{name}`"):
        fit.design(**{"objective": "profit", "blocks": 2, "marginal_cost": 1, name: value})
