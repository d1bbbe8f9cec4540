"""The model's own error in mean quantity, as a random function of the tariff.

It is a Brownian motion in the log price that each part of the buyers faces. Each regime's mean less
the fitted one is a noisy reading of it, from which kriging predicts it at any other tariff.
"""

from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np
from scipy import sparse
from scipy.special import softmax

from nlpricing.common.arrays import Array
from nlpricing.common.naming import bad_argument
from nlpricing.estimators.market import Market
from nlpricing.model.demand import Demand
from nlpricing.model.perception import USUAL_BLUR, Perception
from nlpricing.model.population import Population
from nlpricing.model.schedule import Schedule

IntervalKind = Literal["confidence", "prediction"]

_SCORES = np.linspace(-3, 4, 29)
_SIZES = 0.15 * np.exp(_SCORES)
"""The values of kappa, whose prior is log-normal with a spread of one."""
_RANKS = (np.arange(10) + 0.5) / 10
_KNOTS = np.sinh(np.linspace(-6, 6, 145)) / 2
"""The distances between which a path of the error is straight: 1/24 apart, and wider far out."""
_ANY_LEVEL, _WHOLE_RESPONSE = 100.0, 0.5
"""In units of kappa R, how wrong the model may be in its level, and in its whole response."""


def check_interval(interval: object) -> None:
    if not isinstance(interval, str) or interval not in get_args(IntervalKind):
        raise bad_argument(
            "interval",
            f'is "confidence", for sampling error alone, or "prediction", which adds the '
            f"model's own error, not {interval!r}.",
        )


class _Distance:
    """Turns a tariff into features whose squared distance is that between the tariffs.

    That is the mean gap in log price over the buyers, as a share of the widest one observed.
    """

    def __init__(self, market: Market, demand: Demand) -> None:
        self._seen = Perception(USUAL_BLUR, demand.perception.average, USUAL_BLUR)
        bought = np.concatenate([each.sample.thinned(512) for each in market.regimes])
        self._q = np.quantile(bought[bought > 0], _RANKS)
        pairs = zip(market.schedules, market.tau[0], strict=True)
        prices = np.abs([self._prices(*pair) for pair in pairs])
        # A price of zero counts as a tenth of the least other.
        self._knee = max(prices[prices > 0].min(initial=np.inf), prices.max() / 1000) / 5
        logs = np.array(
            [self._logs(*pair) for pair in zip(market.schedules, market.tau[0], strict=True)]
        )
        self._centre, self._unit = logs.mean(axis=0), max(widest_gap(logs), 1e-9)

    def _prices(self, schedule: Schedule, tau: float) -> Array:
        return tau * np.ravel(self._seen.price(schedule, self._q))

    def _logs(self, schedule: Schedule, tau: float) -> Array:
        return np.arcsinh(self._prices(schedule, tau) / self._knee)

    def features(self, schedule: Schedule, tau: float) -> Array:
        x, steps = (self._logs(schedule, tau) - self._centre) / self._unit, np.diff(_KNOTS)
        passed = ((x[:, None] - _KNOTS[:-1]) / steps).clip(0, 1) - (_KNOTS[:-1] < 0)
        return np.append(passed * np.sqrt(steps / len(x)), [_ANY_LEVEL, _WHOLE_RESPONSE * x.mean()])


def widest_gap(rows: Array, shares: Array | None = None) -> float:
    return float(np.average(np.abs(rows[:, None] - rows), axis=-1, weights=shares).max())


Correction = Callable[[Schedule, float], Array]
"""What to add to the model's mean quantity under a schedule and a tau, in each draw."""


