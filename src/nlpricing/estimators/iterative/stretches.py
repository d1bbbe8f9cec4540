"""Cut two regimes' quantities into stretches on which one CDF lies below the other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nlpricing.common.arrays import SLACK, Array, even
from nlpricing.common.settings import Settings
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES
from nlpricing.samples.binning import Distribution
from nlpricing.samples.kernel import cdf_bandwidth, smooth_cdf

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
    changes, roots = _roots(market.node_gap)
    splits: list[float] = []
    taken = np.zeros(2)
    sizes = np.array([regime.size for regime in market.regimes])
    # One heap of ties has rows enough, and no width to iterate on.
    narrowest = max(3 * regime.step + 4 / regime.cells for regime in market.regimes)
    for root in roots[changes]:
        if min(root - max(splits, default=0), 1 - root) < narrowest:
            continue
        below = np.array([regime.cdf(np.array([root]))[0, 0] for regime in market.regimes])
        share = np.minimum(below - taken, 1 - below)
        if (share >= SLACK * np.maximum(_FEWEST_ROWS / sizes, 0.005)).all():
            splits.append(root)
            taken = below
    return np.array(splits)


def stretch_ends(market: Market, splits: Array) -> list[tuple[Array, Array]]:
    """Return each stretch's ends as columns. A split follows its root when a draw moves it."""
    ends = [np.zeros((1, 1)), np.ones((1, 1))]
    if len(splits):
        changes, roots = _roots(market.node_gap)
        room = np.diff([0, *splits, 1])
        for index, split in enumerate(splits):
            # A draw may have lost this root, and must not take another one for it.
            own = (
                changes & (roots > split - room[index] / 2) & (roots < split + room[index + 1] / 2)
            )
            nearest = np.where(own, np.abs(roots - split), np.inf).argmin(axis=1)[:, None]
            root = np.take_along_axis(np.where(own, roots, split), nearest, axis=1)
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
    z = start + (stop - start) * even(65)
    cdfs = [regime.cdf(z)[0] for regime in market.regimes]
    shares = [cdf[-1] - cdf[0] for cdf in cdfs]
    sizes = [share * regime.size for share, regime in zip(shares, market.regimes, strict=True)]
    size = 2 / (1 / sizes[0] + 1 / sizes[1])
    # The data, not the prices, say who buys less, so that a contradiction shows as a falling L.
    less = int(np.mean((cdfs[1] - cdfs[1][0]) / shares[1] - (cdfs[0] - cdfs[0][0]) / shares[0]) > 0)
    more = 1 - less
    fewer, greater = market.regimes[less], market.regimes[more]
    gaps_down = _unmatched(fewer, greater, start, stop) / shares[less]
    gaps_up = _unmatched(greater, fewer, start, stop) / shares[more]
    # Where the prices meet the supports do too, however thin one of the tails is.
    inner = [_occupied(greater, start, stop)[0], _occupied(fewer, start, stop)[-1]]
    outer_gap, inner_gap = np.abs(market.price_gap(np.array([start, stop, *inner]))).reshape(2, 2)
    meets = outer_gap <= inner_gap / 4
    if start == 0 and meets[0]:
        gaps_down[0] = 0
    if stop == 1 and meets[1]:
        gaps_up[-1] = 0

    lows: list[float | None] = [None, None]
    highs: list[float | None] = [None, None]
    stray, hole = _STRAY_ROWS / min(sizes) / SLACK, 3 / np.sqrt(size)
    if gaps_down[0] > (stray if start == 0 else hole):
        lows[more] = _support(greater, start, stop)[0]
    if gaps_up[-1] > (stray if stop == 1 else hole):
        highs[less] = _support(fewer, start, stop)[1]
    # Step with the inverse CDF of the sample that has the hole, and so never enter the hole.
    # Orbits go down unless there is a clear one, or the regimes share their top alone.
    leeway = 0 if lows[more] is not None and highs[less] is None else hole
    downward = bool(gaps_down.max() - gaps_up.max() < leeway)

    bandwidths = []
    for regime, distribution in enumerate(market.regimes):
        low, high, cell_cdf = _window(market, regime, ends, lows[regime], highs[regime])
        step = distribution.step / (high - low).item()
        bandwidths.append(settings.bandwidth or cdf_bandwidth(cell_cdf[0], sizes[regime], step))
    source = less if downward else more
    return Stretch(source, downward, tuple(lows), tuple(highs), tuple(bandwidths), size)


def _occupied(regime: Distribution, start: float, stop: float) -> Array:
    """Return the z of the grid's nodes that have buyers within a stretch."""
    nodes = np.flatnonzero(regime.mass[0])
    z = nodes / regime.cells
    inside = np.abs(z - z.clip(start, stop)) < 1 / regime.cells
    z, mass = z[inside], regime.mass[0, nodes[inside]]
    if start == 0 and stop == 1:
        return z
    # A hole lies around a split, and a few stray rows in it do not fill it.
    below, few = np.cumsum(mass)[:-1], SLACK * min(0.2 / np.sqrt(regime.size), mass.sum() / 10)
    apart = np.diff(z) > 3 / regime.cells + 2 * regime.step
    before = np.flatnonzero(apart & (below < few) & (start > 0))
    after = np.flatnonzero(apart & (mass.sum() - below < few) & (stop < 1))
    return z[before.max(initial=-1) + 1 : after.min(initial=len(z)) + 1]


def _unmatched(regime: Distribution, other: Distribution, start: float, stop: float) -> Array:
    """Return the regime's mass in each gap between the other's buyers, the two ends included."""
    z = _occupied(other, start, stop)
    # Binning blurs a tie over this reach, and a tie is matched.
    reach = 1.5 / regime.cells
    below, upto = regime.cdf(np.append(z - reach, stop)), regime.cdf(np.append(start, z + reach))
    return np.maximum(below - upto, 0)[0]


def _support(regime: Distribution, start: float, stop: float) -> tuple[float, float]:
    """Return the ends of a regime's support within a stretch, in z."""
    first, last = _occupied(regime, start, stop)[[0, -1]].tolist()
    return (
        regime.low if start == 0 and regime.low > 0 else first - regime.step / 2,
        regime.high if stop == 1 else last + regime.step / 2,
    )
