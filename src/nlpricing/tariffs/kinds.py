"""Sort a table's rows into kinds: those to which every tariff gives about the same schedule.

Rows of a kind share their labels, such as the season, and have like numbers, such as the budget.
One of them stands for all. The kind is also a shifter, since what picks a tariff moves demand too.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.dates import read_month
from nlpricing.common.errors import DataError, Error
from nlpricing.common.limits import MAX_GROUPS
from nlpricing.model.schedule import Picker, Row, Schedule
from nlpricing.samples.clusters import cluster
from nlpricing.samples.columns import column, labels, name_rows, numbers
from nlpricing.samples.labels import label_key
from nlpricing.samples.sample import Panel, Shifter
from nlpricing.tariffs.columns import ColumnFinder

_SLICES = 24
"""The kinds among rows that differ in numbers alone. Limits are then within about 3% of each row's
own, for budgets with a spread of 40%. A label with a share s of the rows gets this times root s."""
_POWERS = np.arange(1, 4)
"""Demand may follow a cubic in the log of each number."""
_ROLE = "tariff's"


def finder_of(
    table: pd.DataFrame, date: Hashable | None, others: Sequence[Hashable]
) -> ColumnFinder:
    """Look among a table's columns but the `others`, which have roles that rule them out."""
    ruled_out = set(map(label_key, others))

    @cache
    def labels_in(name: Hashable) -> set[str]:
        if label_key(name) in ruled_out:
            return set()
        try:
            return set(map(label_key, labels(table, name, _ROLE, MAX_GROUPS)[1]))
        except (Error, TypeError):
            return set()

    names = [*table.columns, *(level for level in table.index.names if level is not None)]
    typed = [name for name, dtype in table.dtypes.items() if dtype.kind == "M"]
    named = [name for word in ("date", "month") for name in names if label_key(name) == word]
    dates = [date] if date is not None else typed if len(typed) == 1 else named
    return ColumnFinder(names, labels_in, dates)


class Kinds:
    """`codes` has each row's kind. A picker whose column the table lacks is passed over."""

    def __init__(self, table: pd.DataFrame, tariffs: Iterable[Schedule]) -> None:
        self._table, tariffs = table, [each for each in tariffs if each._pickers()]
        present = {*table.columns, *table.index.names}
        pickers = [picker for each in tariffs for picker in each._pickers()]
        named = {p.name: _labelled(table, p) for p in _distinct(pickers, present, numeric=False)}
        sizes = {
            p.name: numbers(table, p.name, _ROLE, signed=True)
            for p in _distinct(pickers, present, numeric=True)
        }
        self.names = list({**named, **sizes})
        self.numbers = np.column_stack([*sizes.values()]) if sizes else None
        """Each row's own values in the shifter's `numbers`."""
        # A number that no tariff can take makes a kind of its own, which `check` then finds.
        faults = [np.isnan(size) + 2 * (size < 0) for size in sizes.values()]
        self.codes = _combined([codes + 1 for codes, _ in named.values()] + faults, len(table))
        typical = np.unique(self.codes, return_index=True)[1]
        if sizes:
            self.codes, typical = _sliced(
                self.codes, _limits(tariffs, sizes, len(table)), sizes.values()
            )
        rows: list[Row] = [
            {name: [*shown, None][codes[row]] for name, (codes, shown) in named.items()}
            | {name: float(size[row]) for name, size in sizes.items()}
            for row in typical
        ]
        each = [_label_terms(codes, typical) for codes, _ in named.values()]
        each += [self._size_terms(size) for size in sizes.values()]
        # Rows with an empty cell are a mix of the others: alike on average, and wider spread.
        weights, terms = np.bincount(self.codes), [np.zeros((len(rows), 0))]
        unknown = [np.isnan(own[:, :1]) for own in each]
        for own, empty in zip(each, unknown, strict=True):
            known = weights * ~empty[:, 0]
            terms.append(np.where(empty, known @ np.nan_to_num(own) / max(known.sum(), 1), own))
        self.shifter = Shifter(
            ", ".join(map(str, self.names)),
            tuple(range(len(rows))),
            stretches=True,
            rows=tuple(rows),
            examples=tuple(name_rows(table, [row]) for row in typical),
            terms=np.hstack(terms),
            spreads=np.hstack([*terms, *unknown]),
            months=tuple({p.name: p for p in pickers if p.holds == "months" and p.name in named}),
            numbers=tuple(sizes),
        )

    def _size_terms(self, size: Array) -> Array:
        logs = _logs(size)
        scores = np.where(size >= 0, (logs - logs.mean()) / (logs.std() or 1), np.nan)
        sums = [np.bincount(self.codes, scores**power) for power in _POWERS]
        return np.transpose(sums / np.bincount(self.codes))

    def check(
        self, panel: Panel, prices: Sequence[Sequence[Schedule]], regime_column: Hashable
    ) -> None:
        """Raise unless every row that is used has a schedule. The kind is the last shifter."""
        for samples, tariffs in zip(panel.samples, prices, strict=True):
            for label, sample, tariff in zip(panel.regimes, samples, tariffs, strict=True):
                assert sample.shifters is not None
                for kind in (
                    np.unique(sample.shifters[:, -1]).astype(int) if tariff._pickers() else ()
                ):
                    try:
                        tariff.for_row(self.shifter.rows[kind])
                    except Error as error:
                        rows = self._rows_like(kind, regime_column, label)
                        raise type(error)(f"In regime {label!r}, {rows}: {error}") from None

    def _rows_like(self, kind: int, regime_column: Hashable, regime: Hashable) -> str:
        regimes, own = column(self._table, regime_column, "regime"), self.codes == kind
        both = own.copy()
        both[own] = [label_key(label) == label_key(regime) for label in regimes[own]]
        return name_rows(regimes, both if both.any() else own)


