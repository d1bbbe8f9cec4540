"""The paper's estimator: sum the price gap along the orbit of T = G_b^-1 o G_a."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice

import numpy as np

from nlpricing.common.arrays import Array, interpolate
from nlpricing.common.settings import Settings
from nlpricing.estimators.interface import Capabilities, Resampled
from nlpricing.estimators.iterative.steps import Piece, build_piece
from nlpricing.estimators.iterative.stretches import find_splits, plan_stretch, stretch_ends
from nlpricing.estimators.market import Market, demand_from_types
from nlpricing.model.demand import Demand
from nlpricing.model.scale import RANKS

TOLERANCE = 1e-10
"""The paper stops when the variance of the iterates, here on the unit scale, is below this."""


def sum_along_orbit(
    step: Array, price_gap: Array, counted: int = 1, tolerance: float = 0.0
) -> Iterator[Array]:
    """Yield sum_{k <= N} d(T^k q) for N = 0, 1, ..., updated in place.

    `step` is T and `price_gap` is d on an even grid, T in grid units. A draw stops once the
    variance of its iterates, over the first `counted` starting points, is below `tolerance`.
    """
    draws, points = step.shape
    # The rows lie end to end in one table, so that all draws are read together.
    place = step + points * np.arange(draws, dtype=float)[:, None]
    total = np.broadcast_to(price_gap, step.shape).copy()
    steps, gaps = place.ravel(), total.flatten()
    step_slopes, gap_slopes = np.diff(steps, append=0), np.diff(gaps, append=0)
    moving, running = np.arange(draws), total
    yield total
    while len(moving):
        left = place.astype(np.intp)
        part = place - left
        running += gap_slopes.take(left, mode="clip") * part
        running += gaps.take(left, mode="clip")
        if running is not total:
            total[moving] = running
        yield total
        some = place[:, counted - 1 :: -16]
        some = some - some.sum(axis=1, keepdims=True) / some.shape[1]
        going = np.vecdot(some, some) >= tolerance * (points - 1) ** 2 * some.shape[1]
        if not going.all():
            moving, running, left, part = moving[going], running[going], left[going], part[going]
        place = step_slopes.take(left, mode="clip") * part
        place += steps.take(left, mode="clip")


class Iterative(Resampled):
    """Tunes itself on a sample of two regimes, then solves any draws of it."""

    can = Capabilities(settings=("boundary", "bandwidth", "iterations"), fitted_prices=True)

    def __init__(self, market: Market, settings: Settings) -> None:
        self._reflect = settings.boundary == "reflect"
        self._splits = find_splits(market)
        self._stretches = [
            plan_stretch(market, ends, settings) for ends in stretch_ends(market, self._splits)
        ]
        self._cap = int(5 * np.log(market.size))
        self._tolerance = TOLERANCE if settings.iterations == "paper" else 0.0
        pieces = self._pieces(market)
        self._limits = [_FarLimit.of(piece) for piece in pieces]
        if not isinstance(settings.iterations, str):
            self._cap = int(settings.iterations)
        self._demand, iterations = self._solve(market, pieces)
        self.slope_bandwidth = 0.3 * market.size ** (-1 / 5)
        self.tuning: dict[str, float] = {"iterations": iterations, "crossings": len(self._splits)}
        for regime in (0, 1):
            smallest = min(stretch.bandwidths[regime] for stretch in self._stretches)
            self.tuning[f"bandwidth_{regime + 1}"] = smallest

    def estimate(self) -> Demand:
        return self._demand

    def redraw(self, market: Market) -> Demand:
        return self._solve(market, self._pieces(market))[0]

    def smoothed_cdfs(self, market: Market) -> list[Array]:
        """Return each regime's kernel CDF at NODES."""
        return _cdfs(self._pieces(market))

    def path(self, market: Market) -> Iterator[Array]:
        """Yield L at RANKS after N = 0, 1, ... iterations, up to the cap."""
        pieces = self._pieces(market)
        orbits = [sum_along_orbit(piece.step, piece.price_gap) for piece in pieces]
        for sums in islice(zip(*orbits, strict=True), self._cap + 1):
            yield self._join(pieces, list(sums))

    def _solve(self, market: Market, pieces: list[Piece]) -> tuple[Demand, int]:
        sums, counts = [], []
        for piece, limit in zip(pieces, self._limits, strict=True):
            orbit = sum_along_orbit(piece.step, piece.price_gap, limit.last, self._tolerance)
            terms = list(islice(orbit, self._cap + 1))
            sums.append(terms[-1])
            counts.append(len(terms) - 1)
        return demand_from_types(market, self._join(pieces, sums), _cdfs(pieces)), max(counts)

    def _pieces(self, market: Market) -> list[Piece]:
        pairs = zip(self._stretches, stretch_ends(market, self._splits), strict=True)
        return [build_piece(market, stretch, ends, self._reflect) for stretch, ends in pairs]

    def _join(self, pieces: list[Piece], sums: list[Array]) -> Array:
        """Return L at RANKS: the stretches' sums, joined by continuity."""
        ranks, types, level = [], [], np.zeros((1, 1))
        for piece, total, limit in zip(pieces, sums, self._limits, strict=True):
            total = limit.continued(total)
            if not piece.stretch.downward:
                total = total[:, ::-1]
            types.append(total - total[:, :1] + level)
            level = types[-1][:, -1:]
            cdf = piece.cdfs[piece.stretch.source].cdf
            ranks.append(piece.first_rank + (piece.last_rank - piece.first_rank) * cdf)
        quantile = interpolate(RANKS, np.hstack(ranks), np.hstack(types))
        quantile[:, 0] = 0
        return quantile


def _cdfs(pieces: list[Piece]) -> list[Array]:
    return [reduce(np.add, (piece.share_below(regime) for piece in pieces)) for regime in (0, 1)]


@dataclass(frozen=True)
class _FarLimit:
    """Continues the sums beyond grid point `last`, with their slope in `axis` from `first` on.

    A fixed point that repels gives no value of its own, since its orbit never leaves it. Nor does
    a thin tail in which the CDFs cannot be told apart.
    """

    first: int
    last: int
    axis: Array

    @classmethod
    def of(cls, piece: Piece) -> "_FarLimit":
        stretch = piece.stretch
        cdf = piece.cdfs[stretch.source].cdf[0]
        points = len(cdf)
        axis = np.arange(points, dtype=float)
        if piece.clear[0, -1]:
            return cls(points, points, axis)
        cdf = cdf if stretch.downward else 1 - cdf[::-1]
        tails = np.minimum(np.array([3.0, 0.5]) / np.sqrt(stretch.size), [0.6, 0.2])
        first, last = np.searchsorted(cdf, cdf[-1] - tails)
        last = int(np.clip(min(last, points - piece.clear[0, ::-1].argmax()), 8, points - 2))
        first = max(min(int(first), last - max(4, points - last)), 0)
        # Where d keeps growing, so do its sums, and a line in z would fall short of them.
        gap = np.abs(piece.price_gap[0])
        growing = (np.diff(gap[first:]) > 0).all() and gap[-1] > 1.01 * gap[first]
        return cls(first, last, gap if growing else axis)

    def continued(self, total: Array) -> Array:
        first, last, axis = self.first, self.last, self.axis
        if last == len(axis):
            return total
        centred = axis[first:last] - axis[first:last].mean()
        slope = total[:, first:last] @ centred / (centred @ centred)
        beyond = total[:, last - 1 : last] + slope[:, None] * (axis[last:] - axis[last - 1])
        return np.hstack([total[:, :last], beyond])
