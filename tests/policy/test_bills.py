"""Bill impacts and differences between proposals, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from markets import estimate

import nlpricing as nlp
from nlpricing.display.policy import differences
from nlpricing.policy.counterfactual import effects

PRICES = {1: nlp.Blocks([], [1.0]), 2: nlp.Blocks([], [3.0]), 3: nlp.Blocks([], [2.0], fixed=5)}
PROPOSAL = nlp.Blocks([], [2.5], fixed=1)
NEEDS = 20 + 20 * (np.arange(10) + 0.5) / 10

pytestmark = pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")


def bills(rows=2000, noise=0.0):
    """A buyer plans need - 4 p, and needs are even from 20 to 40."""
    need = 20 + 20 * (np.arange(rows) + 0.5) / rows
    q = np.concatenate([need - 4 * schedule.rates[0] for schedule in PRICES.values()])
    errors = np.exp(noise * np.random.default_rng(0).standard_normal(len(q)) - noise**2 / 2)
    return pd.DataFrame({"q": q * errors, "regime": np.repeat(list(PRICES), rows)})


@pytest.fixture(scope="module")
def fit():
    return estimate(bills(), prices=PRICES, method="sieve", draws=99)


def test_bills_by_decile_are_the_closed_form(fit):
    table = fit.bill_impacts(PROPOSAL)
    expected = [5 + 2 * (NEEDS - 8), 1 + 2.5 * (NEEDS - 8), 1 + 2.5 * (NEEDS - 10)]
    assert table.iloc[:, :3].T.to_numpy() == pytest.approx(np.array(expected), rel=0.01)
    # The bill rises where the need is above 26, which is the top 70%.
    assert table.share_paying_more.tolist() == pytest.approx([0] * 3 + [1] * 7, abs=0.15)


def test_the_change_is_the_counterfactuals_revenue(fit):
    revenue = fit.counterfactual(PROPOSAL, by="decile", baseline=1).xs("revenue", level="outcome")
    table = fit.bill_impacts(PROPOSAL, baseline=1)
    assert table[["change", "lower", "upper"]].to_numpy() == pytest.approx(revenue.to_numpy())


def test_nobody_pays_more_where_their_bill_is_the_same(fit):
    assert (fit.bill_impacts(PRICES[3]).share_paying_more == 0).all()
    # Larger buyers take so much more at the lower rate that their bill rises.
    table = fit.bill_impacts(nlp.Blocks([22], [2, 1.9], fixed=5))
    assert table.share_paying_more[:4].tolist() == [0] * 4 and table.share_paying_more[7] == 1


def test_noise_takes_buyers_over_a_limit_although_nobody_responds():
    settings, proposal = nlp.Settings(noise=0.2), nlp.Blocks([30], [2, 3], fixed=5)
    data = bills(noise=0.2)
    table = estimate(data, prices=PRICES, settings=settings).bill_impacts(proposal)
    rise = np.maximum(data.q[data.regime == 3] - 30, 0).mean()
    assert (table.bill_no_response - table.bill_today).mean() == pytest.approx(rise, rel=0.15)
    assert table.lower.isna().all()


def test_groups_are_pooled_by_their_weight():
    data = pd.concat([bills(500).assign(home="a"), bills(1500).eval("q = 2 * q").assign(home="b")])
    fit = estimate(data, prices=PRICES, group="home", method="sieve")
    a, b = (fit.bill_impacts(PROPOSAL, group=home) for home in "ab")
    pd.testing.assert_frame_equal(fit.bill_impacts(PROPOSAL), (a + 3 * b) / 4)


def test_a_difference_shares_its_draws_and_so_is_sharper_than_either_proposal(fit):
    analysis = fit._analysis
    proposals = {rate: nlp.Blocks([], [rate], fixed=5) for rate in (2.5, 2.6, 1.5)}
    points, draws = (
        {name: effects(analysis, solution, {0: s}, 2) for name, s in proposals.items()}
        for solution in (analysis.point, analysis.draws)
    )
    table = differences(points, draws, 0.9)
    assert table.index.droplevel("outcome").unique().tolist() == [
        (2.6, 2.5),
        (1.5, 2.5),
        (1.5, 2.6),
    ]
    gap, own = table.loc[2.6, 2.5, "quantity"], fit.counterfactual(proposals[2.5]).loc["quantity"]
    assert gap.lower < -0.4 < gap.upper and gap.share_higher == 0
    assert gap.upper - gap.lower < (own.upper - own.lower) / 3
    assert differences(points, None, 0.9).lower.isna().all()
