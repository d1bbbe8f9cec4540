"""Linear binning: after it, no step depends on the number of rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy import sparse

from nlpricing.common.arrays import (
    Array,
    draws_in,
    read_row,
    row_of,
)
from nlpricing.common.compiled import Column, Matrix, Vector, compiled
from nlpricing.common.sharing import shared
from nlpricing.model.scale import Scale
from nlpricing.samples.sample import Sample
from nlpricing.samples.support import common_scale, rounding_step

_BLOCK_ROWS = 1 << 15
_POOLED_ROWS = 1 << 19
"""Rows summed into pools at a time, which holds the memory for it to about 40 MB."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """One regime's quantities, G, as masses on an even grid of z. A row of `mass` is a draw."""

    mass: Array
    sample: Sample
    low: float
    high: float
    """`low` and `high` are the ends of this regime's support, in z."""
    step: float
    """The rounding step, in z."""

    @property
    def size(self) -> float:
        return self.sample.size

    @property
    def cells(self) -> int:
        return int(self.mass.shape[1] - 1)

    @cached_property
    def cell_cdf(self) -> Array:
        """The mean of the empirical CDF over each cell, which linear binning keeps exactly."""
        return running_sums(self.mass)

    def cdf(self, z: Array | float) -> Array:
        """Return the unsmoothed CDF."""
        return _cdf(self.cell_cdf, z)


@compiled
def running_sums(mass: Matrix) -> Array:
    """Return the mass up to each node but the last."""
    sums = np.empty((len(mass), mass.shape[1] - 1))
    for draw in range(len(mass)):
        total = 0.0
        for node in range(sums.shape[1]):
            sums[draw, node] = total = total + mass[draw, node]
    return sums


@compiled
def cdf_at(cell_cdf: Vector, z: float) -> float:
    """Return one draw's unsmoothed CDF, which is linear between the cells' centres."""
    return 1.0 if z >= 1 else read_row(cell_cdf, z * len(cell_cdf) - 0.5) if z > 0 else 0.0


@compiled
def _cdf(cell_cdf: Matrix, z: Column) -> Array:
    cdf = np.empty((draws_in(len(cell_cdf), len(z)), z.shape[1]))
    for draw in range(len(cdf)):
        own, places = row_of(cell_cdf, draw), row_of(z, draw)
        for i in range(len(places)):
            cdf[draw, i] = cdf_at(own, places[i])
    return cdf


def grid_cells(size: float) -> int:
    """Return enough cells to keep a dozen or so inside a bandwidth, which shrinks as n^(-1/3)."""
    return 2 ** max(9, math.ceil(math.log2(36 * size ** (1 / 3))))


@compiled
def linear_masses(z: Vector, weights: Vector, cells: int) -> Array:
    """Split each weight between the two nodes around its z, which is held to [0, 1]."""
    mass = np.zeros(cells + 1)
    for row in range(len(z)):
        position = min(z[row], 1.0) * cells if z[row] > 0 else 0.0
        left = min(int(position), cells - 1)
        upper = weights[row] * (position - left)
        mass[left] += weights[row] - upper
        mass[left + 1] += upper
    return mass


class Binning:
    """Bins a sample once, and again under any multipliers of its rows."""

    def __init__(
        self, sample: Sample, support: tuple[float, float], scale: Scale, cells: int
    ) -> None:
        low, high = scale.to_unit(np.array(support)).tolist()
        step = rounding_step(sample, scale)
        # Wild rows go to the ends. A rounded reading may lie a little below the bottom, and stays.
        self._scale, self._ends = scale, (low - step, high)
        mass = np.zeros(cells + 1)
        # Blocks that fit the processor's cache keep the time linear in the rows.
        for start in range(0, len(sample), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            mass += linear_masses(self._to_unit(sample.quantity[rows]), sample.shares[rows], cells)
        self.point = Distribution(mass[None], sample, low, high, step)

    def _to_unit(self, q: Array) -> Array:
        return np.minimum(np.maximum(self._scale.to_unit(q), self._ends[0]), self._ends[1])

    def _row_masses(self, rows: slice) -> sparse.csc_array:
        """Return the mass that each row puts on each node."""
        sample, cells = self.point.sample, self.point.cells
        position = self._to_unit(sample.quantity[rows]) * cells
        left = np.minimum(position.astype(np.int32), cells - 1)
        upper = sample.shares[rows] * (position - left)
        values = np.column_stack([sample.shares[rows] - upper, upper]).ravel()
        nodes = np.column_stack([left, left + 1]).ravel()
        starts = np.arange(0, len(values) + 1, 2, dtype=np.int32)
        return sparse.csc_array((values, nodes, starts), shape=(cells + 1, len(left)))

    def resampler(self, members: sparse.csr_array) -> Callable[[Array], Distribution]:
        """Return the distribution as a function of the multipliers of the rows' pools."""
        starts = range(0, len(self.point.sample), _POOLED_ROWS)
        blocks = (slice(start, start + _POOLED_ROWS) for start in starts)
        pool_masses = reduce(add, (self._row_masses(rows) @ members[rows] for rows in blocks))

        def redraw(multipliers: Array) -> Distribution:
            by_node = pool_masses @ multipliers.T
            mass = np.divide(by_node.T, by_node.sum(axis=0)[:, None], order="C")
            return replace(self.point, mass=mass)

        return redraw


@shared
def bin_samples(samples: Sequence[Sample]) -> tuple[Scale, list[Binning]]:
    """Bin one group's regimes on a common grid."""
    supports = [sample.support for sample in samples]
    scale = common_scale([sample.tails for sample in samples], supports)
    cells = grid_cells(max(sample.size for sample in samples))
    return scale, [Binning(*pair, scale, cells) for pair in zip(samples, supports, strict=True)]
