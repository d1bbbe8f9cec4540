"""The rows of each group in each regime, as plain arrays."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.support import estimate_support, plausible_bottom, plausible_top


@dataclass(frozen=True)
class Sample:
    """Positive quantities in increasing order, with what is known of each buyer."""

    quantity: Array
    weight: Array | None = None
    payment: Array | None = None
    stratum: Array | None = None
    """The value of the instrument, as a code from zero."""
    covariate: Array | None = None

    @classmethod
    def sorted(cls, quantity: Array, **columns: Array | None) -> "Sample":
        """Put rows in an order of their own, so that the order of a file changes nothing."""
        given = {name: column for name, column in columns.items() if column is not None}
        if not given:
            return cls(np.sort(quantity))
        order = np.argsort(quantity)
        if (np.diff(quantity[order]) == 0).any():
            order = np.lexsort([*given.values(), quantity])
        return cls(quantity[order], **{name: column[order] for name, column in given.items()})

    def __len__(self) -> int:
        return len(self.quantity)

    @cached_property
    def shares(self) -> Array:
        """The weights, scaled to sum to one."""
        if self.weight is None:
            return np.broadcast_to(1 / len(self), len(self))
        scaled = self.weight / self.weight.max()
        return scaled / scaled.sum()

    @cached_property
    def size(self) -> float:
        """Kish's effective number of rows, n."""
        return float(len(self) if self.weight is None else 1 / np.sum(self.shares**2))

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.shares)])

    @cached_property
    def _area(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.shares * self.quantity)])

    def cdf(self, q: Array) -> Array:
        """Return the weighted share of rows at or below each quantity."""
        count = np.searchsorted(self.quantity, q, side="right")
        return count / len(self) if self.weight is None else self._cumulative[count]

    def quantile(self, ranks: Array) -> Array:
        """Return the mean quantity over ranks 1 / n wide, which no order of ties can change."""
        if self.weight is not None:
            half = 0.5 / self.size
            ends = np.clip(ranks, half, 1 - half) + np.array([[-half], [half]])
            low, high = np.interp(ends, self._cumulative, self._area)
            # Rounding in the running sum must not part ties.
            rows = np.searchsorted(self._cumulative[1:-1], ends)
            return np.clip((high - low) * self.size, *self.quantity[rows])
        position = np.minimum(np.maximum(ranks * len(self) - 0.5, 0), len(self) - 1)
        low = self.quantity[np.floor(position).astype(int)]
        return low + position % 1 * (self.quantity[np.ceil(position).astype(int)] - low)

    def thinned(self, most: int = 4096) -> Array:
        """Return at most `most` evenly spread quantities of the sample, with both extremes."""
        if len(self) <= most:
            return self.quantity
        return self.quantity[np.linspace(0, len(self) - 1, most).astype(int)]

    @cached_property
    def support(self) -> tuple[float, float]:
        """The ends of the quantities bought, without wild ones."""
        return estimate_support(self)

    @cached_property
    def plausible_range(self) -> tuple[float, float]:
        """The quantities beyond which a row is wild, and counts by its rank alone."""
        return plausible_bottom(self), plausible_top(self, self.support[0])

    @cached_property
    def tamed(self) -> Array:
        """The quantities, with any wild ones moved to the end of the plausible range."""
        return self.quantity if len(self) < 30 else self.quantity.clip(*self.plausible_range)

    @cached_property
    def total_weight(self) -> float:
        return float(len(self) if self.weight is None else self.weight.sum())


@dataclass(frozen=True)
class Panel:
    """All samples, indexed by group and then regime. Without groups, the one group is None."""

    regimes: tuple[Hashable, ...]
    groups: tuple[Hashable, ...]
    samples: list[list[Sample]]
    dropped: dict[str, int]
    """The number of rows left out for each reason."""
    zero_weight: Array
    """The weight of the rows with zero quantity, by group and regime."""
    other_regimes: tuple[Hashable, ...] = ()
    """The regimes in the data that were not chosen."""