def _label_terms(codes: Array, typical: Array) -> Array:
    own = codes[typical, None]
    return np.where(own < 0, np.nan, own == np.unique(own.clip(0)))


def _distinct(pickers: Sequence[Picker], present: set[Hashable], numeric: bool) -> Iterable[Picker]:
    chosen = (p for p in pickers if p.name in present and (p.holds == "numbers") == numeric)
    return {picker.name: picker for picker in chosen}.values()


def _labelled(table: pd.DataFrame, picker: Picker) -> tuple[Array, list[Hashable]]:
    if picker.holds == "labels":
        return labels(table, picker.name, _ROLE, MAX_GROUPS)
    series = column(table, picker.name, _ROLE)
    if series.dtype.kind == "M":
        return series.dt.month.fillna(0).to_numpy(int) - 1, [*range(1, 13)]
    codes, found = pd.factorize(series)
    months = [read_month(value) for value in found]
    if None in months:
        place = months.index(None)
        raise DataError(
            f"The tariff's seasons go by months, and column {picker.name!r} holds "
            f"{found[place]!r} in {name_rows(series, codes == place)}, which shows no one month. "
            f"Give dates such as 2024-07-01, or months from 1 to 12."
        )
    return np.array([*months, 0])[codes] - 1, [*range(1, 13)]


def _combined(parts: Sequence[Array], rows: int) -> Array:
    """Number the combinations of some codes, in an order that the rows' own does not change."""
    codes = np.zeros(rows, np.int64)
    for part in parts:
        codes = pd.factorize(codes * (int(part.max()) + 1) + part, sort=True)[0]
    return codes


def _logs(size: Array) -> Array:
    """A zero counts as a twentieth of the usual size, and an unknown size as the usual one."""
    if not (known := size >= 0).any() or not (size > 0).any():
        return np.zeros(len(size))
    logs = np.log(
        np.where(known, size, 0) + np.median(size[size > 0]) / 20 * (size == 0).any() + 1e-300
    )
    return np.where(known, logs, logs[known].mean())


def _limits(tariffs: Sequence[Schedule], columns: dict[Hashable, Array], rows: int) -> Array:
    """Return the logs of the numbers by which the rows' schedules differ, to a hundredth."""
    unknown = {p.name: np.full(rows, np.nan) for each in tariffs for p in each._pickers()}
    with np.errstate(all="ignore"):
        sizes = {k: x for each in tariffs for k, x in each._sizes(unknown | columns).items()}
    return np.column_stack([np.zeros(rows), *map(_logs, sizes.values())]).round(2)


def _sliced(codes: Array, logs: Array, columns: Iterable[Array]) -> tuple[Array, Array]:
    """Cut each kind by its rows' numbers. Return the new kinds, and the typical row of each."""
    steps = ((logs - logs.min(axis=0)) * 100).round().astype(np.int64)
    _, first, point, counts = np.unique(_combined([codes, *steps.T], len(codes)), True, True, True)
    kind, typical = np.empty(len(first), np.int64), list[int]()
    for own in np.split(np.arange(len(first)), np.flatnonzero(np.diff(codes[first])) + 1):
        points, weights = logs[first[own]], counts[own]
        slices = cluster(points, weights, round(_SLICES * np.sqrt(weights.sum() / len(codes))))
        kind[own] = len(typical) + slices
        for members in (slices == each for each in range(slices.max() + 1)):
            centre = np.average(points[members], axis=0, weights=weights[members])
            typical.append(own[members][((points[members] - centre) ** 2).sum(axis=1).argmin()])
    # Of the rows at a typical point the least is taken, so that their order does not matter.
    rows = np.flatnonzero(np.isin(point, typical))
    rows = rows[np.lexsort([each[rows] for each in columns])]
    return kind[point], rows[np.unique(kind[point[rows]], return_index=True)[1]]


def bills_of(tariff: Schedule, table: pd.DataFrame, quantity: Array) -> Array:
    """Return what each row's own schedule charges for a quantity."""
    names = list(dict.fromkeys(p.name for p in tariff._pickers() if p.name in table))
    if not names:
        return tariff.for_row({}).payment(quantity)
    codes = _combined([pd.factorize(table[name])[0] + 1 for name in names], len(table))
    order, bills = np.argsort(codes, kind="stable"), np.empty(len(table))
    members = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    rows = table[names].iloc[[own[0] for own in members]].to_dict("records")
    for row, own in zip(rows, members, strict=True):
        bills[own] = tariff.for_row(row).payment(quantity[own])
    return bills
