"""Cut two regimes' quantities into stretches on which one CDF lies below the other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nlpricing._arrays import Array
from nlpricing.data._sample import Sample
from nlpricing.estimation._kernel import cdf_bandwidth, smooth_cdf
from nlpricing.estimation._market import Market
from nlpricing.estimation._scale import NODES
from nlpricing.estimation._settings import Settings

_FEWEST_ROWS = 8
_STRAY_ROWS = 12
"""More rows than this beyond the other regime's last one mean that the supports differ."""


@dataclass(frozen=True)
class Stretch:
    """How to solve one stretch. Pairs are indexed by regime."""

    source: int
    """The regime whose inverse CDF takes the steps."""
    downward: bool
    lows: tuple[float | None, ...]
    highs: tuple[float | None, ...]
    """Where a regime's support stops short of the stretch's end, in z; otherwise None."""
    bandwidths: tuple[float, ...]
    size: float


@dataclass(frozen=True)
class Conditional:
    """A regime's smoothed CDF within a stretch, on an even grid from `low` to `high`."""

    low: Array
    high: Array
    cdf: Array

    def place(self, z: Array) -> Array:
        """Return the fractional grid index of z."""
        return (z - self.low) / (self.high - self.low) * (self.cdf.shape[1] - 1)


def _roots(gap: Array) -> tuple[Array, Array]:
    """Return, for each cell of NODES, whether the price gap changes sign there, and where."""
    left, right = gap[:, :-1], gap[:, 1:]
    changes = (left > 0) != (right > 0)
    return changes, NODES[:-1] + NODES[1] * left / np.where(changes, left - right, np.inf)


def find_splits(market: Market) -> Array:
    """Return the z at which the price gap changes sign, with enough rows between any two."""
    changes, roots = _roots(market.price_gap(NODES))
    splits, taken = [], np.zeros(2)
    sizes = np.array([regime.size for regime in market.regimes])
    for root in roots[changes]:
        below = np.array([regime.cdf(np.array([root]))[0, 0] for regime in market.regimes])
        share = np.minimum(below - taken, 1 - below)
        if (share * sizes >= _FEWEST_ROWS).all() and (share >= 0.005).all():
            splits.append(root)
            taken = below
    return np.array(splits)


def stretch_ends(market: Market, splits: Array) -> list[tuple[Array, Array]]:
    """Return each stretch's ends as columns. A split follows its root when a draw moves it."""
    ends = [np.zeros((1, 1)), np.ones((1, 1))]
    if len(splits):
        changes, roots = _roots(market.price_gap(NODES))
        room = np.diff([0, *splits, 1])
        for index, split in enumerate(splits):
            nearest = np.where(changes, np.abs(roots - split), np.inf).argmin(axis=1)[:, None]
            root = np.take_along_axis(np.where(changes, roots, split), nearest, axis=1)
            ends.insert(-1, np.clip(root, split - room[index] / 3, split + room[index + 1] / 3))
    return list(pairwise(ends))


def conditional(
    market: Market, stretch: Stretch, ends: tuple[Array, Array], regime: int, reflect: bool
) -> Conditional:
    """Return a regime's smoothed CDF given that the quantity lies in the stretch."""
    low, high, cell_cdf = _window(market, regime, ends, stretch.lows[regime], stretch.highs[regime])
    return Conditional(low, high, smooth_cdf(cell_cdf, stretch.bandwidths[regime], reflect))


