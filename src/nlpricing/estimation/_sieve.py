"""The sieve estimator: a penalised spline for u', with one fixed effect per rank for L."""

import numpy as np
from scipy import linalg

from nlpricing._arrays import Array, make_increasing
from nlpricing._errors import NotIdentifiedError
from nlpricing.estimation._kernel import local_line
from nlpricing.estimation._market import Curves, Market
from nlpricing.estimation._penalty import by_likelihood, by_prediction_risk
from nlpricing.estimation._rank_equations import RANK_WIDTHS, RankEquations, rank_windows
from nlpricing.estimation._scale import RANKS
from nlpricing.estimation._settings import Settings
from nlpricing.estimation._splines import utility_basis


class Sieve:
    """Tunes itself on a sample of any number of regimes, then solves any draws of it."""

    slope_bandwidth = 0.0

    def __init__(self, market: Market, settings: Settings) -> None:
        size = market.size
        self._basis = utility_basis(market)
        self._windows = rank_windows(size)
        self._smoother = local_line(len(RANKS), 0.3 * size ** (-1 / 3))[0]
        self._equations = equations = RankEquations.of(market, self._basis)
        moments = equations.moments(self._windows)[0]
        sizes = np.array([regime.size for regime in market.regimes])
        if not np.abs(moments[:, 0]).sum() > 1e-5 * size:
            raise NotIdentifiedError(
                "At nearly every rank, all regimes but one have their buyers at the limit of a "
                "block, so no two marginal prices can be compared. Add a regime with other limits."
            )

        equal = np.diag(np.outer(sizes, self._windows.sum(axis=1)).ravel() ** -0.5)
        pilot = equal @ moments
        # A stiff start: where prices agree, a loose one can fit the noise by flattening L.
        ridge = np.diag(np.arange(pilot.shape[1] - 1) > 0) * (pilot[:, 0] @ pilot[:, 0]) / 1000
        self._coefficients = _solve(pilot, ridge)
        slope = local_line(len(RANKS), 0.25 * size ** (-1 / 5))[1]
        # The errors scale with L', so the weights and the fit are improved in turn.
        for _ in range(2):
            effects = equations.fixed_effects(self._coefficients[None])[0]
            type_slope, spread = _type_slope(effects @ slope)
            covariance = equations.covariance(self._windows, type_slope, sizes)
            if settings.rank_weights == "efficient":
                self._whiten = _whitening(covariance)
                self._penalty = by_likelihood(self._whiten @ moments, spread)
            else:
                self._whiten = equal
                self._penalty = by_prediction_risk(pilot, equal @ covariance @ equal)
            self._moments = self._whiten @ moments
            self._coefficients = _solve(self._moments, self._penalty.estimate)
        normal = self._moments[:, :-1].T @ self._moments[:, :-1]
        freedom = np.trace(np.linalg.solve(normal + self._penalty.estimate, normal))
        self.tuning = {"degrees_of_freedom": float(freedom)}

    def estimate(self) -> Curves:
        return self._curves(self._equations, self._coefficients[None])

    def redraw(self, market: Market) -> Curves:
        equations = RankEquations.of(market, self._basis)
        moments = self._whiten @ equations.moments(self._windows)
        centre = _solve(self._moments, self._penalty.bands)
        assert market.generator is not None
        shocks = market.generator.standard_normal((len(moments), len(self._penalty.bias)))
        pull = self._penalty.bands @ centre + shocks @ self._penalty.bias
        score = _residuals(moments, centre) @ self._moments[:, :-1] - pull
        return self._curves(equations, centre + self._step(moments, score))

    def misfit(self) -> float:
        """Return the weighted sum of squared moments that one u' and one L leave unexplained."""
        centre = _solve(self._moments, self._penalty.bands)
        return float(np.sum(_residuals(self._moments, centre) ** 2))

    def misfit_under_model(self, market: Market) -> Array:
        """Return `misfit` in each draw, with the moments recentred so that the model holds."""
        moments = self._whiten @ RankEquations.of(market, self._basis).moments(self._windows)
        centre = _solve(self._moments, self._penalty.bands)
        noise = _residuals(moments, centre) - _residuals(self._moments, centre)
        terms = self._moments[:, :-1]
        fitted = np.linalg.solve(terms.T @ terms + self._penalty.bands, (noise @ terms).T)
        return np.sum((noise - (terms @ fitted).T) ** 2, axis=1)

    def _step(self, moments: Array, score: Array) -> Array:
        """Solve a draw with the sample's own terms as instruments.

        Least squares within a draw would attenuate a second time. Terms halfway between the two
        give the instrumental normal matrix to first order, and keep it positive definite.
        """
        terms = (moments[..., :-1] + self._moments[:, :-1]) / 2
        normal = terms.transpose(0, 2, 1) @ terms + self._penalty.bands
        return np.linalg.solve(normal, score[..., None])[..., 0]

    def _curves(self, equations: RankEquations, coefficients: Array) -> Curves:
        effects = equations.fixed_effects(coefficients)
        location = effects[:, :1]
        free = (effects - location) @ self._smoother
        rising = make_increasing(np.maximum(free, 0))
        rising[:, 0] = free[:, 0] = 0
        return Curves(rising, coefficients @ self._basis.T + location, free)


def _solve(moments: Array, penalty: Array) -> Array:
    terms = moments[:, :-1]
    return np.linalg.solve(terms.T @ terms + penalty, terms.T @ moments[:, -1])


def _residuals(moments: Array, coefficients: Array) -> Array:
    return moments[..., -1] - moments[..., :-1] @ coefficients


def _type_slope(rise: Array) -> tuple[Array, float]:
    """Return L', kept away from zero, and the spread of types, given L's slope by grid index."""
    steps = np.abs(rise) / (len(RANKS) - 1) + 1e-100
    # Ranks where L looks flat would otherwise get nearly all the weight.
    slope = np.maximum(steps / RANK_WIDTHS, steps @ RANK_WIDTHS * len(RANKS) / 2)
    inner = (RANKS > 0.025) & (RANKS < 0.975)
    return slope, float(slope[inner] @ RANK_WIDTHS[inner])


def _whitening(covariance: Array) -> Array:
    """Return W with W'W the inverse of the covariance, its diagonal doubled.

    The exact inverse differences neighbouring windows. That magnifies the noise in the quantiles,
    which are regressors, and attenuates L.
    """
    diagonal = np.diag(covariance) + 1e-9 * np.trace(covariance)
    factor = linalg.cholesky(covariance + np.diag(diagonal), lower=True, check_finite=False)
    return linalg.solve_triangular(factor, np.eye(len(factor)), lower=True, check_finite=False)
