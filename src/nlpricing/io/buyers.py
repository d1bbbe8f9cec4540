"""Read a study's table, name its codes and apply its sample rules."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import DataError, ModelWarning, SettingsError
from nlpricing.common.limits import MAX_GROUPS, MAX_REGIMES
from nlpricing.io.files import read_table
from nlpricing.io.sample_rules import Dropped, apply_rules
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC, SampleRules, Source
from nlpricing.samples.columns import labels, numbers
from nlpricing.samples.labels import label_key
from nlpricing.samples.split import Columns


@dataclass(frozen=True)
class Buyers:
    """The rows that pass the sample rules. Unusable ones are left for the estimator to count."""

    table: pd.DataFrame
    rows_read: int
    dropped: tuple[Dropped, ...]
    synthetic: bool


@contextmanager
def model_warnings(code: str) -> Iterator[list[Diagnostic]]:
    """Collect the block's ModelWarnings as diagnostics, in a list that fills when it ends."""
    found: list[Diagnostic] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        yield found
    for item in caught:
        if not issubclass(item.category, ModelWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif (finding := Diagnostic(code, "warning", str(item.message))) not in found:
            found.append(finding)


def read_buyers(source: Source) -> Buyers:
    """Return the source's rows, with one spelling for each regime and group."""
    columns = source.columns
    if columns.group is not None and label_key(columns.group) == label_key(columns.regime):
        raise SettingsError(f"Column {columns.group!r} cannot be both the regime and the group.")
    table = _read(source)
    for role, most in (("regime", MAX_REGIMES), ("group", MAX_GROUPS)):
        if (name := getattr(columns, role)) is not None:
            table[name] = _named(*labels(table, name, role, most), source.labels.get(role, {}))
    rows_read, dropped = len(table), []
    if source.rules != SampleRules():
        for step, lines in apply_rules(_usable(table, source), source.rules):
            fails = table.index.isin(lines)
            if columns.group is not None:
                # A group's unusable rows go with it, or it would be reported again as skipped.
                fails |= table[columns.group].isin(step.groups).to_numpy()
            table = table[~fails]
            dropped.append(replace(step, rows=int(fails.sum())))
        if any(step.rows for step in dropped) and _usable(table, source).empty:
            losses = "; ".join(f"{step.rows:,} for {step.reason}" for step in dropped if step.rows)
            raise DataError(f"The sample rules leave no row ({losses}). Relax `sample_rules`.")
    return Buyers(table, rows_read, tuple(dropped), _is_synthetic(source))


def _read(source: Source) -> pd.DataFrame:
    columns = source.columns
    amounts = [columns.quantity, columns.payment, columns.weight, columns.covariate]
    names = [columns.regime, columns.group]

    def read(amounts: list[Hashable], names: list[Hashable]) -> pd.DataFrame:
        return read_table(
            source.path,
            numbers=[str(name) for name in amounts if name is not None],
            labels=[str(name) for name in names if name is not None],
            options=source.reading,
        )

    if columns.instrument in (None, *amounts, *names):
        return read(amounts, names)
    try:
        return read([*amounts, columns.instrument], names)
    except DataError:
        # An instrument may also be a label. Any other fault is raised again.
        return read(amounts, [*names, columns.instrument])


def _named(codes: np.ndarray, found: list[Hashable], names: Mapping[Hashable, str]) -> np.ndarray:
    by_key = {label_key(code): name for code, name in names.items()}
    shown = [by_key.get(label_key(label), label) for label in found]
    return np.array([*shown, None], dtype=object)[codes]


def _usable(table: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Return group, regime and quantity for the rows that the estimator would use."""
    columns = source.columns
    quantity = numbers(table, columns.quantity, "quantity")
    keep = table.notna().all(axis=1) & (quantity > 0)
    if columns.weight is not None:
        keep &= numbers(table, columns.weight, "weight") > 0
    if source.regimes is not None:
        keep &= in_regimes(table[columns.regime], source.regimes)
    group = "all buyers" if columns.group is None else table[columns.group]
    rows = pd.DataFrame({"group": group, "regime": table[columns.regime], "quantity": quantity})
    return rows[keep]


def in_regimes(column: pd.Series, regimes: Iterable[Hashable]) -> pd.Series:
    """Say which rows belong to the regimes, however these are spelled."""
    chosen = {label_key(label) for label in regimes}
    return column.isin([label for label in column.dropna().unique() if label_key(label) in chosen])


def regime_rows(table: pd.DataFrame, columns: Columns, regime: Hashable) -> pd.DataFrame:
    """Return quantity, payment and weight for those who buy in a regime. Payment may be NaN."""
    rows = table[in_regimes(table[columns.regime], [regime]) & (table[columns.quantity] > 0)]
    return pd.DataFrame(
        {
            "quantity": rows[columns.quantity],
            "payment": np.nan if columns.payment is None else rows[columns.payment],
            "weight": 1.0 if columns.weight is None else rows[columns.weight].fillna(0),
        }
    )


def _is_synthetic(source: Source) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            marks = read_table(
                source.path, numbers=[], labels=[MARKER_COLUMN], options=source.reading
            )
    except (DataError, SettingsError):
        return False
    return SYNTHETIC in map(label_key, marks[MARKER_COLUMN].dropna().unique())
