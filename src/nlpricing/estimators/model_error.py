"""The model's own error in mean quantity, as a random function of the tariff.

It is a Brownian motion in the log price that each part of the buyers faces. Each regime's mean less
the fitted one is a noisy reading of it, from which kriging predicts it at any other tariff.
"""

from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np
from scipy import sparse
from scipy.special import chdtri, log_expit, softmax

from nlpricing.common.arrays import Array
from nlpricing.common.naming import bad_argument
from nlpricing.estimators.market import Market
from nlpricing.estimators.tariff_distance import TariffDistance, widest_gap
from nlpricing.model.demand import Demand
from nlpricing.model.population import Population
from nlpricing.model.schedule import Schedule

IntervalKind = Literal["confidence", "prediction"]

_SCORES = np.linspace(-3, 4, 29)
_SIZES = 0.15 * np.exp(_SCORES)
"""The values of kappa, whose prior is log-normal with a spread of one."""
_ANY_LEVEL, _WHOLE_RESPONSE = 100.0, 0.5
"""In units of kappa R, how wrong the model may be in its level, and in its whole response."""


def check_interval(interval: object) -> None:
    if not isinstance(interval, str) or interval not in get_args(IntervalKind):
        raise bad_argument(
            "interval",
            f'is "confidence", for sampling error alone, or "prediction", which adds the '
            f"model's own error, not {interval!r}.",
        )


Correction = Callable[[Schedule, float], Array]
"""What to add to the model's mean quantity under a schedule and a tau, in each draw."""


class ModelError:
    """One group's. An estimator that is not `anchored` keeps its estimate, and only gains doubt."""

    def __init__(self, market: Market, demand: Demand, anchored: bool) -> None:
        self._anchored = anchored
        self._distance = TariffDistance(market, demand.perception.average)
        self._seen = np.array([*map(self._features, market.schedules, market.tau[0])])
        observed, noise = _regime_means(market)
        self._fitted = fitted_means(market, demand, market.schedules, market.tau)[0]
        self._residuals = observed - self._fitted
        response = max(_response(market, demand, self._residuals), np.sqrt(noise.max()))
        self._sizes = _SIZES * response
        # A regime in which all buy alike has no sampling error, and the matrix must be invertible.
        noise += (1e-5 * response) ** 2 * np.eye(len(noise))
        self._root = np.linalg.cholesky(noise)
        variances = self._sizes[:, None, None] ** 2
        spreads = variances * (self._seen @ self._seen.T) + noise
        self._gains = variances * np.linalg.inv(spreads)
        self._chances = _chances_of_sizes(self._residuals, spreads, noise)

    def _features(self, schedule: Schedule, tau: float) -> Array:
        features, level = self._distance.features(schedule, tau)
        return np.append(features, [_ANY_LEVEL, _WHOLE_RESPONSE * level])

    def estimate(self) -> Correction:
        return self._correction((self._chances @ (self._gains @ self._residuals))[None])

    def draws(self, fitted: Array, interval: IntervalKind, seed: int) -> Correction:
        """Return the correction in draws of the model that have these `fitted` regime means."""
        count = len(fitted)
        # Groups share a seed: the model's form is common to them, so its errors do not cancel.
        generator = np.random.default_rng([int(seed), *b"error"])
        lacking, excess = self._sampling_errors(fitted, generator)
        # The largest kappa interpolates, and so takes off all of the excess.
        residuals, gains = self._residuals + lacking, np.tensordot(self._chances, self._gains, 1)
        duals = (residuals @ gains - excess @ self._gains[-1]) * self._anchored
        if interval == "confidence":
            return self._correction(duals)
        ranks = (generator.permutation(count) + 0.5) / count
        size = np.searchsorted(np.cumsum(self._chances)[:-1], ranks)
        # Matheron's rule: a path from the prior, less what kriging would make of its readings.
        paths = self._sizes[size, None] * _mirrored(generator, count, self._seen.shape[1])
        readings = paths @ self._seen.T + _mirrored(generator, *fitted.shape) @ self._root.T
        duals += np.einsum("djk,dk->dj", self._gains[size], self._residuals - readings)
        return self._correction(duals - self._residuals @ gains, paths)

    def _sampling_errors(self, fitted: Array, generator: np.random.Generator) -> list[Array]:
        """Return what the draws' means lack of the observed ones' sampling error, and their excess.

        A model knows a regime's mean at least as well as its rows do, so an excess is a fault of
        the draws' approximation.
        """
        moves = np.linalg.solve(self._root, (fitted - self._fitted).T).T
        lengths = np.linalg.norm(moves, axis=1, keepdims=True) / np.sqrt(
            chdtri(moves.shape[1], 0.001)
        )
        kept = moves / np.maximum(lengths, 1)
        variances, axes = np.linalg.eigh(kept.T @ kept / len(kept))
        kept = kept @ (axes / np.sqrt(np.maximum(variances, 1)) @ axes.T)
        lacking = axes * np.sqrt(np.maximum(1 - variances, 0)) @ axes.T
        errors = _mirrored(generator, *fitted.shape) @ lacking, moves - kept
        return [each @ self._root.T for each in errors]

    def _correction(self, duals: Array, paths: Array | None = None) -> Correction:
        def at(schedule: Schedule, tau: float) -> Array:
            features = self._features(schedule, tau)
            return duals @ (self._seen @ features) + (0 if paths is None else paths @ features)

        return at


