"""The unit-free scale z in [0, 1] on which quantities are smoothed, and the grids of curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array

NODES = np.linspace(0, 1, 257)
"""The values of z at which marginal utility is kept."""

RANKS = np.sin(np.linspace(0, np.pi / 2, 201)) ** 2
"""The ranks at which the type quantile is kept: closer together in the tails."""
RANKS[-1] = 1.0


@dataclass(frozen=True)
class Scale:
    """z = log(1 + bend * t) / log(1 + bend), where t runs from 0 at `bottom` to 1 at `top`."""

    bottom: float
    top: float
    bend: float

    @classmethod
    def around(cls, bottom: float, top: float, low: float, median: float) -> "Scale":
        """Be linear while the median is past a third of the range, then bend towards the log.

        The bend grows from zero, so that no small change in the data switches scales. It gives
        log(q) itself where that suits the data. It leaves the scale about linear below `low`, where
        few rows could show how utility curves.
        """
        skew = max(1 - 3 * (median - bottom) / (top - bottom), 0)
        knee = min(max(bottom, low - bottom), median - bottom)
        return cls(bottom, top, float(skew / max(knee / (top - bottom), 1e-12)))

    def to_unit(self, q: Array) -> Array:
        """Return z; quantities outside the support go to its ends."""
        t = np.minimum(np.maximum((q - self.bottom) / (self.top - self.bottom), 0.0), 1.0)
        return np.log1p(self.bend * t) / np.log1p(self.bend) if self.bend else t

    def position(self, q: Array) -> Array:
        """Return the fractional index of q among NODES."""
        return self.to_unit(q) * (len(NODES) - 1)

    def to_quantity(self, z: Array) -> Array:
        t = np.expm1(z * np.log1p(self.bend)) / self.bend if self.bend else z
        return self.bottom + (self.top - self.bottom) * t if self.bottom else self.top * t

    def stretch(self, z: Array) -> Array:
        """Return dq/dz."""
        rate = np.log1p(self.bend)
        slope = np.exp(z * rate) * (rate / self.bend if self.bend else 1)
        return (self.top - self.bottom) * slope

    @cached_property
    def quantities(self) -> Array:
        """The quantities at NODES."""
        q = self.to_quantity(NODES)
        q[-1] = self.top
        return q
