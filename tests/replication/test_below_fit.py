"""Simulations run below `Fit`, and record the numbers that a user of `nlp.estimate` would get."""

import numpy as np
import pytest

import nlpricing as nlp
from nlpricing.replication.simulation.design_study import draw_sample
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.random_markets import random_market
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.scores import PERCENTS, truth
from nlpricing.replication.simulation.study import Recipe, Study
from nlpricing.replication.simulation.tariff_design import COST

pytestmark = pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")
SEED, DRAWS = 11, 19


def recorded(task, design, method, n, **options):
    recipes = {design: (Recipe("mine", "", method),)}
    study = Study("test", SEED, task, (n,), 1, 1, recipes, DRAWS, 0.8, (), **options)
    [row] = replicate(study, design, n, 0)
    assert row["failure"] == ""
    return row


def users_fit(name, method, n, draws=0):
    (data, seed), design = draw_sample(SEED, name, n, 0), DESIGNS[name]
    columns = {"quantity": "quantity", "regime": "regime"}
    options = {"prices": design.prices, "tau": design.taus, "method": method, "seed": seed}
    return nlp.estimate(data, **columns, **options, draws=draws)


@pytest.mark.parametrize("method", ["iterative", "tikhonov", "sieve", "likelihood", "auto"])
def test_errors(method):
    true, fit = truth(DESIGNS["curved"]), users_fit("curved", method, 800)
    errors = np.abs(fit.type_quantile(PERCENTS / 100) - true.type_quantile) / true.type_range
    assert recorded("errors", "curved", method, 800)["type_quantile"] == errors.max()


def test_coverage():
    row, fit = recorded("coverage", "wavy", "sieve", 800), users_fit("wavy", "sieve", 800, DRAWS)
    band = fit.band("type_quantile", 0.5, level=0.8).iloc[0]
    width = (band["upper"] - band["lower"]) / truth(DESIGNS["wavy"]).type_range
    assert row["type_quantile_width"] == width


def test_the_specification_test():
    test = users_fit("three_regimes", "sieve", 800).specification_test(draws=DRAWS)
    assert recorded("specification", "three_regimes", "sieve", 800)["p_value"] == test.pvalue


@pytest.mark.parametrize("kind", ["exact", "panel", "control", "sellers", "drift"])
def test_predictions_and_verdicts(kind):
    row, market = (
        recorded("predictions", kind, "auto", 1200, verdicts=("mine",)),
        random_market(kind, 0, SEED),
    )
    fit = nlp.estimate(market.sample(1200), **market.arguments, draws=DRAWS)
    change, true = fit.counterfactual(market.proposal, level=0.8).loc["revenue"], market.truth()
    assert row["revenue_error"] == change["estimate"] / true["revenue"] - 1
    assert row["revenue_width"] == (change["upper"] - change["lower"]) / abs(true["revenue"])
    assert row["warned"] == (fit.verdict().label != "consistent")


def test_a_designed_tariff():
    row, market = recorded("tariff_design", "exact", "auto", 1200), random_market("exact", 0, SEED)
    fit = nlp.estimate(market.sample(1200), **market.arguments, draws=DRAWS)
    best = fit.design(
        "surplus", blocks=3, marginal_cost=COST * market.price_range[0], revenue_change=0
    )
    # Both scores divide by the best tariff's gain, which cancels here.
    gains = [row["gain_share"] + row[name] for name in ("optimism", "optimism_uncorrected")]
    users = best.gain["estimate"]["surplus"] / best.table["estimate"]["surplus"]
    assert gains[0] / gains[1] == pytest.approx(users, rel=1e-12)
