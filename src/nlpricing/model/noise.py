"""What is bought and paid on average by one who plans q and buys q exp(sigma Z - sigma^2 / 2)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.polynomial import hermite_e

from nlpricing.common.arrays import Array
from nlpricing.common.normal import normal_cdf

SLIGHT_SPREAD = 0.01
"""The likelihood's bins cannot tell less noise or blur than this from none."""
_SCORES, _WEIGHTS = hermite_e.hermegauss(7)
_all_noises: ContextVar[Array | None] = ContextVar("all_noises", default=None)


def share_above(limit: Array | float, planned: Array, noise: Array) -> Array:
    """Return the chance that the purchase exceeds a positive limit."""
    return normal_cdf(_score_above(limit, planned, noise))


def mean_excess(limit: float, planned: Array, noise: Array) -> Array:
    """Return the mean of the part of the purchase that lies above a limit."""
    score = _score_above(limit, planned, noise)
    return planned * normal_cdf(score + noise) - limit * normal_cdf(score)


@np.errstate(divide="ignore")
def _score_above(limit: Array | float, planned: Array, noise: Array) -> Array:
    return (np.log(planned) - np.log(limit) - noise**2 / 2) / noise


@contextmanager
def among_noises(noises: Array | None) -> Iterator[None]:
    """Give a batch of draws the means that it has among all, through any user's schedule."""
    token = _all_noises.set(noises)
    try:
        yield
    finally:
        _all_noises.reset(token)


def mean_of_smooth(function: Callable[[Array], Array], planned: Array, noise: Array) -> Array:
    """Return a smooth function's mean by Gauss and Hermite's rule, for a column of noises."""
    # The mean is smooth in the noise too, so a few noises stand for all the draws.
    noises = noise if (every := _all_noises.get()) is None else every
    levels = np.unique(np.quantile(noises, np.linspace(0, 1, 9)))[:, None, None]
    bought = planned[:, None] * np.exp(levels * _SCORES - levels**2 / 2)
    means = function(bought) @ (_WEIGHTS / _WEIGHTS.sum())
    shares = [np.interp(noise[:, 0], levels.ravel(), unit) for unit in np.eye(len(levels))]
    return np.transpose(shares) @ means


def reading_shares(readings: Array, planned: Array, noise: Array) -> Array:
    """Return the chance of each of a few readings, on a new last axis. The nearest is recorded."""
    edges = (readings[1:] + readings[:-1]) / 2
    above = share_above(edges, planned[:, None], noise[..., None])
    return -np.diff(above, prepend=1, append=0)
