"""The designs are the markets that they claim to be, and their truth can be recovered."""

from collections import ChainMap
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nlpricing import PolynomialPrices, Settings, SettingsError
from nlpricing.inference.curves import curve_band, curve_estimate
from nlpricing.replication.pipeline.batches import plan_batches, write_batch
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.simulation.design_checks import check_design
from nlpricing.replication.simulation.design_study import draw_sample, fit_sample
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.scores import largest_errors
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Recipe

RANKS = np.linspace(0.01, 0.99, 99)
TWO_SMOOTH = [
    "design1",
    "design2",
    "regular_crossing",
    "covariates",
    "endogenous",
    "curved",
    "wavy",
]


def population(design, n=200_000):
    """Buyers at evenly spaced ranks: the true CDFs, to within 1 / n."""
    ranks = (np.arange(n) + 0.5) / n
    return pd.concat(
        pd.DataFrame({"regime": regime, "x": x, "quantity": design.quantity(regime, ranks, x)})
        for regime in design.prices
        for x in design.scored_at
    )


def worst(parts, target):
    scores = ChainMap(*parts)
    return max(value for name, value in scores.items() if name.partition("@")[0] == target)


def test_quantities_match_the_papers_closed_forms():
    types, design = RANKS ** (2 / 3), DESIGNS["design1"]
    np.testing.assert_allclose(design.quantity(1, RANKS), np.sqrt(types), atol=1e-6)
    np.testing.assert_allclose(design.quantity(2, RANKS), types, atol=1e-6)
    design = DESIGNS["covariates"]
    for x in range(3):
        types = RANKS ** ((2 + x) / 3)
        np.testing.assert_allclose(design.quantity(1, RANKS, x), types ** (1 / (1 + x)), atol=1e-6)
        q = design.quantity(2, RANKS, x)
        np.testing.assert_allclose(q * (1 + q**x - q), types, atol=1e-6)


@pytest.mark.parametrize("name", DESIGNS)
def test_no_buyer_is_held_back_by_the_largest_quantity(name):
    design = DESIGNS[name]
    for regime in design.prices:
        for x in design.scored_at:
            assert design.quantity(regime, np.array([0.9999]), x) < design.largest


def test_block_design_has_bunching_and_a_hole():
    data, _ = draw_sample(0, "blocks", 5000, 0)
    rising, falling = (data.loc[data["regime"] == regime, "quantity"] for regime in (1, 2))
    assert np.isclose(rising, 12, atol=1e-3).mean() > 0.05
    assert not falling.between(18, 22).any()


def test_endogenous_shock_has_the_stated_spread_and_sign():
    data, _ = draw_sample(0, "endogenous", 40_000, 0)
    data = data[(data["regime"] == 1) & (data["x"] == 1)]
    shock = data["payment"] / data["quantity"] - (2 - data["quantity"] / 2)
    assert shock.std() == pytest.approx(0.05, rel=0.03)
    # Spearman's correlation of a normal pair whose correlation is -0.6.
    expected = 6 / np.pi * np.arcsin(-0.6 / 2)
    assert shock.corr(data["quantity"], method="spearman") == pytest.approx(expected, abs=0.02)


