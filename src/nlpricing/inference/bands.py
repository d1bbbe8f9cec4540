"""Bands and p-values from draws."""

import warnings
from typing import NamedTuple

import numpy as np

from nlpricing.common.arrays import Array, read_at


class Interval(NamedTuple):
    estimate: Array
    lower: Array
    upper: Array


def p_value(statistic: float, under_null: Array) -> float:
    return float((1 + np.sum(under_null >= statistic)) / (1 + len(under_null)))


def band(estimate: Array, draws: Array, level: float, uniform: bool) -> tuple[Array, Array]:
    """Return percentile intervals, or a band that holds whole curves with that probability.

    Where the curve is undefined in most draws, so is the band.
    """
    tail = (1 - level) / 2
    lower, upper = _quantiles(draws, [tail, 1 - tail])
    if uniform and len(estimate):
        deviations = np.abs(draws - estimate)
        deviations[~np.isfinite(deviations)] = 0
        reach = _uniform_reach(deviations, level)
        lower, upper = np.minimum(lower, estimate - reach), np.maximum(upper, estimate + reach)
    defined = np.count_nonzero(np.isfinite(draws), axis=0) > len(draws) / 2
    return np.where(defined, lower, np.nan), np.where(defined, upper, np.nan)


def _uniform_reach(deviations: Array, level: float) -> Array:
    """Return each point's spread times a quantile of the largest studentised deviation."""
    # A quantile, since the draws have heavy tails where the curves are weakly identified.
    spread = np.sort(deviations, axis=0)[int(0.8 * len(deviations))]
    if not spread.any():
        return spread
    # Where a curve is pinned, as a CDF is near one, the draws understate its error.
    spread = np.maximum(spread, np.median(spread[spread > 0]) / 3)
    return spread * _quantiles((deviations / spread).max(axis=1), [level])


def _quantiles(draws: Array, ranks: list[float]) -> Array:
    # Weibull's positions are exact for draws that are exchangeable with the truth.
    if np.isfinite(draws).all():
        # A whole sort is several times quicker than the partitions of `np.quantile`.
        rows = np.sort(draws.reshape(len(draws), -1).T)
        places = np.array(ranks) * (len(draws) + 1) - 1
        return read_at(rows, places).T.reshape(len(ranks), *draws.shape[1:])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanquantile(draws, ranks, axis=0, method="weibull")