def _chances_of_sizes(residuals: Array, spreads: Array, noise: Array) -> Array:
    """Return kappa's posterior, given the residuals' covariance at each of its values."""
    # The fit chose the level, so only the residuals' differences tell kappa.
    contrasts = np.diff(np.eye(len(residuals)), axis=0)
    between, gaps = contrasts @ spreads @ contrasts.T, contrasts @ residuals
    misfits = np.linalg.inv(between) @ gaps @ gaps + np.linalg.slogdet(between)[1]
    # One regime can be far off although the rest are smooth. So a kappa is ruled out if it puts
    # more of the residuals down to sampling error than chance would give.
    left = np.linalg.inv(spreads) @ residuals
    put_down = np.sum(left @ noise * left, axis=1)
    allowed = log_expit(2 * (put_down.min() + len(gaps) - put_down))
    return np.asarray(softmax(allowed - (misfits + _SCORES**2) / 2))


def _response(market: Market, demand: Demand, residuals: Array) -> float:
    """Return R: the range of the regimes' means, or how far the tariffs move buyers if more."""
    bought = []
    for regime, schedule in enumerate(market.schedules):
        buyers = Population(demand, len(market.regimes) - 1, market.tau[:, [regime]], 20)
        bought.append(buyers.recorded(schedule, market.top_code)[0])
    means = buyers.mean(np.array(bought)) + residuals
    return max(float(np.ptp(means)), widest_gap(np.array(bought), buyers.shares))


def _mirrored(generator: np.random.Generator, count: int, width: int) -> Array:
    """Return rows of standard normals in mirrored pairs, which keeps a few draws centred."""
    normal = generator.standard_normal(((count + 1) // 2, width))
    return np.vstack([normal, -normal])[:count]


def _regime_means(market: Market) -> tuple[Array, Array]:
    """Return the regimes' mean quantities, and their covariance, clustered by buyer."""
    means, errors = [], []
    for regime in market.regimes:
        sample = regime.sample
        q = sample.winsorised.clip(max=market.top_code or np.inf)
        means.append(sample.shares @ q)
        errors.append(sample.shares * (q - means[-1]))
    buyers = [each.sample.buyer for each in market.regimes if each.sample.buyer is not None]
    if not buyers:
        return np.array(means), np.diag([each @ each for each in errors])
    place = np.repeat(np.arange(len(means)), [len(each) for each in errors])
    by_buyer = sparse.csr_array((np.concatenate(errors), (place, np.concatenate(buyers))))
    return np.array(means), (by_buyer @ by_buyer.T).toarray()


def fitted_means(
    market: Market, demand: Demand, schedules: Sequence[Schedule], tau: Array
) -> Array:
    """Return the model's mean in each regime, as the file would record it, with a row per draw."""
    means = []
    for regime, schedule in enumerate(schedules):
        buyers = Population(demand, regime, tau[:, [regime]])
        means.append(buyers.mean(buyers.recorded(schedule, market.top_code)))
    return np.transpose(means)
