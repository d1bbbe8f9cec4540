"""The paper's second estimator: a ridge solution for the slope of the type quantile."""

import numpy as np
from scipy.linalg import lapack

from nlpricing.common.arrays import (
    Array,
    interpolate,
    row_of,
    slopes,
)
from nlpricing.common.compiled import Vector, compiled
from nlpricing.common.settings import Settings
from nlpricing.common.sharing import shared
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
        levels, gap = np.zeros((market.draws, _CELLS + 1)), market.node_gap
        equations = _sample_equations if market is self._market else _normal_equations
        for draw, own in enumerate(levels):
            root, operator, normal = equations(cdfs[0], cdfs[1], draw)
            target = (root * row_of(gap, draw)) @ operator
            penalised = normal + self._penalty * _IDENTITY
            _, slope, indefinite = lapack.dposv(penalised.T, target, lower=True)
            if indefinite:  # The penalty is below the rounding error.
                slope = np.linalg.solve(penalised, target)
            own[1:] = slope.cumsum() / _CELLS
        return demand_from_types(market, interpolate(RANKS, _EDGES, levels), cdfs)


def _normal_equations(first: Array, second: Array, draw: int) -> tuple[Array, Array, Array]:
    """Return the root of each node's weight, K times that root, and K* K."""
    # The equation holds where both regimes have buyers. The harmonic mean of their densities
    # weights it as ranks do, and vanishes in a hole or outside either support.
    one, two = np.abs(slopes(first[draw])), np.abs(slopes(second[draw]))
    weight = one * two / (one + two + 1e-300)
    root = np.sqrt(weight * (_CELLS / weight.sum()))
    operator = _operator(first[draw], second[draw], root)
    return root, operator, operator.T @ operator


_sample_equations = shared(_normal_equations)


@compiled
def _operator(first: Vector, second: Vector, factors: Vector) -> Array:
    """Return K, which integrates from one CDF to the other, with each row times its factor."""
    operator = np.empty((len(factors), _CELLS))
    for node in range(len(factors)):
        for cell in range(_CELLS):
            start = min(max(first[node] - _EDGES[cell], 0.0), 1 / _CELLS)
            stop = min(max(second[node] - _EDGES[cell], 0.0), 1 / _CELLS)
            operator[node, cell] = factors[node] * (stop - start)
    return operator
