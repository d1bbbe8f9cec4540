"""Bootstrap bands, and the three tests."""

import numpy as np
import pandas as pd
import pytest
from markets import (
    BASIC,
    BLOCKS,
    METHODS,
    RANKS,
    SHAPES,
    THREE,
    Market,
    billed_sample,
    concave,
    estimate,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nlpricing as nlp
from nlpricing.fit import CURVES
from nlpricing.inference import bands
from nlpricing.samples import multipliers

COLUMNS = {"quantity": "q", "regime": "regime"}


def is_plausible(hits, chance):
    return stats.binomtest(int(np.sum(hits)), len(hits), chance).pvalue > 0.003


@pytest.fixture(scope="module", params=METHODS)
def billed(request):
    options = {"payment": "bill", "group": "group", "method": request.param, "draws": 79}
    return estimate(billed_sample(4500, 0), prices=nlp.PolynomialPrices(), **options)


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        *((curve, {}) for curve in CURVES),
        ("type_cdf", {"add_shock": True}),
        ("elasticity", {"kind": "curvature", "regime": 1}),
        ("elasticity", {"kind": "target", "target": nlp.Polynomial([1])}),
    ],
    ids=str,
)
def test_every_curve_has_nested_bands(billed, curve, options):
    x = np.linspace(-0.08, 0.08, 9) if curve == "shock_density" else np.linspace(0.2, 0.6, 9)
    narrow, wide, uniform = (
        billed.band(curve, x, level=level, uniform=uniform, group=2, **options)
        for level, uniform in ((0.5, False), (0.9, False), (0.9, True))
    )
    assert list(wide) == ["x", "estimate", "lower", "upper"]
    bounds = [b["lower"] for b in (uniform, wide, narrow)] + [wide["estimate"]]
    bounds += [b["upper"] for b in (narrow, wide, uniform)]
    assert (np.diff(bounds, axis=0) >= 0).all()
    widths = [(b["upper"] - b["lower"]).sum() for b in (narrow, wide, uniform)]
    assert 0 < widths[0] < widths[1] < widths[2]


@pytest.mark.parametrize("curve", CURVES)
def test_a_point_where_a_curve_is_undefined_changes_no_band(billed, curve):
    x = [0.05, 0.3, 0.5]
    plain, more = (billed.band(curve, p, uniform=True, group=2) for p in (x, [*x, np.nan]))
    assert_allclose(more[:3], plain)
    assert more.iloc[3].isna().all()
    assert billed.band(curve, [], uniform=True, group=2).empty
    assert len(billed.band(curve, [-np.inf, -1, 0, 9, np.inf], uniform=True, group=2)) == 5


def test_bands_of_normal_draws_have_the_textbook_widths():
    spread = np.linspace(1, 2, 10)
    draws = np.random.default_rng(0).standard_normal((20_000, 10)) * spread
    for uniform, level in ((False, 0.9), (True, 0.9**0.1)):
        reach = stats.norm.ppf((1 + level) / 2) * spread
        assert_allclose(bands.band(np.zeros(10), draws, 0.9, uniform), [-reach, reach], rtol=0.03)


@pytest.mark.parametrize("method", ["sieve", "iterative"])
def test_bands_cover_the_truth_about_as_often_as_they_say(method):
    median, whole = [], []
    for seed in range(80):
        fit = BASIC.fit(BASIC.sample(1000, seed), method=method, draws=99, seed=seed)
        for hits, x in ((median, RANKS[[9]]), (whole, RANKS)):
            band = fit.band("type_quantile", x, level=0.8, uniform=len(x) > 1)
            hits.append(((band["lower"] <= concave(x)) & (concave(x) <= band["upper"])).all())
    assert is_plausible(median, 0.8)
    assert is_plausible(whole, 0.8)


def test_bands_cover_the_truth_where_many_tariffs_differ_little():
    """Least squares on the sample's quantiles shrinks the types here, and its bands miss them."""
    prices = [nlp.Polynomial([3, slope]) for slope in (0.1, -0.1, 0.3, 0)]
    market = Market(lambda q: 3 / (1 + q), lambda a: 0.8 * a, tuple(prices), 2)
    hits = []
    for seed in range(50):
        band = market.fit(market.sample(1000, seed), draws=39).band("type_quantile", 0.5).iloc[0]
        hits.append(band["lower"] <= 0.4 <= band["upper"])
    assert is_plausible(hits, 0.9)


