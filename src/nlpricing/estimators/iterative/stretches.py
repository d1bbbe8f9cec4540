"""Cut two regimes' quantities into stretches on which one CDF lies below the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nlpricing.common.arrays import SLACK, Array, even
from nlpricing.common.settings import Settings
from nlpricing.common.sharing import shared
from nlpricing.estimators.iterative.windows import Ends, Window
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES
from nlpricing.samples.binning import Distribution
from nlpricing.samples.kernel import cdf_bandwidth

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


def _roots(gap: Array) -> tuple[Array, Array]:
    """Return, for each cell of NODES, whether the price gap changes sign there, and where."""
    left, right = gap[:, :-1], gap[:, 1:]
    changes = (left > 0) != (right > 0)
    return changes, NODES[:-1] + NODES[1] * left / np.where(changes, left - right, np.inf)


def find_splits(market: Market) -> list[float]:
    """Return the z at which the price gap changes sign, with enough rows between any two."""
    changes, roots = _roots(market.node_gap)
    splits: list[float] = []
    taken = np.zeros(2)
    fewest = [SLACK * max(_FEWEST_ROWS / regime.size, 0.005) for regime in market.regimes]
    # One heap of ties has rows enough, and no width to iterate on.
    narrowest = max(3 * regime.step + 4 / regime.cells for regime in market.regimes)
    for root in roots[changes].tolist():
        if min(root - max(splits, default=0), 1 - root) < narrowest:
            continue
        below = np.array([regime.cdf(np.array([root]))[0, 0] for regime in market.regimes])
        if (np.minimum(below - taken, 1 - below) >= fewest).all():
            splits.append(root)
            taken = below
    return splits


def stretch_ends(market: Market, splits: list[float]) -> list[Ends]:
    """Return each stretch's ends. A split follows its root when a draw moves it."""
    ends: list[Array | float] = [0.0, 1.0]
    if splits:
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


@dataclass(frozen=True)
class _Survey:
    """What the quantities alone say of a stretch. Pairs are indexed by regime."""

    sizes: list[float]
    less: int
    """The regime that buys less."""
    occupied: list[Array]
    unmatched: list[Array]
    """A regime's share of buyers in each gap between the other's, the two ends included."""


@shared
def _survey(regimes: Sequence[Distribution], start: float, stop: float) -> _Survey:
    z = start + (stop - start) * even(65)
    cdfs = [regime.cdf(z)[0] for regime in regimes]
    shares = [cdf[-1] - cdf[0] for cdf in cdfs]
    # The data, not the prices, say who buys less, so that a contradiction shows as a falling L.
    less = int(((cdfs[1] - cdfs[1][0]) / shares[1] - (cdfs[0] - cdfs[0][0]) / shares[0]).sum() > 0)
    occupied = [_occupied(regime, start, stop) for regime in regimes]
    unmatched = [_unmatched(regimes[j], occupied[1 - j], start, stop) / shares[j] for j in (0, 1)]
    return _Survey([shares[j] * regimes[j].size for j in (0, 1)], less, occupied, unmatched)


def plan_stretch(market: Market, ends: tuple[float, float], settings: Settings) -> Stretch:
    """Settle a stretch's supports, direction and bandwidths on the sample itself."""
    start, stop = ends
    survey = _survey(market.regimes, start, stop)
    sizes, less, more = survey.sizes, survey.less, 1 - survey.less
    size = 2 / (1 / sizes[0] + 1 / sizes[1])
    gaps_down, gaps_up = survey.unmatched[less].copy(), survey.unmatched[more].copy()
    # Where the prices meet the supports do too, however thin one of the tails is.
    inner = [survey.occupied[more][0], survey.occupied[less][-1]]
    outer_gap, inner_gap = np.abs(market.price_gap(np.array([start, stop, *inner]))).reshape(2, 2)
    meets = outer_gap <= inner_gap / 4
    if start == 0 and meets[0]:
        gaps_down[0] = 0
    if stop == 1 and meets[1]:
        gaps_up[-1] = 0

    lows: list[float | None] = [None, None]
    highs: list[float | None] = [None, None]
    stray, hole = _STRAY_ROWS / min(sizes) / SLACK, 3 / size**0.5
    if gaps_down[0] > (stray if start == 0 else hole):
        regime = market.regimes[more]
        lows[more] = regime.low if start == 0 and regime.low > 0 else inner[0] - regime.step / 2
    if gaps_up[-1] > (stray if stop == 1 else hole):
        regime = market.regimes[less]
        highs[less] = regime.high if stop == 1 else inner[1] + regime.step / 2
    # Step with the inverse CDF of the sample that has the hole, and so never enter the hole.
    # Orbits go down unless there is a clear one, or the regimes share their top alone.
    leeway = 0 if lows[more] is not None and highs[less] is None else hole
    downward = bool(gaps_down.max() - gaps_up.max() < leeway)

    bandwidths = [
        settings.bandwidth or _bandwidth(*each, ends)
        for each in zip(market.regimes, sizes, lows, highs, strict=True)
    ]
    source = less if downward else more
    return Stretch(source, downward, tuple(lows), tuple(highs), tuple(bandwidths), size)


@shared
def _bandwidth(
    regime: Distribution, size: float, low: float | None, high: float | None, ends: Ends
) -> float:
    window = Window.of(regime, low, high, ends)
    return cdf_bandwidth(window.cell_cdf[0], size, regime.step / float(window.high - window.low))


def _occupied(regime: Distribution, start: float, stop: float) -> Array:
    """Return the z of the grid's nodes that have buyers within a stretch."""
    nodes = regime.mass[0].nonzero()[0]
    z = nodes / regime.cells
    if start == 0 and stop == 1:
        return z
    inside = (start - z < 1 / regime.cells) & (z - stop < 1 / regime.cells)
    z, mass = z[inside], regime.mass[0, nodes[inside]]
    # A hole lies around a split, and a few stray rows in it do not fill it.
    total, first, last = mass.sum(), 0, len(z)
    few = SLACK * min(0.2 / regime.size**0.5, total / 10)
    apart = (z[1:] - z[:-1] > 3 / regime.cells + 2 * regime.step).nonzero()[0]
    for gap, below in zip(apart.tolist(), mass.cumsum()[apart].tolist(), strict=True):
        if start > 0 and below < few:
            first = gap + 1
        if stop < 1 and total - below < few:
            last = min(last, gap + 1)
    return z[first:last]


def _unmatched(regime: Distribution, occupied: Array, start: float, stop: float) -> Array:
    """Return the regime's mass in each gap between the other's buyers, the two ends included."""
    # Binning blurs a tie over this reach, and a tie is matched.
    reach = 1.5 / regime.cells
    below, upto = regime.cdf(
        np.concatenate([occupied - reach, [stop, start], occupied + reach])
    ).reshape(2, -1)
    return np.maximum(below - upto, 0)
