"""Under an estimated response too, today's bills are the rows', and small groups stay."""

import numpy as np
import pandas as pd
import pytest
from markets import estimate
from rate_studies import spreadsheet

import nlpricing as nlp

PRICES = {rate: nlp.Blocks([], [rate], fixed=5) for rate in (2, 3)}
NEW = nlp.Blocks([30], [3, 4], fixed=6)


def bills(rows=4000, kind="home", size=20):
    """A heavy tail, which the model does not match."""
    generator, price = np.random.default_rng(rows), np.repeat([2, 3], rows)
    q = size * np.exp(0.5 * generator.standard_t(8, 2 * rows)) * (price / 3) ** -0.5
    return pd.DataFrame({"q": q, "regime": price, "kind": kind})


@pytest.mark.parametrize("method", ["likelihood", "sieve"])
def test_today_and_no_response_are_the_rows_in_each_decile(method):
    fit = estimate(data := bills(), prices=PRICES, method=method, draws=19)
    q = np.sort(data.q[data.regime == 3]).reshape(10, -1)
    table, totals = fit.bill_impacts(NEW), fit.totals(NEW).sum()
    assert table.quantity_today.tolist() == pytest.approx(q.mean(axis=1))
    assert table.bill_today.tolist() == pytest.approx(5 + 3 * q.mean(axis=1))
    assert table.bill_no_response.tolist() == pytest.approx(
        spreadsheet(q, [30], [3, 4], 6).mean(axis=1)
    )
    change = fit.counterfactual(NEW).estimate
    assert table.change.mean() == pytest.approx(change["revenue"])
    for outcome in ("quantity", "revenue"):
        added = totals[f"{outcome}_after"] - totals[f"{outcome}_today"]
        assert added == pytest.approx(q.size * change[outcome])
    assert fit.totals(NEW).revenue_after.iloc[-1] == pytest.approx(6 * q.size, rel=0.01)


def test_revenue_is_the_price_times_the_predicted_quantity():
    fit = estimate(data := bills(), prices=PRICES)
    q, change = (
        data.q[data.regime == 3].mean(),
        fit.counterfactual(nlp.Blocks([], [2.4], 5)).estimate,
    )
    assert change["revenue"] == pytest.approx(2.4 * (q + change["quantity"]) - 3 * q)


def test_a_group_too_small_to_fit_stays_and_responds_as_the_others_do():
    data = pd.concat([bills(), bills(6, "mill", 3000)])
    fit, today = estimate(data, prices=PRICES, group="kind", draws=39), data[data.regime == 3]
    assert fit.groups == ("home",)
    with pytest.warns(nlp.ModelWarning, match="'mill' could not be estimated, and stays in"):
        table, impacts = fit.counterfactual(PRICES[2], by="group"), fit.bill_impacts(PRICES[2])
    assert impacts.bill_today.mean() == pytest.approx(5 + 3 * today.q.mean())
    share = table.loc["mill", "quantity"] / today.q[today.kind == "mill"].mean()
    assert share.estimate == pytest.approx(1.5**0.5 - 1, rel=0.25)
    assert share.lower == pytest.approx(0, abs=1e-9) and share.upper > 2 * share.estimate


def test_a_proposal_need_not_name_a_skipped_group():
    fit = estimate(pd.concat([bills(), bills(6, "hut", 5)]), prices=PRICES, group="kind")
    for proposal in ({"home": NEW}, nlp.By("kind", {"home": NEW})):
        with pytest.warns(nlp.ModelWarning, match="no tariff for group 'hut', which keeps today's"):
            assert (fit.counterfactual(proposal, by="group").estimate["hut"] == 0).all()
            scaled = fit.rescale(proposal, revenue_change=0.01)
            totals = fit.totals(scaled).sum()
        assert totals.revenue_after / totals.revenue_today == pytest.approx(1.01)


def test_bills_of_different_lengths_add_up_to_what_was_billed(tmp_path):
    days = np.resize([30, 60, 30], 300)
    q = days * np.linspace(0.2, 2, 300)
    pd.DataFrame({"q": q, "days": days, "regime": 1}).to_csv(tmp_path / "b.csv", index=False)
    data = nlp.read_bills(tmp_path / "b.csv", quantity="q", regime="regime", days="days")
    totals = estimate(data, prices={1: NEW}, elasticity=0).totals(NEW).sum()
    billed = spreadsheet(q, [days], [3, 4], 6 * days / 30).sum()
    assert [totals.quantity_today, totals.revenue_today] == pytest.approx([q.sum(), billed])
