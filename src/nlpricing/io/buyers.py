"""Read a study's table: choose its rows, name its codes and find each bill's tariff."""

import calendar
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.dates import read_date
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import DataError, ModelWarning
from nlpricing.common.limits import MAX_GROUPS, MAX_REGIMES
from nlpricing.common.naming import argument
from nlpricing.estimators.pools import MOST_APART
from nlpricing.io import exports
from nlpricing.io.billed import check_billed
from nlpricing.io.cells import categories, label_column
from nlpricing.io.dated_rows import DatedRows
from nlpricing.io.exports import FILE_WARNING
from nlpricing.io.files import Table, read_table
from nlpricing.io.guesses import state
from nlpricing.io.in_force import InForce, of_groups
from nlpricing.io.ledger import Dropped, Ledger
from nlpricing.io.periods import Periods
from nlpricing.io.picking import PickingColumns, classes_of
from nlpricing.io.sample_rules import follow_rules
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC, Export, Source, stored_bytes
from nlpricing.io.spanning import check_spanning, split_bills
from nlpricing.io.spare import worth_a_look
from nlpricing.io.tariffs import Tariffs
from nlpricing.io.unused import check_unused
from nlpricing.io.where import conditions
from nlpricing.model.schedule import Schedule
from nlpricing.samples.columns import labels
from nlpricing.samples.labels import label_key, listing, match_label, tidy_label
from nlpricing.samples.losses import LENGTHS, RECORD
from nlpricing.samples.periods import TODAY
from nlpricing.samples.split import Columns
from nlpricing.tariffs.blends import BLENDS
from nlpricing.tariffs.nested import each_tariff

_CALENDAR = ("month", "year")
"""The shifters that a column of dates provides."""
_PERIOD = "period"
"""The column that is added for the tariff in force. It too may be a shifter."""


@dataclass(frozen=True)
class BillTable:
    """One row for each bill, and what to pass to `estimate` with it.

    Rows with an empty cell or a zero are still there, for the estimator to count.
    """

    table: pd.DataFrame
    columns: Columns
    regimes: Sequence[Hashable] | None
    prices: Tariffs | None
    top_code: float | None
    per_days: float | None
    """The period to which the bills were scaled, if they were."""
    rows_read: int
    """The rows of `table` and those `dropped`. A row with a count is that many rows."""
    dropped: tuple[Dropped, ...]
    diagnostics: tuple[Diagnostic, ...]
    synthetic: bool


