"""The model at each rank, tau_j P_j'(Q_j) - u'(Q_j) = L, as moments that are free of L."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import fft

from nlpricing.common.arrays import (
    SLACK,
    Array,
    draws_in,
    even,
    interpolate,
    make_increasing,
    read_at,
    row_of,
)
from nlpricing.common.compiled import Matrix, Vector, compiled
from nlpricing.estimators.market import Market
from nlpricing.estimators.sieve import constants
from nlpricing.model.scale import NODES, RANKS
from nlpricing.samples.binning import Distribution, running_sums

_LEFT_OUT = 1e-9
_STEPS = np.diff(RANKS)
RANK_WIDTHS = np.gradient(RANKS)


def quantile_function(distribution: Distribution) -> Array:
    """Return Q at RANKS, in z. Only rounding is smoothed, so kinks and holes stay sharp."""
    mass, cells = distribution.mass, distribution.cells
    if distribution.step:
        mass = _diffuse(mass, constants.ROUNDING_BANDWIDTH * distribution.step * cells)
    cdf = np.zeros((len(mass), cells + 2))
    cdf[:, 1:-1] = running_sums(mass)
    cdf[:, -1] = cdf[:, -2] + mass[:, -1]
    edges = np.clip((np.arange(cells + 2) - 0.5) / cells, 0, 1)
    z = np.clip(interpolate(SLACK * RANKS, cdf, edges), distribution.low, distribution.high)
    z[:, 0], z[:, -1] = distribution.low, distribution.high
    return z


def _diffuse(mass: Array, cells: float) -> Array:
    """Spread masses with the lattice's own Gaussian, sharpened so as to add no variance."""
    ends = np.ones(mass.shape[1])
    ends[[0, -1]] = 2
    decay = cells**2 * (1 - np.cos(np.linspace(0, np.pi, len(ends))))
    damping = np.exp(-decay) * (1 + decay)
    return np.maximum(fft.idct(fft.dct(mass * ends, 1) * damping, 1) / ends, 0)


@cache
def rank_windows() -> Array:
    """Return overlapping triangular windows on RANKS, narrower in the tails."""
    peaks, spacing = np.linspace(0, 1, constants.WINDOWS + 2, retstep=True)
    return np.maximum(1 - np.abs(even(len(RANKS)) - peaks[1:-1, None]) / spacing, 0) * RANK_WIDTHS


def along(curves: Array, z: Array) -> Array:
    """Read rows of values at NODES at z, whose axes are draw, regime and rank."""
    return read_at(curves, z.reshape(len(z), -1) * (len(NODES) - 1)).reshape(-1, *z.shape[1:])


@dataclass(frozen=True)
class RankEquations:
    """Every array has the axes draw, regime and rank."""

    z: Array
    prices: Array
    """tau P' at z."""
    weights: Array
    """The regime's size; next to nothing where its quantile sits on a kink."""

    @classmethod
    def at(cls, market: Market, z: Array) -> "RankEquations":
        prices, weights = [], np.ones(z.shape)
        for index, regime in enumerate(market.regimes):
            prices.append(market.price(index, z[:, index]))
            for kink in market.schedules[index].kink_points():
                if market.scale.bottom <= kink <= market.scale.top:
                    # At a kink the condition is an inequality. Binning and rounding blur the kink.
                    away = np.abs(z[:, index] - market.scale.to_unit(np.array(kink))) - regime.step
                    clear = away * regime.cells - constants.KINK_CELLS
                    weights[:, index] = np.minimum(weights[:, index], clear)
            weights[:, index] = np.maximum(weights[:, index], _LEFT_OUT) * regime.size
        return cls(z, np.stack(np.broadcast_arrays(*prices), axis=1), weights)

    @cached_property
    def _shares(self) -> Array:
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def types(self, marginal_utility: Array) -> Array:
        """Return tau P' - u': the type that each regime's quantile reveals."""
        return self.prices - along(marginal_utility, self.z)

    def fixed_effects(self, marginal_utility: Array) -> Array:
        """Return L up to a constant, bridged over ranks at which every regime is on a kink."""
        effects = (self.types(marginal_utility) * self._shares).sum(axis=1)
        seen = self.weights.sum(axis=1) > 1
        for draw in np.flatnonzero(~seen.all(axis=1) & seen.any(axis=1)):
            effects[draw] = np.interp(RANKS, RANKS[seen[draw]], effects[draw, seen[draw]])
        return effects

    def moments(self, values: Array, windows: Array) -> Array:
        """Remove each rank's mean over regimes and sum over windows, for each row of `values`."""
        by_row = (each.reshape(len(each), -1) for each in (values, self._shares, self.weights))
        within = _within(*by_row)
        return (within.reshape(-1, len(RANKS)) @ windows.T).reshape(len(within), -1)

    def covariance(self, windows: Array, type_slope: Array, sizes: Array) -> Array:
        """Return the covariance of the first draw's moments, given L' at RANKS.

        In each regime the equation's error is L' times a Brownian bridge over the root of n.
        """
        steps = _loadings(self.weights[0], self._shares[0], windows * type_slope, sizes)
        return steps @ steps.T

    def reach(self, sizes: Array) -> Array:
        """Return the least and the most that the first draw's implied quantiles may be.

        That keeps a fit that the data contradict from taking the place of the sample's.
        """
        reach = constants.REACH * np.sqrt(RANKS * (1 - RANKS) / sizes[:, None])
        return np.array([interpolate(RANKS + side * reach, RANKS, self.z[0]) for side in (-1, 1)])

    def implied(self, marginal_utility: Array, effects: Array, reach: Array) -> Array:
        """Return the first draw's quantiles as a fit would have them, within their `reach`."""
        types = make_increasing(self.types(marginal_utility)[0])
        implied = interpolate(effects, types, self.z[0])
        return np.minimum(np.maximum(implied, reach[0]), reach[1])[None]


@compiled
def _within(values: Matrix, shares: Matrix, weights: Matrix) -> Array:
    """Return weighted deviations from each rank's mean. In a row, regime follows regime."""
    within, ranks = np.empty((draws_in(len(values), len(shares)), values.shape[1])), len(RANKS)
    for draw in range(len(within)):
        own, share, weight = row_of(values, draw), row_of(shares, draw), row_of(weights, draw)
        for rank in range(ranks):
            mean = 0.0
            for at in range(rank, len(own), ranks):
                mean += share[at] * own[at]
            for at in range(rank, len(own), ranks):
                within[draw, at] = (own[at] - mean) * weight[at]
    return within


@compiled
def _loadings(weights: Matrix, shares: Matrix, windows: Matrix, sizes: Vector) -> Array:
    """Return each moment's loading on the standardised steps of every regime's bridge.

    A bridge sums independent steps less their mean, and a step moves all ranks above it.
    """
    regimes, steps = len(sizes), len(_STEPS)
    loadings = np.empty((regimes * len(windows), regimes * steps))
    effect, spread = np.empty(steps), np.empty(steps)
    for source in range(regimes):
        for regime in range(regimes):
            for k in range(steps):
                effect[k] = weights[regime, k + 1] * ((regime == source) - shares[source, k + 1])
                spread[k] = math.sqrt(_STEPS[k] / sizes[source])
            for window in range(len(windows)):
                row = loadings[regime * len(windows) + window, source * steps :]
                above, mean = 0.0, 0.0
                for k in range(steps - 1, -1, -1):
                    row[k] = above = above + effect[k] * windows[window, k + 1]
                    mean += above * _STEPS[k]
                for k in range(steps):
                    row[k] = (row[k] - mean) * spread[k]
    return loadings
