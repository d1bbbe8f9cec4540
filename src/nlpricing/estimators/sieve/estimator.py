"""The sieve estimator: a penalised spline for u', with one fixed effect per rank for L."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from nlpricing.common.arrays import Array, make_increasing
from nlpricing.common.errors import NotIdentifiedError
from nlpricing.common.settings import Settings
from nlpricing.estimators.interface import Capabilities, Resampled
from nlpricing.estimators.market import Market
from nlpricing.estimators.sieve.penalty import Penalty, by_likelihood, by_prediction_risk
from nlpricing.estimators.sieve.rank_equations import RANK_WIDTHS, RankEquations, rank_windows
from nlpricing.estimators.sieve.splines import utility_basis
from nlpricing.model.demand import Demand
from nlpricing.model.scale import RANKS
from nlpricing.samples.kernel import local_line

_SLIP = 0.1
"""The error of a quantile of rounded quantities, in rounding steps."""

_TAIL = int(np.searchsorted(RANKS, 0.05))


@dataclass(frozen=True)
class _Regression:
    """One round's weighted moments, terms and then prices, and the penalty chosen for them."""

    whiten: Array
    moments: Array
    penalty: Penalty

    @property
    def terms(self) -> Array:
        return self.moments[:, :-1]

    def normal(self, penalty: Array) -> Array:
        return self.terms.T @ self.terms + penalty

    @cached_property
    def estimate(self) -> Array:
        return _solve(self.moments, self.penalty.estimate)

    @cached_property
    def centre(self) -> Array:
        """The coefficients around which the draws lie."""
        return _solve(self.moments, self.penalty.bands)


