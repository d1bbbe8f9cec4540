"""The paper's estimator: sum the price gap along the orbit of T = G_b^-1 o G_a."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice, pairwise

import numpy as np

from nlpricing.common.arrays import (
    Array,
    columns,
    interpolate,
    row_of,
)
from nlpricing.common.compiled import Column, Matrix, Vector, compiled
from nlpricing.common.errors import SettingsError
from nlpricing.common.settings import Settings
from nlpricing.common.sharing import shared
from nlpricing.common.text import number
from nlpricing.estimators.exact.base import Exact
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.iterative.orbits import TOLERANCE, partial_sums, sum_along_orbit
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
        self._own, self._limits, self._sums, iterations = [], [], [], 0
        for ends in pairwise([0.0, *self._splits, 1.0]):
            stretch = plan_stretch(market, ends, settings)
            piece = _sample_piece(market.regimes, stretch, ends, self._reflect)
            gap = piece.price_gap(market)
            limit = _FarLimit.of(piece, gap[0])
            total, taken = sum_along_orbit(piece.step, gap, self._cap, limit.last, self._tolerance)
            self._own.append(piece)
            self._limits.append(limit)
            self._sums.append(total)
            iterations = max(iterations, taken)
        self.slope_bandwidth = 0.3 * market.size ** (-1 / 5)
        self.tuning: dict[str, float] = {"iterations": iterations, "crossings": len(self._splits)}
        for regime in (0, 1):
            smallest = min(piece.stretch.bandwidths[regime] for piece in self._own)
            self.tuning[f"bandwidth_{regime + 1}"] = smallest

    def estimate(self) -> Demand:
        # The prices were checked at NODES, and a stretch's grid may lie between them.
        if not all(np.isfinite(total).all() for total in self._sums):
            scale = self._market.scale
            raise SettingsError(
                f"A marginal price is not finite for some quantities from {number(scale.bottom)} "
                f"to {number(scale.top)}. Define it over that whole range."
            )
        return demand_from_types(self._market, self._join(self._own, self._sums), _cdfs(self._own))

    def redraw(self, market: Market) -> Demand:
        pieces, sums = self._pieces(market), []
        for piece, limit in zip(pieces, self._limits, strict=True):
            gap = piece.price_gap(market)
            sums.append(sum_along_orbit(piece.step, gap, self._cap, limit.last, self._tolerance)[0])
        return demand_from_types(market, self._join(pieces, sums), _cdfs(pieces))

    def smoothed_cdfs(self, market: Market) -> list[Array]:
        """Return each regime's kernel CDF at NODES."""
        return _cdfs(self._pieces(market))

    def path(self, market: Market) -> Iterator[Array]:
        """Yield L at RANKS after N = 0, 1, ... iterations, up to the cap."""
        pieces = self._pieces(market)
        orbits = [partial_sums(piece.step, piece.price_gap(market)) for piece in pieces]
        for sums in islice(zip(*orbits, strict=True), self._cap + 1):
            yield self._join(pieces, list(sums))

    def _pieces(self, market: Market) -> list[Piece]:
        if market is self._market:
            return self._own
        pairs = zip(self._own, stretch_ends(market, self._splits), strict=True)
        return [Piece(market.regimes, own.stretch, ends, self._reflect) for own, ends in pairs]

    def _join(self, pieces: list[Piece], sums: list[Array]) -> Array:
        """Return L at RANKS: the stretches' sums, joined by continuity."""
        types: list[Array] = []
        for piece, total, limit in zip(pieces, sums, self._limits, strict=True):
            level = types[-1][:, -1:] if types else 0.0
            rising = piece.stretch.downward
            types.append(_types(total, limit.axis, limit.first, limit.last, rising, level))
        ranks = reduce(_beside, [piece.ranks for piece in pieces])
        quantile = interpolate(RANKS, ranks, reduce(_beside, types))
        quantile[:, 0] = 0
        return quantile


def _beside(left: Array, right: Array) -> Array:
    return np.concatenate([left, right], axis=1)


def _cdfs(pieces: list[Piece]) -> list[Array]:
    return [reduce(np.add, (piece.shares_below[regime] for piece in pieces)) for regime in (0, 1)]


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
        points = len(price_gap)
        if last < points and abs(price_gap[-1]) > 1.01 * abs(price_gap[first]):
            gap = np.abs(price_gap)
            if (gap[first + 1 :] > gap[first:-1]).all():
                return cls(first, last, gap)
        return cls(first, last, columns(points))


@compiled
def _types(
    sums: Matrix, axis: Vector, first: int, last: int, downward: bool, level: Column
) -> Array:
    """Continue the sums as `_FarLimit` says, and return them by quantity, starting at `level`."""
    draws, points = sums.shape
    types, whole, mean = np.empty((draws, points)), np.empty(points), 0.0
    for i in range(first, last):
        mean += axis[i] / (last - first)
    for draw in range(draws):
        products, squares = 0.0, 0.0
        for i in range(first, last):
            products += sums[draw, i] * (axis[i] - mean)
            squares += (axis[i] - mean) * (axis[i] - mean)
        for i in range(last):
            whole[i] = sums[draw, i]
        for i in range(last, points):
            whole[i] = whole[last - 1] + products / squares * (axis[i] - axis[last - 1])
        shift = row_of(level, draw)[0] - whole[0 if downward else points - 1]
        for i in range(points):
            types[draw, i] = whole[i if downward else points - 1 - i] + shift
    return types
