"""The sieve estimator: a penalised spline for u', with one fixed effect per rank for L.

docs/background/sieve.md gives the formulas.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from nlpricing.common.arrays import Array, make_increasing
from nlpricing.common.errors import NotIdentifiedError
from nlpricing.common.settings import Settings
from nlpricing.estimators.exact.base import Exact
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.market import Market
from nlpricing.estimators.sieve import constants
from nlpricing.estimators.sieve.origin import Origin
from nlpricing.estimators.sieve.penalty import Average, Ridges, by_likelihood, by_prediction_risk
from nlpricing.estimators.sieve.rank_equations import (
    RANK_WIDTHS,
    RankEquations,
    along,
    quantile_function,
    rank_windows,
)
from nlpricing.estimators.sieve.splines import utility_basis
from nlpricing.model.demand import Demand
from nlpricing.model.scale import RANKS
from nlpricing.samples.kernel import local_line

_INNER_WIDTHS = RANK_WIDTHS * ((RANKS > 0.025) & (RANKS < 0.975))


class Sieve(Exact):
    """Tunes itself on a sample of any number of regimes, then solves any draws of it.

    Sample quantiles are noisy regressors, which attenuate L. The quantiles that the fitted model
    implies are free of that noise, and serve as instruments.
    """

    can = Capabilities(
        settings=("rank_weights",),
        many_regimes=True,
        blocks=True,
        anchored=True,
        fitted_prices=True,
        smooths_utility=True,
    )
    slope_bandwidth = 0.0

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market, self._efficient = market, settings.rank_weights == "efficient"
        self._sizes = np.array([regime.size for regime in market.regimes])
        self._basis, self._windows = utility_basis(market), rank_windows()
        # L pools the regimes, so a small one does not call for more smoothing.
        bandwidth = constants.TYPE_BANDWIDTH * self._sizes.mean() ** (-1 / 3)
        self._smoother = local_line(len(RANKS), bandwidth)[0]
        self._slope = local_line(len(RANKS), constants.SLOPE_BANDWIDTH * market.size**-0.2)[1]
        self._equations = equations = RankEquations.at(market, _quantiles(market))
        self._reach = equations.reach(self._sizes)
        self._equal = np.diag(np.outer(self._sizes, self._windows.sum(axis=1)).ravel() ** -0.5)

        terms, prices = self._terms(equations.z), equations.moments(equations.prices, self._windows)
        if not np.abs(terms[:, 0]).sum() > 1e-5 * market.size:
            raise NotIdentifiedError(
                "At nearly every rank, all regimes but one have their buyers at the limit of a "
                "block, so no two marginal prices can be compared. Add a regime with other limits."
            )
        coefficients = _pilot(self._equal @ terms, self._equal @ prices[0])
        for _ in range(constants.ROUNDS):
            self._whiten, self._fit = self._round(coefficients)
            coefficients = self._fit.coefficients
        self._marginal = coefficients[None] @ self._basis
        self._origin = Origin(market, equations.fixed_effects(self._marginal)[0], self._marginal)
        self.tuning = {"degrees_of_freedom": self._fit.degrees_of_freedom}

    def _terms(self, z: Array) -> Array:
        """Return the moments of the basis at z, a column for each function."""
        return self._equations.moments(along(self._basis, z), self._windows).T

    def _residuals(self, equations: RankEquations, marginal: Array) -> Array:
        return equations.moments(equations.types(marginal), self._windows)

    def _round(self, coefficients: Array) -> tuple[Array, Average]:
        """Improve the weights, the instruments and the penalty, all of which depend on the fit."""
        equations, marginal = self._equations, coefficients[None] @ self._basis
        effects = equations.fixed_effects(marginal)[0]
        type_slope, spread = _type_slope(effects @ self._slope)
        covariance = equations.covariance(self._windows, type_slope, self._sizes)
        whiten = _whitening(covariance) if self._efficient else self._equal
        # A Gauss-Newton step: the sample's residuals, regressed on the implied terms.
        terms = whiten @ self._terms(equations.implied(marginal, effects, self._reach))
        target = terms @ coefficients + whiten @ self._residuals(equations, marginal)[0]
        if self._efficient:
            return whiten, by_likelihood(terms, target, spread)
        return whiten, by_prediction_risk(terms, target, whiten @ covariance @ whiten)

    def estimate(self) -> Demand:
        return self._demand(self._market, self._equations, self._marginal, np.zeros((1, 2)))

    def redraw(self, market: Market) -> Demand:
        """Step from the estimate in each draw, with the sample's weights and instruments."""
        equations, normals = self._resample(market, len(self._basis) + 4)
        marginal = self._marginal
        for _ in range(constants.STEPS_IN_DRAWS):
            noise = self._noise(equations, marginal)
            marginal = self._fit.draw(noise, normals[:, 2:]) @ self._basis
        return self._demand(market, equations, marginal, normals[:, :2])

    def misfit(self) -> float:
        """Return the weighted sum of squared moments that one u' and one L leave unexplained."""
        return float(np.sum((self._unexplained @ self._fit.ridges.target) ** 2))

    def misfit_under_model(self, market: Market) -> Array:
        """Return `misfit` in each draw, with the moments recentred so that the model holds."""
        noise = self._noise(self._resample(market, 0)[0], self._marginal)
        return np.sum((noise @ self._unexplained.T) ** 2, axis=1)

    def _resample(self, market: Market, spare: int) -> tuple[RankEquations, Array]:
        """Return each draw's equations, and `spare` standard normal numbers for it."""
        assert market.generator is not None
        shape = (market.draws, len(self._sizes), len(self._windows))
        # One call for all numbers, so that the size of a batch changes none.
        normals = market.generator.standard_normal((market.draws, spare + shape[1] * shape[2]))
        z = _quantiles(market)
        # Rounding leaves an error in the quantiles that no number of rows removes.
        if (steps := np.array([[regime.step] for regime in market.regimes])).any():
            slips = constants.ROUNDING_SLIP * steps * normals[:, spare:].reshape(shape)
            z = (z + slips @ (self._windows / RANK_WIDTHS)).clip(0, 1)
        return RankEquations.at(market, z), normals[:, :spare]

    def _noise(self, draws: RankEquations, marginal: Array) -> Array:
        """Return each draw's weighted moments less the sample's, at a given u'.

        A rank that is on a kink in the sample stays out, as the weights expect no noise from it.
        """
        sample = self._equations
        kept = replace(draws, weights=np.minimum(draws.weights, sample.weights))
        change = self._residuals(kept, marginal) - self._residuals(sample, marginal)
        return change @ self._whiten.T

    @cached_property
    def _unexplained(self) -> Array:
        """Maps weighted moments to their residuals, with no smoothing bias to pass for misfit."""
        terms, penalty = self._fit.ridges.terms, np.diag(self._fit.slight)
        return np.eye(len(terms)) - terms @ np.linalg.solve(terms.T @ terms + penalty, terms.T)

    def _demand(
        self, market: Market, equations: RankEquations, marginal: Array, normals: Array
    ) -> Demand:
        effects = equations.fixed_effects(marginal)
        effects[:, 0] = self._origin.lowest_type(market, marginal, effects[:, 0], normals[:, 0])
        marginal = self._origin.extrapolate(marginal, normals[:, 1])
        free = (effects - effects[:, :1]) @ self._smoother
        rising = make_increasing(np.maximum(free, 0))
        rising[:, 0] = free[:, 0] = 0
        return Demand(market.scale, rising, marginal + effects[:, :1], free)