@contextmanager
def file_warnings() -> Iterator[list[Diagnostic]]:
    """Collect the block's ModelWarnings as diagnostics, in a list that fills when it ends."""
    found: list[Diagnostic] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        yield found
    for item in caught:
        if not issubclass(item.category, ModelWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif (finding := FILE_WARNING(str(item.message))) not in found:
            found.append(finding)


def read_buyers(
    source: Source,
    prices: Tariffs | None = None,
    proposals: Sequence[Schedule] = (),
    one_tariff: bool = False,
    assumed: bool = False,
) -> BillTable:
    """Return the source's bills, with one spelling for each regime and group.

    They have the columns on which the prices and any proposals depend. With `one_tariff`, all
    are in the regime TODAY. If the response is `assumed`, their dates may put all under one tariff.
    """
    source.check(prices is not None, one_tariff)
    columns, export = source.columns, source.export
    picking = PickingColumns(source, prices, proposals)
    file = _read(source, prices, picking)
    for sentence in file.guesses:
        state(sentence)
    table = file.rows
    found: list[Diagnostic] = []
    counts = None if export.count is None else exports.bill_counts(table[export.count])
    ledger = Ledger(table.index, None if counts is None else np.maximum(counts, 1), file.left_out)
    for reason, rows in file.fails.items():
        ledger.drop(reason, rows, "chosen")
    if counts is not None:
        ledger.drop("empty or zero count", counts == 0, "no bill")
    _name_codes(table, source, ledger, len(each_tariff(prices or {})))
    prices = picking.add_to(file)
    if one_tariff:
        columns = replace(columns, regime=_free_name(_PERIOD, table))
        table[columns.regime] = categories(np.zeros(len(table), np.int16), [TODAY], table.index)
    groups = None if columns.group is None else table[columns.group]
    if prices is not None and prices.by_group:
        groups = classes_of(prices, table, source, ledger) if groups is None else groups
        prices = of_groups(prices, groups, ledger, found)
    coded = table[columns.quantity].isin(export.missing).to_numpy()
    table[columns.quantity] = table[columns.quantity].mask(coded)
    periods, notes = None, dict[str, Any]()
    if export.date is not None:
        dated = DatedRows(file, source, ledger, coded)
        periods, found = dated.periods, found + dated.found
        if export.date != columns.regime:
            table[export.date] = dated.days.astype("datetime64[s]")
        _add_calendar(table, dated.days, source, file)
        if prices is not None and columns.regime is None:
            columns = replace(columns, regime=_free_name(_PERIOD, table))
            in_force = InForce(prices, dated.days, groups)
            found += in_force.drop_others(ledger, "chosen" if source.regimes else "lost", assumed)
            prices, notes = _add_regimes(table, in_force, periods, columns, export, ledger, found)
        found += dated.checks(columns, prices)
    ledger.drop("code for a missing quantity", coded)
    found += exports.drop_negatives(table[columns.quantity], ledger)
    period, days = None, export.days
    if export.scales:
        by = f"column {days!r}" if periods is None else periods.source
        if periods is not None:
            days = days or _free_name("days", table)
            table[days] = periods.length
        period = exports.standard_period(table[days], by, export, ledger)
    elif periods is None:
        state("Each row is taken as one bill, for the period to which limits and fees refer.")

    losses, spare, top_code = ledger.losses(table, columns), file.spare, export.top_code
    spare = spare[
        [name for name in _examined(list(spare), source) if label_key(name) != MARKER_COLUMN]
    ]
    if not ledger.kept.all():
        # Without the copy, pandas 2 warns when a column is replaced.
        table, spare = table[ledger.kept].copy(deep=False), spare[ledger.kept]
        for name in {columns.regime, columns.group} - {None}:
            table[name] = table[name].cat.remove_unused_categories()
    if period is not None and days is not None:
        top_code, scaled = exports.scale_bills(table, columns, replace(export, days=days), period)
        notes[LENGTHS] = {"column": days, "period": period}
        found += [scaled, *picking.to_period(table, days, period)]
        found += exports.check_lengths(table[days]) if days == export.days else ()
    found += check_unused(table, spare, columns, export)
    if prices is not None:
        stretch = 1.0 if period is None else period / table[days]
        found += check_billed(table, spare, stretch, columns, prices)
    if counts is not None:
        table = exports.one_row_a_bill(table, counts[ledger.kept])
    regimes = None if source.regimes is None else [tidy_label(label) for label in source.regimes]
    table, by_rules = follow_rules(table, replace(source, columns=columns), losses)
    roles = {"group": columns.group, "regime": columns.regime}
    table.attrs = notes | {RECORD: {"rows": len(table), **roles, "losses": losses, "doubts": []}}
    return BillTable(
        table=table,
        columns=columns,
        regimes=regimes,
        prices=prices,
        top_code=top_code,
        per_days=period,
        rows_read=ledger.read,
        dropped=(*ledger.dropped, *by_rules),
        diagnostics=tuple(found),
        synthetic=_is_synthetic(file),
    )


def _add_regimes(
    table: pd.DataFrame,
    in_force: InForce,
    periods: Periods | None,
    columns: Columns,
    export: Export,
    ledger: Ledger,
    found: list[Diagnostic],
) -> tuple[Tariffs, dict[str, Any]]:
    """Add the column of regimes. Return their tariffs, and what `estimate` must know of a split."""
    codes, regimes, notes = in_force.codes, in_force.regimes, {}
    used = codes[ledger.kept]
    if periods is not None and export.spanning == "split":
        ledger.drop("no positive number of days", ~(periods.last >= periods.first))
        pieces = in_force.pieces(periods, ledger.kept)
        groups = np.zeros(len(table)) if columns.group is None else table[columns.group].cat.codes
        codes, regimes, blends = split_bills(pieces, codes, np.asarray(groups), regimes)
        notes[BLENDS] = {"regime": columns.regime, "regimes": regimes, "blends": blends}
        used = pieces["regime"].to_numpy()
    elif periods is not None:
        pieces, q = in_force.pieces(periods, ledger.kept), table[columns.quantity].to_numpy()
        q = q[ledger.kept]
        found += check_spanning(pieces, in_force.by_place, q, periods, export.spanning)
    table[columns.regime] = categories(codes, regimes, table.index)
    return in_force.tariffs(used), notes


def _examined(names: list[str], source: Source) -> list[str]:
    """Choose the columns that no option names, and that are looked at all the same."""
    size = stored_bytes(source.path)
    words = (MARKER_COLUMN, *_derived(source).values())
    own = [name for name in names if label_key(name) in words]
    return own + worth_a_look([name for name in names if name not in own], size)


def _read(source: Source, prices: Tariffs | None, picking: PickingColumns) -> Table:
    columns, export = source.columns, source.export
    derived = _derived(source)

    def given(*names: Hashable) -> list[str]:
        return [str(name) for name in names if name is not None]

    def spare(names: list[str]) -> list[str]:
        return list(dict.fromkeys([*_examined(names, source), *picking.among(names)]))

    amounts = columns.quantity, columns.payment, columns.weight, columns.covariate
    shifters = [name for name in columns.shifters if name not in derived]
    labelled, numeric = (
        [name for name in shifters if label_key(name) in map(label_key, said)]
        for said in (columns.as_labels, columns.as_numbers)
    )
    return read_table(
        source.path,
        numbers=given(*amounts, export.days, export.count, *numeric),
        labels=given(columns.regime, columns.group, *labelled),
        either=given(columns.instrument, *shifters),
        stored=given(columns.buyer, export.date, export.start),
        whole=given(export.count),
        dates=given(export.date, export.start),
        durations=given(export.days),
        where=conditions(export.where),
        spelled=_spelled(source, prices),
        spare=spare,
        spare_numbers=picking.numbers,
        options=source.reading,
    )


def _spelled(source: Source, prices: Tariffs | None) -> dict[str, list[Hashable]]:
    """Return the regimes and the groups that the user names, by their column."""
    groups, regimes = [], list(prices or ())
    if prices is not None and prices.by_group:
        groups, regimes = regimes, [regime for own in prices.values() for regime in own]
    named = {
        source.columns.regime: [*regimes, *(source.regimes or ())],
        source.columns.group: groups,
    }
    return {str(name): values for name, values in named.items() if name is not None and values}


def _derived(source: Source) -> dict[Hashable, str]:
    """Return the shifters that come from the dates, each with its word in lower case."""
    names = source.columns.shifters if source.export.date is not None else ()
    words = _CALENDAR if source.columns.regime is not None else (*_CALENDAR, _PERIOD)
    return {name: label_key(name) for name in names if label_key(name) in words}


def _add_calendar(table: pd.DataFrame, days: Array, source: Source, file: Table) -> None:
    """A file's own column of that name wins, since its year may be a fiscal one."""
    for name, word in _derived(source).items():
        if own := [column for column in file.spare if label_key(column) == word]:
            table[name] = label_column(file.spare[own[0]], file.source)
        elif word in _CALENDAR and (
            name not in table or name == source.export.date != source.columns.regime
        ):
            codes, months = pd.factorize(days.astype("datetime64[M]").astype("datetime64[s]"))
            starts = pd.DatetimeIndex(months)
            shown = [f"{m:02} {calendar.month_abbr[m]}" for m in starts.month]
            table[name] = categories(codes, shown if word == "month" else starts.year, table.index)


def _free_name(name: str, table: pd.DataFrame) -> str:
    return _free_name(name + "_", table) if name in map(label_key, table) else name


def _name_codes(table: pd.DataFrame, source: Source, ledger: Ledger, tariffs: int) -> None:
    for role, most in (("regime", MAX_REGIMES), ("group", MAX_GROUPS)):
        if (name := getattr(source.columns, role)) is None:
            continue
        kept = table[[name]] if ledger.kept.all() else table[name].where(ledger.kept).to_frame()
        if role == "regime":
            _refuse_bill_dates(kept[name], max(MOST_APART, 2 * tariffs))
        codes, shown = labels(kept, name, role, most)
        if not ledger.kept.all():
            # Rows that are left out keep their labels, so that they are counted where they belong.
            own = table[name].cat
            every = {label_key(label): label for label in [*shown, *own.categories]}
            place = dict(zip(every, range(len(every)), strict=True))
            codes = np.array([*(place[label_key(x)] for x in own.categories), -1])[own.codes]
            shown += list(every.values())[len(shown) :]
        table[name] = categories(codes, _named(shown, source.labels.get(role, {})), table.index)


def _refuse_bill_dates(regimes: pd.Series, most: int) -> None:
    found = regimes.cat.categories
    if len(found) > most and regimes.nunique() > most and read_date(found[0]):
        raise DataError(
            f"The regime column {regimes.name!r} holds {regimes.nunique():,} dates, such as "
            f"{listing(found[:2])}. Give it as {argument('date')}, and each tariff a `from:` date."
        )


def _named(found: list[Hashable], names: Mapping[Hashable, str]) -> list[Hashable]:
    by_place = {match_label(code, found): name for code, name in names.items()}
    return [by_place.get(place, label) for place, label in enumerate(found)]


def _is_synthetic(file: Table) -> bool:
    columns = [*file.spare.items(), *file.rows.items()]
    marks = [column for name, column in columns if label_key(name) == MARKER_COLUMN]
    return any(SYNTHETIC in map(label_key, column.unique()) for column in marks)
