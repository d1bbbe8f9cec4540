"""The step T and the price gap d on one stretch, for a batch of draws."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array, columns, even, interpolate, read_at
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

        source, other = self._windows[stretch.source], self._windows[1 - stretch.source]
        cdf, ranks = self._cdfs[stretch.source], self._cdfs[1 - stretch.source]
        points = cdf.shape[1]
        z = source.low + (source.high - source.low) * even(points)[None]
        if stretch.lows[0] != stretch.lows[1] or stretch.highs[0] != stretch.highs[1]:
            ranks = read_at(ranks, other.place(z))
        step = interpolate(ranks, cdf, columns(points))
        lead, both = cdf - ranks if stretch.downward else ranks - cdf, cdf + ranks
        clear = lead * np.abs(lead) > _CLEAR**2 / (2 * stretch.size) * both * (2 - both)
        if not stretch.downward:
            step, z, clear = points - 1 - step[:, ::-1], z[:, ::-1], clear[:, ::-1]
        self._z, self._clear = z, clear
        self._on_nodes = source.whole and stretch.downward and points == len(NODES)

        self._exit: Array | None = None
        if (stretch.lows if stretch.downward else stretch.highs)[1 - stretch.source] is None:
            edge = np.maximum(clear.argmax(axis=1), 1)[:, None]
            self._way_in = columns(points)[: edge.max()] / edge
            self.step = _contract_to_end(step, edge, self._way_in) if reflect else step
        else:
            self._exit = np.array(other.low if stretch.downward else other.high, ndmin=2)
            self._way_in = np.abs(z - z[:, :1]) / np.maximum(np.abs(self._exit - z[:, :1]), 1e-9)
            self.step = np.where(self._way_in < 1, 0, step)

    def price_gap(self, market: Market) -> Array:
        """Return d, which is zero where the orbits end."""
        sign = 1 if self.stretch.source == 1 else -1
        gap = sign * (market.node_gap if self._on_nodes else market.price_gap(self._z))
        if self._exit is not None:
            # Orbits leave the other regime's support here, and the rest is closed by a line.
            closed = sign * market.price_gap(self._exit) * self._way_in
            return np.zeros(self.step.shape) + np.where(self._way_in < 1, closed, gap)
        # Orbits end here, so any d at the end would be added once per iteration.
        gap = np.zeros(self.step.shape) + gap
        gap[:, : self._way_in.shape[1]] -= gap[:, :1] * np.maximum(1 - self._way_in, 0)
        return gap

    @cached_property
    def ranks(self) -> Array:
        """The rank among all buyers at each grid point, from the smallest quantity up."""
        return self._first_rank + self._share * self._cdfs[self.stretch.source]

    @cached_property
    def shares_below(self) -> list[Array]:
        """This stretch's part of each regime's CDF at NODES."""
        parts = []
        for window, cdf in zip(self._windows, self._cdfs, strict=True):
            aligned = window.whole and cdf.shape[1] == len(NODES)
            parts.append(self._share * (cdf if aligned else read_at(cdf, window.place(NODES))))
        return parts

    @cached_property
    def last_slope(self) -> tuple[int, int]:
        """The first draw's last run of grid points at which the sums can be trusted.

        A fixed point that repels gives no value of its own, since its orbit never leaves it. Nor
        does a thin tail in which the CDFs cannot be told apart.
        """
        cdf, clear = self._cdfs[self.stretch.source][0], self._clear[0]
        points, noise = len(cdf), self.stretch.size**-0.5
        if clear[-1]:
            return points, points
        cdf = cdf if self.stretch.downward else 1 - cdf[::-1]
        tails = np.array([min(3 * noise, 0.6), min(0.5 * noise, 0.2)])
        first, last = cdf.searchsorted(cdf[-1] - tails).tolist()
        last = max(min(last, points - int(clear[::-1].argmax()), points - 2), 8)
        return max(min(first, last - max(4, points - last)), 0), last


def _pooled_rank(regimes: Sequence[Distribution], z: Array | float) -> Array | float:
    if isinstance(z, float) and z in (0, 1):
        return z
    (one, two), column = regimes, np.array(z, ndmin=2)
    return (one.size * one.cdf(column) + two.size * two.cdf(column)) / (one.size + two.size)


def _contract_to_end(step: Array, edge: Array, way_in: Array) -> Array:
    """Make T a line from the attracting end to `edge`, where the CDFs are first clearly apart.

    Nearer the end a few rows decide T. Where they make the CDFs touch, an orbit stalls and adds
    the same d at every iteration.
    """
    line = way_in * step[np.arange(len(step))[:, None], edge]
    np.copyto(step[:, : way_in.shape[1]], line, where=way_in < 1)
    return step