def _quantiles(market: Market) -> Array:
    return np.stack([quantile_function(regime) for regime in market.regimes], axis=1)


def _pilot(terms: Array, prices: Array) -> Array:
    """Start stiff: where prices agree, a loose fit can follow the noise by flattening L."""
    penalty = constants.PILOT_PENALTY * (terms[:, 0] @ terms[:, 0])
    return np.asarray(
        Ridges(terms, prices, penalty * (np.arange(terms.shape[1]) > 0)[None]).fits[0]
    )


def _type_slope(rise: Array) -> tuple[Array, float]:
    """Return L', kept away from zero, and the spread of types, given L's slope by grid index."""
    steps = np.abs(rise) / (len(RANKS) - 1) + 1e-100
    slope = np.maximum(
        steps / RANK_WIDTHS, constants.SLOPE_FLOOR * steps @ RANK_WIDTHS * len(RANKS)
    )
    return slope, float(slope @ _INNER_WIDTHS)


def _whitening(covariance: Array) -> Array:
    """Return W with W'W the inverse of the covariance, its diagonal raised."""
    raised, diagonal = covariance.copy(), covariance.diagonal()
    raised.flat[:: len(raised) + 1] += constants.DIAGONAL * (diagonal + 1e-9 * diagonal.sum())
    return np.asarray(lapack.dtrtri(np.linalg.cholesky(raised), lower=True)[0])