class Sieve(Resampled):
    """Tunes itself on a sample of any number of regimes, then solves any draws of it.

    Sample quantiles are noisy regressors, which attenuate L. The quantiles that the fitted model
    implies are free of that noise, and serve as instruments. The bands use them in full. The
    estimate goes halfway, since the full correction has heavy tails where tariffs differ little.
    """

    can = Capabilities(
        settings=("rank_weights",),
        many_regimes=True,
        blocks=True,
        fitted_prices=True,
        smooths_utility=True,
    )
    slope_bandwidth = 0.0

    def __init__(self, market: Market, settings: Settings) -> None:
        size, self._scale = market.size, market.scale
        self._efficient = settings.rank_weights == "efficient"
        self._sizes = np.array([regime.size for regime in market.regimes])
        self._windows = rank_windows(size)
        # L pools the regimes, so a small one does not call for more smoothing.
        self._smoother = local_line(len(RANKS), 0.3 * self._sizes.mean() ** (-1 / 3))[0]
        self._slope = local_line(len(RANKS), 0.25 * size ** (-1 / 5))[1]
        self._equations = RankEquations.of(market, utility_basis(market))
        self._moments = self._equations.moments(self._windows)[0]
        if not np.abs(self._moments[:, 0]).sum() > 1e-5 * size:
            raise NotIdentifiedError(
                "At nearly every rank, all regimes but one have their buyers at the limit of a "
                "block, so no two marginal prices can be compared. Add a regime with other limits."
            )

        self._equal = np.diag(np.outer(self._sizes, self._windows.sum(axis=1)).ravel() ** -0.5)
        pilot = self._equal @ self._moments
        # A stiff start: where prices agree, a loose one can fit the noise by flattening L.
        ridge = np.diag(np.arange(pilot.shape[1] - 1) > 0) * (pilot[:, 0] @ pilot[:, 0]) / 1000
        self._fit = fit = self._round(self._round(_solve(pilot, ridge), 0.5).estimate, 0.5)
        hat = np.linalg.solve(fit.normal(fit.penalty.estimate), fit.terms.T @ fit.terms)
        self.tuning = {"degrees_of_freedom": float(np.trace(hat))}

    def _round(self, coefficients: Array, share: float) -> _Regression:
        """Improve the weights, the instruments and the penalty, all of which depend on the fit."""
        equations = self._equations
        effects = equations.fixed_effects(coefficients[None])[0]
        type_slope, spread = _type_slope(effects @ self._slope)
        covariance = equations.covariance(self._windows, type_slope, self._sizes)
        implied = equations.implied(coefficients, effects, self._sizes, share)
        # A Gauss-Newton step: the sample's residuals, regressed on the implied terms.
        moments = implied.moments(self._windows)[0]
        moments[:, -1] = moments[:, :-1] @ coefficients + _residuals(self._moments, coefficients)
        whiten = _whitening(covariance) if self._efficient else self._equal
        moments = whiten @ moments
        if self._efficient:
            return _Regression(whiten, moments, by_likelihood(moments, spread))
        return _Regression(
            whiten, moments, by_prediction_risk(moments, whiten @ covariance @ whiten)
        )

    @cached_property
    def _instrumented(self) -> _Regression:
        return self._round(self._round(self._fit.estimate, 1.0).estimate, 1.0)

    def estimate(self) -> Demand:
        return self._demand(self._equations, self._fit.estimate[None])

    def redraw(self, market: Market) -> Demand:
        """Solve each draw with the sample's own instruments, and a random smoothing bias."""
        fit, equations = self._instrumented, RankEquations.of(market, self._equations.basis)
        change = (fit.terms.T @ fit.whiten) @ self._change(equations)
        assert market.generator is not None
        shocks = market.generator.standard_normal((len(change), len(fit.penalty.bias)))
        score = _residuals(change, fit.centre) - shocks @ fit.penalty.bias
        steps = np.linalg.solve(fit.normal(fit.penalty.bands) + change[..., :-1], score[..., None])
        return self._demand(equations, fit.centre + steps[..., 0])

    def misfit(self) -> float:
        """Return the weighted sum of squared moments that one u' and one L leave unexplained."""
        return float(np.sum((self._unexplained @ self._fit.moments[:, -1]) ** 2))

    def misfit_under_model(self, market: Market) -> Array:
        """Return `misfit` in each draw, with the moments recentred so that the model holds."""
        assert market.generator is not None
        # Rounding leaves an error in the quantiles that no number of rows removes.
        steps = np.array([[_SLIP * regime.step] for regime in market.regimes])
        shocks = market.generator.standard_normal((market.draws, len(steps), len(self._windows)))
        slips = (steps * shocks) @ (self._windows / RANK_WIDTHS)
        change = self._change(RankEquations.of(market, self._equations.basis, slips))
        noise = _residuals(change, self._fit.centre) @ (self._unexplained @ self._fit.whiten).T
        return np.sum(noise**2, axis=1)

    @cached_property
    def _unexplained(self) -> Array:
        """Maps weighted moments to their residuals, with no smoothing bias to pass for misfit.

        So the penalty is slight, and the two lowest windows are left free: near a quantity of zero
        u' may bend more sharply than a spline can.
        """
        fit = self._fit
        free = fit.whiten[:, np.arange(len(fit.whiten)) % len(self._windows) < 2]
        terms = np.hstack([fit.terms, free / np.linalg.norm(free, axis=0)])
        penalty = linalg.block_diag(fit.penalty.bands / 100, 1e-9 * np.eye(free.shape[1]))
        return np.eye(len(terms)) - terms @ np.linalg.solve(terms.T @ terms + penalty, terms.T)

    def _change(self, draws: RankEquations) -> Array:
        """Return each draw's moments less the sample's.

        A rank that is on a kink in the sample stays out, as the weights expect no noise from it.
        """
        kept = replace(draws, weights=np.minimum(draws.weights, self._equations.weights))
        return kept.moments(self._windows) - self._moments

    def _demand(self, equations: RankEquations, coefficients: Array) -> Demand:
        effects = equations.fixed_effects(coefficients)
        # Below the last rows the spline is extrapolated, and can lose to a pole in the price.
        effects[:, _TAIL::-1] = np.minimum.accumulate(effects[:, _TAIL::-1], axis=1)
        location = effects[:, :1]
        free = (effects - location) @ self._smoother
        rising = make_increasing(np.maximum(free, 0))
        rising[:, 0] = free[:, 0] = 0
        return Demand(self._scale, rising, coefficients @ equations.basis.T + location, free)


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
    """Return W with W'W the inverse of the covariance, its diagonal raised by 30%.

    The exact inverse differences neighbouring windows. That magnifies the noise in the quantiles,
    which are regressors, and attenuates L.
    """
    diagonal = np.diag(covariance) + 1e-9 * np.trace(covariance)
    factor = linalg.cholesky(covariance + 0.3 * np.diag(diagonal), lower=True, check_finite=False)
    return linalg.solve_triangular(factor, np.eye(len(factor)), lower=True, check_finite=False)