def _window(
    market: Market, regime: int, ends: tuple[Array, Array], low: float | None, high: float | None
) -> tuple[Array, Array, Array]:
    start, stop = ends
    margin = (stop - start) / 100
    first = start if low is None else np.clip(low, start, stop - 2 * margin)
    last = stop if high is None else np.clip(high, first + margin, stop)
    distribution = market.regimes[regime]
    cell_cdf = distribution.mean_cdf(first, last, distribution.cells // 2)
    if (start > 0).any() or (stop < 1).any():
        before, after = distribution.cdf(start), distribution.cdf(stop)
        cell_cdf = (cell_cdf - before) / np.maximum(after - before, 1e-12)
    return first, last, cell_cdf


def plan_stretch(market: Market, ends: tuple[Array, Array], settings: Settings) -> Stretch:
    """Settle a stretch's supports, direction and bandwidths on the sample itself."""
    start, stop = (end.item() for end in ends)
    z = np.linspace(start, stop, 65)
    cdfs = [regime.cdf(z)[0] for regime in market.regimes]
    shares = [cdf[-1] - cdf[0] for cdf in cdfs]
    sizes = [share * regime.size for share, regime in zip(shares, market.regimes, strict=True)]
    size = 2 / (1 / sizes[0] + 1 / sizes[1])
    # The data, not the prices, say who buys less, so that a contradiction shows as a falling L.
    less = int(np.mean((cdfs[1] - cdfs[1][0]) / shares[1] - (cdfs[0] - cdfs[0][0]) / shares[0]) > 0)
    more = 1 - less
    bounds = market.scale.to_quantity(np.array([start, stop]))
    fewer, greater = (market.regimes[regime].sample for regime in (less, more))
    # The share of each regime's buyers that falls in each gap between the other's rows.
    rows_more, gaps_down = _gaps(greater, fewer, bounds, shares[less])
    rows_less, gaps_up = _gaps(fewer, greater, bounds, shares[more])
    gap = np.abs(market.price_gap(z)[0])
    meet = gap[[0, -1]] <= 0.02 * gap.max()

    lows: list[float | None] = [None, None]
    highs: list[float | None] = [None, None]
    if start == 0 and (meet[0] or market.regimes[more].low == 0):
        gaps_down[0] = 0
    if stop == 1 and meet[1]:
        gaps_up[-1] = 0
    stray, hole = _STRAY_ROWS / min(sizes), 3 / np.sqrt(size)
    if gaps_down[0] > (stray if start == 0 else hole):
        lows[more] = _edge(market, more, rows_more[0], -1, start == 0)
    if gaps_up[-1] > (stray if stop == 1 else hole):
        highs[less] = _edge(market, less, rows_less[-1], 1, stop == 1)

    # Step with the inverse CDF of the sample that has the hole, and so never enter the hole.
    downward = bool(gaps_down.max() - gaps_up.max() < hole)
    if (lows[more] is None) != (highs[less] is None) and abs(gaps_down[0] - gaps_up[-1]) > 0:
        inner = max(gaps_down[1:].max(), gaps_up[:-1].max())
        outer = stop == 1 if lows[more] is None else start == 0
        if outer and inner < hole:
            downward = lows[more] is None

    bandwidths = []
    for regime, distribution in enumerate(market.regimes):
        low, high, cell_cdf = _window(market, regime, ends, lows[regime], highs[regime])
        step = distribution.step / (high - low).item()
        bandwidths.append(settings.bandwidth or cdf_bandwidth(cell_cdf[0], sizes[regime], step))
    source = less if downward else more
    return Stretch(source, downward, tuple(lows), tuple(highs), tuple(bandwidths), size)


def _gaps(sample: Sample, other: Sample, bounds: Array, share: float) -> tuple[Array, Array]:
    first, last = np.searchsorted(sample.quantity, bounds)
    rows = Sample(sample.quantity[first : max(last, first + 1)]).thinned()
    # Rows that tie with this sample's are covered by it, and count in no gap.
    below = other.cdf(np.append(rows * (1 - 1e-6), bounds[1]))
    upto = other.cdf(np.append(bounds[0], rows * (1 + 1e-6)))
    return rows, np.maximum(below - upto, 0) / share


def _edge(market: Market, regime: int, row: float, side: int, outer: bool) -> float:
    distribution = market.regimes[regime]
    if outer:
        return distribution.low if side < 0 else distribution.high
    reach = distribution.step / 2 + 1 / distribution.cells
    return float(market.scale.to_unit(np.array(row))) + side * reach
