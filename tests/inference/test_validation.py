"""Held-out predictions, and the actual changes that they are set against."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.formula.api as smf
from noisy_markets import CONSTANT_ELASTICITY, TOWNS, WATER, with_towns
from noisy_markets import CONSTANT_ELASTICITY as MARKET

import nlpricing as nlp
from nlpricing.estimators.analysis import Analysis
from nlpricing.inference import validation


@pytest.fixture(scope="module")
def bills():
    return MARKET.sample(6000, bills=4)


def test_each_regime_is_predicted_by_a_fit_that_never_saw_it(bills):
    table = MARKET.fit(bills, buyer="home").validate()
    assert list(table) == ["actual", "estimate", "lower", "upper", "z"]
    assert table.attrs["compared_with"] == {"A": "C", "B": "C", "C": "B"}
    others = {label: MARKET.prices[label] for label in "BC"}
    refit = MARKET.fit(bills, prices=others, regimes=list(others), buyer="home")
    predicted = refit.counterfactual(MARKET.prices["A"]).estimate["quantity"].item()
    assert table.estimate["A"] == pytest.approx(predicted, rel=0.02)
    assert (table.z.abs() < 3).all()


def test_the_actual_change_and_its_error_are_those_of_a_clustered_regression(bills):
    table = MARKET.fit(bills, buyer="home").validate()
    clusters = {"groups": bills["home"], "use_correction": False}
    means = smf.ols("q ~ C(regime, Treatment('C'))", bills).fit("pinv", "cluster", clusters)
    np.testing.assert_allclose(table.actual[:2], means.params[1:], rtol=0.01)
    errors = list(table.attrs["actual_std_error"].values())
    np.testing.assert_allclose(errors[:2], means.bse[1:], rtol=0.03)


def test_the_actual_change_holds_the_mix_of_shifters_fixed(bills):
    summer = np.random.default_rng(1).random(len(bills)) < np.where(
        bills["regime"] == "A", 0.8, 0.3
    )
    data = bills.assign(summer=summer, q=bills["q"] * np.where(summer, 1.5, 1))
    table = MARKET.fit(data, shifters=["summer"]).validate()
    poisson, reference = smf.poisson("q ~ regime + summer", data).fit(disp=0), data[-6000:]
    change = poisson.predict(reference.assign(regime="A")) - poisson.predict(reference)
    assert table.actual["A"] == pytest.approx(change.mean(), abs=0.03)


def test_a_regime_whose_tastes_moved_is_missed():
    market = replace(MARKET, shifts={"A": 0.4})
    assert market.fit(market.sample(6000)).validate().z["A"] < -4


def test_two_regimes_are_too_few():
    with pytest.warns(nlp.ModelWarning, match="Too few regimes remain"):
        table = WATER.fit(WATER.sample(1000)).validate()
    assert table.estimate.isna().all()
    assert table.actual["A"] == pytest.approx(-table.actual["B"])


def test_a_refit_that_loses_its_control_is_no_test_of_the_fit():
    fit = TOWNS.fit(with_towns(TOWNS.sample(3000)), shifters=["town", "period"])
    with pytest.warns(nlp.ModelWarning, match="Not every regime is validated"):
        notes = fit.validate().attrs["note"]
    assert "rests on the tariffs' shapes alone" in notes["control 1"]


def test_both_intervals_and_the_verdict_share_one_refit_of_each_regime(monkeypatch):
    fit, refits = CONSTANT_ELASTICITY.fit(CONSTANT_ELASTICITY.sample(1000)), []
    monkeypatch.setattr(validation, "Analysis", lambda x: refits.append(x) or Analysis(x))
    fit.validate(), fit.validate(interval="prediction"), fit.verdict()
    assert len(refits) == 3
