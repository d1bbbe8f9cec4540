"""Compare recomputed results with archived ones, and name each cell that differs."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.replication.simulation.records import KEYS

_NAMING = (
    *("table", "figure", "panel", "series", "curve", "design", "estimator", "n", "index"),
    *("target", "statistic", "group", "regime"),
)
"""The columns that say which row a cell is in."""
_NUMBER = re.compile(r"(\d+\.\d+)")
_SHOWN_PER_FILE = 5
_SEARCHED, _SEARCH_SLACK = "tariff_design", 0.05
"""A search on a kinked objective takes another path under other rounding. This study's scores,
which are shares, moved by up to 0.01 between two BLAS kernels."""


@dataclass(frozen=True)
class Mismatch:
    file: str
    cell: str
    archived: object
    found: object

    def __str__(self) -> str:
        return f"{self.file}: {self.cell}: archived {self.archived}, found {self.found}"


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Tolerance":
        return cls(config["referee"]["relative_tolerance"], config["referee"]["absolute_tolerance"])

    def for_file(self, name: str) -> "Tolerance":
        searched = Path(name).stem == _SEARCHED
        return Tolerance(self.relative, max(self.absolute, _SEARCH_SLACK * searched))

    def holds(self, archived: Any, found: Any) -> Any:
        return np.isclose(found, archived, self.relative, self.absolute, equal_nan=True)

    def __str__(self) -> str:
        usual = f"{self.absolute:g} + {self.relative:g} \u00d7 |archived number|"
        return f"{usual}, and at least {_SEARCH_SLACK:g} in the study {_SEARCHED}"


@dataclass
class Audit:
    """The findings of a check so far. It keeps the first mismatches of a file, and counts all."""

    tolerance: Tolerance
    numbers: int = 0
    errors: list[str] = field(default_factory=list)
    """Why the check could not be completed."""
    mismatches: dict[str, list[Mismatch]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    KEPT_PER_FILE = 200

    @property
    def matched(self) -> bool:
        return not self.errors and not self.counts

    @property
    def headline(self) -> str:
        if self.matched:
            return f"The archive is matched: all {self.numbers:,} numbers compared agree."
        if not self.counts:
            return "The archive is not matched: the check could not be completed."
        total, files = sum(self.counts.values()), len(self.counts)
        return (
            f"The archive is not matched: {total:,} difference{'s' * (total > 1)} in "
            f"{files} file{'s' * (files > 1)}."
        )

    def text(self) -> str:
        lines = [self.headline, *self.errors]
        for file, kept in self.mismatches.items():
            lines += [f"  {mismatch}" for mismatch in kept[:_SHOWN_PER_FILE]]
            if (more := self.counts[file] - _SHOWN_PER_FILE) > 0:
                lines.append(f"  {file}: and {more:,} more")
        return "\n".join([*lines, f"The tolerance is {self.tolerance}.", *self.notes])

    def add(self, mismatches: Iterable[Mismatch]) -> None:
        for mismatch in mismatches:
            self.counts[mismatch.file] = self.counts.get(mismatch.file, 0) + 1
            if len(kept := self.mismatches.setdefault(mismatch.file, [])) < self.KEPT_PER_FILE:
                kept.append(mismatch)

    def compare_files(self, name: str, archived: Path, found: Path) -> None:
        paths = archived, found
        if not all(path.is_file() for path in paths):
            states = ["present" if path.is_file() else "missing" for path in paths]
            self.add([Mismatch(name, "the whole file", *states)])
        elif archived.suffix == ".tex":
            self.add(_latex_mismatches(name, *paths, self.tolerance.for_file(name)))
        elif archived.suffix == ".json":
            then, now = (leaves(json.loads(path.read_bytes()), lists=True) for path in paths)
            self.compare_frames(name, pd.DataFrame([then]), pd.DataFrame([now]))
        else:
            read = pd.read_parquet if archived.suffix == ".parquet" else pd.read_csv
            self.compare_frames(name, read(archived), read(found))

    def compare_frames(self, name: str, archived: pd.DataFrame, found: pd.DataFrame) -> None:
        """Compare row by row: real numbers within the tolerance, and all else exactly."""
        if len(archived) != len(found):
            self.add([Mismatch(name, "number of rows", len(archived), len(found))])
            return
        columns = list(dict.fromkeys([*archived, *found]))
        archived, found = archived.reindex(columns=columns), found.reindex(columns=columns)
        naming = archived[[column for column in columns if column in _NAMING]]
        # A replication is known by its keys; any other row also by its line in the file.
        numbered = not KEYS.keys() <= set(columns) and len(archived) > 1
        for column in columns:
            then, now = archived[column].to_numpy(), found[column].to_numpy()
            if {then.dtype.kind, now.dtype.kind} in ({"f"}, {"f", "i"}):
                self.numbers += int(pd.notna(then).sum())
                same = self.tolerance.for_file(name).holds(then, now)
            else:
                same = (then == now) | (pd.isna(then) & pd.isna(now))
            rows = np.flatnonzero(~same)
            self.add(
                Mismatch(name, _cell(column, naming, row, numbered), then[row], now[row])
                for row in rows[: self.KEPT_PER_FILE]
            )
            if len(rows) > self.KEPT_PER_FILE:
                self.counts[name] += len(rows) - self.KEPT_PER_FILE


def _cell(column: str, naming: pd.DataFrame, row: int, numbered: bool) -> str:
    keys = [
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in naming.iloc[row].dropna().items()
    ]
    keys += [f"line {row + 2}"] * numbered
    return f"{column} at {', '.join(keys)}" if keys else column


def _latex_mismatches(
    name: str, archived: Path, found: Path, tolerance: Tolerance
) -> Iterator[Mismatch]:
    """The text must be the same, and a decimal may round the other way in its last place."""

    def same(place: int, then: str, now: str) -> bool:
        if then == now or place % 2 == 0:
            return then == now
        last_place = 10.0 ** -len(then.partition(".")[2])
        near = abs(float(then) - float(now)) < 1.5 * last_place
        return near or bool(tolerance.holds(float(then), float(now)))

    lines = (path.read_text(encoding="utf-8").splitlines() for path in (archived, found))
    for number, (then, now) in enumerate(zip_longest(*lines, fillvalue=""), start=1):
        old, new = _NUMBER.split(then), _NUMBER.split(now)
        if len(old) != len(new) or not all(map(same, range(len(old)), old, new)):
            yield Mismatch(name, f"line {number}", then, now)


def leaves(tree: Any, *, lists: bool, prefix: str = "") -> dict[str, Any]:
    """Flatten nested mappings, and lists too if asked, to one mapping with dotted keys."""
    if isinstance(tree, list) and lists:
        tree = dict(enumerate(tree))
    if not isinstance(tree, Mapping):
        return {prefix[:-1]: tree}
    branches = (leaves(branch, lists=lists, prefix=f"{prefix}{k}.") for k, branch in tree.items())
    return {key: value for branch in branches for key, value in branch.items()}
