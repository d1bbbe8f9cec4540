"""Each error in the printed paper that docs/differences.md lists and a computation can confirm."""

from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from nlpricing import PolynomialPrices
from nlpricing.prices.first_step import FirstStep
from nlpricing.replication.simulation.design_study import draw_sample
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.samples.split import Columns, split_rows

PUBLISHED = pd.read_csv(Path(__file__).parents[2] / "workflow/resources/published.csv")
RANKS = (np.arange(100_000) + 0.5) / 100_000
RESTRICTED = {1: [1, 2], 2: [1, 3]}


def first_steps(design, n, model, replications=100):
    columns = Columns("quantity", "regime", "payment", "x")
    panels = (
        split_rows(draw_sample(3, design, n, i)[0], columns, None) for i in range(replications)
    )
    return np.array([FirstStep(panel, model).coefficients for panel in panels])


def test_design_2_is_not_concave_and_leaves_a_hole():
    q = np.linspace(0, 1, 100_001)
    marginal_type = 2 * q - special.betainc(5, 5, q)
    falling = np.flatnonzero(np.diff(marginal_type) < 0)[[0, -1]]
    np.testing.assert_allclose(q[falling], [0.388, 0.612], atol=5e-4)
    np.testing.assert_allclose(marginal_type[falling], [0.534, 0.466], atol=5e-4)
    bought = DESIGNS["design2"].quantity(1, RANKS)
    edges = bought[bought < 0.49].max(), bought[bought > 0.51].min()
    np.testing.assert_allclose(edges, [0.298, 0.702], atol=1e-3)


def test_regular_crossing_has_no_hole():
    assert np.diff(DESIGNS["regular_crossing"].quantity(1, RANKS)).max() < 1e-3


def test_covariate_design_has_larger_quantities_in_regime_1():
    design = DESIGNS["covariates"]
    for x in range(3):
        assert (design.quantity(1, RANKS[:-5], x) > design.quantity(2, RANKS[:-5], x)).all()


def test_groups_barely_move_the_mean_quantity():
    means = [DESIGNS["covariates"].quantity(1, RANKS, x).mean() for x in range(3)]
    np.testing.assert_allclose(means, [0.600, 0.667, 0.692], atol=5e-4)


def test_first_step_as_described_is_far_noisier_than_published():
    estimates = first_steps("covariates", 500, PolynomialPrices([1, 2, 3]))
    printed = PUBLISHED.query("target == 'theta_11' and statistic == 'std_dev' and n == 500")
    assert stats.iqr(estimates[:, 1], scale="normal") > 10 * printed["published"].item()


def test_published_first_step_bias_is_that_of_a_one_sided_bound():
    rows = PUBLISHED.query("table == 'simresults_x_iv' and published != 0")
    table = rows.pivot(index=["target", "n"], columns="statistic", values="published")
    bounded = np.maximum(stats.norm.ppf(RANKS), 0)
    ratios = table["bias"].abs() / table["std_dev"]
    np.testing.assert_allclose(ratios, bounded.mean() / bounded.std(), atol=0.07)


@pytest.mark.parametrize(("design", "ols_slope"), [("covariates", -0.5), ("endogenous", -0.62)])
def test_ols_is_biased_only_in_the_endogenous_design_and_iv_in_neither(design, ols_slope):
    ols, iv = (
        first_steps(design, 2500, PolynomialPrices(RESTRICTED, method), 60)[:, 1]
        for method in ("ols", "iv")
    )
    assert ols.mean() == pytest.approx(ols_slope, abs=0.005)
    assert abs(iv.mean() + 0.5) < 3 * stats.sem(iv)
    assert ols.std() < iv.std()


def test_truncated_sum_is_zero_at_rank_one_for_every_n():
    # In Design 1, T q = q^2 and d = q - q^2, while the true type at q = 1 is one.
    for terms in (1, 10, 100):
        q = np.array([0.5, 1.0])
        total = sum(q ** (2.0**k) - q ** (2.0 ** (k + 1)) for k in range(terms + 1))
        assert total[0] > 0.4
        assert total[1] == 0


def test_printed_std_dev_column_repeats_the_mean_largest_error():
    rows = PUBLISHED.query("design == 'design1' and estimator == 'iterative'")
    spread = rows.query("statistic == 'std_dev'")["published"]
    errors = rows.query("statistic == 'mean_max_error' and target == 'type_quantile'")["published"]
    np.testing.assert_allclose(spread, errors, atol=4e-4)


def test_printed_unit_price_moves_like_a_total_payment():
    means = PUBLISHED.query("table == 'summstats' and statistic == 'mean'")
    table = means.pivot(index=["design", "group"], columns="target", values="published")
    assert (table["payment"] / table["quantity"]).between(0.035, 0.052).all()
    assert table["payment"].corr(table["quantity"]) > 0.95


def test_gmm_residual_must_be_per_unit():
    data, _ = draw_sample(3, "endogenous", 20_000, 0)
    data = data[data["regime"] == 1]
    total = data["payment"] - DESIGNS["endogenous"].schedules[0].payment(data["quantity"])
    assert abs(stats.ttest_1samp(total, 0).statistic) > 10
    assert abs(stats.ttest_1samp(total / data["quantity"], 0).statistic) < 3


def operator_of_design_1(function, ranks):
    return function(ranks**2) - function(ranks)


def test_the_operator_keeps_bumps_apart_and_so_is_not_compact():
    ranks = np.linspace(0, 1, 20_001)
    edges = np.linspace(0.3, 0.5, 21)

    def image(low, high):
        corners = [low, (low + high) / 2, high]
        return operator_of_design_1(lambda x: np.interp(x, corners, [0, 1, 0]), ranks)

    images = [image(low, high) for low, high in pairwise(edges)]
    assert min(np.abs(a - b).max() for a, b in combinations(images, 2)) == pytest.approx(1)


@pytest.mark.parametrize("steps", [2, 8, 32])
def test_the_operator_flattens_a_slow_ramp_and_so_has_no_bounded_inverse(steps):
    def ramp(ranks):
        """Rises from 0 to 1, by the same amount in each step of an orbit."""
        return np.clip(-np.log2(-np.log(ranks)) / steps, 0, 1)

    ranks = np.exp(-np.geomspace(1e-11, 10, 2000))
    assert np.abs(operator_of_design_1(ramp, ranks)).max() == pytest.approx(1 / steps, rel=1e-4)
    assert (ramp(ranks).min(), ramp(ranks).max()) == (0, 1)
