"""Fit the weighted moments under each candidate penalty, and say how much each candidate counts.

The first coefficient is the linear term, which is never penalised. The next two are the terms in q
and log q.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from nlpricing.common.arrays import Array
from nlpricing.common.compiled import Matrix, compiled
from nlpricing.estimators.sieve import constants

_RISK_PENALTIES = np.geomspace(1e-9, 100, 34)


@dataclass(frozen=True)
class Ridges:
    """Penalised regressions of `target` on `terms`, one for each row of `penalties`."""

    terms: Array
    target: Array
    penalties: Array
    """The factors on the squared coefficients."""

    @cached_property
    def _swept(self) -> tuple[Array, Array]:
        inverses, pivots = _invert(self.terms.T @ self.terms, self.penalties.T)
        if not pivots.all():
            raise np.linalg.LinAlgError("Singular matrix")
        return np.ascontiguousarray(inverses.transpose(2, 0, 1)), pivots

    @property
    def inverses(self) -> Array:
        """The inverse of each regression's penalised cross-products."""
        return self._swept[0]

    @property
    def log_determinants(self) -> Array:
        """The log determinant of those cross-products."""
        return np.log(np.abs(self._swept[1])).sum(axis=0)

    @cached_property
    def fits(self) -> Array:
        return self.inverses @ (self.target @ self.terms)

    @cached_property
    def squares(self) -> Array:
        residuals = self.target - self.fits @ self.terms.T
        return np.vecdot(residuals, residuals)


@compiled
def _invert(products: Matrix, penalties: Matrix) -> tuple[Array, Array]:
    """Add each column of `penalties` to the diagonal, and return the inverses and their pivots.

    This is Gauss and Jordan's elimination. The candidates lie on the last axis, so that the
    processor takes several at once.
    """
    size, count = penalties.shape
    inverses, pivots = np.empty((size, size, count)), np.empty((size, count))
    factors = np.empty(count)
    for i in range(size):
        for j in range(size):
            for c in range(count):
                inverses[i, j, c] = products[i, j] + (penalties[i, c] if i == j else 0.0)
    for k in range(size):
        for c in range(count):
            pivots[k, c], inverses[k, k, c] = inverses[k, k, c], 1.0
        for j in range(size):
            for c in range(count):
                inverses[k, j, c] /= pivots[k, c]
        for i in range(size):
            if i != k:
                for c in range(count):
                    factors[c], inverses[i, k, c] = inverses[i, k, c], 0.0
                for j in range(size):
                    for c in range(count):
                        inverses[i, j, c] -= factors[c] * inverses[k, j, c]
    return inverses, pivots


@dataclass(frozen=True)
class Average:
    """The candidates' fits, and their shares in the estimate and in the draws."""

    ridges: Ridges
    shares: Array
    shares_in_draws: Array
    pulls: Array
    """The standard deviation of each penalty's pull on a u' that is as rough as it expects."""
    slight: Array
    """A penalty that leaves no smoothing bias to speak of."""

    @cached_property
    def coefficients(self) -> Array:
        return self.shares @ self.ridges.fits

    @property
    def degrees_of_freedom(self) -> float:
        terms = self.ridges.terms
        return float(np.einsum("c,ckl,kl", self.shares, self.ridges.inverses, terms.T @ terms))

    def draw(self, noise: Array, normals: Array) -> Array:
        """Return coefficients around the estimate, given the weighted moments' noise in each draw.

        A draw picks a candidate. It adds that one's sampling error and smoothing bias, and its
        distance from the estimate with a random sign. `normals` has two columns more than terms.
        """
        ridges, signs = self.ridges, np.sign(normals[:, :1])
        picked = np.searchsorted(self.shares_in_draws.cumsum()[:-1], special.ndtr(normals[:, 1]))
        scores = noise @ ridges.terms + self.pulls[picked] * normals[:, 2:]
        errors = np.einsum("bkl,bl->bk", ridges.inverses[picked], scores)
        return self.coefficients + errors + signs * (ridges.fits[picked] - self.coefficients)


def by_likelihood(terms: Array, target: Array, spread: float) -> Average:
    """Average over penalties by their marginal likelihood, given errors of unit variance.

    The information in the moments grows with n while the candidates stay, so the penalty fades.
    """
    sizes, count = _prior_sizes(terms.shape[1]), constants.CANDIDATES
    ridges = Ridges(terms, target, 1 / (spread * sizes) ** 2)
    deviance = ridges.squares + np.vecdot(ridges.penalties, ridges.fits**2)
    deviance += 2 * np.log(sizes[:, 1:]).sum(axis=1) + ridges.log_determinants
    for shape, odds in ((1, 1), (2, constants.LOGARITHM_ODDS)):
        # Marginal utility falls, so a shape counts by the chance that its coefficient is negative.
        own = slice(shape * count, (shape + 1) * count)
        falls = -ridges.fits[own, shape] / np.sqrt(ridges.inverses[own, shape, shape])
        deviance[own] -= 2 * (np.log(odds) + special.log_ndtr(falls))
    rough = np.where(sizes[:, 3] >= constants.SMOOTHEST_IN_DRAWS, deviance, np.inf)
    slight = (spread * np.maximum(sizes[0], constants.ROUGHNESS_IN_TEST)) ** -2
    return Average(ridges, _shares(deviance), _shares(rough), np.sqrt(ridges.penalties), slight)


@cache
def _prior_sizes(terms: int) -> Array:
    """Return each candidate's prior sizes: with neither shape, with q, and with log q."""
    roughness = np.geomspace(constants.SMOOTHEST, constants.ROUGHEST, constants.CANDIDATES)
    absent, present = constants.SMOOTHEST / 10, constants.SHAPE_SIZE
    sizes: Array = np.empty((3, len(roughness), terms))
    sizes[..., 0] = np.inf
    sizes[..., 3:] = np.outer(roughness, np.arange(1.0, terms - 2) ** -constants.DECAY)
    sizes[..., 1:3] = np.array([[absent, absent], [present, absent], [absent, present]])[:, None]
    return sizes.reshape(-1, terms)


def _shares(deviance: Array) -> Array:
    odds = np.exp((deviance.min() - deviance) / 2)
    return np.asarray(odds / odds.sum())


def by_prediction_risk(terms: Array, target: Array, covariance: Array) -> Average:
    """Minimise Mallows' criterion, for errors that have the given covariance."""
    factors = terms[:, 0] @ terms[:, 0] * _RISK_PENALTIES
    ridges = Ridges(terms, target, np.outer(factors, np.arange(terms.shape[1]) > 0))
    optimism = 2 * np.einsum("ckl,lk->c", ridges.inverses, terms.T @ covariance @ terms)
    best = np.argmin(ridges.squares + optimism)
    shares = np.eye(len(factors))[best]
    return Average(ridges, shares, shares, 0 * ridges.penalties, ridges.penalties[best] / 100)
