"""Where a sample's quantities begin and end, which of them are wild, and how they were rounded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlpricing.model.scale import Scale
from nlpricing.samples.ranked import RankedRows

_TAIL_ROWS = 10
_TINY = 1e-300


@dataclass(frozen=True)
class Tails:
    """The quantiles that show where a sample's tails are heading. A few rows cannot move them."""

    share: float
    """The share of rows beyond `low`, and beyond `high`."""
    low: float
    width: float
    """The width of the lower tail above `low`."""
    decile: float
    median: float
    inner: float
    """The quantile with twenty times as many rows above it as `high`."""
    high: float

    @classmethod
    def of(cls, sample: RankedRows) -> "Tails":
        share = min(max(3 / sample.size, 0.005), 0.25)
        wide = min(20 * share, 0.5)
        ranks = np.array([share, wide, 0.9, 0.1, 0.5, 1 - wide, 1 - share])
        low, inner, upper, *others = sample.quantile(ranks).tolist()
        return cls(share, low, max(inner - low, (upper - low) / 10, 1e-12 * low), *others)


def estimate_support(sample: RankedRows, tails: Tails) -> tuple[float, float]:
    """Return the ends of the support, which leave out wild quantities.

    The bottom is zero when the smallest quantity is within twice the span of the smallest ten,
    and a mean gap below it when it is beyond four times that span; in between, it moves evenly.
    """
    n, q = sample.size, sample.quantity
    tail, edge = min(_TAIL_ROWS, max(n / 20, 1)) / n, min(0.5 / n, 0.25)
    first = edge + _wild_share_below(sample, tails)
    marks = sample.quantile(np.array([*(first + tail * k / 7 for k in range(8)), 1 - edge]))
    low, *_, tenth, high = marks.tolist()
    # Near ties count as ties, so that a tiny jitter does not hide the gaps of rounded data.
    probes = marks[:-1] + 1e-3 * (tails.median - low) + 1e-6 * tails.median
    following = q.take(q.searchsorted(probes), mode="clip")
    half_gap = float(np.maximum(following - probes, 0).sum()) / len(probes) / 2
    span = max(tenth - low + half_gap, 1e-12 * high, _TINY)
    mean_gap = (tenth - low) / (tail * n)
    reach = max(half_gap, mean_gap)
    if half_gap > 2 * mean_gap:
        # Rounded readings: the lowest one covers a whole step only if it is as common as the next.
        below, upto = sample.cdf(low + half_gap * np.array([1, 3])).tolist()
        filled = min(below / max(upto - below, 1e-12), 1)
        reach -= 2 * (half_gap - 2 * mean_gap) * (1 - filled)
    # A rounded reading stands for its own step alone: anything less would have read as zero.
    rounded = half_gap / max(mean_gap, 1e-12 * high, _TINY) - 1
    bottom = max(low - reach, 0.0) * min(max(low / span / 2 - 1, rounded, 0), 1)
    return bottom, min(high, plausible_top(sample, tails, bottom))


def plausible_bottom(tails: Tails) -> float:
    """Return a quantity far below where the lower tail is heading; often it is negative."""
    return tails.low - 2.5 * tails.width


def _wild_share_below(sample: RankedRows, tails: Tails) -> float:
    """Return the share of rows below `plausible_bottom`. Those just above it count in part."""
    low, width = tails.low, tails.width
    if not (rows := sample.quantity.searchsorted(low - 2 * width)):
        return 0.0
    wild = np.minimum(2 * (low - sample.quantity[:rows]) / width - 4, 1)
    return float(sample.shares[:rows] @ wild)


def plausible_top(sample: RankedRows, tails: Tails, bottom: float) -> float:
    """Return a quantity far beyond where the upper tail is heading.

    Rows above it keep their rank, and do not stretch the scale on which all others are fitted.
    """
    inner, outer = tails.inner - bottom, np.float64(tails.high - bottom)
    # The largest of more rows lies further out, by this many times the step from inner to outer.
    steps = max(math.log(50 * tails.share * sample.size, 20), 2)
    return float(bottom + outer * max(outer / inner, 2**0.5) ** steps) if inner > 0 else np.inf


def rounding_step(sample: RankedRows, scale: Scale) -> float:
    """Return the step, in z, to which quantities were rounded; zero if they were not.

    Near ties count as ties, so that a tiny jitter does not hide the rounding.
    """
    q = sample.quantity
    z = scale.to_unit(sample.thinned(256)) + 1e-3
    following = q.searchsorted(scale.to_quantity(z))
    inside = (following < len(q)) & (z < 1)
    gaps = np.sort(scale.to_unit(q[following[inside]]) - z[inside])
    # The widest gaps are holes and tails. Unrounded rows lie about 1 / n apart.
    typical = math.ceil(0.97 * len(gaps))
    return max(float(gaps[:typical].sum()) / typical - 4 / len(q), 0.0) if typical else 0.0


def common_scale(tails: Sequence[Tails], supports: Sequence[tuple[float, float]]) -> Scale:
    """Return one scale that spans every regime's support."""
    bottom, top = min(s[0] for s in supports), max(s[1] for s in supports)
    median = sum(each.median for each in tails) / len(tails)
    return Scale.around(bottom, top, min(each.decile for each in tails), median)
