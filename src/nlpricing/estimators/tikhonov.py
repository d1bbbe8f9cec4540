"""The paper's second estimator: a ridge solution for the slope of the type quantile."""

import numpy as np

from nlpricing.common.arrays import Array, interpolate, slopes
from nlpricing.common.settings import Settings
from nlpricing.estimators.exact.base import Exact
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.iterative.estimator import Iterative
from nlpricing.estimators.market import Market, demand_from_types
from nlpricing.model.demand import Demand
from nlpricing.model.scale import RANKS

_CELLS = 100
_EDGES = np.linspace(0, 1, _CELLS + 1)
_IDENTITY = np.eye(_CELLS)


class Tikhonov(Exact):
    """Solves: the integral of lambda from G_1(q) to G_2(q) equals d(q), with penalty c / N."""

    can = Capabilities(settings=(*Iterative.can.settings, "tikhonov_constant"), fitted_prices=True)

    def __init__(self, market: Market, settings: Settings) -> None:
        self._iterative = Iterative(market, settings)
        self._market = market
        self._penalty = settings.tikhonov_constant / max(self._iterative.tuning["iterations"], 1)
        self.tuning = {**self._iterative.tuning, "penalty": self._penalty}
        self.slope_bandwidth = self._iterative.slope_bandwidth

    def estimate(self) -> Demand:
        return self.redraw(self._market)

    def redraw(self, market: Market) -> Demand:
        cdfs = self._iterative.smoothed_cdfs(market)
        gap = np.broadcast_to(market.node_gap, cdfs[0].shape)
        levels = np.array([self._levels(*draw) for draw in zip(*cdfs, gap, strict=True)])
        return demand_from_types(market, interpolate(RANKS, _EDGES, levels), cdfs)

    def _levels(self, first: Array, second: Array, price_gap: Array) -> Array:
        """Return L at the cells' edges for one draw."""
        adjoint, normal = _normal_equations(first, second)
        slope = np.linalg.solve(normal + self._penalty * _IDENTITY, adjoint @ price_gap)
        return np.concatenate([[0], slope.cumsum()]) / _CELLS


def _normal_equations(first: Array, second: Array) -> tuple[Array, Array]:
    """Return K* and K* K, where K integrates from one CDF to the other."""
    # The equation holds where both regimes have buyers. The harmonic mean of their densities
    # weights it as ranks do, and vanishes in a hole or outside either support.
    one, two = np.abs(slopes(first)), np.abs(slopes(second))
    weight = one * two / (one + two + 1e-300)
    operator = _coverage(second)
    operator -= _coverage(first)
    adjoint = operator.T * (weight * (_CELLS / weight.sum()))
    return adjoint, adjoint @ operator


def _coverage(ranks: Array) -> Array:
    """Return the length of each cell that lies below each rank."""
    lengths = ranks[:, None] - _EDGES[:-1]
    return lengths.clip(0, 1 / _CELLS, out=lengths)
