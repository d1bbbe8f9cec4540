"""Choose the roughness penalty from the data, allowing for correlation across ranks.

The first coefficient is the linear term, which is never penalised. The next two are the terms in q
and log q. `whitened` holds the moments in a metric in which their errors are about independent
with unit variance: terms, then prices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from nlpricing.common.arrays import Array

_ROUGHNESS = np.geomspace(0.1, 300, 21)
"""Candidates for the roughness of u', as multiples of the spread of types."""

_SHAPES = np.array([[0.003, 0.003], [1.5, 0.003], [0.003, 1.5]])
"""Candidates for the sizes of the terms in q and log q, likewise: next to absent, or most of u'."""

_LEAST_FOR_BANDS = 2.4


@dataclass(frozen=True)
class Penalty:
    """Matrices to add to the normal equations."""

    estimate: Array
    bands: Array
    """A lighter penalty, whose smoothing bias is small beside the sampling error."""
    bias: Array
    """Maps standard normal numbers to the pull that `bands` would exert on a plausible u'."""


def by_likelihood(whitened: Array, spread: float) -> Penalty:
    """Average over penalties by their marginal likelihood, so the choice moves smoothly.

    The information in the moments grows with n while the candidates stay, so the penalty fades.
    """
    linear, rest = whitened[:, :1], whitened[:, 1:]
    rest = rest - linear @ (linear.T @ rest) / (linear.T @ linear)
    information, scores = rest[:, :-1].T @ rest[:, :-1], rest[:, -1] @ rest[:, :-1]
    sizes = np.empty((len(_SHAPES), len(_ROUGHNESS), len(scores)))
    sizes[..., :2], sizes[..., 2:] = _SHAPES[:, None], _ROUGHNESS[:, None]
    sizes = spread * sizes.reshape(-1, len(scores))
    # In units of each candidate's sizes, its penalty is the identity.
    precision = information * sizes[:, :, None] * sizes[:, None] + np.eye(len(scores))
    covariances = np.linalg.inv(precision) * sizes[:, :, None] * sizes[:, None]
    likelihood = (covariances @ scores @ scores - np.linalg.slogdet(precision)[1]) / 2

    def averaged(chosen: Array) -> Array:
        """Return the penalty that gives the mean of the chosen candidates' fits."""
        odds = np.where(np.tile(chosen, len(_SHAPES)), likelihood, -np.inf)
        weighted = np.exp(odds - odds.max())[:, None, None] * covariances
        penalty = np.linalg.solve(
            weighted.sum(axis=0), (weighted / sizes[:, None] ** 2).sum(axis=0)
        )
        return (penalty + penalty.T) / 2

    best, light = averaged(_ROUGHNESS > 0), averaged(_ROUGHNESS >= _LEAST_FOR_BANDS)
    bias = linalg.solve_triangular(np.linalg.cholesky(best), light, lower=True)
    return Penalty(np.pad(best, (1, 0)), np.pad(light, (1, 0)), np.pad(bias, ((0, 0), (1, 0))))


def by_prediction_risk(weighted: Array, covariance: Array) -> Penalty:
    """Minimise Mallows' criterion for moments whose errors have the given covariance."""
    terms, prices = weighted[:, :-1], weighted[:, -1]
    normal = terms.T @ terms
    shape = np.diag(np.arange(len(normal)) > 0)
    candidates = normal[0, 0] * np.geomspace(1e-9, 100, 34)[:, None, None] * shape
    inverses = np.linalg.inv(normal + candidates)
    residuals = prices - (inverses @ (terms.T @ prices)) @ terms.T
    optimism = 2 * np.einsum("ckl,lk->c", inverses, terms.T @ covariance @ terms)
    best = candidates[np.argmin((residuals**2).sum(axis=1) + optimism)]
    return Penalty(best, best, np.zeros((1, len(normal))))
