"""The rows of each group in each regime, as plain arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import DataError
from nlpricing.samples.detached import below_the_gap
from nlpricing.samples.support import Tails, estimate_support, plausible_bottom, plausible_top


@dataclass(frozen=True)
class Sample:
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

    @classmethod
    def sorted(cls, quantity: Array, **columns: Array | None) -> "Sample":
        """Put rows in an order of their own, so that the order of a file changes nothing."""
        given = {name: column for name, column in columns.items() if column is not None}
        if not given:
            return cls(np.sort(quantity))
        order = np.argsort(quantity)
        # The order of ties matters only where each row has a multiplier of its own.
        if not given.keys() & {"buyer", "shifters"} and (np.diff(quantity[order]) == 0).any():
            order = np.lexsort([*given.values(), quantity])
        return cls(quantity[order], **{name: column[order] for name, column in given.items()})

    def __len__(self) -> int:
        return len(self.quantity)

    def take(self, rows: Array | slice) -> "Sample":
        columns = {each.name: getattr(self, each.name) for each in fields(self)}
        return Sample(**{name: c[rows] for name, c in columns.items() if c is not None})

    @cached_property
    def zeros(self) -> int:
        """The number of rows with a quantity of zero, which come first."""
        return int(np.searchsorted(self.quantity, 0, side="right"))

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
    def _attached(self) -> "Sample | None":
        return below_the_gap(self)

    @cached_property
    def tails(self) -> Tails:
        return Tails.of(self)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The ends of the quantities bought, without wild ones."""
        return estimate_support(self) if self._attached is None else self._attached.support

    @cached_property
    def plausible_range(self) -> tuple[float, float]:
        """The quantities beyond which a row is wild, and counts by its rank alone."""
        if self._attached is not None:
            return self._attached.plausible_range[0], float(self._attached.tamed[-1])
        return plausible_bottom(self), plausible_top(self, self.support[0])

    @cached_property
    def tamed(self) -> Array:
        """The quantities, with any wild ones moved to the end of the plausible range."""
        return self.quantity if len(self) < 30 else self.quantity.clip(*self.plausible_range)

    @cached_property
    def total_weight(self) -> float:
        return float(len(self) if self.weight is None else self.weight.sum())


@dataclass(frozen=True)
class Shifter:
    """A column that moves every type alike. One that holds numbers has no `labels`."""

    name: Hashable
    labels: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class Panel:
    """All samples, indexed by group and then regime. Without groups, the one group is None."""

    regimes: tuple[Hashable, ...]
    groups: tuple[Hashable, ...]
    samples: list[list[Sample]]
    dropped: dict[str, int]
    """The number of rows left out for each reason."""
    zero_weight: Array
    """The weight of the rows left out for a quantity of zero, by group and regime."""
    other_regimes: tuple[Hashable, ...] = ()
    """The regimes in the data that were not chosen."""
    buyers: int = 0
    """The number of codes of buyers; zero where each row is a buyer."""
    shifters: tuple[Shifter, ...] = ()
    wild_rows: dict[tuple[Hashable, Hashable], str] = field(default_factory=dict)
    """By group and regime, the rows above the plausible range, as the user knows them."""

    def without_zeros(self) -> "Panel":
        """Leave out those who buy nothing, as the paper does."""
        if not (count := sum(sample.zeros for group in self.samples for sample in group)):
            return self
        weights = [[s.take(slice(s.zeros)).total_weight for s in group] for group in self.samples]
        return replace(
            self,
            samples=[[s.take(slice(s.zeros, None)) for s in group] for group in self.samples],
            dropped={**self.dropped, "zero quantity": count},
            zero_weight=np.array(weights),
        ).checked()

    def checked(self) -> "Panel":
        """Refuse a panel in which a regime has lost all its rows."""
        for label, samples in zip(self.regimes, zip(*self.samples, strict=True), strict=True):
            if not any(map(len, samples)):
                lost = ", ".join(f"{rows:,} for {why}" for why, rows in self.dropped.items())
                raise DataError(
                    f"Regime {label!r} has no usable row. Rows left out: {lost or 'none'}."
                )
        return self

    def only(self, groups: Sequence[int], regimes: Sequence[int]) -> "Panel":
        """Return some of the groups and regimes, given by position."""
        return replace(
            self,
            regimes=tuple(self.regimes[regime] for regime in regimes),
            groups=tuple(self.groups[group] for group in groups),
            samples=[[self.samples[group][regime] for regime in regimes] for group in groups],
            zero_weight=self.zero_weight[np.ix_(groups, regimes)],
        )
