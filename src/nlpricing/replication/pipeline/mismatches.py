"""Compare recomputed results with archived ones, and name each cell that differs."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.replication.exhibits.catalogue import is_beyond_the_paper
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.simulation.records import KEYS

_NAMING = (
    *("table", "figure", "panel", "series", "curve", "design", "estimator", "n", "index"),
    *("target", "statistic", "group", "regime"),
)
"""The columns that say which row a cell is in."""
_NUMBER = re.compile(r"(\d+\.\d+)")
_SHOWN_PER_FILE = 5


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
    spreads: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By study, how far each of some scores may move between processors."""

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Tolerance":
        given = config["referee"]
        return cls(given["relative_tolerance"], given["absolute_tolerance"], given["spreads"])

    def spreads_in(self, name: str) -> Mapping[str, float]:
        """Return the spreads of the study that a table or a file of replications comes from."""
        stem, is_table = Path(name).stem, Path(name).parent.name == "tables"
        return self.spreads.get(TABLES[stem].study if is_table and stem in TABLES else stem, {})

    def holds(self, archived: Any, found: Any, spread: Any = 0.0) -> Any:
        return np.isclose(found, archived, self.relative, np.maximum(self.absolute, spread), True)

    def __str__(self) -> str:
        text = f"{self.absolute:g} + {self.relative:g} \u00d7 |archived number|"
        for study, spreads in self.spreads.items():
            each = ", ".join(f"{score} {spread:g}" for score, spread in spreads.items())
            text += f", or for a score that {study} recomputes its own spread ({each})"
        return text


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

    @property
    def scope(self) -> list[str]:
        """A sentence that clears the paper, if the check was completed and can say so."""
        if self.errors or not self.counts or not all(map(is_beyond_the_paper, self.counts)):
            return []
        return ["All are in our further studies, and none in the paper's exhibits or claims."]

    def text(self) -> str:
        lines = [self.headline, *self.scope, *self.errors]
        for file, kept in self.mismatches.items():
            lines += [f"  {mismatch}" for mismatch in kept[:_SHOWN_PER_FILE]]
            if (more := self.counts[file] - _SHOWN_PER_FILE) > 0:
                lines.append(f"  {file}: and {more:,} more")
        return "\n".join([*lines, f"The tolerance is {self.tolerance}.", *self.notes])

    @contextmanager
    def narrowed(self, moved: Mapping[str, Mapping[str, float]]) -> Iterator[None]:
        """Inside the block, allow a score no more than its replications were seen to have moved.

        A mean, a quantile or its error moves no further than the replications behind it.
        """
        whole = self.tolerance
        spreads = {
            study: {
                score: min(most, moved.get(study, {}).get(score, 0)) for score, most in own.items()
            }
            for study, own in whole.spreads.items()
        }
        self.tolerance = replace(whole, spreads=spreads)
        try:
            yield
        finally:
            self.tolerance = whole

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
            self.add(_latex_mismatches(name, *paths, self.tolerance))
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
        # A score heads a column of replications, and is the target of a table's row.
        spreads, by_row = self.tolerance.spreads_in(name), 0.0
        if spreads and "target" in archived:
            by_row = archived["target"].map(spreads).fillna(0).to_numpy(float)
        for column in columns:
            then, now = archived[column].to_numpy(), found[column].to_numpy()
            if {then.dtype.kind, now.dtype.kind} in ({"f"}, {"f", "i"}):
                self.numbers += int(pd.notna(then).sum())
                same = self.tolerance.holds(then, now, spreads.get(column, by_row))
            else:
                same = (then == now) | (pd.isna(then) & pd.isna(now))
            rows = np.flatnonzero(~same)
            self.add(
                Mismatch(name, _cell(column, naming, row, numbered), then[row], now[row])
                for row in rows[: self.KEPT_PER_FILE]
            )
            if len(rows) > self.KEPT_PER_FILE:
                self.counts[name] += len(rows) - self.KEPT_PER_FILE


def largest_moves(archived: Path, found: Path, tolerance: Tolerance) -> dict[str, float]:
    """Return each score's largest difference between two files of replications, if both open.

    Few searches change their path. A score that moved in most replications is left out, since it is
    the code that changed.
    """
    try:
        then, now = (pd.read_parquet(path).select_dtypes("floating") for path in (archived, found))
        now = now.reindex_like(then)
    except (OSError, ValueError):
        return {}
    repeated = [score for score in then if tolerance.holds(then[score], now[score]).mean() > 0.5]
    moves = (then - now)[repeated].abs().max().dropna()
    return {str(score): float(move) for score, move in moves.items()}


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
    """The text must be the same, and a decimal may round the other way in its last place.

    Print does not say which score a number is, so all get the widest spread. The CSV file decides.
    """
    spread = max(tolerance.spreads_in(name).values(), default=0.0)

    def same(place: int, then: str, now: str) -> bool:
        if then == now or place % 2 == 0:
            return then == now
        last_place = 10.0 ** -len(then.partition(".")[2])
        near = abs(float(then) - float(now)) < 1.5 * last_place
        return near or bool(tolerance.holds(float(then), float(now), spread))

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