def test_true_revenue_change_matches_its_closed_form():
    # A 5% rise on P' = 2 - q gives q = (e - 0.1) / 0.95, and the density of e is 1.5 sqrt(e).
    e = (np.arange(200_000) + 0.5) / 200_000
    q = np.maximum(e - 0.1, 0) / 0.95
    change = np.mean(1.5 * np.sqrt(e) * (1.05 * (2 * q - q**2 / 2) - (2 * e - e**2 / 2)))
    assert DESIGNS["design1"].revenue_change == pytest.approx(change, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "iterative") for name in TWO_SMOOTH]
    + [(name, "sieve") for name in [*TWO_SMOOTH, "three_regimes", "blocks", "skewed"]],
)
def test_true_cdfs_give_the_truth_to_grid_error(name, method):
    design = DESIGNS[name]
    recipe = Recipe("", "", method, Settings(bandwidth=1e-9))
    # The sieve takes any table for a sample, and its penalty fades with the rows.
    rows = 1_000_000 if method == "sieve" else 200_000
    fit = fit_sample(design, recipe, population(design, rows))
    # One cell of the grid on which curves are kept is 1 / 256 of the range.
    assert worst(largest_errors(design, fit), "type_quantile") < 1 / 256


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "iterative") for name in TWO_SMOOTH[:4]]
    + [("design1", "tikhonov"), ("blocks", "sieve"), ("continuous_covariate", "sieve")],
)
def test_errors_fall_with_n(name, method):
    design, recipe = DESIGNS[name], Recipe("", "", method)

    def error(n):
        fits = (fit_sample(design, recipe, draw_sample(1, name, n, i)[0]) for i in range(8))
        return np.mean([worst(largest_errors(design, fit), "type_quantile") for fit in fits])

    assert error(12_500) < 0.7 * error(500)


def test_estimated_prices_recover_the_endogenous_design():
    design = DESIGNS["endogenous"]
    prices = PolynomialPrices({1: [1, 2], 2: [1, 3]}, common_intercept=True)
    data, _ = draw_sample(1, "endogenous", 150_000, 0)
    fit = fit_sample(design, Recipe("", "", "iterative", prices=prices), data)
    # The schedules meet at the top, which magnifies their error in the highest ranks.
    for x in design.scored_at:
        estimate = curve_estimate(fit, "type_quantile", RANKS[:90], x)
        np.testing.assert_allclose(estimate, design.type_quantile(RANKS[:90], x), atol=0.03)


def test_a_draw_that_loses_a_crossing_near_the_top_takes_no_other_root_for_it():
    """In this sample the fitted prices cross at 0.98, and in many draws beyond the support."""
    prices = PolynomialPrices({1: [1, 2], 2: [1, 3]}, common_intercept=True)
    data, seed = draw_sample(20260416, "covariates", 1000, 0)
    fit = fit_sample(
        DESIGNS["covariates"], Recipe("", "", "iterative", prices=prices), data, 199, seed
    )
    assert fit.estimators[2].tuning["crossings"] == 1
    assert curve_band(fit, "type_quantile", np.array([0.5]), 0.98, group=2).lower.item() > 0


@pytest.mark.parametrize(
    ("name", "n", "index", "method"),
    [("covariates", 500, 90, "iterative"), ("design2", 1000, 378, "sieve")],
    ids=["exactly eight rows above a split", "exactly half the rows below a hole"],
)
def test_no_rounding_error_decides_a_fit(name, n, index, method):
    design, (data, _) = DESIGNS[name], draw_sample(20260416, name, n, index)
    prices = PolynomialPrices({1: [1, 2], 2: [1, 3]}, common_intercept=True)
    recipe = Recipe("", "", method, prices=prices if design.shock else None)
    errors = []
    for noise in np.random.default_rng(0).standard_normal((12, len(data))):
        nudged = data.assign(quantity=data["quantity"] * (1 + 1e-14 * noise))
        errors.append(worst(largest_errors(design, fit_sample(design, recipe, nudged)), "utility"))
    assert np.ptp(errors) < 1e-6


@pytest.mark.parametrize("name", DESIGNS)
def test_the_design_passes_the_checks_that_a_users_must(name):
    check_design(DESIGNS[name])


def test_no_batch_is_written_for_a_design_of_ours_that_piles_up(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(DESIGNS, "design2", replace(DESIGNS["design1"], largest=0.5))
    study = studies_of(load_config(Path(__file__).parents[2], [], {}))["coverage"]
    path = Path(plan_batches(study)[-1])
    with pytest.raises(SettingsError, match=r"'design2' is refused: 87\.5% of the buyers"):
        write_batch(study, path)
    assert not path.exists()
