"""Data as they really are: each fault gets the right result or a named diagnostic."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import (
    BASIC,
    METHODS,
    RANKS,
    SHAPES,
    SKEWED,
    Market,
    codes,
    concave,
    estimate,
    falling,
    reference,
    sampling_error,
    skewed_sample,
)
from numpy.testing import assert_allclose, assert_array_equal

import nlpricing as nlp

DATA = BASIC.sample(2000)


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture
def random():
    return np.random.default_rng(1)


def curves(fit, **options):
    q = np.linspace(*fit.support(**options), 9)[1:-1]
    return np.append(fit.type_quantile(RANKS, **options), fit.marginal_utility(q, **options))


def has_finite_bands(fit):
    band = fit.band("type_quantile", RANKS, uniform=True)
    return np.isfinite(band.to_numpy()).all() and (band["upper"] > band["lower"]).all()


def test_a_clean_market_gives_no_warning(method):
    fit = nlp.estimate(DATA, quantity="q", regime="regime", prices=BASIC.prices, method=method)
    assert [finding.code for finding in fit.diagnostics] == ["prices_meet"]


def test_zeros_and_missing_values_are_left_out_counted_and_reported(method):
    extra = pd.DataFrame(
        [(0, 1, 1)] * 3 + [(np.nan, 2, 1)] * 2 + [(1, np.nan, 1), (1, 1, np.nan), (1, 1, 0)],
        columns=["q", "regime", "w"],
    )
    data = pd.concat([extra, DATA.assign(w=1.0)])
    before = data.copy()
    with pytest.warns(nlp.ModelWarning) as issued:
        fit = nlp.estimate(
            data, quantity="q", regime="regime", weight="w", prices=BASIC.prices, method=method
        )
    assert {str(warning.message).removesuffix(". [rows_dropped]") for warning in issued} == {
        "3 rows were left out: zero quantity",
        "2 rows were left out: missing quantity",
        "1 row was left out: missing regime",
        "1 row was left out: missing weight",
        "1 row was left out: zero weight",
    }
    assert {warning.filename for warning in issued} == {__file__}
    assert_allclose(curves(fit), curves(BASIC.fit(DATA, method=method)), atol=1e-7)
    pd.testing.assert_frame_equal(data, before)


def test_zeros_in_one_regime_only_are_a_doubt():
    data = pd.concat([DATA, pd.DataFrame({"q": np.zeros(400), "regime": 1})])
    assert "unequal_zero_shares" in codes(BASIC.fit(data, method="sieve"))


@pytest.mark.parametrize("factor", [1e-200, 7, 1e200])
def test_the_scale_of_weights_changes_nothing(method, factor, random):
    data = DATA.assign(w=random.uniform(0.2, 3, len(DATA)))
    one, other = (
        BASIC.fit(rows, weight="w", method=method, draws=5).band("type_quantile", RANKS)
        for rows in (data, data.assign(w=data["w"] * factor))
    )
    assert_allclose(one, other, atol=1e-7)


def test_weights_undo_unequal_sampling(method, random):
    data = BASIC.sample(30_000)
    chance = np.where((data["regime"] == 1) & (data["q"] > 0.8), 0.25, 1)
    data = data.assign(w=1 / chance)[random.random(len(data)) < chance]
    weighted, plain = (BASIC.fit(data, weight=w, method=method) for w in ("w", None))
    assert BASIC.error(weighted) < sampling_error(10_000) < BASIC.error(plain)


def test_integer_weights_act_like_repeated_rows(method, random):
    data = DATA.assign(w=random.integers(1, 4, len(DATA)))
    options = {"method": method, "settings": nlp.Settings(bandwidth=0.02)}
    weighted = BASIC.fit(data, weight="w", **options)
    repeated = BASIC.fit(data.loc[data.index.repeat(data["w"])], **options)
    # The distributions are equal. Tuning follows the effective size, which is not.
    assert_allclose(curves(weighted), curves(repeated), atol=1 / np.sqrt(2000))


def test_the_order_of_rows_changes_no_draw(method, random):
    data = DATA.assign(q=np.ceil(DATA["q"] * 50) / 50, w=random.uniform(1, 2, len(DATA)))
    one, other = (
        BASIC.fit(rows, weight="w", method=method, draws=9).band("type_quantile", RANKS)
        for rows in (data, data.sample(frac=1, random_state=0))
    )
    assert_array_equal(one, other)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_tiny_change_moves_the_estimate_a_tiny_bit(method, shape, rounded, random):
    market = SHAPES[shape]
    data = market.sample(3000)
    if rounded:
        data["q"] = np.ceil(data["q"] * 50 / market.top) * market.top / 50
    nudged = data.assign(q=data["q"] * (1 + 1e-8 * random.standard_normal(len(data))))
    one, other = (market.fit(rows, method=method) for rows in (data, nudged))
    assert_allclose(curves(one), curves(other), atol=1e-4)
    assert codes(one) == codes(other)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(quantity=st.integers(-6, 9), money=st.integers(-6, 9))
def test_other_units_only_rescale_the_results(method, quantity, money):
    unit, coin, market = 10.0**quantity, 10.0**money, SHAPES["one crossing"]
    prices = {
        regime: nlp.Smooth(lambda q, old=old: old.marginal(q / unit) * coin / unit)
        for regime, old in market.prices.items()
    }
    data = market.sample(2000)
    fit = market.fit(data, method=method)
    scaled = estimate(data.assign(q=data["q"] * unit), prices=prices, method=method)
    assert_allclose(scaled.type_quantile(RANKS) * unit / coin, fit.type_quantile(RANKS), atol=1e-6)
    assert_allclose(scaled.utility(RANKS * unit) / coin, fit.utility(RANKS), atol=1e-6)
    assert_allclose(scaled.elasticity(RANKS * unit), fit.elasticity(RANKS), rtol=1e-4)
    assert codes(scaled) == codes(fit)


def test_whole_numbers_keep_a_bandwidth_and_the_truth(method):
    prices = {1: nlp.Polynomial([2, -1 / 40, 1 / 4800]), 2: nlp.Polynomial([2, -1 / 80])}
    data = DATA.assign(q=np.round(DATA["q"] * 40).astype(int))
    fit = estimate(data, prices=prices, method=method, draws=30)
    assert BASIC.error(fit) < sampling_error(2000)
    assert has_finite_bands(fit)
    if method != "sieve":
        assert fit.tuning[["bandwidth_1", "bandwidth_2"]].min(axis=None) > 0.25 / 40


def test_heaps_at_round_numbers_keep_the_truth(method, random):
    heaped = np.where(random.random(len(DATA)) < 0.4, np.round(DATA["q"] * 20) / 20, DATA["q"])
    fit = BASIC.fit(DATA.assign(q=heaped), method=method, draws=30)
    assert BASIC.error(fit) < sampling_error(2000)
    assert has_finite_bands(fit)


@pytest.mark.parametrize(
    "tie",
    [
        lambda q: np.where(np.arange(len(q)) % 4, 0.5, q),
        lambda q: np.minimum(q, 0.45),
        lambda q: np.maximum(q, 0.85),
        lambda q: np.ceil(q * 2) / 2,
    ],
    ids=["middle", "top", "bottom", "two values"],
)
def test_mostly_tied_quantities_are_named_and_crash_no_draw(method, tie):
    fit = BASIC.fit(DATA.assign(q=tie(DATA["q"])), method=method, draws=60)
    assert "heaped_quantities" in codes(fit)
    assert np.isfinite(fit.band("type_quantile", RANKS).to_numpy()).all()
    assert np.isfinite(fit.band("utility", fit.support(), uniform=True).to_numpy()).all()


def test_quantities_over_five_orders_of_magnitude(method):
    fits = [SKEWED.fit(skewed_sample(40_000, seed), method=method, draws=5) for seed in range(6)]
    # Each step covers a sixth of the way down, a third as far as in the first design. The errors
    # have a long tail here, so the bound is on their mean.
    tolerance = 3 * sampling_error(40_000)
    assert np.mean([SKEWED.error(fit) for fit in fits]) < tolerance
    q = np.geomspace(3, 2e4, 9)
    estimates = np.mean([fit.marginal_utility(q) for fit in fits], axis=0)
    assert_allclose(estimates, SKEWED.marginal_utility(q), atol=0.6 * tolerance)
    assert not any(map(codes, fits))


@pytest.mark.parametrize("row", [0, 3999])
@pytest.mark.parametrize("size", [10, 100, 900, 1e5])
def test_one_mistyped_quantity_is_harmless_and_named(method, size, row):
    data = DATA.copy()
    data.loc[row, "q"] = size
    fit = BASIC.fit(data, method=method)
    assert codes(fit) == {"extreme_quantity"}
    assert BASIC.error(fit) < sampling_error(2000)
    assert np.isnan(fit.utility(size))


@pytest.mark.parametrize("rows", [300, 30_000])
@pytest.mark.parametrize("tail", ["normal", "exponential", "lognormal"])
def test_an_ordinary_long_tail_is_not_cut(tail, rows, random):
    q = np.abs(getattr(random, tail)(size=rows))
    data = pd.DataFrame({"q": np.append(q, q / 2), "regime": np.repeat([1, 2], rows)})
    fit = estimate(data, prices={1: nlp.Polynomial([1]), 2: nlp.Polynomial([1, 0.5])})
    assert fit.support()[1] == pytest.approx(q.max())
    assert not codes(fit)
    light = data.assign(w=np.where(data["q"] > np.sort(q)[-3], 0.1, 1))
    assert not codes(estimate(light, prices=fit.schedules, weight="w"))


def test_groups_that_cannot_be_estimated_are_skipped_while_the_others_finish(method):
    first = DATA[DATA["regime"] == 1]
    parts = {
        "good": DATA,
        "tiny": BASIC.sample(4),
        "absent": first,
        "constant": DATA.assign(q=0.5),
        "same": pd.concat([first, first.assign(regime=2)]),
        "apart": DATA.assign(q=DATA["q"] + 2 * DATA["regime"]),
    }
    data = pd.concat([part.assign(g=label) for label, part in parts.items()])
    fit = BASIC.fit(data, group="g", method=method, draws=5)
    assert {found.group: found.code for found in fit.diagnostics if found.level == "skipped"} == {
        "tiny": "too_few_rows",
        "absent": "too_few_rows",
        "constant": "no_variation",
        "same": "same_distributions",
        "apart": "no_overlap",
    }
    assert fit.groups == ("good",)
    assert_allclose(curves(fit, group="good"), curves(BASIC.fit(DATA, method=method)))
    with pytest.raises(nlp.NotIdentifiedError, match=r"skipped\. Regime 2 has no usable rows"):
        fit.utility(0.5, group="absent")


def test_higher_prices_with_higher_demand_contradict_the_model(method):
    fit = BASIC.fit(DATA.assign(regime=3 - DATA["regime"]), method=method)
    grave = {finding.code for finding in fit.diagnostics if finding.level == "contradiction"}
    assert grave == {"demand_rises_with_price", "falling_type_quantile"}
    assert fit.diagnostics[0].level == "contradiction"
    with pytest.warns(nlp.ModelWarning) as issued:
        fit.counterfactual(nlp.Polynomial([1.5]))
    assert any("contradicted_counterfactual" in str(warning.message) for warning in issued)


def test_a_negative_marginal_price_is_named(method):
    market = Market(
        lambda q: 0.5 - 2 * q, concave, (lambda q: 0.5 - 2 * q + q**2, lambda q: 0.5 - q), 1
    )
    assert codes(market.fit(DATA, method=method)) == {"negative_marginal_price"}


def test_a_faint_difference_and_a_thin_overlap_are_named(method):
    faint = Market(falling, concave, (lambda q: 2 - q - 0.13 * q * (1 - q), reference), 1)
    assert codes(faint.fit(faint.sample(3000, None), method=method)) == {"weak_difference"}
    thin = Market(lambda q: 10 - q, lambda a: a, (lambda q: 4 + 0 * q, lambda q: 4.9 + 0 * q), 10)
    assert "little_overlap" in codes(thin.fit(thin.sample(2000), method=method))


@pytest.mark.parametrize(
    "spellings",
    [
        ([2009, "2009", 2009.0, " 2009.0 "], [2012, "2012", np.int64(2012), np.float32(2012)]),
        (["Before", "before ", "BEFORE", "Before"], ["After", " after", "After", "AFTER"]),
        ([False] * 4, [True] * 4),
    ],
)
def test_spellings_of_a_label_are_one_regime(spellings):
    labels = [spellings[regime - 1][row % 4] for row, regime in enumerate(DATA["regime"])]
    data = pd.DataFrame({" Q ": DATA["q"], "REGIME": pd.Series(labels, dtype=object)})
    prices = {spellings[0][1]: BASIC.prices[1], spellings[1][2]: BASIC.prices[2]}
    fit, clean = estimate(data, prices=prices), BASIC.fit(DATA)
    assert_array_equal(curves(fit), curves(clean))
    assert fit.elasticity(0.5, regime=spellings[0][3]) == clean.elasticity(0.5, regime=1)


@pytest.mark.parametrize("quantity", ["Float64", object, "string", "category", "double[pyarrow]"])
@pytest.mark.parametrize("regime", ["Int64", "category", "string", float])
def test_any_column_type_that_holds_the_numbers_will_do(quantity, regime):
    data = DATA.astype({"q": quantity, "regime": regime}).set_index(np.zeros(len(DATA)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(curves(BASIC.fit(data)), curves(BASIC.fit(DATA)), atol=1e-8)


def test_sieve_does_not_flatten_types_where_the_tariffs_agree():
    tariffs = (nlp.Blocks([12, 30], [2, 2.6, 3.6]), nlp.Blocks([20], [2, 2.9]))
    market = Market(lambda q: 2 - 0.05 * q, lambda a: 4 * concave(a), tariffs, 100)
    errors = [
        market.error(market.fit(market.sample(25_000, seed), method="sieve")) for seed in range(10)
    ]
    assert max(errors) < sampling_error(25_000)


@pytest.mark.parametrize(("powers", "flagged"), [([1, 2], True), ([0, 1, 2], False)])
def test_a_fixed_fee_that_the_price_model_omits_is_named(powers, flagged):
    rate = np.repeat([0.10, 0.12], 2000)
    q = 200 * rate**-2 * np.random.default_rng(0).lognormal(0, 0.6, len(rate))
    data = pd.DataFrame({"q": q, "regime": rate, "bill": 50 + rate * q})
    fit = estimate(data, payment="bill", prices=nlp.PolynomialPrices(powers, method="ols"))
    assert ("schedule_misfit" in codes(fit)) == flagged


def test_the_regime_without_a_schedule_is_named():
    data = DATA.assign(regime=DATA["regime"].mask(DATA.index < 100, 2024))
    with pytest.raises(nlp.DataError, match="no schedule: 2024"):
        BASIC.fit(data)


@pytest.mark.parametrize(
    ("at_limit", "spread", "expected"),
    [
        (1.5, 3, [("note", "20%")]),
        (1.5, 2, [("warning", "30%")]),
        (2.2, 2, [("warning", "20%")]),
        (2.8, 2, []),
    ],
    ids=["some", "many", "the lowest", "none"],
)
def test_buyers_at_a_limit_in_every_regime_are_named(at_limit, spread, expected):
    """Under both tariffs, those with u'(10) + e from 2 to 2.6 buy exactly 10."""
    tariffs = (nlp.Blocks([10], [1.8, 2.6]), nlp.Blocks([10], [2.0, 3.0]))
    market = Market(lambda q: at_limit + 2 - q / 5, lambda a: spread * a, tariffs, 30)
    found = market.fit(market.sample(4000, None), method="sieve").diagnostics
    named = [(f.level, f.message[:3]) for f in found if f.code == "bunched_in_every_regime"]
    assert named == expected
