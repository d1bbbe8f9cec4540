"""Rows in order of quantity, with their weighted distribution."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from nlpricing.common.arrays import (
    Array,
    evenly_picked,
    read_at,
)


@dataclass(frozen=True, eq=False)
class RankedRows:
    """Quantities in increasing order, with what is known of each buyer."""

    quantity: Array
    weight: Array | None = None
    payment: Array | None = None
    stratum: Array | None = None
    """The value of the instrument, as a code from zero."""
    covariate: Array | None = None
    buyer: Array | None = None
    """A code from zero, common to the whole panel."""
    shifters: Array | None = None
    """A column for each shifter: its value, or the code of its label."""
    numbers: Array | None = None
    """A column for each number on which a tariff depends, such as a budget."""
    length: Array | None = None
    """The standard periods that a bill covered, where it was scaled to one."""
    origin: Array | None = None
    """The position of the row's own regime, where several are pooled."""

    @classmethod
    def sorted(cls, quantity: Array, **others: Array | None) -> Self:
        """Put rows in an order of their own, so that the order of a file changes nothing."""
        given = {name: column for name, column in others.items() if column is not None}
        if not given:
            return cls(np.sort(quantity))
        order = quantity.argsort()
        ranked = quantity[order]
        # The order of ties matters only where each row has a multiplier of its own.
        if not given.keys() & {"buyer", "shifters"} and (ranked[1:] == ranked[:-1]).any():
            order = np.lexsort([*given.values(), quantity])
        return cls(ranked, **{name: column[order] for name, column in given.items()})

    def __len__(self) -> int:
        return len(self.quantity)

    def take(self, rows: Array | slice) -> Self:
        held = {each.name: getattr(self, each.name) for each in fields(self)}
        return type(self)(**{name: c[rows] for name, c in held.items() if c is not None})

    @cached_property
    def zeros(self) -> int:
        """The number of rows with a quantity of zero, which come first."""
        return int(self.quantity.searchsorted(0.0, side="right"))

    @cached_property
    def all_alike(self) -> bool:
        """Whether all rows of any weight have one quantity."""
        least, most = self.quantile(np.array([0.5 / self.size, (self.size - 0.5) / self.size]))
        return bool(least == most)

    @cached_property
    def shares(self) -> Array:
        """The weights, scaled to sum to one."""
        if self.weight is None:
            return np.broadcast_to(1 / len(self), len(self))
        scaled = self.weight / self.weight.max()
        return scaled / scaled.sum()

    @cached_property
    def size(self) -> float:
        """n: the number of independent rows of equal weight that would be as precise.

        It is Kish's size. With buyers, it is divided by the factor by which they raise the
        variance of the mean rank, so a buyer whose rows are all alike counts once.
        """
        rows = float(len(self) if self.weight is None else 1 / np.sum(self.shares**2))
        if self.buyer is None:
            return rows
        buyer = self.buyer
        if buyer.max() > 8 * len(self):
            buyer = np.unique(buyer, return_inverse=True)[1]
        starts = np.flatnonzero(np.diff(self.quantity, prepend=-1, append=np.inf))
        ends = self._cumulative[starts]
        scores = self.shares * np.repeat(ends[:-1] + ends[1:] - 1, np.diff(starts))
        factor = np.sum(np.bincount(buyer, scores) ** 2) / (scores @ scores + 1e-300)
        buyers = 1 / np.sum(np.bincount(buyer, self.shares) ** 2)
        return float(max(rows / max(factor, 1), buyers))

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.shares)])

    @cached_property
    def _area(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.shares * self.quantity)])

    def cdf(self, q: Array) -> Array:
        """Return the weighted share of rows at or below each quantity."""
        count = self.quantity.searchsorted(q, side="right")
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
        position = np.ravel(ranks) * len(self) - 0.5
        return read_at(self.quantity, position).reshape(np.shape(ranks))

    def thinned(self, most: int = 4096) -> Array:
        """Return at most `most` evenly spread quantities of the sample, with both extremes."""
        if len(self) <= most:
            return self.quantity
        return self.quantity[evenly_picked(len(self), most)]

    @cached_property
    def total_weight(self) -> float:
        return float(len(self) if self.weight is None else self.weight.sum())
