"""A design keeps what it is not asked to change, and can be a volume discount or a menu."""

from dataclasses import replace

import numpy as np
import pytest
from row_markets import random_market

import nlpricing as nlp

COST = 1.0


def designed(market, objective="surplus", **goal):
    """Return the best tariff that keeps today's profit, which brute force must bear out."""
    fit = market.fit(market.sample(3000, 1), draws=99)
    best = fit.design(objective, marginal_cost=COST, revenue_change=0, **goal)
    truth = market.truth(best.schedule, count=20_000)
    predicted = best.table.estimate["revenue"] - COST * best.table.estimate["quantity"]
    assert predicted > -1e-6
    profit = best.gain.loc["profit"]
    # Twice the reach of a 90% interval is 3.3 standard errors.
    assert (
        abs(truth["revenue"] - COST * truth["quantity"] - predicted) < profit.upper - profit.lower
    )
    return best


@pytest.mark.parametrize(("form", "column"), [("meters", "meter"), ("seasons", "season")])
def test_each_row_keeps_its_fee_and_its_limits_and_the_ratio_of_its_rates(form, column):
    market = random_market(form, 1)
    best, today = designed(market, blocks=2), market.prices["C"]
    assert best.schedule.column == column and best.table.estimate["surplus"] > 0
    ratios = []
    for label, old in today.schedules.items():
        new = best.schedule.schedules[label]
        assert (new.fixed, new.limits) == (old.fixed, old.limits)
        ratios.append(np.divide(new.rates, old.rates))
    assert np.ptp(ratios, axis=0).max() < 1e-4 < np.abs(ratios[0] - 1).max()
    assert any("limits stay as they are" in note for note in best.notes)


def test_another_number_of_blocks_keeps_the_ratios_of_the_limits():
    new = designed(random_market("meters", 1), "profit", blocks=3).schedule.schedules
    assert np.divide(new['2"'].limits, new['5/8"'].limits) == pytest.approx([4, 4], rel=1e-4)


def test_budgets_stay_budgets():
    market = random_market("budgets", 1)
    best = designed(market, blocks=2).schedule
    assert (best.column, best.schedule.limits) == ("budget", market.prices["C"].schedule.limits)


def test_a_menu_after_budgets_has_plans_that_take_over_among_the_quantities_bought():
    market = random_market("budgets", 1)
    best = designed(market, blocks=2, form="menu")
    assert best.table.estimate["surplus"] > 0
    assert not any("limits keep" in note for note in best.notes)
    assert best.schedule.schedule.kink_points() == pytest.approx(
        best._chosen.tiers.limits, rel=1e-3
    )


def test_charges_on_top_and_a_fee_on_entering_a_tier_stay():
    charges, fees = random_market("charges", 1), random_market("tier_fee", 1)
    best, today = designed(charges, blocks=1).schedule, charges.prices["C"]
    assert (best.per_unit, best.percent) == (today.per_unit, today.percent)
    assert designed(fees, blocks=2).schedule.jumps == fees.prices["C"].jumps


@pytest.mark.parametrize("form", ["volume", "menu"])
def test_the_form_is_todays_or_the_one_asked_for(form):
    market = random_market(form, 1)
    today = market.prices["C"]
    best = designed(market, blocks=len(today.rates if form == "volume" else today.plans))
    assert type(best.schedule) is type(today) and best.table.estimate["surplus"] > -0.01
    if form == "menu":
        assert [plan.limits for plan in best.schedule.plans] == [x.limits for x in today.plans]
    other = designed(random_market("price_levels", 1), blocks=2, form=form).schedule
    assert type(other) is type(today) and other.payment(0) == 8
    assert "Rate" in repr(best) or "Tier 1" in repr(best)


def test_what_cannot_be_designed_is_refused():
    market = random_market("seasons", 1)
    menus = {j: nlp.Menu([tariff, nlp.Blocks([], [9])]) for j, tariff in market.prices.items()}
    fit = replace(market, prices=menus).fit(market.sample(500))
    goal = {"blocks": 2, "marginal_cost": COST}
    with pytest.raises(nlp.SettingsError, match="a menu whose plans depend on a column"):
        fit.design("profit", **goal)
    with pytest.raises(nlp.SettingsError, match="a menu cannot have"):
        fit.design("profit", shape="increasing", **goal)
    with pytest.raises(nlp.SettingsError, match="`form` must be one of"):
        fit.design("profit", form="tiers", **goal)
