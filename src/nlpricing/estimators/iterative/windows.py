"""One regime's buyers within a stretch of quantities."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nlpricing.common.arrays import (
    Array,
    even,
    read_row,
    row_of,
)
from nlpricing.common.compiled import Column, Matrix, compiled
from nlpricing.samples.binning import Distribution, cdf_at

Ends: TypeAlias = tuple[Array | float, Array | float]
"""A stretch's ends in z. One that moves with the draws is a column."""


@dataclass(frozen=True)
class Window:
    """A regime's CDF given that the quantity lies in the stretch, by cell from `low` to `high`."""

    low: Array | float
    high: Array | float
    cell_cdf: Array
    whole: bool = False

    @classmethod
    def of(
        cls, regime: Distribution, low: float | None, high: float | None, ends: Ends
    ) -> "Window":
        """`low` and `high` are where the regime's support stops short of the ends, if it does."""
        start, stop = ends
        first, last = ends
        if low is not None:
            first = np.minimum(np.maximum(low, start), stop - (stop - start) / 50)
        if high is not None:
            last = np.minimum(np.maximum(high, first + (stop - start) / 100), stop)
        only = isinstance(start, float) and isinstance(stop, float) and stop - start == 1
        cell_cdf = _mean_cdf(regime.cell_cdf, first, last, start, stop)
        return cls(first, last, cell_cdf, only and low is None and high is None)

    @property
    def grid(self) -> Array:
        """The z of the cells' edges."""
        edges = even(self.cell_cdf.shape[1] + 1)[None]
        return edges if self.whole else self.low + (self.high - self.low) * edges

    def place(self, z: Array) -> Array:
        """Return the fractional index of z among the cells' edges."""
        return (z - self.low) / (self.high - self.low) * self.cell_cdf.shape[1]


@compiled
def _mean_cdf(cell_cdf: Matrix, low: Column, high: Column, start: Column, stop: Column) -> Array:
    """Return the mean of the CDF, given the stretch, on half as many cells from `low` to `high`."""
    draws, cells = cell_cdf.shape
    means, area = np.empty((draws, cells // 2)), np.empty(cells + 1)
    for draw in range(draws):
        own = cell_cdf[draw]
        below = cdf_at(own, row_of(start, draw)[0])
        share = max(cdf_at(own, row_of(stop, draw)[0]) - below, 1e-12)
        area[0] = total = 0.0
        for cell in range(cells):
            area[cell + 1] = total = total + own[cell]
        first = row_of(low, draw)[0] * cells
        width = (row_of(high, draw)[0] * cells - first) / (cells // 2)
        before, factor = read_row(area, first), 1 / (width * share)
        for part in range(cells // 2):
            after = read_row(area, first + width * (part + 1))
            means[draw, part], before = (after - before - below * width) * factor, after
    return means
