"""The likelihood's compiled steps, against numpy and scipy."""

import numpy as np
import pytest
from scipy.stats import norm

from nlpricing.common.normal import cdf_and_density, normal_cdf
from nlpricing.estimators.likelihood.loops import marginal_types
from nlpricing.estimators.likelihood.parameters import BLUR, CURVATURE, RESPONSE, TYPES
from nlpricing.estimators.likelihood.steps import DAMPINGS, damped_step
from nlpricing.model.index import index_slope, price_index
from nlpricing.model.population import _mixed_quantiles


def test_the_normal_law_is_scipys():
    scores = np.append(np.linspace(-12, 12, 10_001), [-np.inf, np.inf, np.nan])
    np.testing.assert_allclose(normal_cdf(scores), norm.cdf(scores), rtol=0, atol=5e-16)
    near = np.linspace(-9, 9, 1001)
    densities = [cdf_and_density(score)[1] for score in near]
    np.testing.assert_allclose(densities, norm.pdf(near), rtol=0, atol=5e-15)


@pytest.mark.parametrize("radius", [np.inf, 0.1, 1e-30])
def test_a_step_is_the_least_damped_that_fits_the_radius(radius):
    generator = np.random.default_rng(0)
    root, score, free = generator.normal(size=(9, 8)), generator.normal(size=8), np.arange(8) != 2
    hessian = root.T @ root
    steps = [np.linalg.solve(hessian[free][:, free] + x * np.eye(7), score[free]) for x in DAMPINGS]
    chosen = next((x for x in steps if np.abs(x).max() <= radius), steps[-1])
    step, *rest = damped_step(hessian, score, free, radius)
    np.testing.assert_allclose(step, np.insert(chosen, 2, 0))
    gains = score[free] @ chosen / 2, score[free] @ steps[0] / 2
    np.testing.assert_allclose(rest, [np.abs(chosen).max(), *gains])


@pytest.mark.parametrize("curvature", [-30, -1, 0, 2, 30])
def test_the_likelihood_and_its_predictions_have_one_price_index(curvature):
    prices, parameters = np.array([[-0.2, 0, 0.3, 0.3, 1, 1.4]]), np.zeros(TYPES.stop)
    parameters[[RESPONSE, CURVATURE]] = 1, curvature
    ones = np.ones(prices.shape)
    table, _ = marginal_types(prices, ones, ones, np.zeros((6, 11)), parameters)
    np.testing.assert_allclose(table[..., RESPONSE], price_index(prices, curvature), atol=1e-15)
    np.testing.assert_allclose(table[..., BLUR], index_slope(prices, curvature))


def test_a_mixture_of_shifted_normal_types_has_scipys_cdf():
    ranks = np.linspace(1e-6, 1 - 1e-6, 4001)
    shifts, stretches = np.array([[0, 1.5], [1, -1]]), np.array([[1, 0.5], [2, 1]])
    shares, types = np.array([0.3, 0.7]), np.tile(norm.ppf(ranks), (2, 1))
    quantiles = _mixed_quantiles(types, shifts, stretches, shares, ranks)
    below = shares @ norm.cdf(quantiles[:, None], shifts[..., None], stretches[..., None])
    np.testing.assert_allclose(below, [ranks, ranks], atol=3e-4)
