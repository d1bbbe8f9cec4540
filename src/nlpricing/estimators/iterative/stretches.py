"""Cut two regimes' quantities into stretches on which one CDF lies below the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nlpricing.common.arrays import SLACK, Array
from nlpricing.common.compiled import Vector, compiled
from nlpricing.common.settings import Settings
from nlpricing.common.sharing import shared
from nlpricing.estimators.iterative.windows import Ends, Window
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES
from nlpricing.samples.binning import Distribution, cdf_at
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


@compiled
def _roots(gap: Vector) -> Array:
    """Return each z at which a price gap at NODES changes sign."""
    roots, count = np.empty(len(gap)), 0
    for cell in range(len(gap) - 1):
        if (gap[cell] > 0) != (gap[cell + 1] > 0):
            roots[count] = NODES[cell] + NODES[1] * gap[cell] / (gap[cell] - gap[cell + 1])
            count += 1
    return roots[:count]


def find_splits(market: Market) -> list[float]:
    """Return the z at which the price gap changes sign, with enough rows between any two."""
    if not (roots := _roots(market.node_gap[0]).tolist()):
        return []
    splits: list[float] = []
    taken = [0.0, 0.0]
    fewest = [SLACK * max(_FEWEST_ROWS / regime.size, 0.005) for regime in market.regimes]
    # One heap of ties has rows enough, and no width to iterate on.
    narrowest = max(3 * regime.step + 4 / regime.cells for regime in market.regimes)
    for root in roots:
        if min(root - max(splits, default=0), 1 - root) < narrowest:
            continue
        below = [cdf_at(regime.cell_cdf[0], root) for regime in market.regimes]
        if all(min(below[j] - taken[j], 1 - below[j]) >= fewest[j] for j in (0, 1)):
            splits.append(root)
            taken = below
    return splits


def stretch_ends(market: Market, splits: list[float]) -> list[Ends]:
    """Return each stretch's ends. A split follows its root when a draw moves it."""
    ends: list[Array | float] = [0.0, 1.0]
    if splits:
        roots = [_roots(gap).tolist() for gap in market.node_gap]
        for before, split, after in zip([0, *splits], splits, [*splits[1:], 1], strict=False):
            ends.insert(-1, np.array([[_follow(own, before, split, after)] for own in roots]))
    return list(pairwise(ends))


def _follow(roots: list[float], before: float, split: float, after: float) -> float:
    """Return the root nearest a split. A draw that has lost it must not take another for it."""
    own = [root for root in roots if (before + split) / 2 < root < (split + after) / 2]
    nearest = min(own, key=lambda root: abs(root - split), default=split)
    return min(max(nearest, split - (split - before) / 3), split + (after - split) / 3)


@dataclass(frozen=True)
class _Survey:
    """What the quantities alone say of a stretch. Pairs are indexed by regime."""

    sizes: list[float]
    less: int
    """The regime that buys less."""
    spans: list[tuple[float, float]]
    """The z of a regime's first and last buyers."""
    unmatched: list[tuple[float, float, float]]
    """Its share of buyers below the other's, in the fullest gap between them, and above them."""


@shared
def _survey(regimes: Sequence[Distribution], start: float, stop: float) -> _Survey:
    cdfs = [regime.cell_cdf[0] for regime in regimes]
    occupied = [_occupied(each.mass[0], each.size, each.step, start, stop) for each in regimes]
    shares, areas, unmatched = zip(
        *(_set_beside(cdfs[j], occupied[1 - j], start, stop) for j in (0, 1)), strict=True
    )
    return _Survey(
        [shares[j] * regimes[j].size for j in (0, 1)],
        # The data, not the prices, say who buys less, so that a contradiction shows as a falling L.
        int(areas[1] > areas[0]),
        [(z.item(0), z.item(-1)) for z in occupied],
        list(unmatched),
    )


def plan_stretch(market: Market, ends: tuple[float, float], settings: Settings) -> Stretch:
    """Settle a stretch's supports, direction and bandwidths on the sample itself."""
    start, stop = ends
    survey = _survey(market.regimes, start, stop)
    sizes, less, more = survey.sizes, survey.less, 1 - survey.less
    size = 2 / (1 / sizes[0] + 1 / sizes[1])
    gaps_down, gaps_up = list(survey.unmatched[less]), list(survey.unmatched[more])
    # Where the prices meet the supports do too, however thin one of the tails is.
    inner = [survey.spans[more][0], survey.spans[less][1]]
    gaps = market.price_gap(np.array([start, stop, *inner]))[0].tolist()
    meets = [abs(gaps[end]) <= abs(gaps[2 + end]) / 4 for end in (0, 1)]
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
    downward = bool(max(gaps_down) - max(gaps_up) < leeway)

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


@compiled
def _occupied(mass: Vector, size: float, step: float, start: float, stop: float) -> Array:
    """Return the z of the grid's nodes that have buyers within a stretch."""
    cells, count, total = len(mass) - 1, 0, 0.0
    z, below = np.empty(len(mass)), np.empty(len(mass))
    for node in range(len(mass)):
        if mass[node] and start - node / cells < 1 / cells and node / cells - stop < 1 / cells:
            z[count], below[count] = node / cells, total
            count, total = count + 1, total + mass[node]
    # A hole lies around a split, and a few stray rows in it do not fill it.
    first, last, few = 0, count, SLACK * min(0.2 / size**0.5, total / 10)
    for i in range(1, count):
        if z[i] - z[i - 1] > 3 / cells + 2 * step:
            if start > 0 and below[i] < few:
                first = i
            if stop < 1 and total - below[i] < few:
                last = min(last, i)
    return z[first:last]


@compiled
def _set_beside(
    cell_cdf: Vector, occupied: Vector, start: float, stop: float
) -> tuple[float, float, tuple[float, float, float]]:
    """Return a regime's share in a stretch, the area under its CDF there, and `unmatched`."""
    below, upto = cdf_at(cell_cdf, start), cdf_at(cell_cdf, stop)
    share, area = upto - below, 0.0
    for point in range(65):
        area += (cdf_at(cell_cdf, start + (stop - start) * (point / 64)) - below) / share
    # Binning blurs a tie over this reach, and a tie is matched.
    reach, first, fullest, last = 1.5 / len(cell_cdf), 0.0, 0.0, 0.0
    for gap in range(len(occupied) + 1):
        low = occupied[gap - 1] + reach if gap else start
        high = occupied[gap] - reach if gap < len(occupied) else stop
        last = (cdf_at(cell_cdf, high) - cdf_at(cell_cdf, low)) / share if high > low else 0.0
        if gap == 0:
            first = last
        elif gap < len(occupied):
            fullest = max(fullest, last)
    return share, area, (first, fullest, last)
