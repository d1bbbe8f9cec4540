"""Designs that are refused, that hold limits, and that allow for buyers who leave."""

import re

import numpy as np
import pandas as pd
import pytest
from markets import estimate
from rate_studies import FLAT, TIERS, assume, sizes

import nlpricing as nlp

NO_FEE, DEARER = nlp.Blocks([], [2], fixed=0), nlp.Blocks([], [3], fixed=0)


def test_those_who_leave_take_their_bills_with_them():
    """All lose half their bill, so a fifth leave, and they lose half of that on average."""
    q = sizes().mean()
    table = assume(sizes(), NO_FEE, 0).counterfactual(DEARER, leaving=0.4)
    assert table.estimate.tolist() == pytest.approx([-0.2 * q, 0.4 * q, -0.9 * q])
    gone = assume(sizes(), NO_FEE, 0).counterfactual(DEARER, leaving=4)
    assert gone.estimate.tolist() == pytest.approx([-q, -2 * q, -q / 4])


def test_under_an_estimated_response_only_losers_leave():
    need = np.linspace(20, 40, 2000)
    data = pd.DataFrame({"q": [*need - 12, *need - 8], "regime": np.repeat([3, 2], 2000)})
    fit = estimate(data, prices={3: DEARER, 2: NO_FEE}, method="sieve", draws=19)
    stay = 1 - 0.5 * (need - 10) / (2 * (need - 8))
    after = np.mean(stay * (need - 12))
    table = fit.counterfactual(DEARER, leaving=0.5)
    assert table.estimate[:2].tolist() == pytest.approx([after - 22, 3 * after - 44], rel=0.03)
    cheaper = (fit.counterfactual(NO_FEE, baseline=3, leaving=x) for x in (None, 5))
    pd.testing.assert_frame_equal(*cheaper)


def test_without_it_a_heavy_loss_says_how_many_would_cancel_the_gain(recwarn):
    fit = assume(sizes(), NO_FEE, 0)
    with pytest.warns(nlp.ModelWarning, match=r"100% of buyers lose .* If 33% of them left"):
        fit.counterfactual(DEARER)
    recwarn.clear()
    fit.counterfactual(nlp.Blocks([], [2.2], fixed=0))
    fit.counterfactual(DEARER, leaving=0)
    assert not recwarn


def test_a_design_for_profit_stops_where_leaving_cancels_the_gain():
    """Profit is (p - 1)(1 - (p - 2) / 2) per unit, which peaks at 2.5."""
    fit = assume(sizes(), NO_FEE, 0)
    best = fit.design("profit", blocks=1, marginal_cost=1, leaving=1)
    assert best.schedule.rates[0] == pytest.approx(2.5, abs=0.06)
    assert any("10% leave for each 10%" in note for note in best.notes)
    captive = fit.design("profit", blocks=1, marginal_cost=1)
    assert captive.schedule.rates == (6,) and "three times the highest" in captive.notes[-1]
    assert re.search(r"If 80% of them left.* gain in profit", captive.diagnostics[0].message)


@pytest.mark.parametrize("leaving", [-0.1, "half", np.nan])
def test_a_bad_share_is_named(leaving):
    with pytest.raises(nlp.SettingsError, match="`leaving`"):
        assume(sizes(100), FLAT, 0).counterfactual(DEARER, leaving=leaving)


def test_limits_are_held_and_rates_may_pass_those_observed():
    fit = assume(sizes(), FLAT, -0.3)
    best = fit.design(
        "surplus", marginal_cost=0, limits=[14.25, 40], revenue_change=0.2, shape="increasing"
    )
    assert best.schedule.limits == (14.25, 40) and min(best.schedule.rates) > 2
    assert best.table.estimate["revenue"] / (5 + 2 * sizes().mean()) == pytest.approx(0.2, abs=1e-3)


def test_each_class_holds_its_own_limits():
    data = pd.DataFrame({"q": np.tile(sizes(500), 2), "kind": np.repeat(["a", "b"], 500)})
    prices = {"a": TIERS, "b": nlp.Blocks([25], [3, 6], fixed=9)}
    fit = nlp.estimate(data, quantity="q", group="kind", prices=prices, elasticity=-0.3)
    best = fit.design("surplus", marginal_cost=0, limits="today", revenue_change=0.05)
    a, b = (best.schedule.for_row({"kind": kind}) for kind in "ab")
    assert (a.limits, b.limits, b.fixed) == ((14, 40), (25,), 9)
    assert np.divide(b.rates, a.rates[:2]) == pytest.approx([1.5, 2], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"limits": [40, 14]}, "rising order"),
        ({"limits": "14"}, "rising order"),
        ({"limits": [14], "blocks": 3}, "makes 2 blocks"),
        ({"limits": "today", "blocks": 2}, "today's 3 tiers"),
        ({}, "`blocks` must be"),
    ],
)
def test_bad_limits_are_named(options, cause):
    with pytest.raises(nlp.SettingsError, match=cause):
        assume(sizes(100), TIERS, -0.3).design("profit", marginal_cost=1, **options)


def test_a_fit_that_cannot_predict_is_refused_alike_in_python_and_by_the_command(run, tmp_path):
    """A drought came in the last year, after a rise in prices that moved nobody much."""
    generator, year = np.random.default_rng(0), np.repeat([1, 2, 3], 4000)
    q = generator.lognormal(3, 0.4, len(year)) * np.array([0, 1, 0.97, 0.6])[year]
    data, rates = pd.DataFrame({"q": q, "regime": year}), {1: 2, 2: 2.4, 3: 2.5}
    fit = estimate(data, prices={j: nlp.Blocks([], [rate]) for j, rate in rates.items()})
    assert "elasticity=" in str(fit.verdict())
    with pytest.raises(nlp.NotIdentifiedError, match=r"cannot predict.*elasticity=") as refused:
        fit.design("surplus", blocks=2, marginal_cost=1, revenue_change=0)
    with pytest.warns(nlp.ModelWarning) as caught:
        fit.rescale(revenue_change=-0.05)
    assert "may well miss the target" in str(caught[-1].message)
    data.to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "t.yaml").write_text("".join(f"{j}: {{rate: {x}}}\n" for j, x in rates.items()))
    words = "--quantity q --regime regime --objective surplus --blocks 2 --marginal-cost 1"
    files = "--prices", tmp_path / "t.yaml", "--out", tmp_path / "out"
    result = run("design", tmp_path / "b.csv", *words.split(), *files)
    assert result.exit_code == 1 and not (tmp_path / "out").exists()
    assert str(refused.value).split(". ")[0] in result.stderr and "--elasticity=" in result.stderr


@pytest.mark.parametrize("allowance", [[], [5]])
def test_no_plan_of_a_designed_menu_pays_its_buyers(allowance):
    plans = [nlp.Blocks(allowance, [0] * len(allowance) + [x], y) for x, y in ((3.5, 5), (2, 30))]
    fit = assume(sizes(), nlp.Menu(plans), 0)
    best = fit.design("profit", limits="today", marginal_cost=1, bill_increase=0.3)
    assert min(plan.fixed for plan in best.schedule.plans) >= 0


def test_units_under_a_minimum_bill_do_not_make_zero_a_rate_to_design():
    fit = assume(sizes(), nlp.Blocks([], [3], fixed=0, minimum=40), -0.3)
    assert fit.design("surplus", blocks=1, marginal_cost=0).schedule.rates == pytest.approx([1])