@pytest.mark.parametrize("method", METHODS)
def test_draws_follow_the_seed_and_not_the_size_of_a_batch(method, monkeypatch):
    market = SHAPES["one crossing"]

    def band(seed):
        fit = market.fit(market.sample(1500), method=method, draws=20, seed=seed)
        return fit.band("type_quantile", RANKS)

    first, other = band(1), band(2)
    assert_array_equal(first["estimate"], other["estimate"])
    assert not np.allclose(first, other)
    monkeypatch.setattr(multipliers, "_BATCH_DRAWS", 3)
    assert_allclose(band(1), first, atol=1e-8)


def lognormal_fit(seed):
    """u' = -log(q) / 2, with a pole at zero, and quantities over five orders of magnitude."""
    rates = np.array([1, 1.3, 1.6])
    types = np.random.default_rng(seed).normal(5, 0.9, (3, 2000))
    q = np.exp(2 * (types - rates[:, None]))
    data = pd.DataFrame({"q": q.ravel(), "regime": np.repeat(rates, 2000)})
    return estimate(data, prices={rate: nlp.Polynomial([rate]) for rate in rates})


@pytest.mark.parametrize(
    "fit",
    [
        lambda seed: THREE.fit(THREE.sample(1000, seed)),
        lambda seed: BLOCKS.fit(BLOCKS.sample(4000, seed)),
        lognormal_fit,
    ],
    ids=["smooth", "blocks", "lognormal"],
)
def test_the_specification_test_keeps_its_size(fit):
    tests = [fit(seed).specification_test(draws=49, seed=seed) for seed in range(80)]
    assert is_plausible([test.pvalue <= 0.1 for test in tests], 0.1)
    # Resampled quantiles are a little rougher than a sample's, so large p-values are too common.
    assert 0.25 < np.mean([test.pvalue <= 0.5 for test in tests]) < 0.65


def test_the_specification_test_finds_a_shift_in_tastes_in_the_group_that_has_it():
    data = THREE.sample(3000)
    shifted = data.assign(q=data["q"] * np.where(data["regime"] == 2, 1.15, 1))
    fit = THREE.fit(
        pd.concat([data.assign(g="sound"), shifted.assign(g="shifted")]), group="g", method="sieve"
    )
    both, sound, moved = (
        fit.specification_test(group=g, draws=99) for g in (None, "sound", "shifted")
    )
    assert both.pvalue == moved.pvalue == 0.01 < sound.pvalue
    assert both.statistic == pytest.approx(sound.statistic + moved.statistic)


def two_samples(seed, shift=0.0, spread=1.0):
    logs = np.random.default_rng(seed).standard_normal((2, 400)) * [[1], [spread]] + [[0], [shift]]
    return pd.DataFrame({"q": np.exp(logs.ravel()), "regime": np.repeat([1, 2], 400)})


def test_the_difference_test_agrees_with_kolmogorov_and_smirnov():
    data = two_samples(0, shift=0.15)
    test = nlp.difference_test(data, **COLUMNS, draws=1999)
    exact = stats.ks_2samp(*data["q"].to_numpy().reshape(2, -1))
    # Binning shaves a row or two off the largest gap.
    assert test.statistic / np.sqrt(200) == pytest.approx(exact.statistic, abs=2 / 400)
    assert test.pvalue == pytest.approx(exact.pvalue, abs=0.035)


@pytest.mark.parametrize("weighted", [False, True])
def test_tests_of_distributions_keep_their_size_under_ties_and_weights(weighted):
    different, dominated = [], []
    for seed in range(100):
        data = two_samples(seed)
        data = data.assign(q=np.ceil(data["q"] * 3), w=1 + 4 * weighted * (data.index % 3 == 0))
        options = {**COLUMNS, "weight": "w", "draws": 49, "seed": seed}
        different.append(nlp.difference_test(data, **options).pvalue <= 0.2)
        dominated.append(nlp.dominance_test(data, larger=1, smaller=2, **options).pvalue <= 0.2)
    assert is_plausible(different, 0.2)
    assert is_plausible(dominated, 0.2)


def test_dominance_is_rejected_only_where_the_cdfs_are_in_the_wrong_order():
    def rejected(data):
        orders = ({"larger": 1, "smaller": 2}, {"larger": 2, "smaller": 1})
        return [nlp.dominance_test(data, **COLUMNS, **order).pvalue < 0.01 for order in orders]

    assert rejected(two_samples(0, shift=0.5)) == [True, False]
    assert rejected(two_samples(0, spread=2.5)) == [True, True]
