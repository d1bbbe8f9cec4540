"""Each estimator recovers a known truth, whatever the shape of the market."""

from itertools import islice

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
    codes,
    concave,
    falling,
    reference,
    sampling_error,
)
from numpy.testing import assert_allclose

import nlpricing as nlp
from nlpricing.estimators.iterative.orbits import partial_sums, sum_along_orbit

MANY = 40_000
"""Rows at even ranks have no sampling error, so what is left is smoothing and the grid."""


def test_the_sum_of_the_first_design_telescopes():
    q = np.linspace(0, 1, 20_001)
    step, gap = (q**2 * (len(q) - 1))[None], (q - q**2)[None]
    for terms, total in enumerate(islice(partial_sums(step, gap), 7)):
        assert_allclose(total[0], q - q**2 ** (terms + 1), atol=1e-6)
        assert_allclose(sum_along_orbit(step, gap, terms, len(q), 0)[0], total, atol=1e-12)
    assert terms == 6


@pytest.mark.parametrize("terms", [0, 1, 3])
def test_a_fixed_number_of_iterations_gives_the_truncated_sum(terms):
    settings = nlp.Settings(iterations=terms)
    fit = BASIC.fit(BASIC.sample(MANY, None), method="iterative", settings=settings)
    q = concave(RANKS)
    assert_allclose(fit.type_quantile(RANKS), q - q**2 ** (terms + 1), atol=1 / 256)
    assert fit.tuning["iterations"].item() == terms


def test_the_papers_rule_stops_when_the_orbits_have_met_or_at_five_log_n():
    slow = Market(falling, concave, (lambda q: 2 - 0.85 * q, reference), 1)
    fast, capped = (m.fit(m.sample(MANY, None), method="iterative") for m in (BASIC, slow))
    # The slowest orbit is about 0.998 ** (2 ** N): near one at N = 5, and gone by N = 14.
    assert 5 < fast.tuning["iterations"].item() < 15
    assert capped.tuning["iterations"].item() == int(5 * np.log(MANY))


def test_iterations_from_the_data_are_within_a_tenth_of_the_best_fixed_number():
    samples = [BASIC.sample(1000, seed) for seed in range(20)]

    def error(iterations):
        options = {"method": "iterative", "settings": nlp.Settings(iterations=iterations)}
        return np.mean([BASIC.error(BASIC.fit(data, **options)) for data in samples])

    assert error("data") < 1.1 * min(map(error, (4, 5, 6, 8, 30)))


@pytest.mark.parametrize("method", ["sieve", "iterative"])
@pytest.mark.parametrize("shape", SHAPES)
def test_exact_distributions_give_the_true_curves(shape, method):
    market = SHAPES[shape]
    fit = market.fit(market.sample((MANY, 2 * MANY), None), method=method)
    # One standard error of the type quantile at this size: bias must be smaller.
    tolerance = 1.5 / np.sqrt(MANY)
    assert market.error(fit) < tolerance
    q = market.demand(2, RANKS[RANKS[9] != RANKS])
    spread = market.type_quantile(1.0)
    assert_allclose(fit.marginal_utility(q), market.marginal_utility(q), atol=tolerance * spread)
    fine = np.linspace(fit.support()[0], q[-1], 2001)
    utility = np.trapezoid(market.marginal_utility(fine), fine)
    assert_allclose(fit.utility(q[-1]), utility, atol=tolerance * spread * np.ptp(fine))
    assert codes(fit) == ({"prices_never_meet"} if shape == "no common end" else set())


@pytest.mark.parametrize(
    ("prices", "types", "rows"),
    [
        ((lambda q: 2.6 - 0.2 * q, lambda q: 2.6 + 0.2 * q + q**2), concave, 20_000),
        ((lambda q: 2.85 + 0 * q, lambda q: 3 + 0 * q), lambda a: a**0.5, 2000),
    ],
    ids=["prices nearly meet at the bottom", "both supports seem to start at zero"],
)
def test_the_iteration_assumes_no_root_of_the_price_gap_where_there_is_none(prices, types, rows):
    market = Market(lambda q: 3 - 1.5 * np.sqrt(q), types, prices, 2)
    fit = market.fit(market.sample(rows, None), method="iterative")
    assert market.error(fit) < sampling_error(rows)


@pytest.mark.parametrize("shape", SHAPES)
def test_tikhonov_tends_to_the_truth_as_its_penalty_fades(shape):
    market = SHAPES[shape]
    data = market.sample(MANY, None)
    heavy, usual, light = (
        market.error(
            market.fit(data, method="tikhonov", settings=nlp.Settings(tikhonov_constant=c))
        )
        for c in (1, 1e-3, 1e-6)
    )
    assert light < usual < heavy
    # The first of its 100 cells holds a rise in L of up to 0.05, taken as linear.
    assert light < 0.025


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_random_samples_of_unequal_size_give_no_false_alarm(shape, method):
    market = SHAPES[shape]
    sizes = [(3000, 9000), (9000, 3000)] * 2
    fits = [market.fit(market.sample(n, seed), method=method) for seed, n in enumerate(sizes)]
    assert np.mean([market.error(fit) for fit in fits]) < sampling_error(3000)
    assert set().union(*map(codes, fits)) <= {"prices_never_meet"}


@pytest.mark.parametrize(
    ("shape", "count"), [("curved", 0), ("one crossing", 1), ("two crossings", 2)]
)
def test_crossings_are_counted(shape, count):
    fit = SHAPES[shape].fit(SHAPES[shape].sample(3000), method="iterative")
    assert fit.tuning["crossings"].item() == count


