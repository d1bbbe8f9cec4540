"""Array types, and interpolation along rows that are bootstrap draws."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SLACK = 1 - 1e-9
"""A factor on a threshold that a share of rows can hit exactly, lest a rounding error decide."""


@lru_cache(maxsize=64)
def even(points: int) -> Array:
    """Return an even grid of [0, 1]. A fit needs dozens, and `np.linspace` is slow to start."""
    grid = np.linspace(0, 1, points)
    grid.flags.writeable = False
    return grid


@lru_cache(maxsize=64)
def columns(count: int) -> Array:
    """Return 0.0, 1.0, ..., the positions of so many columns."""
    grid = np.arange(count, dtype=float)
    grid.flags.writeable = False
    return grid


def slopes(values: Array) -> Array:
    """Return `np.gradient` along the last axis, which is slow to start."""
    result = np.zeros(values.shape)
    np.subtract(values[..., 2:], values[..., :-2], out=result[..., 1:-1])
    result *= 0.5
    result[..., 0] = values[..., 1] - values[..., 0]
    result[..., -1] = values[..., -1] - values[..., -2]
    return result


def interpolate(x: Array, knots: Array, values: Array) -> Array:
    """`np.interp` row by row. Each argument is one shared row, or one row per draw."""
    if knots.ndim == 1 and values.ndim == 1:
        return np.interp(x, knots, values)
    if (knots.ndim == 1 or len(knots) == 1) and (values.ndim == 1 or len(values) == 1):
        read = np.interp(x, knots.ravel(), values.ravel())
        return read if read.ndim == 2 else read[None]
    if knots.ndim == 1:
        return read_at(values, np.interp(x, knots, columns(len(knots))))
    arguments = [a if a.ndim == 2 else a[None] for a in (x, knots, values)]
    rows = max(map(len, arguments))
    # Lists, since np.interp copies the read-only rows that broadcasting gives.
    each = [[a[0]] * rows if len(a) == 1 else a for a in arguments]
    return np.array([np.interp(*row) for row in zip(*each, strict=True)])


def read_at(values: Array, position: Array) -> Array:
    """Read each row of `values` at fractional column numbers, shared or one row per draw."""
    width = values.shape[1]
    # Unlike clip, fmax turns a NaN into a valid column.
    position = np.fmax(position, 0.0)
    if len(values) == 1:
        read = np.interp(position, columns(width), values[0])
        return read if read.ndim == 2 else read[None]
    position = np.minimum(position, width - 1)
    left = np.minimum(position.astype(np.intp), width - 2)
    if position.ndim == 1 or len(position) == 1:
        low, high = values.take(left.ravel(), axis=1), values.take(left.ravel() + 1, axis=1)
    else:
        flat, index = values.ravel(), left + width * np.arange(len(values))[:, None]
        low, high = flat.take(index), flat[1:].take(index)
    high -= low
    high *= position - left
    high += low
    return high


def integrate(values: Array, x: Array) -> Array:
    """Return the running trapezoid integral of each row, zero at the first point."""
    steps = (values[..., 1:] + values[..., :-1]) * ((x[..., 1:] - x[..., :-1]) / 2)
    result = np.zeros(values.shape)
    steps.cumsum(axis=-1, out=result[..., 1:])
    return result


def make_increasing(values: Array) -> Array:
    """Flatten each row where it falls, from the middle out, so a wild tail moves nothing else."""
    middle = values.shape[-1] // 2
    below = np.minimum.accumulate(values[..., middle::-1], axis=-1)[..., :0:-1]
    return np.concatenate([below, np.maximum.accumulate(values[..., middle:], axis=-1)], axis=-1)
