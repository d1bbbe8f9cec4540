"""Sum the price gap d along the orbits of the step T. Both lie on an even grid, T in its units."""

from collections.abc import Iterator

import numpy as np

from nlpricing.common.arrays import (
    Array,
    read_at,
    row_of,
)
from nlpricing.common.compiled import Matrix, Vector, compiled

TOLERANCE = 1e-10
"""The paper stops when the variance of the iterates, here on the unit scale, is below this."""


@compiled
def sum_along_orbit(
    step: Matrix, price_gap: Matrix, most: int, counted: int, tolerance: float
) -> tuple[Array, int]:
    """Return sum_{k <= N} d(T^k q) for each draw, and the largest N.

    A draw stops at N = `most`, or once the variance of its iterates, over the first `counted`
    starting points, is below `tolerance`.
    """
    draws, points = step.shape
    totals, place, longest = np.empty((draws, points)), np.empty(points), 0
    # The value and slope of d, then of T, lie side by side for each point.
    lines = np.empty((points, 4))
    for draw in range(draws):
        total, own_step, gap = totals[draw], step[draw], row_of(price_gap, draw)
        for i in range(points):
            after = min(i + 1, points - 1)
            total[i] = lines[i, 0] = gap[i]
            place[i] = lines[i, 2] = min(own_step[i], points - 1.0) if own_step[i] > 0 else 0.0
            lines[i, 1] = gap[after] - gap[i]
        for i in range(points):
            lines[i, 3] = place[min(i + 1, points - 1)] - place[i]
        for k in range(most):
            longest = max(longest, k + 1)
            last = _variance(place, min(counted, points)) < tolerance
            for i in range(points):
                left = np.uint32(np.int32(place[i]))
                beyond = place[i] - np.trunc(place[i])
                total[i] += lines[left, 0] + lines[left, 1] * beyond
                place[i] = lines[left, 2] + lines[left, 3] * beyond
            if last:
                break
    return totals, longest


@compiled
def _variance(places: Vector, counted: int) -> float:
    """Return the variance, on the unit scale, of every sixteenth of the first iterates."""
    count, mean, squares = (counted + 15) // 16, 0.0, 0.0
    for i in range(counted - 1, -1, -16):
        mean += places[i]
    mean /= count
    for i in range(counted - 1, -1, -16):
        squares += (places[i] - mean) * (places[i] - mean)
    return squares / (count * (len(places) - 1) * (len(places) - 1))


def partial_sums(step: Array, price_gap: Array) -> Iterator[Array]:
    """Yield the sums for N = 0, 1, ..., without end."""
    total, place = price_gap, step
    while True:
        yield total
        total, place = total + read_at(price_gap, place), read_at(step, place)
