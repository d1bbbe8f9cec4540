"""Maximise the penalised likelihood by Fisher scoring, and choose the penalties on the way."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.estimators.likelihood.model import (
    CURVATURE,
    LOG_NOISE,
    SHIFTS,
    TYPE_TERMS,
    UTILITY_TERMS,
    Chances,
    Model,
)
from nlpricing.estimators.likelihood.priors import Priors

NO_NOISE = 1e-6
_FIRST_NOISE, _FIRST_STRENGTH = 0.15, 10.0
_LEAST_ROUGHNESS = 0.01
"""Keeps a penalty finite where the data ask for no bending, so that bands still allow for some."""
_TOLERATED = 3.0
"""The deviance per bin past which penalties grow with it. A true model keeps it near one."""
_RANKS = np.array([UTILITY_TERMS, TYPE_TERMS]) - 2
"""Of the two penalties."""
_MOST_STEPS, _TUNING_STEPS, _TRIES = 100, 20, 6
_LONGEST_STEP = 1.0
_DAMPINGS = np.append(0, np.geomspace(0.03, 1e9, 44))[:, None]
_CLOSE_ENOUGH = 0.01
"""The gain in log likelihood at which to stop: a seventh of a standard error from the top."""


@dataclass(frozen=True)
class Peak:
    """A point of the penalised likelihood; at the end of a climb, its top."""

    parameters: Array
    strengths: Array
    """Of the penalties on v and on l."""
    chances: Chances
    log_likelihood: float
    converged: bool = False


class Scoring:
    """Holds what all fits of one model share. A parameter that the settings fix is not free."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self._counts, self._start = model, model.bins.counts, model.start()
        shares = self._counts / self._counts.sum(axis=1, keepdims=True)
        self._saturated = float(np.sum(xlogy(self._counts, shares)))
        self._lognormal = settings.shape == "lognormal"
        self._priors = Priors(model, len(self._start), self._lognormal)
        noise, curvature = settings.noise, settings.price_curvature
        if noise is None and model.bins.readings is not None and len(model.bins.readings) == 2:
            noise = 0.0  # One share of takers cannot tell noise from the spread of types.
        self._start[LOG_NOISE] = np.log(_FIRST_NOISE if noise is None else max(noise, NO_NOISE))
        self._start[CURVATURE] = self._priors.centre if curvature is None else curvature
        self.free = np.ones(len(self._start), bool)
        self.free[[LOG_NOISE, CURVATURE]] = noise is None, curvature is None

    def at(self, parameters: Array, strengths: Array) -> Peak:
        chances = self.model.chances(parameters)
        log_likelihood = float(np.sum(self._counts * np.log(chances.values)))
        return Peak(parameters, strengths, chances, log_likelihood)

    def fit(self, near: Peak | None = None) -> Peak:
        """Climb from the log-normal model, or from the fit of a model much like this one."""
        start, strengths = (
            self._start.copy(),
            np.full(2, 1e8 if self._lognormal else _FIRST_STRENGTH),
        )
        if near is not None:
            shared = np.flatnonzero(self.free[: SHIFTS.start])
            start[shared], strengths = near.parameters[shared], near.strengths
        return self.climb(self.at(start, strengths), tune=not self._lognormal)

    def holding(self, peak: Peak, start: Array, *held: int) -> Peak:
        """Climb from `start` under the penalties of `peak`, with some parameters held there."""
        return self.climb(self.at(start, peak.strengths), held=held)

    def precision(self, peak: Peak) -> Array:
        """Return the matrix of the penalties and priors."""
        return self._priors.at(peak.parameters, peak.strengths)[2]

    def log_posterior(self, peak: Peak) -> float:
        return peak.log_likelihood + self._priors.at(peak.parameters, peak.strengths)[0]

    def evidence(self, peak: Peak) -> float:
        """Return Laplace's approximation to the log marginal likelihood, up to a constant."""
        hessian = (self.information(peak) + self.precision(peak))[self.free][:, self.free]
        spread = _RANKS @ np.log(peak.strengths) - np.linalg.slogdet(hessian)[1]
        return self.log_posterior(peak) + float(spread) / 2

    def information(self, peak: Peak) -> Array:
        chances = peak.chances
        weights = np.sqrt(self._counts.sum(axis=1, keepdims=True) / chances.values)
        root = (chances.derivatives * weights[..., None]).reshape(weights.size, -1)
        return root.T @ root

    def inverse(self, matrix: Array, held: tuple[int, ...] = ()) -> Array:
        """Invert the part of a matrix that belongs to free parameters; the rest is zero."""
        free = self.free.copy()
        free[list(held)] = False
        both = free[:, None] & free
        return np.linalg.inv(np.where(both, matrix, np.eye(len(free)))) * both

    def climb(self, peak: Peak, held: tuple[int, ...] = (), tune: bool = False) -> Peak:
        """Take Fisher's steps, damped as Levenberg and Marquardt do to stay within a radius."""
        free, radius, rise = self.free.copy(), _LONGEST_STEP, np.inf
        free[list(held)] = False
        for number in range(_MOST_STEPS):
            information = self.information(peak)
            if tune and number < _TUNING_STEPS:
                peak = self._retuned(peak, information)
            prior, pull, precision = self._priors.at(peak.parameters, peak.strengths)
            chances = peak.chances
            score = np.tensordot(self._counts / chances.values, chances.derivatives, 2)
            score = (score + pull)[free]
            curvatures, axes = np.linalg.eigh((information + precision)[free][:, free])
            steps = score @ axes / (curvatures + _DAMPINGS) @ axes.T
            if (promised := score @ steps[0] / 2) < _CLOSE_ENOUGH:
                return replace(peak, converged=True)
            height, lengths = peak.log_likelihood + prior, np.abs(steps).max(axis=1)
            for _ in range(_TRIES):
                chosen = np.argmax(lengths <= max(radius, lengths[-1]))
                parameters = peak.parameters.copy()
                parameters[free] += steps[chosen]
                trial = self.at(parameters, peak.strengths)
                rise = self.log_posterior(trial) - height
                ratio = rise / (score @ steps[chosen] / 2)
                radius = min(2 * radius, _LONGEST_STEP) if ratio > 0.4 else lengths[chosen] / 3
                if rise > 0:
                    peak = trial
                    break
            if rise < _CLOSE_ENOUGH:
                # Ironing leaves creases in the likelihood, and its top may lie on one.
                return replace(peak, converged=promised < self._slack(peak))
        return replace(peak, converged=rise < self._slack(peak) / 50)

    def _slack(self, peak: Peak) -> float:
        """Return a gain that is too small to matter, beside the rows and the model's misfit."""
        return float(2 + max(1e-3 * self._counts.sum(), self._deviance(peak) / 20))

    def _deviance(self, peak: Peak) -> float:
        return 2 * (self._saturated - peak.log_likelihood)

    def _retuned(self, peak: Peak, information: Array) -> Peak:
        """Take Fellner and Schall's step: a spline's degrees of freedom over its roughness."""
        covariance = self.inverse(information + self.precision(peak))
        penalties = self._priors.roughness
        freedom = _RANKS - peak.strengths * np.sum(penalties * covariance, axis=(1, 2))
        roughness = penalties @ peak.parameters @ peak.parameters
        # As in a quasi-likelihood. The splines would otherwise chase heaps at round numbers.
        dispersion = max(self._deviance(peak) / self._counts.size / _TOLERATED, 1)
        strengths = dispersion * (freedom + 1) / (roughness + _LEAST_ROUGHNESS)
        return replace(peak, strengths=strengths)
