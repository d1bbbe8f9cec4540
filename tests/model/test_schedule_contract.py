"""A schedule of a user's own serves wherever a built-in one does."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import WATER
from numpy.testing import assert_allclose
from scipy import integrate, stats

import nlpricing as nlp


@dataclass
class TwoMethods(nlp.Schedule):
    """Its fields have the names that a base class would be likeliest to take."""

    kinks: object
    curvature: float
    limits: object
    fixed: float
    rate: float

    def payment(self, q):
        q = np.asarray(q, float)
        return self.fixed + self.rate * q + self.curvature * q**2 / 2

    def marginal(self, q):
        return self.rate + self.curvature * np.asarray(q, float)


class Disguised(nlp.Schedule):
    """A block tariff that tells only its payment, its marginal price and its kinks."""

    def __init__(self, blocks):
        self.blocks = blocks

    def payment(self, q):
        return self.blocks.payment(q)

    def marginal(self, q):
        return self.blocks.marginal(q)

    def kink_points(self):
        return self.blocks.limits


class CurvedWithKink(nlp.Schedule):
    def payment(self, q):
        return np.sqrt(q) + 2 * np.maximum(np.subtract(q, 10), 0)

    def marginal(self, q):
        return 0.5 / np.sqrt(q) + 2 * (np.asarray(q) >= 10)

    def kink_points(self):
        return (10,)


def results(market, data, method):
    fit = market.fit(data, method=method, draws=19)
    with warnings.catch_warnings(action="ignore", category=nlp.ModelWarning):
        return pd.concat([fit.counterfactual(market.proposal), fit.band("elasticity", [12, 18])])


@pytest.mark.parametrize("method", ["sieve", "likelihood", "iterative"])
def test_a_subclass_with_two_methods_gives_the_numbers_of_its_polynomial(method):
    terms = [(2.0, 0.01), (3.0, 0.02), (2.5, 0.01)]
    built_in = [nlp.Polynomial([rate, slope / 2], 5) for rate, slope in terms]
    own = [TwoMethods(None, slope, None, 5, rate) for rate, slope in terms]
    markets = [
        replace(WATER, prices={"A": first, "B": second}, proposal=proposal)
        for first, second, proposal in (built_in, own)
    ]
    data = markets[0].sample(1000)
    assert_allclose(*(results(market, data, method) for market in markets), rtol=1e-5)


@pytest.mark.parametrize("method", ["sieve", "likelihood"])
def test_a_subclass_that_names_its_kinks_gives_the_numbers_of_its_blocks(method):
    prices = {label: Disguised(blocks) for label, blocks in WATER.prices.items()}
    own, data = (
        replace(WATER, prices=prices, proposal=Disguised(WATER.proposal)),
        WATER.sample(1000),
    )
    assert_allclose(results(own, data, method), results(WATER, data, method), rtol=1e-4)


def test_a_tariff_is_designed_from_a_baseline_of_a_users_own():
    prices = {label: Disguised(blocks) for label, blocks in WATER.prices.items()}
    fit = replace(WATER, prices=prices).fit(WATER.sample(1000), method="likelihood")
    assert fit.design("profit", blocks=1, marginal_cost=1).schedule.fixed == 6


@pytest.mark.parametrize(
    "schedule",
    [CurvedWithKink(), nlp.Blocks([8, 12], [1, 3, 2], 4, minimum=9), nlp.Polynomial([2, -0.01])],
    ids=lambda schedule: type(schedule).__name__,
)
def test_the_expected_payment_is_the_integral_over_the_noise(schedule):
    planned, noise = np.array([5.0, 10.0, 11.0]), 0.3

    def weighted(z):
        return schedule.payment(planned * np.exp(noise * z - noise**2 / 2)) * stats.norm.pdf(z)

    exact = integrate.quad_vec(weighted, -9, 9)[0]
    assert_allclose(schedule.expected_payment(planned, noise), exact, rtol=1e-7)
    assert_allclose(
        schedule.expected_payment(planned, [0, noise]), [schedule.payment(planned), exact]
    )