class ModelError:
    """One group's. An estimator that is not `anchored` keeps its estimate, and only gains doubt."""

    def __init__(self, market: Market, demand: Demand, anchored: bool) -> None:
        self._market, self._anchored = market, anchored
        self._distance = _Distance(market, demand)
        pairs = zip(market.schedules, market.tau[0], strict=True)
        self._features = np.array([self._distance.features(*pair) for pair in pairs])
        observed, self._noise = regime_means(market)
        self._fitted = fitted_means(market, demand, market.schedules, market.tau)[0]
        self._residuals = observed - self._fitted
        self._sizes = _SIZES * self._response(demand)
        self._noise += (1e-6 * self._sizes[0]) ** 2 * np.eye(len(observed))

        kernels = self._sizes[:, None, None] ** 2 * (self._features @ self._features.T)
        inverses = np.linalg.inv(kernels + self._noise)
        self._gains = self._sizes[:, None, None] ** 2 * inverses
        # The fit chose the level, so only the residuals' differences tell kappa.
        contrasts = np.diff(np.eye(len(observed)), axis=0)
        spreads, gaps = (
            contrasts @ (kernels + self._noise) @ contrasts.T,
            contrasts @ self._residuals,
        )
        misfits = np.linalg.inv(spreads) @ gaps @ gaps + np.linalg.slogdet(spreads)[1]
        self._chances = softmax(-(misfits + _SCORES**2) / 2)

    def _response(self, demand: Demand) -> float:
        """Return R: the range of the regimes' means, or how far tariffs move buyers if more."""
        market, plans = self._market, []
        for regime, schedule in enumerate(market.schedules):
            buyers = Population(demand, len(market.regimes) - 1, market.tau[:, [regime]], 20)
            plans.append(buyers.recorded(schedule, market.top_code)[0])
        means = buyers.mean(np.array(plans)) + self._residuals
        least = np.sqrt(self._noise.diagonal().max())
        return max(np.ptp(means), widest_gap(np.array(plans), buyers.shares), least)

    def estimate(self) -> Correction:
        return self._correction((self._chances @ (self._gains @ self._residuals))[None])

    def draws(self, fitted: Array, interval: IntervalKind, seed: int) -> Correction:
        """Return the correction in draws of the model that have these `fitted` regime means."""
        count = len(fitted)
        # Groups share a seed: the model's form is common to them, so its errors do not cancel.
        generator = np.random.default_rng([int(seed), *b"error"])
        residuals = self._redrawn(fitted, generator) * self._anchored
        if interval == "confidence":
            gains = np.tensordot(self._chances, self._gains, 1)
            return self._correction(residuals @ gains)
        ranks = (generator.permutation(count) + 0.5) / count
        size = np.searchsorted(np.cumsum(self._chances)[:-1], ranks)
        # Matheron's rule: a path from the prior, less what kriging would make of its readings.
        paths = self._sizes[size, None] * mirrored(generator, count, self._features.shape[1])
        readings = paths @ self._features.T + mirrored(generator, *fitted.shape) @ self._root.T
        return self._correction(
            np.einsum("djk,dk->dj", self._gains[size], residuals - readings), paths
        )

    @property
    def _root(self) -> Array:
        return np.linalg.cholesky(self._noise)

    def _redrawn(self, fitted: Array, generator: np.random.Generator) -> Array:
        """Return residuals that give the corrected means the sampling error of the observed ones.

        A draw of the model already moves the means, so only what that lacks or overdoes is added.
        """
        moves = np.linalg.solve(self._root, (fitted - self._fitted).T).T
        variances, axes = np.linalg.eigh(moves.T @ moves / len(moves))
        overdone = axes * (1 - 1 / np.sqrt(np.maximum(variances, 1))) @ axes.T
        lacking = axes * np.sqrt(np.maximum(1 - variances, 0)) @ axes.T
        errors = mirrored(generator, *fitted.shape) @ lacking - moves @ overdone
        return self._residuals + errors @ self._root.T

    def _correction(self, duals: Array, paths: Array | None = None) -> Correction:
        def at(schedule: Schedule, tau: float) -> Array:
            features = self._distance.features(schedule, tau)
            return duals @ (self._features @ features) + (0 if paths is None else paths @ features)

        return at


def mirrored(generator: np.random.Generator, count: int, width: int) -> Array:
    """Return rows of standard normals in mirrored pairs, which keeps a few draws centred."""
    normal = generator.standard_normal(((count + 1) // 2, width))
    return np.vstack([normal, -normal])[:count]


def regime_means(market: Market) -> tuple[Array, Array]:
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
