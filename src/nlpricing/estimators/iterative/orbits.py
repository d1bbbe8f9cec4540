"""Sum the price gap d along the orbits of the step T. Both lie on an even grid, T in its units."""

from collections.abc import Iterator

import numpy as np

from nlpricing.common.arrays import Array, columns

TOLERANCE = 1e-10
"""The paper stops when the variance of the iterates, here on the unit scale, is below this."""


def sum_along_orbit(
    step: Array, price_gap: Array, counted: int = 1, tolerance: float = 0.0
) -> Iterator[Array]:
    """Yield sum_{k <= N} d(T^k q) for N = 0, 1, ..., with a row per draw, updated in place.

    A draw stops once the variance of its iterates, over the first `counted` starting points, is
    below `tolerance`.
    """
    draws, points = step.shape
    # All draws' lines lie in one table, so that one look-up serves T and d in every draw.
    lines = np.empty((draws, points, 4))
    lines[..., 0], lines[..., 1] = _lines(step)
    lines[..., 2], lines[..., 3] = _lines(price_gap)
    lines = lines.reshape(-1, 4)
    place, total = step.copy(), np.broadcast_to(price_gap, step.shape).copy()
    moving, running = np.arange(draws), total
    yield total
    while len(moving):
        cell = place.astype(np.intp)
        cell += points * moving[:, None]
        line = lines.take(cell, axis=0, mode="clip")
        running += line[..., 2]
        running += line[..., 3] * place
        if running is not total:
            total[moving] = running
        yield total
        going = _spread_out(place, counted, tolerance)
        place *= line[..., 1]
        place += line[..., 0]
        if not going.all():
            moving, running, place = moving[going], running[going], place[going]


def iterates(step: Array, counted: int, tolerance: float, most: int) -> Array:
    """Return T^k q for k = 1, ..., N, a row for each k, where `step` is a single T.

    Reading d at them gives `sum_along_orbit`'s last sum with a tenth of its array operations.
    """
    grid, places = columns(len(step)), np.empty((most, len(step)))
    place = grid
    for k in range(most):
        place = places[k] = np.interp(place, grid, step)
    stopped = np.flatnonzero(~_spread_out(places, counted, tolerance))
    return places[: stopped[0] + 1] if len(stopped) else places


def _lines(values: Array) -> tuple[Array, Array]:
    """Return the intercept and slope of the line from each point to the next."""
    slopes = np.zeros(values.shape)
    np.subtract(values[:, 1:], values[:, :-1], out=slopes[:, :-1])
    return values - slopes * columns(values.shape[1]), slopes


def _spread_out(places: Array, counted: int, tolerance: float) -> Array:
    """Say which rows of iterates still have a variance of `tolerance` or more."""
    some = places[:, counted - 1 :: -16]
    some = some - some.sum(axis=1, keepdims=True) / some.shape[1]
    return np.asarray(
        np.vecdot(some, some) >= tolerance * (places.shape[1] - 1) ** 2 * some.shape[1]
    )