def test_reflection_mends_the_extreme_ranks():
    data, ranks = BASIC.sample(1000, None), np.array([0.01, 0.99])
    plain, reflected = (
        BASIC.fit(
            data, method="iterative", settings=nlp.Settings(boundary=boundary, bandwidth=0.03)
        )
        for boundary in ("none", "reflect")
    )
    errors = [np.abs(fit.type_quantile(ranks) - concave(ranks)).max() for fit in (plain, reflected)]
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("rank_weights", ["efficient", "equal"])
@pytest.mark.parametrize("market", [THREE, BLOCKS], ids=["smooth", "blocks"])
def test_the_sieve_takes_three_regimes_and_block_tariffs(market, rank_weights):
    settings = nlp.Settings(rank_weights=rank_weights)
    assert market.error(market.fit(market.sample(MANY, None), settings=settings)) < 1.5 / MANY**0.5
    fit = market.fit(market.sample(2000), settings=settings)
    assert market.error(fit) < sampling_error(2000)
    assert (np.diff(fit.type_quantile(np.linspace(0, 1, 999))) >= 0).all()
    assert not codes(fit)


@pytest.mark.parametrize("method", METHODS)
def test_type_cdf_and_density_belong_to_the_type_quantile(method):
    settings = nlp.Settings(tikhonov_constant=1e-6)
    fit = BASIC.fit(BASIC.sample(MANY, None), method=method, settings=settings)
    assert_allclose(fit.type_cdf(fit.type_quantile(RANKS)), RANKS, atol=1e-9)
    types = np.linspace(0.2, 0.8, 7)
    # One standard error of a kernel density at this size is about 2%.
    assert_allclose(fit.type_density(types), 1.5 * np.sqrt(types), rtol=0.04)
    assert fit.type_cdf([-1, 9]).tolist() == [0, 1]
    assert fit.type_density([-1, 9]).tolist() == [0, 0]


@pytest.mark.parametrize("method", METHODS)
def test_curves_are_normalised_and_never_extrapolated(method):
    market = SHAPES["no common end"]
    fit = market.fit(market.sample(2000), method=method)
    bottom, top = fit.support()
    assert_allclose([bottom, top], [5, 9], atol=0.01)
    assert fit.utility(bottom) == fit.type_quantile(0) == 0
    for curve in (fit.utility, fit.marginal_utility, fit.elasticity):
        assert np.isnan(curve([-np.inf, 0, 4.9, 9.1, np.inf, np.nan])).all()
        assert curve(np.full((2, 3), 6.5)).shape == (2, 3)
        assert curve([]).shape == (0,)
    assert np.isnan(fit.type_quantile([-0.1, 1.1, np.nan])).all()
    assert np.isnan([fit.type_cdf(np.nan), fit.type_density(np.nan)]).all()


@pytest.mark.parametrize("method", ["sieve", "iterative"])
@pytest.mark.parametrize(
    "tau", [1.25, {"1": 1.25}, {1: 2.5, 2: 2}, "boundary", "crossing"], ids=str
)
@pytest.mark.parametrize("shape", ["one crossing", "two crossings"])
def test_tau_is_given_or_read_from_the_boundary_or_a_crossing(shape, tau, method):
    market = SHAPES[shape]
    prices = {1: nlp.Smooth(lambda q: market.marginal_prices[0](q) / 1.25), 2: market.prices[2]}
    fit = market.fit(market.sample(MANY, None), prices=prices, tau=tau, method=method)
    # A crossing is found to a cell of the grid, over which the ratio of prices moves this much.
    assert fit.tau == pytest.approx({1: 1.25, 2: 1}, abs=1e-3)
    assert market.error(fit) < 1.5 / np.sqrt(MANY)


def test_the_last_key_of_prices_is_the_reference():
    prices = {2: nlp.Smooth(lambda q: 2 * reference(q)), 1: BASIC.prices[1]}
    fit = BASIC.fit(BASIC.sample(1000), prices=prices, tau="boundary")
    assert fit.regimes == (2, 1)
    assert fit.tau == pytest.approx({2: 0.5, 1: 1})


@pytest.mark.parametrize("method", METHODS)
def test_each_group_gets_the_fit_that_it_would_get_alone(method):
    other = Market(falling, lambda a: 0.9 * a, BASIC.marginal_prices, 1)
    parts = {"a": BASIC.sample(800), "b": other.sample(1500)}
    data = pd.concat([part.assign(g=label) for label, part in parts.items()])
    fit = BASIC.fit(data, group="g", method=method)
    assert fit.groups == ("a", "b")
    for label, part in parts.items():
        alone = BASIC.fit(part, method=method)
        assert_allclose(fit.type_quantile(RANKS, group=label), alone.type_quantile(RANKS))
        assert_allclose(fit.utility(RANKS, group=label), alone.utility(RANKS))


@pytest.mark.parametrize("method", METHODS)
def test_curves_follow_a_continuous_covariate(method):
    generator = np.random.default_rng(0)
    regime = np.repeat([1, 2], 100_000)
    # The regimes differ in the covariate, so pooling over it would be wrong.
    x = generator.random(len(regime)) ** np.where(regime == 1, 0.7, 1.3)
    types = generator.random(len(regime)) ** (0.5 + x)
    data = pd.DataFrame({"q": types ** (regime / 2), "regime": regime, "x": 40 * x - 10})
    fit = BASIC.fit(data, covariate="x", method=method)
    assert fit.tuning["covariate"].item() == pytest.approx(data["x"].median())
    for value in (0.2, 0.8):
        curve = fit.at(40 * value - 10).type_quantile(RANKS)
        assert_allclose(curve, RANKS ** (0.5 + value), atol=sampling_error(8000))
