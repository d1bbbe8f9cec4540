"""The rows of each group in each regime, as plain arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import DataError
from nlpricing.model.schedule import Row
from nlpricing.samples.detached import rows_below_gaps
from nlpricing.samples.losses import ZERO_QUANTITY, Losses
from nlpricing.samples.ranked import RankedRows
from nlpricing.samples.support import Tails, estimate_support, plausible_bottom, plausible_top


@dataclass(frozen=True, eq=False)
class Sample(RankedRows):
    """Ranked rows, with where their quantities begin and end, and which of them are wild."""

    @cached_property
    def _attached(self) -> "Sample | None":
        """The sample without the wild rows that a gap parts from the others, if it has any."""
        for count in rows_below_gaps(self):
            if self.quantity[count] > (rest := self.take(slice(count))).plausible_range[1]:
                return rest
        return None

    def with_shifter(self, values: Array) -> "Sample":
        """Return the rows with one more shifter."""
        others = [] if self.shifters is None else [self.shifters]
        return replace(self, shifters=np.column_stack([*others, values]))

    @cached_property
    def tails(self) -> Tails:
        return Tails.of(self)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The ends of the quantities bought, without wild ones."""
        return (
            estimate_support(self, self.tails) if self._attached is None else self._attached.support
        )

    @cached_property
    def plausible_range(self) -> tuple[float, float]:
        """The quantities beyond which a row is wild, and counts by its rank alone."""
        if self._attached is not None:
            return self._attached.plausible_range[0], float(self._attached.winsorised[-1])
        return plausible_bottom(self.tails), plausible_top(self, self.tails, self.support[0])

    @cached_property
    def winsorised(self) -> Array:
        """The quantities, with any wild ones moved to the end of the plausible range."""
        return self.quantity if len(self) < 30 else self.quantity.clip(*self.plausible_range)


@dataclass(frozen=True)
class Shifter:
    """A column that moves every type alike. One that holds numbers has no `labels`."""

    name: Hashable
    labels: tuple[Hashable, ...] = ()
    stretches: bool = False
    """Whether its labels differ in the spread of types as well."""
    rows: tuple[Row, ...] = field(default=(), compare=False)
    """Where the labels are kinds of row, each one's values in the columns that pick a schedule."""
    examples: tuple[str, ...] = ()
    """A row of each kind, as the user knows it."""
    terms: Array | None = field(default=None, compare=False)
    """Each kind's terms in demand, in place of one term for each label."""
    spreads: Array | None = field(default=None, compare=False)
    """Each kind's terms in the spread of types."""
    months: tuple[Hashable, ...] = ()
    """Those of the columns that `rows` hold as months."""
    numbers: tuple[Hashable, ...] = ()
    """Those that hold numbers. With any, a kind's rows have only about the same schedule."""
    like_codes: bool = False
    """Whether it was guessed to hold numbers, which may as well be codes."""


@dataclass(frozen=True)
class Panel:
    """All samples, indexed by group and then regime. Without groups, the one group is None."""

    regimes: tuple[Hashable, ...]
    groups: tuple[Hashable, ...]
    samples: list[list[Sample]]
    dropped: dict[str, int]
    """The number of rows left out for each reason."""
    losses: Losses = field(default_factory=Losses)
    """Where they were, and any that the table's reader left out."""
    doubts: tuple[Diagnostic, ...] = ()
    """That reader's other findings."""
    other_regimes: tuple[Hashable, ...] = ()
    """The regimes in the data that were not chosen."""
    buyers: int = 0
    """The number of codes of buyers; zero where each row is a buyer."""
    shifters: tuple[Shifter, ...] = ()
    wild_rows: dict[tuple[Hashable, Hashable], str] = field(default_factory=dict)
    """By group and regime, the rows above the plausible range, as the user knows them."""
    group_column: Hashable | None = None

    def row_of(self, group: int) -> Row:
        """Return what all of a group's rows hold: its label, under the name of its column."""
        return {} if self.group_column is None else {self.group_column: self.groups[group]}

    def without_zeros(self) -> "Panel":
        """Leave out those who buy nothing, as the paper does."""
        if not (count := sum(sample.zeros for group in self.samples for sample in group)):
            return self
        zeros = [[sample.zeros for sample in group] for group in self.samples]
        return replace(
            self,
            samples=[[s.take(slice(s.zeros, None)) for s in group] for group in self.samples],
            dropped={**self.dropped, ZERO_QUANTITY: count},
            losses=self.losses.plus_known(ZERO_QUANTITY, zeros),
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
            losses=self.losses.only(groups, regimes),
        )
