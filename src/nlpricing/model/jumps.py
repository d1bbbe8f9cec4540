"""Jumps in a bill: their sum at a quantity, and how to find those that a schedule leaves unsaid."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nlpricing.common.arrays import Array

Jumps: TypeAlias = tuple[tuple[float, float], ...]
"""Each limit, and what is added to the bill beyond it."""

_SHARES = np.geomspace(1e-4, 1, 1000)
"""The ends of the stretches that are searched, as shares of the largest quantity."""
_SLIGHT, _MOST = 2e-4, 24
"""Jumps under this share of the largest bill, or more of them than this, are a bill's rounding."""


def jumps_passed(jumps: Jumps, q: Array) -> Array:
    """Return what the jumps add to the bill at each quantity."""
    return sum((jump * (q > limit) for limit, jump in jumps), np.zeros(np.shape(q)))


def find_jumps(
    payment: Callable[[Array], Array], marginal: Callable[[Array], Array], top: float
) -> Jumps:
    """Bisect each stretch over which the bill moves by more than its marginal price allows."""

    def unexplained(low: Array, high: Array) -> Array:
        rate = (marginal(low) + marginal(high)) / 2
        return np.ravel(payment(high) - payment(low) - rate * (high - low))

    q = top * _SHARES
    with np.errstate(all="ignore"):
        least = _SLIGHT * np.abs(np.nan_to_num(payment(q), posinf=0, neginf=0)).max()
        from_kinks = np.abs(np.diff(marginal(q))) * np.diff(q) / 2
        stretches = np.flatnonzero(np.abs(unexplained(q[:-1], q[1:])) > least + from_kinks)
    if not 0 < len(stretches) <= _MOST:
        return ()
    low, high = q[stretches], q[stretches + 1]
    while ((middle := (low + high) / 2) % high > low).any():
        below = np.abs(unexplained(low, middle)) > np.abs(unexplained(middle, high))
        low, high = np.where(below, low, middle), np.where(below, middle, high)
    found = zip(low.tolist(), unexplained(low, high).tolist(), strict=True)
    return tuple((limit, jump) for limit, jump in found if least < abs(jump) < np.inf)
