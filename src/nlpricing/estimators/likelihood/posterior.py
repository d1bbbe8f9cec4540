"""The distribution of the parameters: sigma and r by their evidence, and the rest as normal.

Where the data say little of sigma or r, predictions move with them along a curve that a normal law
would miss. So the model is refitted at a few values of each, and a draw reads between those fits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from nlpricing.common.arrays import Array, integrate, interpolate
from nlpricing.estimators.likelihood.model import (
    CURVATURE,
    LARGEST_CURVATURE,
    LEVEL,
    LOG_NOISE,
    RESPONSE,
    SHIFTS,
    UTILITY,
)
from nlpricing.estimators.likelihood.scoring import Iterate, Scoring

_NEGLIGIBLE = 4.0
"""The fall in log evidence past which no more values are tried. Under 0.5% lies beyond."""
_MOST_EACH_WAY = 6
_LARGEST = {LOG_NOISE: np.log(1.5), CURVATURE: 30.0}
_LONGEST_RISE = {LOG_NOISE: 0.4, CURVATURE: np.inf}
"""The evidence for sigma ends abruptly, where noise alone would spread purchases too far."""
_WELL_KNOWN = {LOG_NOISE: 0.025, CURVATURE: 0.1}
"""Below these standard errors of sigma and r, the normal law does as well as refits."""


@dataclass(frozen=True)
class _Path:
    """How the best parameters leave the mode as one of them, at `place`, is moved."""

    place: int
    tangent: Array
    variance: float
    moves: Array
    cdf: Array

    def at(self, ranks: Array) -> Array:
        return interpolate(ranks, self.cdf, self.moves.T).T

    def widened(self, ranks: Array, variance: float) -> Array:
        """Return the moves at these ranks, spread about the median to have another variance."""
        values = self.moves[:, self.place]
        middle, drawn = np.interp(0.5, self.cdf, values), np.interp(ranks, self.cdf, values)
        drawn = middle + (drawn - middle) * np.sqrt(variance / self.variance)
        return interpolate(drawn, values, self.moves.T).T


class Posterior:
    def __init__(self, scoring: Scoring, mode: Iterate) -> None:
        self._scoring, self._mode = scoring, mode
        self._information = scoring.information(mode)
        self._hessian = self._information + scoring.precision(mode)
        self.covariance = scoring.inverse(self._hessian)
        """As it would be if rows were independent and the model were true."""

    @cached_property
    def sandwich(self) -> Array:
        """The covariance with scores summed by buyer. The penalty allows for its own bias."""
        probabilities, bins = self._mode.probabilities, self._scoring.model.bins
        spread = bins.covariance(probabilities.derivatives / probabilities.values[..., None])
        # Equal to C (spread + precision) C, where a huge penalty would magnify C's rounding.
        return self.covariance + self.covariance @ (spread - self._information) @ self.covariance

    @cached_property
    def centre(self) -> Array:
        """The parameters at the medians of sigma and r, so that an estimate lies amid its draws."""
        return self._mode.parameters + sum(path.at(np.array([0.5]))[0] for path in self._paths)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        variances, axes = np.linalg.eigh(self.sandwich)
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T * self._scoring.free
        normal = generator.standard_normal((count, len(root)))
        # Mirrored pairs keep the draws centred, however few they are.
        normal[1::2] = -normal[: count - 1 : 2]
        moves = np.zeros(normal.shape)
        for path in self._paths:
            # The normal error along a path's tangent gives way to the path, at the same rank.
            loading = root[:, path.place]
            variance = loading @ loading
            moves += path.widened(ndtr(normal @ loading / np.sqrt(variance)), variance)
            root = root - np.outer(loading, path.tangent)
        return self._along_ridge(self._mode.parameters + moves, normal @ root, root)

    def _along_ridge(self, centres: Array, errors: Array, root: Array) -> Array:
        """Add the errors, as a factor on a, b and gamma where they rescale v as well.

        Noise can stand in for the spread of types, which leaves the unit of types loose. v has
        that unit in its logs, so a sum would leave the ridge on which the likelihood is high.
        """
        response, place = self._mode.parameters[RESPONSE], self._scoring.model.log_slope
        slope = root[:, UTILITY] @ place
        share = np.clip(slope @ root[:, RESPONSE] / (response * slope @ slope), 0, 1)
        factor = (share * errors[:, UTILITY] @ place)[:, None]
        linear = np.r_[LEVEL, RESPONSE, SHIFTS.start : len(root)]
        draws = centres + errors
        rest = errors[:, linear] - self._mode.parameters[linear] * factor
        draws[:, linear] = (centres[:, linear] + rest) * np.exp(factor)
        return draws

    @cached_property
    def _paths(self) -> list[_Path]:
        """The profile of sigma with r free, and then that of r with sigma held."""
        paths: list[_Path] = []
        for place in (LOG_NOISE, CURVATURE):
            held = tuple(path.place for path in paths)
            covariance = self._scoring.inverse(self._hessian, held)[place]
            error = np.sqrt(covariance[place])
            if place == LOG_NOISE:
                error = np.exp(self._mode.parameters[place]) * np.expm1(2 * error) / 2
            if error > _WELL_KNOWN[place]:
                paths.append(self._trace(place, covariance, held))
        return paths

    def _trace(self, place: int, covariance: Array, held: tuple[int, ...]) -> _Path:
        scoring, top = self._scoring, self._scoring.log_posterior(self._mode)
        profile, tangent = [self._mode], covariance / covariance[place]
        for way in (-1, 1):
            last, step = self._mode, 1.3 * way * np.sqrt(covariance[place]) * tangent
            for _ in range(_MOST_EACH_WAY):
                step *= min(_LONGEST_RISE[place] / abs(step[place]), 1) if way > 0 else 1
                if abs((last.parameters + step)[CURVATURE]) > LARGEST_CURVATURE:
                    break
                profile.append(scoring.holding(last, last.parameters + step, *held, place))
                last, step = profile[-1], 1.4 * (profile[-1].parameters - last.parameters)
                far = last.parameters[place] > _LARGEST[place]
                if far or scoring.log_posterior(last) < top - _NEGLIGIBLE:
                    break
        profile.sort(key=lambda point: point.parameters[place])
        table = np.array([[*point.parameters, scoring.log_posterior(point)] for point in profile])
        grid = np.linspace(table[0, place], table[-1, place], 301)
        smooth = PchipInterpolator(table[:, place], table)(grid)
        cdf = integrate(np.exp(smooth[:, -1] - smooth[:, -1].max()), grid)
        moves = smooth[:, :-1] - self._mode.parameters
        return _Path(place, tangent, covariance[place], moves, cdf / cdf[-1])
