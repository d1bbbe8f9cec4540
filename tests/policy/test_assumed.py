"""An assumed elasticity, against spreadsheets, closed forms and the true buyers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import estimate
from rate_studies import FLAT, TIERS, assume, export, sizes, spreadsheet, with_true_elasticity

import nlpricing as nlp
from nlpricing.model.constant_elasticity import ConstantElasticity
from nlpricing.model.derived import rates_times
from nlpricing.replication.simulation.random_markets import random_market

BILLS = export()
Q, SUMMER = BILLS.q.to_numpy(), BILLS.season == "summer"
NEW = nlp.Blocks([10, 25], [1.7, 3.3, 6.1], fixed=7)
NEW_BILLS = spreadsheet(Q, [10, 25], [1.7, 3.3, 6.1], 7)
PROPOSALS = {
    "blocks": (NEW, NEW_BILLS),
    "minimum": (nlp.Blocks([], [3], fixed=1, minimum=30), np.maximum(1 + 3 * Q, 30)),
    "volume": (nlp.Volume([20], [3, 2.5], fixed=0), np.where(Q > 20, 2.5, 3) * Q),
    "menu": (nlp.Menu([FLAT, nlp.Blocks([], [1], 35)]), np.minimum(5 + 2 * Q, 35 + Q)),
    "curve": (nlp.Smooth(lambda q: 3 / np.sqrt(1 + q), fixed=2), 6 * np.sqrt(1 + Q) - 4),
    "season": (
        nlp.By("season", {"summer": NEW, "winter": FLAT}),
        np.where(SUMMER, NEW_BILLS, 5 + 2 * Q),
    ),
    "budget": (
        nlp.Scaled("budget", nlp.Blocks([1, 1.5], [2, 3, 7], fixed=4)),
        spreadsheet(Q, [BILLS.budget, 1.5 * BILLS.budget], [2, 3, 7], 4),
    ),
}


@pytest.mark.parametrize("form", PROPOSALS)
def test_zero_is_a_spreadsheet_to_the_cent(form):
    proposal, new = PROPOSALS[form]
    old = spreadsheet(Q, [14, 40], [2, 3, 5], 5)
    fit = assume(BILLS, TIERS, 0, group="kind", proposals=[proposal])
    table, rise = fit.counterfactual(proposal), (new - old).sum()
    assert len(Q) * table.estimate.to_numpy() == pytest.approx([0, rise, -rise], abs=0.005)
    assert table.attrs["total_change"]["revenue"] == pytest.approx(rise, abs=0.005)
    impacts, totals = fit.bill_impacts(proposal), fit.totals(proposal)
    expected = [old.sum(), new.sum(), new.sum()]
    assert len(Q) * impacts.iloc[:, :3].mean().to_numpy() == pytest.approx(expected, abs=0.005)
    assert totals.sum().to_numpy() == pytest.approx([Q.sum()] * 3 + expected, abs=0.005)
    assert impacts.share_paying_more.mean() == pytest.approx(np.mean(new > old + 1e-9), abs=1e-9)


def test_tiers_and_classes_are_a_spreadsheets_too():
    proposal = PROPOSALS["budget"][0]
    totals = assume(BILLS, TIERS, 0, group="kind", proposals=[proposal]).totals(proposal)
    q, budget = BILLS[BILLS.kind == "shop"][["q", "budget"]].to_numpy().T
    today, second = (q.clip(14, 40) - 14).sum(), (q.clip(budget, 1.5 * budget) - budget).sum()
    expected = [today, second, second, 3 * today, 3 * second, 3 * second]
    assert totals.loc["shop", 2].tolist() == pytest.approx(expected)
    assert totals.loc["mill", "fees and other charges"].tolist() == pytest.approx(
        [0, 0, 0, 20, 16, 16]
    )


@pytest.mark.parametrize(("role", "elasticity"), [("buyer", -0.3), ("buyer", -1), ("seller", 0.4)])
def test_flat_prices_have_the_closed_form(role, elasticity):
    q = sizes()
    table = assume(q, FLAT, elasticity, role=role).counterfactual(nlp.Blocks([], [1.2], fixed=5))
    prices = np.linspace(1.2, 2, 2001)
    area = np.trapezoid((prices / 2) ** elasticity, prices) * (1 if role == "buyer" else -1)
    expected = [0.6**elasticity - 1, 1.2 * 0.6**elasticity - 2, area]
    assert table.estimate.to_numpy() == pytest.approx(q.mean() * np.array(expected), 2e-3, 1e-3)


@pytest.mark.parametrize(
    "tariff",
    [TIERS, nlp.Blocks([20], [3, 2]), nlp.Blocks([], [2], minimum=30), PROPOSALS["budget"][0]],
    ids=["rising", "falling", "minimum", "budget"],
)
def test_it_is_the_response_of_the_mean_to_a_small_rise_in_all_rates(tariff):
    fit = assume(BILLS[BILLS.q < 800], tariff, -0.4)
    table = fit.counterfactual(rates_times(tariff, 1.01))
    change = table.attrs["total_change"]["quantity"] / table.attrs["total_today"]["quantity"]
    assert change == pytest.approx(1.01**-0.4 - 1, rel=0.02)
    assert (fit.counterfactual(tariff).estimate == 0).all()


def errors_in(number):
    market = random_market("noisy", number)
    fit = with_true_elasticity(market)
    return fit.counterfactual(market.proposal).estimate / pd.Series(market.truth()) - 1


def test_the_true_elasticity_gives_the_true_changes():
    """Every third market has a constant elasticity. benchmarks/assumed.py scores sixty."""
    errors = np.abs([errors_in(number) for number in range(2, 30, 3)])
    assert np.median(errors) < 0.02 and np.mean(errors < 0.05) > 0.8


@settings(max_examples=40)
@given(
    st.lists(st.floats(0.5, 6), min_size=3, max_size=3),
    st.floats(-15, 15),
    st.floats(0.05, 1.5),
)
def test_a_plan_is_the_best_on_a_fine_grid(rates, jump, size):
    tariff, needs = nlp.Blocks([10, 25], rates, jumps=[0, jump]), np.geomspace(3, 60, 25)
    model, grid = ConstantElasticity(-size, 2.0, 100), np.geomspace(0.1, 2000, 20_001)
    plans = model.plans(tariff, needs)
    best = (model.worth(grid[:, None], needs) - tariff.payment(grid)[:, None]).max(axis=0)
    assert (model.worth(plans, needs) - tariff.payment(plans) >= best - 1e-6).all()


def test_the_range_sets_the_intervals_even_without_draws():
    table = assume(sizes(), TIERS, (-0.5, -0.1)).counterfactual(NEW)
    low, middle, high = (assume(sizes(), TIERS, x).counterfactual(NEW) for x in (-0.5, -0.3, -0.1))
    for end, other in (("lower", low), ("estimate", middle), ("upper", high)):
        assert table[end][:2].tolist() == pytest.approx(other.estimate[:2].tolist())
    assert middle.lower.isna().all()


def test_groups_that_are_not_named_are_estimated():
    parts = [(kind, price) for kind in "ab" for price in (1, 2)]
    data = pd.concat(
        [pd.DataFrame({"q": sizes() * p**-0.5, "regime": p, "kind": k}) for k, p in parts]
    )
    prices = {price: nlp.Blocks([], [price]) for price in (1, 2)}
    fit = estimate(data, prices=prices, group="kind", elasticity={"A": (-0.2, 0)}, draws=39)
    table = fit.counterfactual(prices[1], by="group").xs("quantity", level="outcome")
    today = sizes().mean() * 2**-0.5
    assert (table.estimate / today).tolist() == pytest.approx([2**0.1 - 1, 2**0.5 - 1], rel=0.02)
    assert table.upper["a"] / today == pytest.approx(2**0.2 - 1, rel=0.01)
    assert [fit.verdict(kind).label for kind in "ab"] == ["assumed", "consistent"]
    assert np.isfinite(fit.elasticity([15], group="b")).all()
    assert "-0.2 to 0" in fit.summary()
    with pytest.raises(nlp.NotIdentifiedError, match="of group 'a' was assumed"):
        fit.utility([15], group="a")


def test_every_output_says_that_it_was_assumed():
    fit = nlp.estimate(pd.DataFrame({"q": sizes()}), quantity="q", prices=FLAT, elasticity=-0.3)
    fit, menu = pickle.loads(pickle.dumps(fit)), PROPOSALS["menu"][0]
    best = fit.design("surplus", blocks=1, marginal_cost=1, revenue_change=0)
    tables = [f(menu) for f in (fit.counterfactual, fit.bill_impacts, fit.totals, fit.plan_shares)]
    for shown in (fit, fit._repr_html_(), str(fit.verdict()), best, best.gain, fit.tuning, *tables):
        assert "assumed" in repr(shown)
    assert (fit.method, fit.verdict().label) == ("assumed", "assumed")
    for estimated in (fit.validate, fit.plot, fit.support, fit.specification_test):
        with pytest.raises(nlp.NotIdentifiedError, match="estimate without `elasticity`"):
            estimated()


@pytest.mark.parametrize("q", [[7], [0, 0, 3], [0] * 40, [12] * 50], ids=str)
def test_a_few_rows_or_rows_all_alike_can_be_billed(q):
    table = assume(np.array(q, float), FLAT, -0.5).counterfactual(nlp.Blocks([], [8], fixed=5))
    assert table.estimate["quantity"] == pytest.approx(-np.mean(q) / 2, rel=0.01)


def test_nobody_passes_a_cap():
    fit = assume(sizes().clip(max=30), FLAT, -0.5, cap=30)
    assert fit.bill_impacts(nlp.Blocks([], [0.5], fixed=0)).bill_after.max() == pytest.approx(15)


def test_a_fitted_schedule_starts_from_what_was_paid():
    q = sizes()
    data = pd.DataFrame({"q": q, "regime": 1, "paid": q * np.resize([1.8, 2.2], len(q))})
    fit = estimate(
        data, prices=nlp.PolynomialPrices([1], method="ols"), payment="paid", elasticity=-0.5
    )
    impacts = fit.bill_impacts(nlp.Blocks([], [8]))
    assert impacts.bill_today.mean() == pytest.approx(data.paid.mean())
    assert impacts.bill_after.mean() == pytest.approx(4 * q.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("elasticity", "options", "cause"),
    [
        (0.3, {}, "cannot be positive.*may mean -0.3"),
        ((-0.2, 0.1), {}, "cannot be positive"),
        (-0.3, {"role": "seller"}, "sellers do more"),
        ((-0.1, -0.5), {}, "wrong order.*-0.5, then -0.1"),
        (-30, {}, "percentage, give -0.3"),
        *(
            (x, {}, "must be a number")
            for x in ("-0.3", np.nan, True, (), (-3, -2, -1), (-1, None))
        ),
        ({"home": -0.3}, {}, "Name the groups' column"),
        ({"hom": -0.3}, {"group": "kind"}, "There is no group 'hom'"),
        ({"home": -0.3}, {"group": "kind"}, "no value for group 'mill', 'shop'"),
        ({"home": -1, "mill": 1, "shop": 0}, {"group": "kind"}, "of group 'mill' cannot be"),
        (-0.3, {"covariate": "budget"}, "`covariate` picks some"),
        (-0.3, {"tau": "boundary"}, "`tau` cannot be estimated"),
    ],
)
def test_a_bad_assumption_is_refused_with_its_cause(elasticity, options, cause):
    with pytest.raises(nlp.SettingsError, match=cause):
        assume(BILLS, TIERS, elasticity, **options)


def test_free_units_cannot_have_an_elasticity():
    with pytest.raises(nlp.SettingsError, match="bought at a price of zero"):
        assume(sizes(), nlp.Blocks([], [0], fixed=9), -0.3).counterfactual(FLAT)


def test_one_regime_points_to_an_assumed_elasticity():
    for regime, prices in (("regime", {1: TIERS}), (None, TIERS)):
        with pytest.raises(nlp.Error, match=r"elasticity=\(-0.4, -0.1\)"):
            nlp.estimate(BILLS, quantity="q", regime=regime, prices=prices)


def test_a_series_gives_each_group_its_own_and_is_no_range():
    given = {"home": -0.5, "shop": -0.1, "mill": 0}
    one, two = (assume(BILLS, FLAT, x, group="kind") for x in (given, pd.Series(given)))
    pd.testing.assert_frame_equal(one.counterfactual(NEW), two.counterfactual(NEW))


def test_rows_at_a_top_code_make_the_totals_doubtful():
    fit = assume(sizes().clip(max=40), FLAT, -0.3, top_code=40)
    [found] = [x for x in fit.diagnostics if x.code == "top_code_billed"]
    assert found.message.startswith(f"{(sizes() >= 40).sum()} rows")
    assert fit.verdict().label == "doubtful"
