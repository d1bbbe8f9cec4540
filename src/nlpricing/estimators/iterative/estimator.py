"""The paper's estimator: sum the price gap along the orbit of T = G_b^-1 o G_a."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice, pairwise

import numpy as np

from nlpricing.common.arrays import Array, columns, interpolate
from nlpricing.common.settings import Settings
from nlpricing.common.sharing import shared
from nlpricing.estimators.exact.base import Exact
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.iterative.orbits import TOLERANCE, iterates, sum_along_orbit
from nlpricing.estimators.iterative.steps import Piece
from nlpricing.estimators.iterative.stretches import find_splits, plan_stretch, stretch_ends
from nlpricing.estimators.market import Market, demand_from_types
from nlpricing.model.demand import Demand
from nlpricing.model.scale import RANKS

_sample_piece = shared(Piece)


class Iterative(Exact):
    """Tunes itself on a sample of two regimes, then solves any draws of it."""

    can = Capabilities(settings=("boundary", "bandwidth", "iterations"), fitted_prices=True)

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market, self._reflect = market, settings.boundary == "reflect"
        self._splits = find_splits(market)
        self._cap = int(5 * np.log(market.size))
        self._tolerance = TOLERANCE if settings.iterations == "paper" else 0.0
        if not isinstance(settings.iterations, str):
            self._cap = int(settings.iterations)
        self._own, self._limits, self._orbits = [], [], []
        for ends in pairwise([0.0, *self._splits, 1.0]):
            stretch = plan_stretch(market, ends, settings)
            piece = _sample_piece(market.regimes, stretch, ends, self._reflect)
            gap = piece.price_gap(market)[0]
            self._own.append(piece)
            self._limits.append(_FarLimit.of(piece, gap))
            self._orbits.append((gap, _sample_iterates(piece, self._tolerance, self._cap)))
        self.slope_bandwidth = 0.3 * market.size ** (-1 / 5)
        iterations = max(len(places) for _, places in self._orbits)
        self.tuning: dict[str, float] = {"iterations": iterations, "crossings": len(self._splits)}
        for regime in (0, 1):
            smallest = min(piece.stretch.bandwidths[regime] for piece in self._own)
            self.tuning[f"bandwidth_{regime + 1}"] = smallest

    def estimate(self) -> Demand:
        sums = [
            gap + np.interp(places, columns(len(gap)), gap).sum(axis=0, keepdims=True)
            for gap, places in self._orbits
        ]
        return demand_from_types(self._market, self._join(self._own, sums), _cdfs(self._own))

    def redraw(self, market: Market) -> Demand:
        pieces, sums = self._pieces(market), []
        for piece, limit in zip(pieces, self._limits, strict=True):
            gap = piece.price_gap(market)
            orbit = sum_along_orbit(piece.step, gap, limit.last, self._tolerance)
            sums.append(list(islice(orbit, self._cap + 1))[-1])
        return demand_from_types(market, self._join(pieces, sums), _cdfs(pieces))

    def smoothed_cdfs(self, market: Market) -> list[Array]:
        """Return each regime's kernel CDF at NODES."""
        return _cdfs(self._pieces(market))

    def path(self, market: Market) -> Iterator[Array]:
        """Yield L at RANKS after N = 0, 1, ... iterations, up to the cap."""
        pieces = self._pieces(market)
        orbits = [sum_along_orbit(piece.step, piece.price_gap(market)) for piece in pieces]
        for sums in islice(zip(*orbits, strict=True), self._cap + 1):
            yield self._join(pieces, list(sums))

    def _pieces(self, market: Market) -> list[Piece]:
        if market is self._market:
            return self._own
        pairs = zip(self._own, stretch_ends(market, self._splits), strict=True)
        return [Piece(market.regimes, own.stretch, ends, self._reflect) for own, ends in pairs]

    def _join(self, pieces: list[Piece], sums: list[Array]) -> Array:
        """Return L at RANKS: the stretches' sums, joined by continuity."""
        types, level = [], np.zeros((1, 1))
        for piece, total, limit in zip(pieces, sums, self._limits, strict=True):
            total = limit.continued(total)
            if not piece.stretch.downward:
                total = total[:, ::-1]
            types.append(total + (level - total[:, :1]))
            level = types[-1][:, -1:]
        ranks = np.concatenate([piece.ranks for piece in pieces], axis=1)
        quantile = interpolate(RANKS, ranks, np.concatenate(types, axis=1))
        quantile[:, 0] = 0
        return quantile


def _cdfs(pieces: list[Piece]) -> list[Array]:
    return [reduce(np.add, (piece.shares_below[regime] for piece in pieces)) for regime in (0, 1)]


@shared
def _sample_iterates(piece: Piece, tolerance: float, most: int) -> Array:
    return iterates(piece.step[0], piece.last_slope[1], tolerance, most)


@dataclass(frozen=True)
class _FarLimit:
    """Continues the sums beyond grid point `last`, with their slope in `axis` from `first` on."""

    first: int
    last: int
    axis: Array

    @classmethod
    def of(cls, piece: Piece, price_gap: Array) -> "_FarLimit":
        first, last = piece.last_slope
        # Where d keeps growing, so do its sums, and a line in z would fall short of them.
        gap = np.abs(price_gap)
        growing = last < len(gap) and gap[-1] > 1.01 * gap[first]
        growing = growing and (gap[first + 1 :] > gap[first:-1]).all()
        return cls(first, last, gap if growing else columns(len(gap)))

    def continued(self, total: Array) -> Array:
        first, last, axis = self.first, self.last, self.axis
        if last == len(axis):
            return total
        centred = axis[first:last] - axis[first:last].sum() / (last - first)
        slope = total[:, first:last] @ centred / (centred @ centred)
        beyond = total[:, last - 1 : last] + slope[:, None] * (axis[last:] - axis[last - 1])
        return np.concatenate([total[:, :last], beyond], axis=1)
