"""Sum the price gap d along the orbits of the step T. Both lie on an even grid, T in its units."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from nlpricing.common.arrays import Array, columns

TOLERANCE = 1e-10
"""The paper stops when the variance of the iterates, here on the unit scale, is below this."""


def sum_along_orbit(
    step: Array, price_gap: Array, counted: int = 1, tolerance: float = 0.0
) -> Iterator[Array]:
    """Yield sum_{k <= N} d(T^k q) for N = 0, 1, ..., updated in place.

    Both arguments have a row per draw. A draw stops once the variance of its iterates, over the
    first `counted` starting points, is below `tolerance`.
    """
    draws, points = step.shape
    # fmax turns a NaN into a valid place, which "wrap" below needs.
    place, total, spare = np.fmax(step, 0), price_gap.copy(), np.empty(step.shape)
    # The rows lie end to end in each table, so that all draws are read together.
    (step_levels, step_slopes), (gap_levels, gap_slopes) = _lines(place), _lines(price_gap)
    moving, running = np.arange(draws), total
    yield total
    while len(moving):
        cell = place.astype(np.intp)
        cell += points * moving[:, None]
        # "wrap" is the quickest mode, and writing in place keeps the arrays in the cache.
        read = partial(np.ndarray.take, indices=cell, out=spare[: len(cell)], mode="wrap")
        running += read(gap_levels)
        running += np.multiply(read(gap_slopes), place, out=spare[: len(cell)])
        if running is not total:
            total[moving] = running
        yield total
        going = _spread_out(place, counted, tolerance)
        place *= read(step_slopes)
        place += read(step_levels)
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
        # A test costs as much as several steps.
        if (k + 1) % 12 == 0 or k + 1 == most:
            going = _spread_out(places[: k + 1], counted, tolerance)
            if not going.all():
                return places[: going.argmin() + 1]
    return places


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
