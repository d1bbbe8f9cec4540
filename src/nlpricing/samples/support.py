"""Where a sample's quantities begin and end, which of them are wild, and how they were rounded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nlpricing.model.scale import Scale

if TYPE_CHECKING:
    from nlpricing.samples.sample import Sample

_TAIL_ROWS = 10


def estimate_support(sample: Sample) -> tuple[float, float]:
    """Return the ends of the support, which leave out wild quantities.

    The bottom is zero when the smallest quantity is within twice the span of the smallest ten,
    and a mean gap below it when it is beyond four times that span; in between, it moves evenly.
    """
    n, q = sample.size, sample.quantity
    tail, edge = min(_TAIL_ROWS, max(n / 20, 1)) / n, min(0.5 / n, 0.25)
    first = edge + _wild_share_below(sample)
    *smallest, middle, high = sample.quantile(
        np.append(first + tail * np.arange(8) / 7, [0.5, 1 - edge])
    )
    low = smallest[0]
    # Near ties count as ties, so that a tiny jitter does not hide the gaps of rounded data.
    probes = np.array(smallest) + 1e-3 * (middle - low) + 1e-6 * middle
    following = q[np.minimum(np.searchsorted(q, probes), len(q) - 1)]
    half_gap = np.maximum(following - probes, 0).mean() / 2
    span = max(smallest[-1] - low + half_gap, 1e-12 * high)
    mean_gap = (smallest[-1] - low) / (tail * n)
    reach = max(half_gap, mean_gap)
    if half_gap > 2 * mean_gap:
        # Rounded readings: the lowest one covers a whole step only if it is as common as the next.
        below, upto = sample.cdf(low + half_gap * np.array([1, 3]))
        filled = min(below / max(upto - below, 1e-12), 1)
        reach -= 2 * (half_gap - 2 * mean_gap) * (1 - filled)
    # A rounded reading stands for its own step alone: anything less would have read as zero.
    rounded = half_gap / max(mean_gap, 1e-12 * high) - 1
    bottom = float(max(low - reach, 0) * np.clip(max(low / span / 2 - 1, rounded), 0, 1))
    return bottom, min(float(high), plausible_top(sample, bottom))


def _lower_tail(sample: Sample) -> tuple[float, float]:
    """Return a low quantity that a few rows cannot move, and the width of the tail above it."""
    tail = _tail_share(sample)
    outer, inner, upper = sample.quantile(np.array([tail, min(20 * tail, 0.5), 0.9]))
    return outer, max(inner - outer, (upper - outer) / 10, 1e-12 * outer)


def _tail_share(sample: Sample) -> float:
    return min(max(3 / sample.size, 0.005), 0.25)


def plausible_bottom(sample: Sample) -> float:
    """Return a quantity far below where the lower tail is heading; often it is negative."""
    outer, width = _lower_tail(sample)
    return float(outer - 2.5 * width)


def _wild_share_below(sample: Sample) -> float:
    """Return the share of rows below `plausible_bottom`. Those just above it count in part."""
    outer, width = _lower_tail(sample)
    rows = slice(np.searchsorted(sample.quantity, outer - 2 * width))
    return float(
        sample.shares[rows] @ np.minimum(2 * (outer - sample.quantity[rows]) / width - 4, 1)
    )


def plausible_top(sample: Sample, bottom: float) -> float:
    """Return a quantity far beyond where the upper tail is heading.

    Rows above it keep their rank, and do not stretch the scale on which all others are fitted.
    """
    tail = _tail_share(sample)
    inner, outer = sample.quantile(np.array([max(1 - 20 * tail, 0.5), 1 - tail])) - bottom
    # The largest of more rows lies further out, by this many times the step from inner to outer.
    steps = max(np.log(50 * tail * sample.size) / np.log(20), 2)
    return float(bottom + outer * max(outer / inner, 2**0.5) ** steps) if inner > 0 else np.inf


def rounding_step(sample: Sample, scale: Scale) -> float:
    """Return the step, in z, to which quantities were rounded; zero if they were not.

    Near ties count as ties, so that a tiny jitter does not hide the rounding.
    """
    q = sample.quantity
    z = scale.to_unit(sample.thinned(256)) + 1e-3
    following = np.searchsorted(q, scale.to_quantity(z))
    inside = (following < len(q)) & (z < 1)
    gaps = np.sort(scale.to_unit(q[following[inside]]) - z[inside])
    # The widest gaps are holes and tails. Unrounded rows lie about 1 / n apart.
    typical = gaps[: int(np.ceil(0.97 * len(gaps)))]
    return max(float(typical.mean()) - 4 / len(q), 0.0) if len(typical) else 0.0


def common_scale(samples: Sequence[Sample], supports: Sequence[tuple[float, float]]) -> Scale:
    """Return one scale that spans every regime's support."""
    deciles, medians = np.array([sample.quantile(np.array([0.1, 0.5])) for sample in samples]).T
    bottom, top = min(s[0] for s in supports), max(s[1] for s in supports)
    return Scale.around(bottom, top, deciles.min(), medians.mean())
