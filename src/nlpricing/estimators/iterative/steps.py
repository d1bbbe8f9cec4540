"""The step T and the price gap d on one stretch, for a batch of draws."""

from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array, even, interpolate, read_at
from nlpricing.estimators.iterative.stretches import Conditional, Stretch, conditional
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES

_CLEAR = 2.0
"""Standard errors by which the CDFs must differ before their difference sets a step."""


@dataclass(frozen=True)
class Piece:
    """A stretch in one batch of draws, mirrored if need be so that orbits move left."""

    stretch: Stretch
    cdfs: tuple[Conditional, ...]
    step: Array
    price_gap: Array
    first_rank: Array
    last_rank: Array
    clear: Array
    """Where the two CDFs are clearly apart."""

    def share_below(self, regime: int) -> Array:
        """Return this stretch's part of a regime's CDF at NODES."""
        within = self.cdfs[regime]
        place = within.place(NODES)
        aligned = np.array_equal(place, [np.arange(within.cdf.shape[1])])
        cdf = within.cdf if aligned else read_at(within.cdf, place)
        return (self.last_rank - self.first_rank) * cdf


def build_piece(
    market: Market, stretch: Stretch, ends: tuple[Array, Array], reflect: bool
) -> Piece:
    """Return T and d on the support of the regime whose inverse CDF takes the steps."""
    cdfs = tuple(conditional(market, stretch, ends, regime, reflect) for regime in (0, 1))
    source, other = cdfs[stretch.source], cdfs[1 - stretch.source]
    points = source.cdf.shape[1]
    along, grid = even(points), np.arange(points, dtype=float)
    z = source.low + (source.high - source.low) * along
    same = stretch.lows[0] == stretch.lows[1] and stretch.highs[0] == stretch.highs[1]
    ranks = other.cdf if same else read_at(other.cdf, other.place(z))
    step = interpolate(ranks, source.cdf, grid)
    sign = 1 if stretch.source == 1 else -1
    gap = sign * market.price_gap(z)
    short = (stretch.lows if stretch.downward else stretch.highs)[1 - stretch.source]
    lead, both = source.cdf - ranks if stretch.downward else ranks - source.cdf, source.cdf + ranks
    clear = lead * np.abs(lead) > _CLEAR**2 / (2 * stretch.size) * both * (2 - both)
    if not stretch.downward:
        step, gap, z = points - 1 - step[:, ::-1], gap[:, ::-1], z[:, ::-1]
        clear = clear[:, ::-1]
    if short is None:
        edge = np.maximum(clear.argmax(axis=1), 1)[:, None]
        if reflect:
            step = _contract_to_end(step, edge)
        # Orbits end here, so any d at the end would be added once per iteration.
        gap = gap - gap[:, :1] * np.maximum(1 - grid / edge, 0)
    else:
        # Orbits leave the other regime's support here, and the rest is closed by a line.
        edge = other.low if stretch.downward else other.high
        part = np.abs(z - z[:, :1]) / np.maximum(np.abs(edge - z[:, :1]), 1e-9)
        gap = np.where(part < 1, sign * market.price_gap(edge) * part, gap)
        step = np.where(part < 1, 0, step)
    first, last = (_pooled_rank(market, end) for end in ends)
    return Piece(stretch, cdfs, step, gap, first, last, clear)


def _pooled_rank(market: Market, z: Array) -> Array:
    one, two = market.regimes
    return (one.size * one.cdf(z) + two.size * two.cdf(z)) / (one.size + two.size)


def _contract_to_end(step: Array, edge: Array) -> Array:
    """Make T a line from the attracting end to where the CDFs are first clearly apart.

    Nearer the end a few rows decide T. Where they make the CDFs touch, an orbit stalls and adds
    the same d at every iteration.
    """
    width = edge.max()
    grid = np.arange(width)
    line = grid * np.take_along_axis(step, edge, axis=1) / edge
    step[:, :width] = np.where(grid < edge, line, step[:, :width])
    return step
