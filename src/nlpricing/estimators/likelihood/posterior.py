"""The distribution of the parameters: the evidence for each r, and a normal law given r."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from nlpricing.common.arrays import Array, integrate
from nlpricing.estimators.likelihood.model import CURVATURE, LOG_NOISE
from nlpricing.estimators.likelihood.scoring import Peak, Scoring

_NEGLIGIBLE = 4.5
"""The fall in log evidence past which no more r are tried: three standard errors of a normal."""
_MOST_EACH_WAY, _LARGEST_CURVATURE = 6, 30.0


class Posterior:
    """No draw needs a refit: the best parameters are interpolated between a few values of r."""

    def __init__(self, scoring: Scoring, peak: Peak) -> None:
        self._scoring, self._peak = scoring, peak
        self._precision = scoring.precision(peak)
        self.covariance = scoring.inverse(scoring.information(peak) + self._precision)
        """As it would be if rows were independent and the model were true."""

    @cached_property
    def sandwich(self) -> Array:
        """The covariance with scores summed by buyer. The penalty adds an allowance for its bias."""
        chances = self._peak.chances
        spread = self._scoring.model.bins.covariance(
            chances.derivatives / chances.values[..., None]
        )
        return self.covariance @ (spread + self._precision) @ self.covariance

    @cached_property
    def _along_curvature(self) -> Array:
        """How the best parameters move with r, at the peak."""
        return self.covariance[CURVATURE] / self.covariance[CURVATURE, CURVATURE]

    @cached_property
    def _profile(self) -> tuple[Array, Array]:
        """Return the best parameters on a fine grid of r, and the CDF of r there."""
        from scipy.interpolate import CubicSpline  # slow to import

        scoring, top = self._scoring, self._scoring.log_posterior(self._peak)
        peaks, spread = [self._peak], np.sqrt(self.covariance[CURVATURE, CURVATURE])
        for way in (-1, 1):
            last, step = self._peak, 1.3 * way * spread * self._along_curvature
            for _ in range(_MOST_EACH_WAY):
                peaks.append(scoring.holding(last, last.parameters + step, CURVATURE))
                last, step = peaks[-1], 1.3 * (peaks[-1].parameters - last.parameters)
                far = abs(last.parameters[CURVATURE]) > _LARGEST_CURVATURE
                if far or scoring.log_posterior(last) < top - _NEGLIGIBLE:
                    break
        peaks.sort(key=lambda peak: peak.parameters[CURVATURE])
        table = np.array([[*peak.parameters, scoring.log_posterior(peak)] for peak in peaks])
        grid = np.linspace(*table[[0, -1], CURVATURE], 401)
        smooth = CubicSpline(table[:, CURVATURE], table)(grid)
        cdf = integrate(np.exp(smooth[:, -1] - smooth[:, -1].max()), grid)
        return smooth[:, :-1], cdf / cdf[-1]

    def _at_rank(self, ranks: Array) -> Array:
        parameters, cdf = self._profile
        return np.transpose([np.interp(ranks, cdf, column) for column in parameters.T])

    @cached_property
    def centre(self) -> Array:
        """The parameters at the median of r, so that an estimate lies amid its draws."""
        if not self._scoring.free[CURVATURE]:
            return self._peak.parameters
        return self._at_rank(np.array([0.5]))[0]

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        variances, axes = np.linalg.eigh(self.sandwich)
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        normal = generator.standard_normal((count, len(root)))
        # Mirrored pairs keep the draws centred, however few they are.
        normal[1::2] = -normal[: count - 1 : 2]
        errors = normal @ root * self._scoring.free
        draws = self.centre + errors
        if self._scoring.free[CURVATURE]:
            # The normal error of r gives way to its own distribution, at the same rank.
            variance = self.sandwich[CURVATURE, CURVATURE]
            wider = np.sqrt(variance / self.covariance[CURVATURE, CURVATURE])
            ranks = ndtr(errors[:, CURVATURE] / np.sqrt(variance))
            path, cdf = self._profile
            middle, curvatures = self.centre[CURVATURE], path[:, CURVATURE]
            drawn = middle + wider * (np.interp(ranks, cdf, curvatures) - middle)
            draws = self._at_rank(np.interp(drawn, curvatures, cdf)) + errors
            draws -= errors[:, [CURVATURE]] * self._along_curvature
        draws[:, LOG_NOISE] = np.minimum(draws[:, LOG_NOISE], max(self.centre[LOG_NOISE], 0) + 0.5)
        return draws
