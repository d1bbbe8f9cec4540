"""Maximise the penalised likelihood by Fisher scoring, and choose the penalties on the way."""

from dataclasses import dataclass, replace

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.estimators.likelihood.model import (
    CURVATURE,
    LOG_NOISE,
    SHIFTS,
    TYPE_TERMS,
    TYPES,
    UTILITY,
    UTILITY_TERMS,
    Chances,
    Model,
)

TYPICAL_NOISE = 0.2
"""The centre of the prior on sigma, whose logarithm has a standard deviation of one."""
NO_NOISE = 1e-6
_TAILS = 4
"""The degrees of freedom of the Student prior on r, which clear data can therefore overrule."""
_VAGUE = 0.01
"""The prior precision of every parameter: a standard deviation of ten normal scores."""
_STIFFEST = 100.0
"""A penalty tends to this where the data ask for no bending, so bands still allow for some."""
_MOST_STEPS, _TUNING_STEPS, _TRIES = 100, 20, 6
_LONGEST_STEP = 1.0
_DAMPINGS = np.append(0, np.geomspace(0.03, 1e9, 44))[:, None]
_CLOSE_ENOUGH = 0.01
"""The gain in log likelihood at which to stop: a seventh of a standard error from the top."""


@dataclass(frozen=True)
class CurvaturePrior:
    """On r. `span` is the r of log price, so the prior is as wide as the prices are apart."""

    centre: float
    scale: float

    @classmethod
    def of(cls, model: Model) -> "CurvaturePrior":
        side = model.bins.market.side
        low, high = sorted([side * model.low, side * model.high])
        if low <= 0:
            # Log price has no value at zero. A free unit counts as a tenth of the cheapest.
            paid = side * model.prices[side * model.prices > 0]
            low = min(paid.min(initial=high), high) / 10
        span = np.log(min(high / low, 1e4)) if high > 0 else 1.0
        return cls(side * PRIOR["centre"](span), PRIOR["scale"](span))

    def log_density(self, curvature: Array | float) -> Array:
        return -(_TAILS + 1) / 2 * np.log1p(((curvature - self.centre) / self.scale) ** 2 / _TAILS)

    def precision(self, curvature: float) -> float:
        """Return the precision of the normal prior that pulls as hard at this r."""
        return (_TAILS + 1) / (_TAILS * self.scale**2 + (curvature - self.centre) ** 2)


OPT = {"order": 2, "trend": 0.7}
STEPS = []
PRIOR = {"centre": lambda span: max(span - 1, 0) / 2, "scale": lambda span: max(span, 0.75)}


@dataclass(frozen=True)
class Peak:
    """A point of the penalised likelihood; at the end of a climb, its top."""

    parameters: Array
    strengths: Array
    """Of the penalties on v and on h."""
    chances: Chances
    log_likelihood: float
    converged: bool = False


class Scoring:
    """Holds what all fits of one model share. A parameter that the settings fix is not free."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.prior = model, CurvaturePrior.of(model)
        self._counts = model.bins.counts
        self._flexible = settings.shape == "spline"
        start = model.start()
        self._centres = np.zeros(len(start))
        self._centres[[LOG_NOISE, CURVATURE]] = np.log(TYPICAL_NOISE), self.prior.centre
        start[[LOG_NOISE, CURVATURE]] = self._centres[[LOG_NOISE, CURVATURE]]
        self.free = np.ones(len(start), bool)
        if settings.noise is not None:
            start[LOG_NOISE], self.free[LOG_NOISE] = np.log(max(settings.noise, NO_NOISE)), False
        if settings.price_curvature is not None:
            start[CURVATURE], self.free[CURVATURE] = settings.price_curvature, False
        self._start = start
        self._roughness = np.zeros((2, len(start), len(start)))
        self._trends = np.zeros(self._roughness.shape[1:])
        for penalty, place, spacing in zip(self._roughness, (UTILITY, TYPES), model.knot_spacings, strict=True):
            steps = np.diff(np.eye(len(start))[place], axis=0)
            trend = steps.mean(axis=0) / spacing
            bends = np.diff(steps, axis=0) if OPT["order"] == 2 else steps - steps.mean(axis=0)
            penalty += bends.T @ bends
            self._trends += np.outer(trend, trend) / (OPT["trend"] if self._flexible else 1e-4) ** 2
        self._ranks = np.array([UTILITY_TERMS, TYPE_TERMS]) - 2

    def at(self, parameters: Array, strengths: Array) -> Peak:
        chances = self.model.chances(parameters)
        STEPS.append(1)
        return Peak(
            parameters, strengths, chances, float(np.sum(self._counts * np.log(chances.values)))
        )

    def fit(self) -> Peak:
        """Climb from the log-normal model, and choose the penalties."""
        strengths = np.full(2, 10.0 if self._flexible else 1e8)
        return self.climb(self.at(self._start, strengths), tune=self._flexible)

    def holding(self, peak: Peak, start: Array, *held: int) -> Peak:
        """Climb from `start` under the penalties of `peak`, with some parameters held there."""
        return self.climb(self.at(start, peak.strengths), held=held)

    def precision(self, peak: Peak) -> Array:
        """Return the penalty's matrix, with the priors."""
        diagonal = np.full(len(peak.parameters), _VAGUE)
        diagonal[SHIFTS] = 1.0
        diagonal[[LOG_NOISE, CURVATURE]] = 1.0, self.prior.precision(peak.parameters[CURVATURE])
        return np.diag(diagonal) + self._trends + np.tensordot(peak.strengths, self._roughness, 1)

    def log_posterior(self, peak: Peak) -> float:
        deviation = peak.parameters - self._centres
        deviation[CURVATURE] = 0
        penalty = (deviation * self.free) @ self.precision(peak) @ deviation / 2
        return float(
            peak.log_likelihood - penalty + self.prior.log_density(peak.parameters[CURVATURE])
        )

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
            precision, chances = self.precision(peak), peak.chances
            score = np.tensordot(self._counts / chances.values, chances.derivatives, 2)
            score = (score - precision @ (peak.parameters - self._centres))[free]
            curvatures, axes = np.linalg.eigh((information + precision)[free][:, free])
            steps = score @ axes / (curvatures + _DAMPINGS) @ axes.T
            if (promised := score @ steps[0] / 2) < _CLOSE_ENOUGH:
                return replace(peak, converged=True)
            height, lengths = self.log_posterior(peak), np.abs(steps).max(axis=1)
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
                return replace(peak, converged=promised < 2 + 1e-3 * self._counts.sum())
        return replace(peak, converged=rise < 0.1 + 1e-5 * self._counts.sum())

    def _retuned(self, peak: Peak, information: Array) -> Peak:
        """Take Fellner and Schall's step: a spline's degrees of freedom over its roughness."""
        covariance = self.inverse(information + self.precision(peak))
        freedom = self._ranks - peak.strengths * np.sum(self._roughness * covariance, axis=(1, 2))
        roughness = self._roughness @ peak.parameters @ peak.parameters
        return replace(peak, strengths=(freedom + 1) / (roughness + 1 / _STIFFEST))
