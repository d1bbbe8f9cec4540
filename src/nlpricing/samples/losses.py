"""The rows that a fit leaves out, by reason, group and regime."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.labels import label_key

MANY = 0.05
"""The share of rows past which a fault matters. docs/exports.md says what it can then do."""
ZERO_QUANTITY = "zero quantity"
LENGTHS = "_lengths"
"""The key in `attrs` for the column of bills' days, and the days to which they were scaled."""
RECORD = "_reader"
"""The key in a table's `attrs` under which a reader lists its doubts and the rows it left out."""


@dataclass(frozen=True)
class Losses:
    """Counts by group and regime. A last row and column are for those whose own is unknown."""

    counts: Mapping[str, Array] = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    """The reasons by which the user said which rows to study."""

    def plus(self, reason: str, counts: Array, chosen: bool = False) -> "Losses":
        total = {**self.counts, reason: self.counts.get(reason, 0) + counts}
        return Losses(total, self.chosen | {reason} if chosen else self.chosen)

    def plus_known(self, reason: str, counts: Sequence[Sequence[int]] | Array) -> "Losses":
        """Add rows whose groups and regimes are all known."""
        return self.plus(reason, np.pad(counts, (0, 1)))

    def only(self, groups: Sequence[int], regimes: Sequence[int]) -> "Losses":
        cells = np.ix_([*groups, -1], [*regimes, -1])
        return replace(self, counts={reason: own[cells] for reason, own in self.counts.items()})


def tally(group: Array, regime: Array, shape: tuple[int, int], rows: Array | None = None) -> Array:
    """Count rows as `Losses` has them, from codes that are -1 where unknown."""
    groups, regimes = shape[0] + 1, shape[1] + 1
    cell = group.astype(np.intp) % groups * regimes + regime.astype(np.intp) % regimes
    return np.bincount(cell, rows, groups * regimes).reshape(groups, regimes)


def recorded_losses(
    record: Iterable[Mapping[str, Any]],
    groups: Mapping[Hashable, int] | None,
    regimes: Mapping[Hashable, int] | None,
    shape: tuple[int, int],
) -> Losses:
    """Return a reader's losses, given the place of each label that is studied.

    With None in place of the places, the reader's labels say nothing about the fit's.
    """
    losses = Losses()
    for step in record:
        group, regime = _places(step["groups"], groups), _places(step["regimes"], regimes)
        studied = (group > -2) & (regime > -2)
        counts = tally(group[studied], regime[studied], shape, np.array(step["rows"])[studied])
        losses = losses.plus(step["reason"], counts, step["chosen"])
    return losses


def _places(labels: Sequence[Hashable], places: Mapping[Hashable, int] | None) -> Array:
    """Return -1 for an unknown label, and -2 for one that is not studied."""
    if places is None:
        return np.full(len(labels), -1)
    keyed = {label_key(label): place for label, place in places.items() if place >= 0}
    return np.array([-1 if x is None else keyed.get(label_key(x), -2) for x in labels], int)
