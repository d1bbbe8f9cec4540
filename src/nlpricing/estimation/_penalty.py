"""Choose the roughness penalty from the data, allowing for correlation across ranks.

The first coefficient is the linear term, which is never penalised. `whitened` holds the moments
in a metric in which their errors are about independent with unit variance: terms, then prices.
"""

from dataclasses import dataclass

import numpy as np

from nlpricing._arrays import Array

_ROUGHNESS = np.geomspace(0.1, 300, 40)
"""Candidates for the roughness of u', as multiples of the spread of types."""

_LEAST_FOR_BANDS = 2.5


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
    information, directions = np.linalg.eigh(rest[:, :-1].T @ rest[:, :-1])
    information = np.maximum(information, 0)
    scores = rest[:, -1] @ rest[:, :-1] @ directions
    penalties = (spread * _ROUGHNESS[:, None]) ** -2.0
    precision = information + penalties
    likelihood = (scores**2 / precision - np.log(precision / penalties)).sum(axis=1) / 2

    def averaged(chosen: Array) -> Array:
        weights = np.exp(likelihood[chosen] - likelihood[chosen].max())
        return weights @ (penalties / precision)[chosen] / (weights @ (1 / precision[chosen]))

    best, light = averaged(_ROUGHNESS > 0), averaged(_ROUGHNESS >= _LEAST_FOR_BANDS)
    axes = np.vstack([np.zeros(len(best)), directions])
    # Turned back by `directions`, so that the arbitrary signs of eigenvectors change no draw.
    bias = directions @ (axes * light / best**0.5).T
    return Penalty((axes * best) @ axes.T, (axes * light) @ axes.T, bias)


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
