"""Jumps in a bill: their sum at a quantity, and how to find those that a schedule leaves unsaid."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from nlpricing.common.arrays import Array

Jumps: TypeAlias = tuple[tuple[float, float], ...]
"""Each limit, and what is added to the bill beyond it."""
_Curve: TypeAlias = Callable[[Array], Array]

_SHARES = np.geomspace(1e-4, 1, 1000)
"""The ends of the stretches that are searched, as shares of the largest quantity."""
_SLIGHT, _MOST = 2e-4, 24
"""Jumps under this share of the largest bill, or more of them than this, are a bill's rounding."""


def jumps_passed(jumps: Jumps, q: Array) -> Array:
    """Return what the jumps add to the bill at each quantity."""
    return sum((jump * (q > limit) for limit, jump in jumps), np.zeros(np.shape(q)))


def find_jumps(payment: _Curve, marginal: _Curve, top: float) -> Jumps:
    """Search up to `top`, or as far as the schedule is defined."""
    for reach in top * 0.8 ** np.arange(15):
        # A user's schedule may be a table, which raises anything beyond its last entry.
        with suppress(Exception), np.errstate(all="ignore"):
            return _bisect(payment, lambda q: marginal(q) + 0 * q, reach * _SHARES)
    return ()


def _bisect(payment: _Curve, marginal: _Curve, q: Array) -> Jumps:
    """Halve each stretch over which the bill moves by more than its marginal price allows."""

    def unexplained(low: Array, high: Array) -> Array:
        rate = (marginal(low) + marginal(high)) / 2
        return np.ravel(payment(high) - payment(low) - rate * (high - low))

    least = _SLIGHT * np.abs(np.nan_to_num(payment(q), posinf=0, neginf=0)).max()
    sizes = np.abs(unexplained(q[:-1], q[1:])) - np.abs(np.diff(marginal(q))) * np.diff(q) / 2
    # Rounding's steps are of every size up to the coin's, so a lower bar counts them all.
    if np.sum(sizes > least / 4) > _MOST or not (sizes > least).any():
        return ()
    low, high = q[:-1][sizes > least], q[1:][sizes > least]
    while (((middle := (low + high) / 2) > low) & (middle < high)).any():
        below = np.abs(unexplained(low, middle)) > np.abs(unexplained(middle, high))
        low, high = np.where(below, low, middle), np.where(below, middle, high)
    found = zip(low.tolist(), unexplained(low, high).tolist(), strict=True)
    return tuple((limit, jump) for limit, jump in found if least < abs(jump) < np.inf)
