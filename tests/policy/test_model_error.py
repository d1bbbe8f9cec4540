"""Predictions start from the observed means, and a prediction interval allows for the model."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from noisy_markets import THREE_BLOCKS, WATER, flat

import nlpricing as nlp
from nlpricing.estimators.tariff_distance import TariffDistance

PRICES = flat(1, 1.5, 2, 2.5, 3)
# The response comes in steps, which no curvature of the price index can follow.
STEPS = replace(WATER, prices=PRICES, shifts={"B": -0.2, "D": 0.15})


def width(table):
    return (table["upper"] - table["lower"]).to_numpy()


@pytest.fixture(scope="module")
def data():
    return STEPS.sample(20_000)


@pytest.fixture(scope="module")
def fit(data):
    return STEPS.fit(data, draws=499)


@pytest.mark.parametrize("method", ["auto", "sieve"])
def test_at_an_observed_tariff_the_prediction_is_that_regime_s_mean(data, method):
    fit, rows = STEPS.fit(data, draws=499, method=method), data.groupby("regime")["q"]
    for label in "ABCD":
        price, means = PRICES[label].rates[0], rows.mean()
        error = np.hypot(*rows.sem()[[label, "E"]])
        table = fit.counterfactual(PRICES[label])
        quantity, revenue, _ = table["estimate"]
        assert quantity == pytest.approx(means[label] - means["E"], abs=error)
        assert revenue == pytest.approx(price * means[label] - 3 * means["E"], abs=3 * error)
        assert width(table)[0] == pytest.approx(3.29 * error, rel=0.2)


def test_surplus_is_the_area_under_the_corrected_demand(data, fit):
    prices = np.linspace(2.5, 3, 11)
    changes = [fit.counterfactual(nlp.Blocks([], [price])).estimate.to_numpy() for price in prices]
    quantities = data.query("regime == 'E'")["q"].mean() + np.array(changes)[:, 0]
    assert changes[0][2] == pytest.approx(np.trapezoid(quantities, prices), rel=0.01)


def test_the_baseline_s_own_tariff_changes_nothing_and_a_fee_only_money(fit):
    same = fit.counterfactual(nlp.Blocks([], [3]), interval="prediction")
    fee = fit.counterfactual(nlp.Blocks([], [3], 5), interval="prediction")
    np.testing.assert_allclose(same, 0, atol=1e-6)
    np.testing.assert_allclose(fee, np.repeat([[0], [5], [-5]], 3, axis=1), atol=1e-6)


def test_the_model_s_error_grows_with_the_distance_from_what_was_seen(fit):
    added = []
    for price in (2, 2.25, 4):
        sampled, whole = (
            fit.counterfactual(nlp.Blocks([], [price]), interval=kind)
            for kind in ("confidence", "prediction")
        )
        pd.testing.assert_series_equal(sampled["estimate"], whole["estimate"])
        pd.testing.assert_frame_equal(sampled, fit.counterfactual(nlp.Blocks([], [price])))
        added.append(width(whole)[0] - width(sampled)[0])
    assert abs(added[0]) < 0.3 * added[1] < 0.3 * added[2]


def test_a_model_that_missed_its_regimes_is_trusted_less(fit):
    sound = replace(STEPS, shifts={})
    fits = fit, sound.fit(sound.sample(20_000), draws=499)
    missed, fitted = (
        width(x.counterfactual(nlp.Blocks([], [1.75]), interval="prediction"))[0] for x in fits
    )
    assert missed > 2 * fitted


def test_a_wandering_error_is_mostly_inside_the_prediction_interval_and_outside_the_other():
    tables = {"confidence": [], "prediction": []}
    for seed in range(8):
        # Tastes wander with the log price, by 0.15 of the whole response over its range.
        steps = np.sqrt(np.diff(np.log([1, 1, 1.5, 2, 2.5, 3])) / np.log(3))
        wander = 0.15 * np.cumsum(steps * np.random.default_rng(seed).standard_normal(5))
        market = replace(STEPS, shifts=dict(zip(PRICES, wander, strict=True)))
        fit = market.fit(market.sample(50_000, seed))
        for kind, each in tables.items():
            each.append(fit.validate(interval=kind))
    held = {kind: pd.concat(each).eval("lower < actual < upper") for kind, each in tables.items()}
    assert held["confidence"].mean() < 0.3 and held["prediction"].mean() > 0.7


def test_a_fit_without_a_response_is_not_sure_of_that_when_the_means_differ():
    market = replace(WATER, prices=flat(2, 2.01, 2.02), shifts={"B": 0.2})
    data = market.sample(5000)
    means = data.groupby("regime")["q"].mean()
    table = market.fit(data, draws=199).counterfactual(
        nlp.Blocks([], [2.015]), interval="prediction"
    )
    assert width(table)[0] > (means["B"] - means["C"]) / 2


@pytest.mark.parametrize("method", ["iterative", "tikhonov"])
def test_the_paper_s_estimators_keep_their_estimate_and_gain_only_doubt(method):
    prices = {"A": nlp.Polynomial([2, 0.01]), "B": nlp.Polynomial([2, 0.03])}
    market, proposal = replace(WATER, prices=prices, noise=0), nlp.Polynomial([2, 0.02])
    fit = market.fit(market.sample(20_000), method=method, draws=199)
    buyers = fit._analysis.parts(0, 1)[0].population(
        fit._analysis.point.demands[0], np.ones((1, 1))
    )
    plain = buyers.mean(buyers.choose(proposal).quantity - buyers.choose(prices["B"]).quantity)
    sampled, whole = (
        fit.counterfactual(proposal, interval=x) for x in ("confidence", "prediction")
    )
    assert whole.estimate.iloc[0] == sampled.estimate.iloc[0] == pytest.approx(plain.item(), 1e-12)
    assert width(whole)[0] > 1.2 * width(sampled)[0]


def test_a_share_stays_between_nothing_and_all():
    taken = np.random.default_rng(0).random((3, 2000)) < np.array([[0.98], [0.9], [0.02]])
    data = pd.DataFrame({"q": taken.ravel() * 1.0, "regime": np.repeat(list("ABC"), 2000)})
    fit = WATER.fit(data, prices=flat(1, 2, 5), draws=199)
    for price in (0.1, 5.5):
        with pytest.warns(nlp.ModelWarning):
            ends = fit.counterfactual(nlp.Blocks([], [price]), interval="prediction").iloc[0]
        assert ((ends + taken[2].mean()).between(-0.01, 1.01)).all()


def test_the_features_squared_distance_is_the_gap_in_log_price(fit):
    distance = TariffDistance(fit._analysis.markets[0], 0.0)
    for low, high in combinations((1, 2, 3, 6), 2):
        one, other = (distance.features(nlp.Blocks([], [price]), 1)[0] for price in (low, high))
        assert np.sum((one - other) ** 2) == pytest.approx(np.log(high / low) / np.log(3), abs=0.07)


def test_two_tariffs_with_one_mean_are_not_taken_for_one():
    market = replace(WATER, prices=THREE_BLOCKS)
    fit = market.fit(market.sample(5000), draws=199)
    flat_rate = min(
        np.linspace(2, 3.4, 57), key=lambda p: abs(market.truth(nlp.Blocks([], [p]))["quantity"])
    )
    sampled, whole = (
        width(fit.counterfactual(nlp.Blocks([], [flat_rate], 0), interval=kind))[0]
        for kind in ("confidence", "prediction")
    )
    assert whole > 1.5 * sampled


@pytest.mark.parametrize("interval", ["credible", None, ["prediction"]])
def test_an_unknown_interval_is_refused(fit, interval):
    for call in (
        lambda: fit.counterfactual(PRICES["A"], interval=interval),
        lambda: fit.bill_impacts(PRICES["A"], interval=interval),
        lambda: fit.validate(interval=interval),
    ):
        with pytest.raises(
            nlp.SettingsError, match=r'`interval` is "confidence".* or "prediction"'
        ):
            call()
