"""One regime's buyers within a stretch of quantities."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.binning import Distribution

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
        only = isinstance(start, float) and isinstance(stop, float) and stop - start == 1
        if only and low is None and high is None:
            return cls(0.0, 1.0, (regime.cell_cdf[:, ::2] + regime.cell_cdf[:, 1::2]) / 2, True)
        margin = (stop - start) / 100
        first = start if low is None else np.minimum(np.maximum(low, start), stop - 2 * margin)
        last = stop if high is None else np.minimum(np.maximum(high, first + margin), stop)
        cell_cdf = regime.mean_cdf(first, last, regime.cells // 2)
        if not only:
            before, after = (regime.cdf(np.array(end, ndmin=2)) for end in ends)
            cell_cdf = (cell_cdf - before) / np.maximum(after - before, 1e-12)
        return cls(first, last, cell_cdf)

    def place(self, z: Array) -> Array:
        """Return the fractional index of z among the cells' edges."""
        return (z - self.low) / (self.high - self.low) * self.cell_cdf.shape[1]
