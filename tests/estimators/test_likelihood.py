"""The likelihood against markets solved by brute force, and its parts against closed forms."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noisy_markets import (
    AVERAGE,
    CONSTANT_ELASTICITY,
    FALLING,
    TOWNS,
    WATER,
    WORKERS,
    ZEROS,
    flat,
    with_towns,
)
from scipy import stats

import nlpricing as nlp
from nlpricing.estimators.likelihood import scoring
from nlpricing.estimators.likelihood.noise_kernel import NoiseKernel
from nlpricing.model.index import PriceIndex, price_index


def codes(fit):
    return {finding.code for finding in fit.diagnostics}


def assert_predicts(market, fit):
    """The error is small beside the change, and no larger than the interval allows for."""
    table = fit.counterfactual(market.proposal, level=0.99)
    truths = market.truth()
    assert table.estimate["quantity"].item() == pytest.approx(truths["quantity"], rel=0.1)
    for outcome, truth in truths.items():
        assert table.lower[outcome].item() < truth < table.upper[outcome].item()


@pytest.fixture(scope="module")
def bills():
    return WATER.sample(30_000)


@pytest.mark.parametrize(
    ("market", "options"),
    [
        (WATER, {}),
        (CONSTANT_ELASTICITY, {}),
        (ZEROS, {}),
        (FALLING, {"method": "likelihood"}),
        (WORKERS, {}),
        (AVERAGE, {"settings": nlp.Settings(perceived_price="average")}),
        (TOWNS, {"shifters": ["town", "period"]}),
    ],
    ids=["noise", "log price", "zeros", "falling", "sellers", "average price", "control town"],
)
def test_it_predicts_a_tariff_that_it_never_saw(market, options):
    fit = market.fit(with_towns(market.sample(60_000)), draws=199, **options)
    assert fit.method == "likelihood"
    assert_predicts(market, fit)


def test_it_finds_the_noise_and_the_curvature_of_log_price():
    fit = CONSTANT_ELASTICITY.fit(CONSTANT_ELASTICITY.sample(200_000))
    assert fit.noise == pytest.approx(0.2, abs=0.01)
    assert fit.tuning["price_curvature"].item() == pytest.approx(np.log(3.8 / 1.6), abs=0.2)


def test_curves_are_in_money(bills):
    fit = WATER.fit(bills, settings=nlp.Settings(price_curvature=0))
    assert np.diff(fit.type_quantile([0.1, 0.9])).item() == pytest.approx(4 * 1.2816, rel=0.06)
    assert np.diff(fit.marginal_utility([12, 24])).item() == pytest.approx(-4 * np.log(2), rel=0.06)
    assert fit.elasticity([15.0]).item() == pytest.approx(-3 / 4, rel=0.08)
    assert np.isnan(fit.utility([1e4])).all()


@pytest.mark.parametrize(
    ("spoil", "options"),
    [
        (np.round, {}),
        (lambda q: q.clip(upper=30), {"top_code": 30}),
        (lambda q: q.mask(q.index % 50 == 0, 9999), {"missing": [9999]}),
    ],
    ids=["rounding", "top code", "missing"],
)
def test_what_a_file_does_to_quantities_leaves_the_prediction(bills, spoil, options):
    warnings.filterwarnings("ignore", ".*above the identified range")  # past the top code
    assert_predicts(WATER, WATER.fit(bills.assign(q=spoil(bills["q"])), draws=199, **options))


def test_weights_undo_a_selection_on_quantity(bills):
    kept = bills[(bills["q"] < 15) | (bills.index % 3 == 0)]
    fit = WATER.fit(kept.assign(w=np.where(kept["q"] < 15, 1, 3)), weight="w", draws=199)
    assert_predicts(WATER, fit)


def test_a_numeric_shifter_that_differs_between_regimes_is_not_read_as_a_response():
    rng, price = np.random.default_rng(1), np.repeat([1, 2, 3], 10_000)
    heat = rng.normal(price, 1)
    data = pd.DataFrame({"q": rng.normal(40, 4, len(price)) - 4 * price + 3 * heat, "heat": heat})
    data["regime"] = np.array(list("ABC"))[price - 1]
    fit = ZEROS.fit(data, shifters=["heat"])
    change = fit.counterfactual(nlp.Blocks([], [2])).estimate["quantity"].item()
    assert change == pytest.approx(4, rel=0.05)


def test_the_units_of_quantity_and_money_change_nothing(bills):
    def in_litres_and_cents(tariff):
        rates = np.multiply(tariff.rates, 0.1)
        return nlp.Blocks(np.multiply(tariff.limits, 1000), rates, 100 * tariff.fixed)

    prices = {label: in_litres_and_cents(tariff) for label, tariff in WATER.prices.items()}
    other = WATER.fit(bills.assign(q=1000 * bills["q"]), prices=prices)
    scaled = other.counterfactual(in_litres_and_cents(WATER.proposal)).estimate / [1000, 100, 100]
    plain = WATER.fit(bills).counterfactual(WATER.proposal).estimate
    np.testing.assert_allclose(scaled, plain, rtol=0.005)


def test_vacant_homes_stay_at_zero_and_leave_the_interval_narrow():
    market = replace(WATER, prices=flat(1, 2, 4), proposal=nlp.Blocks([], [3]))
    data = market.sample(5000)
    fit = market.fit(data.assign(q=data["q"] * (data.index % 10 > 0)), draws=199)
    row, truth = fit.counterfactual(market.proposal).loc["quantity"], market.truth()["quantity"]
    assert "steady_zeros" in codes(fit)
    assert fit.tuning["vacant_share"].item() == pytest.approx(0.1)
    assert 0.7 * truth < row.lower < 0.9 * truth < row.upper < 1.1 * truth
    assert np.isnan(fit.type_quantile([0.05])).all()
    assert fit.type_cdf(fit.type_quantile([0.55])) == pytest.approx(0.55, abs=0.005)


def test_zeros_that_move_with_the_price_are_corners():
    fit = ZEROS.fit(ZEROS.sample(5000))
    assert fit.tuning["vacant_share"].item() == 0
    assert np.isnan(fit.type_quantile([0.1, 0.9])).tolist() == [True, False]


def test_a_top_code_may_leave_only_two_readings():
    data = ZEROS.sample(2000)
    fit = ZEROS.fit(data.assign(q=10.0 * (data["q"] > 10)), top_code=10)
    assert fit.counterfactual(ZEROS.proposal).estimate["quantity"].item() > 0


def test_take_up_is_a_probit():
    price, rng = np.repeat([1, 2, 3], 4000), np.random.default_rng(0)
    data = pd.DataFrame({"q": 1.0 * (rng.standard_normal(len(price)) < 1.5 - 0.7 * price)})
    fit = ZEROS.fit(data.assign(regime=np.array(list("ABC"))[price - 1]), draws=199)
    row = fit.counterfactual(nlp.Blocks([], [1.5])).loc["quantity"]
    assert row.lower < stats.norm.cdf(0.45) - stats.norm.cdf(-0.6) < row.upper < row.lower + 0.08
    assert "weak_response" not in codes(fit)


def test_gifts_heaped_at_round_numbers_are_fitted():
    rng, prices = np.random.default_rng(0), flat(0.25, 0.5, 1)
    parts = [
        pd.DataFrame({"q": rng.choice([10, 20, 25, 50, 100, 250], 5000) / p, "regime": label})
        for label, p in zip(prices, (0.25, 0.5, 1), strict=True)
    ]
    fit = ZEROS.fit(pd.concat(parts), prices=prices)
    change = fit.counterfactual(prices["B"]).estimate["quantity"].item()
    assert change == pytest.approx(455 / 6, rel=0.3)


def test_two_flat_prices_cannot_tell_the_curvature_and_the_interval_shows_it():
    market = replace(WATER, prices=flat(1, 4), proposal=nlp.Blocks([], [2.5]))
    data, widths = market.sample(50_000), []
    for curvature in (None, 0):
        fit = market.fit(data, draws=199, settings=nlp.Settings(price_curvature=curvature))
        row = fit.counterfactual(market.proposal).loc["quantity"]
        widths.append(row.upper - row.lower)
    assert widths[0] > 5 * widths[1]


@pytest.mark.parametrize(("shift", "rejected"), [(0, False), (0.15, True)])
def test_the_specification_test_sees_a_shift_in_tastes(shift, rejected):
    market = replace(CONSTANT_ELASTICITY, shifts={"C": shift})
    assert (market.fit(market.sample(10_000)).specification_test().pvalue < 0.01) == rejected


def test_faults_name_their_cause(bills, monkeypatch):
    corners = ZEROS.sample(1000)
    with pytest.raises(nlp.NotIdentifiedError, match="'town' are collinear with the prices"):
        ZEROS.fit(corners.assign(town=corners["regime"]), shifters=["town"])
    with pytest.raises(nlp.SettingsError, match=r"`top_code` is 5.00, and \d+% of rows"):
        WATER.fit(bills, top_code=5)
    with pytest.raises(nlp.SettingsError, match="too many shifter cells"):
        labels = {"a": bills.index % 53, "b": bills.index % 59}
        WATER.fit(bills.assign(**labels).astype({"a": str, "b": str}), shifters=["a", "b"])
    monkeypatch.setattr(scoring.Scoring, "maximise", lambda self, start, *_, **__: start)
    with pytest.raises(nlp.NotIdentifiedError, match="did not converge"):
        WATER.fit(bills, method="likelihood")


def test_the_noise_kernel_of_a_narrow_cell_is_log_normal():
    edges, noise = np.array([6.0, 9, 10, 14]), 0.25
    law = stats.lognorm(noise, scale=10 * np.exp(-(noise**2) / 2))
    probabilities = NoiseKernel(np.array([5, 9.999, 10.001, 20]), edges, np.eye(5))(noise)[0, 2]
    np.testing.assert_allclose(probabilities, np.diff(law.cdf([0, *edges, np.inf])), atol=1e-4)


@pytest.mark.parametrize(
    "tariff", [nlp.Blocks([10, 25], [1, 3, 2], 5, minimum=12), nlp.Polynomial([2, 0.01])], ids=repr
)
def test_the_expected_bill_is_the_integral_over_the_noise(tariff):
    law = stats.lognorm(0.3, scale=12 * np.exp(-0.045))
    bill = tariff.expected_payment(12.0, 0.3)
    assert bill == pytest.approx(law.expect(tariff.payment), rel=1e-5)


def test_the_index_nests_the_price_and_its_log():
    price = np.linspace(2, 9, 8)
    np.testing.assert_allclose(price_index((price - 2) / 7, 0.0), (price - 2) / 7, atol=1e-7)
    np.testing.assert_allclose(
        price_index((price - 2) / 7, np.log(4.5)), np.log(price / 2) / np.log(4.5)
    )


@given(st.floats(-8, 8), st.floats(-3, 20))
def test_the_index_is_in_money_at_the_mean_price_and_has_an_inverse(curvature, price):
    index = PriceIndex(2, 9, 4, np.array([[curvature]]), np.ones((1, 1)))
    assert index(np.array(4.0)).item() == pytest.approx(4)
    assert index.slope(np.array(4.0)).item() == pytest.approx(1, rel=1e-4)
    assert index.inverse(index(np.array(price))).item() == pytest.approx(price, abs=1e-4)
