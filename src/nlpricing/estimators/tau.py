"""The marginal utility of money in each regime, tau, which is one in the last."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import NotIdentifiedError
from nlpricing.common.naming import argument
from nlpricing.estimators.comparison import standardised_gap
from nlpricing.estimators.market import Market, finite_marginals
from nlpricing.samples.binning import Distribution
from nlpricing.samples.kernel import smooth_cdf

_CLEAR = 2.5
"""Standard errors by which each CDF must lead the other, on its side of a crossing."""


def _ratio(market: Market, regime: int, z: Array) -> Array:
    reference, own = finite_marginals([market.schedules[j] for j in (-1, regime)], market.scale, z)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.ravel(reference / own)


def _columns(ratios: list[Array]) -> Array:
    tau = np.ones((max(map(len, ratios)), len(ratios) + 1))
    for regime, ratio in enumerate(ratios):
        tau[:, regime] = ratio
    return tau


def given_tau(tau: Array, markets: Sequence[Market]) -> Array:
    return tau[None]


def boundary_tau(markets: Sequence[Market]) -> Array:
    """Return the ratios of marginal prices at the bottom of the support."""
    lowest = min(markets, key=lambda market: market.scale.bottom)
    return _columns([_ratio(lowest, j, np.zeros(1)) for j in range(len(lowest.regimes) - 1)])


class CrossingTau:
    """The ratios of marginal prices where each CDF crosses the last regime's.

    Groups in which they cross are averaged by size.
    """

    def __init__(self, markets: Sequence[Market], regimes: Sequence[object]) -> None:
        self._brackets = []
        for regime, label in enumerate(regimes[:-1]):
            found = {g: _bracket(market, regime) for g, market in enumerate(markets)}
            self._brackets.append({g: pair for g, pair in found.items() if pair is not None})
            if not self._brackets[-1]:
                raise NotIdentifiedError(
                    f"The distributions of regimes {label!r} and {regimes[-1]!r} do not clearly "
                    f"cross, so {argument('tau', 'crossing')} has no point to use. Use "
                    f"{argument('tau', 'boundary')}, or give {argument('tau')} a number."
                )

    def __call__(self, markets: Sequence[Market]) -> Array:
        ratios = []
        for regime, brackets in enumerate(self._brackets):
            each = [
                _ratio(markets[g], regime, _crossing(markets[g], regime, *bracket))
                for g, bracket in brackets.items()
            ]
            sizes = [markets[g].size for g in brackets]
            ratios.append(np.average(np.broadcast_arrays(*each), axis=0, weights=sizes))
        return _columns(ratios)


def _cdf(distribution: Distribution, size: float) -> Array:
    return smooth_cdf(distribution.cell_cdf, max(0.15 * size ** (-1 / 3), distribution.step / 2))


def _bracket(market: Market, regime: int) -> tuple[int, int, float] | None:
    """Return the nodes on either side of the clearest crossing, and the sign of the first lead."""
    own, last = market.regimes[regime], market.regimes[-1]
    one, two = _cdf(own, market.size)[0], _cdf(last, market.size)[0]
    score = standardised_gap(one, two, 1 / own.size + 1 / last.size)
    clear = np.flatnonzero(np.abs(score) >= _CLEAR)
    leads = np.split(clear, np.flatnonzero(np.diff(score[clear] > 0)) + 1)
    if len(leads) < 2:
        return None
    peaks = [int(lead[np.abs(score[lead]).argmax()]) for lead in leads]
    first, second = max(pairwise(peaks), key=lambda pair: np.abs(score[list(pair)]).min())
    return first, second, float(np.sign(score[first]))


def _crossing(market: Market, regime: int, first: int, last: int, sign: float) -> Array:
    """Return the crossing in z: the left end of the bracket, plus the length of the first lead."""
    own, reference = market.regimes[regime], market.regimes[-1]
    lead = sign * (_cdf(own, market.size) - _cdf(reference, market.size))[:, first : last + 1]
    left, right = lead[:, :-1], lead[:, 1:]
    share = (np.maximum(left, 0) + np.maximum(right, 0)) / (np.abs(left) + np.abs(right) + 1e-300)
    return (first + share.sum(axis=1, keepdims=True)) / own.cells
