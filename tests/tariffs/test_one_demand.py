"""Under every form of tariff, and with one demand, predictions find the truth of brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import said
from row_markets import FORMS, RowMarket, homes, random_market

import nlpricing as nlp

FLAT = nlp.Blocks([], [2], 8)


def holds(table, truth):
    """The truth lies within twice the reach of the 90% intervals, which is 3.3 standard errors."""
    return all(
        abs(table.estimate[name] - true) < table.upper[name] - table.lower[name]
        for name, true in truth.items()
    )


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_predicted_and_validated(form):
    market = random_market(form, 2)
    fit = market.fit(market.sample(12_000 // len(market.prices), 2), draws=99)
    table, truth = fit.counterfactual(market.proposal), market.truth(count=20_000)
    assert holds(table, truth)
    assert table.estimate["quantity"] == pytest.approx(truth["quantity"], rel=0.15)
    impacts = fit.bill_impacts(market.proposal)
    assert impacts["change"].mean() == pytest.approx(table.estimate["revenue"])
    validation = fit.validate()
    assert list(validation.index) == list(market.prices)
    assert np.sqrt(np.mean(validation.z**2)) < 2
    assert fit.verdict().label == "consistent"


@pytest.mark.parametrize(("form", "column"), [("meters", "meter"), ("budgets", "budget")])
def test_larger_buyers_in_the_dearest_regime_are_not_read_as_a_response(form, column):
    market = random_market(form, 1)
    data = market.sample(6000, 1)
    small = data[column] == '5/8"' if form == "meters" else data[column] < 20
    data = data[~(small & (data["regime"] == "C") & (data.index % 3 > 0))]
    means = data.groupby("regime")["q"].mean()
    assert means["C"] > 1.1 * market.sample(6000, 1).query("regime == 'C'")["q"].mean()
    fit = market.fit(data, draws=99)
    first = replace(market, prices={"A": market.prices["A"]})
    table = fit.counterfactual(market.prices["C"], baseline="A")
    assert holds(table, first.truth(market.prices["C"], count=20_000))


def test_the_shares_of_a_menus_plans_are_those_of_the_buyers():
    market = random_market("menu", 1)
    fit = market.fit(market.sample(5000, 1), draws=99)
    q, _ = market.purchases(market.buyers(np.random.default_rng(5), 50_000), market.proposal)
    cheapest = np.argmin([plan.payment(q) for plan in market.proposal.plans], axis=0)
    shares = fit.plan_shares(market.proposal)
    assert list(shares.index) == [1, 2, 3]
    np.testing.assert_allclose(shares.estimate, np.bincount(cheapest) / len(q), atol=0.02)
    assert (shares.lower < shares.estimate).all() and (shares.estimate < shares.upper).all()
    assert fit.counterfactual(market.proposal).attrs["plans"] == shares.estimate.to_dict()
    with pytest.raises(nlp.SettingsError, match="has no plans"):
        fit.plan_shares(FLAT)


@pytest.fixture(scope="module")
def seasons():
    market = random_market("seasons", 1)
    return market, market.sample(2000, 1)


def test_months_and_nested_dictionaries_give_what_by_gives(seasons):
    market, data = seasons
    expected = market.fit(data).counterfactual(market.proposal).estimate
    by_season = {j: tariff.schedules for j, tariff in market.prices.items()}
    turned = {x: {j: own[x] for j, own in by_season.items()} for x in ("winter", "summer")}
    for prices in (by_season, turned):
        table = market.fit(data, prices=prices).counterfactual(market.proposal.schedules)
        pd.testing.assert_series_equal(table.estimate, expected)
    dated = data.assign(
        day=pd.to_datetime(data.season.map({"winter": "2024-1-9", "summer": "2024-7-9"}))
    )
    months = {"summer": range(5, 10), "winter": [10, 11, 12, 1, 2, 3, 4]}
    prices = {j: nlp.By(None, own, months) for j, own in by_season.items()}
    fit = market.fit(dated.drop(columns="season"), prices=prices)
    table = fit.counterfactual(nlp.By(None, market.proposal.schedules, months))
    pd.testing.assert_series_equal(table.estimate, expected, rtol=5e-3)


def test_a_proposal_may_go_by_a_column_that_the_fit_was_told_of(seasons):
    plain = {j: tariff.schedules["winter"] for j, tariff in seasons[0].prices.items()}
    market = replace(seasons[0], prices=plain)
    data = market.sample(3000, 3)
    fit = market.fit(data, shifters=["season"], draws=99)
    assert holds(fit.counterfactual(market.proposal), market.truth(count=20_000))
    told = market.fit(data, proposals=[market.proposal], draws=99)
    assert holds(told.counterfactual(market.proposal), market.truth(count=20_000))
    with pytest.raises(nlp.DataError, match=r"column 'season'.*`proposals`"):
        market.fit(data).counterfactual(market.proposal)


def test_a_change_for_some_leaves_the_others_bills_alone(seasons):
    market, data = seasons
    today = market.prices["C"].schedules
    dearer = nlp.By("season", today | {"summer": nlp.Surcharged(today["summer"], percent=3)})
    more = market.fit(data).bill_impacts(dearer)["share_paying_more"].mean()
    assert more <= (data.query("regime == 'C'").season == "summer").mean() + 1e-9
    assert more > 0.3


def test_the_order_of_the_rows_changes_nothing():
    market = random_market("nested", 1)
    data = market.sample(600, 1)
    tables = [market.fit(x).counterfactual(market.proposal) for x in (data, data[::-1])]
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


def test_a_proposal_that_names_no_fee_says_so():
    market = random_market("meters", 1)
    data = market.sample(1000, 1)
    fit, fees = market.fit(data), {'5/8"': 12, '1"': 30, '2"': 95}
    fee = data.query("regime == 'C'").meter.map(fees).mean()
    with pytest.warns(nlp.ModelWarning, match=f"names no fixed fee.* {fee:.1f} a buyer"):
        fit.counterfactual(nlp.Blocks([], [2.5]))
    fit.counterfactual(nlp.Blocks([], [2.5], fixed=0))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("season", "spring", "regime 'C', row 250: There is no schedule for 'spring' in column"),
        ("season", None, "row 250: Column 'season' picks the schedule, and is empty"),
        ("budget", np.nan, "row 250: .*column 'budget', which is empty"),
        ("budget", -3.0, "row 250: .*column 'budget', which holds -3"),
    ],
)
def test_a_row_without_a_schedule_is_named(column, value, message):
    market = random_market("nested", 1)
    data = market.sample(100)
    data.loc[250, "season"] = "summer"
    data.loc[250, column] = value
    with pytest.raises(nlp.DataError, match=message):
        market.fit(data)


def test_a_budget_is_needed_only_where_a_tariff_uses_it():
    market = random_market("nested", 1)
    data = market.sample(2000, 1)
    fit = market.fit(data.assign(budget=data.budget.where(data.season == "summer")), draws=99)
    assert holds(fit.counterfactual(market.proposal), market.truth(count=20_000))


@pytest.mark.parametrize(("form", "column"), [("budgets", "budget"), ("seasons", "season")])
def test_a_column_that_is_empty_before_its_tariff_came_in_is_doubted(form, column):
    market = random_market(form, 1)
    market = replace(market, prices=market.prices | {"A": nlp.Blocks([], [1.6], 8)})
    data = market.sample(4000, 1)
    fit = market.fit(data.assign(**{column: data[column].where(data.regime != "A")}), draws=99)
    assert holds(fit.counterfactual(market.proposal), market.truth(count=20_000))
    assert f"{column!r} is empty in 100%" in said(fit, "picking_column_empty").message


def test_budgets_that_were_cut_in_the_column_are_named():
    market = random_market("budgets", 1)
    data = market.sample(2000, 1)
    assert "picking_column_moves" not in {finding.code for finding in market.fit(data).diagnostics}
    cut = data.assign(budget=data.budget * np.where(data.regime == "C", 0.8, 1))
    assert "lower in regime 'C'" in said(market.fit(cut), "picking_column_moves").message


@pytest.mark.parametrize("method", ["sieve", "iterative", "tikhonov"])
@pytest.mark.parametrize("form", ["volume", "seasons", "monthly"])
def test_an_estimator_that_cannot_take_a_form_names_one_that_can(form, method):
    market = random_market(form, 1)
    data = market.sample(3000 // len(market.prices))
    with pytest.raises(nlp.SettingsError, match='method="likelihood"'):
        market.fit(data, method=method)


def test_regimes_that_differ_only_in_their_mix_identify_nothing():
    tariff = nlp.By("season", {"winter": FLAT, "summer": nlp.Blocks([], [3], 8)})
    market = RowMarket({"A": tariff, "B": tariff}, FLAT, lambda *x: homes(*x, "season"))
    with pytest.raises(nlp.NotIdentifiedError, match="marginal prices are equal"):
        market.fit(market.sample(500))


def test_a_small_group_with_its_own_tariff_is_pointed_to_one_demand():
    market = random_market("meters", 1)
    data = market.sample(300, 1)
    prices = {x: {j: t.schedules[x] for j, t in market.prices.items()} for x in data.meter.unique()}
    assert (
        "Without `group`"
        in said(market.fit(data, prices=prices, group="meter"), "demand_by_tariff").message
    )
