"""Count the rows that are left out, each under the first reason that applies to it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.errors import DataError
from nlpricing.io.numbers import Mask


@dataclass(frozen=True)
class Dropped:
    """`groups` are those that lost all their rows."""

    reason: str
    rows: int
    groups: tuple[Hashable, ...] = ()


def counted_rows(rows: int) -> str:
    return "1 row" if rows == 1 else f"{rows:,} rows"


class Ledger:
    """Which rows are still kept, and what became of the others.

    A row that stands for several bills, by `counts`, counts as that many rows.
    """

    def __init__(self, lines: pd.Index, counts: Array | None, earlier: Mapping[str, int]) -> None:
        self.lines, self.counts = lines, counts
        self.kept = np.ones(len(lines), bool)
        self.dropped = [Dropped(reason, rows) for reason, rows in earlier.items()]
        self.read = sum(earlier.values()) + self.count(self.kept)

    def count(self, rows: Mask) -> int:
        return int(np.count_nonzero(rows) if self.counts is None else self.counts[rows].sum())

    def drop(self, reason: str, rows: Mask, groups: tuple[Hashable, ...] = ()) -> pd.Index:
        """Leave out those of the rows that are still kept, and return their lines."""
        if (rows := rows & self.kept).any():
            self.kept &= ~rows
            self.dropped.append(Dropped(reason, self.count(rows), groups))
            if not self.kept.any():
                losses = "; ".join(f"{step.rows:,} for: {step.reason}" for step in self.dropped)
                raise DataError(f"Every row is left out ({losses}).")
        return self.lines[rows]
