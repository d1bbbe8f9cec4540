"""The step T and the price gap d on one stretch, for a batch of draws."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import (
    Array,
    interpolate_into,
    read_at,
    row_of,
)
from nlpricing.common.compiled import Matrix, Vector, compiled
from nlpricing.estimators.iterative.stretches import Stretch
from nlpricing.estimators.iterative.windows import Ends, Window
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES
from nlpricing.samples.binning import Distribution
from nlpricing.samples.kernel import smooth_cdf

_CLEAR = 2.0
"""Standard errors by which the CDFs must differ before their difference sets a step."""


class Piece:
    """A stretch in one batch of draws, mirrored if need be so that orbits move left.

    It lies on the support of the regime whose inverse CDF takes the steps, and holds only what the
    quantities settle, so fits that differ in their prices can share it.
    """

    def __init__(
        self, regimes: Sequence[Distribution], stretch: Stretch, ends: Ends, reflect: bool
    ) -> None:
        self.stretch = stretch
        self._windows = [
            Window.of(*each, ends)
            for each in zip(regimes, stretch.lows, stretch.highs, strict=True)
        ]
        self._cdfs = [
            smooth_cdf(window.cell_cdf, bandwidth, reflect)
            for window, bandwidth in zip(self._windows, stretch.bandwidths, strict=True)
        ]
        self._first_rank, last_rank = (_pooled_rank(regimes, end) for end in ends)
        self._share = last_rank - self._first_rank
        self._only = isinstance(self._share, float) and self._share == 1

        source, other = self._windows[stretch.source], self._windows[1 - stretch.source]
        cdf, ranks = self._cdfs[stretch.source], self._cdfs[1 - stretch.source]
        points = cdf.shape[1]
        if stretch.lows[0] != stretch.lows[1] or stretch.highs[0] != stretch.highs[1]:
            ranks = read_at(ranks, other.place(source.grid))
        self._z = source.grid if stretch.downward else source.grid[:, ::-1]
        self._on_nodes = source.whole and stretch.downward and points == len(NODES)
        closed = (stretch.lows if stretch.downward else stretch.highs)[1 - stretch.source] is None
        self.step, self._clear, self._edge = _step(
            cdf, ranks, stretch.size, stretch.downward, closed and reflect
        )
        self._exit: Array | None = None
        if not closed:
            z, self._exit = (
                self._z,
                np.array(other.low if stretch.downward else other.high, ndmin=2),
            )
            self._way_in = np.abs(z - z[:, :1]) / np.maximum(np.abs(self._exit - z[:, :1]), 1e-9)
            self.step = np.where(self._way_in < 1, 0, self.step)

    def price_gap(self, market: Market) -> Array:
        """Return d, which is zero where the orbits end."""
        sign = 1 if self.stretch.source == 1 else -1
        gap = market.node_gap if self._on_nodes else market.price_gap(self._z)
        if self._exit is None:
            return _zero_at_end(gap, sign, self._edge)
        # Orbits leave the other regime's support here, and the rest is closed by a line.
        closed = sign * market.price_gap(self._exit) * self._way_in
        return np.zeros(self.step.shape) + np.where(self._way_in < 1, closed, sign * gap)

    @cached_property
    def ranks(self) -> Array:
        """The rank among all buyers at each grid point, from the smallest quantity up."""
        cdf = self._cdfs[self.stretch.source]
        return cdf if self._only else self._first_rank + self._share * cdf

    @cached_property
    def shares_below(self) -> list[Array]:
        """This stretch's part of each regime's CDF at NODES."""
        parts = []
        for window, cdf in zip(self._windows, self._cdfs, strict=True):
            aligned = window.whole and cdf.shape[1] == len(NODES)
            at_nodes = cdf if aligned else read_at(cdf, window.place(NODES))
            parts.append(at_nodes if self._only else self._share * at_nodes)
        return parts

    @cached_property
    def last_slope(self) -> tuple[int, int]:
        """The first draw's last run of grid points at which the sums can be trusted.

        A fixed point that repels gives no value of its own, since its orbit never leaves it. Nor
        does a thin tail in which the CDFs cannot be told apart.
        """
        cdf, clear = self._cdfs[self.stretch.source][0], self._clear
        points, noise = len(cdf), self.stretch.size**-0.5
        if clear[-1]:
            return points, points
        cdf = cdf if self.stretch.downward else 1 - cdf[::-1]
        first = int(cdf.searchsorted(cdf[-1] - min(3 * noise, 0.6)))
        last = int(cdf.searchsorted(cdf[-1] - min(0.5 * noise, 0.2)))
        last = max(min(last, points - int(clear[::-1].argmax()), points - 2), 8)
        return max(min(first, last - max(4, points - last)), 0), last


def _pooled_rank(regimes: Sequence[Distribution], z: Array | float) -> Array | float:
    if isinstance(z, float) and z in (0, 1):
        return z
    one, two = regimes
    return (one.size * one.cdf(z) + two.size * two.cdf(z)) / (one.size + two.size)


@compiled
def _step(
    cdf: Matrix, ranks: Matrix, size: float, downward: bool, contract: bool
) -> tuple[Array, Array, Array]:
    """Return T, where the first draw's CDFs are clearly apart, and each draw's first such point.

    `ranks` is the other regime's CDF on the grid of `cdf`. With `contract`, T is a line from the
    attracting end to that point. Nearer the end a few rows decide T. Where they make the CDFs
    touch, an orbit stalls and adds the same d at every iteration.
    """
    draws, points = cdf.shape
    step, clear, edges = np.empty((draws, points)), np.empty(points), np.empty(draws)
    grid, inverse = np.empty(points), np.empty(points)
    for i in range(points):
        grid[i] = i
    for draw in range(draws - 1, -1, -1):
        interpolate_into(inverse, ranks[draw], cdf[draw], grid)
        for i in range(points):
            step[draw, i] = inverse[i] if downward else points - 1 - inverse[points - 1 - i]
        edge = -1
        for i in range(points):
            at = i if downward else points - 1 - i
            own, other = cdf[draw, at], ranks[draw, at]
            lead, both = own - other if downward else other - own, own + other
            clear[i] = lead * abs(lead) > _CLEAR * _CLEAR / (2 * size) * both * (2 - both)
            if clear[i] and edge < 0:
                edge = i
                if draw:
                    break
        edges[draw] = edge = max(edge, 1)
        for i in range(edge if contract else 0):
            step[draw, i] = i / edge * step[draw, edge]
    return step, clear, edges


@compiled
def _zero_at_end(gap: Matrix, sign: float, edges: Vector) -> Array:
    """Take a line off d up to each draw's edge. Any d at the end would be added at every step."""
    closed = np.empty((len(edges), gap.shape[1]))
    for draw in range(len(edges)):
        own = row_of(gap, draw)
        for i in range(len(own)):
            closed[draw, i] = sign * own[i]
        for i in range(int(edges[draw])):
            closed[draw, i] -= sign * own[0] * (1 - i / edges[draw])
    return closed
