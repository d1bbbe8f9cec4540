"""Check a table of buyers and split its rows into one sample per group and regime."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import KINDS, Diagnostic
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.limits import MAX_GROUP_REGIMES, MAX_GROUPS, MAX_REGIMES, MAX_ROWS
from nlpricing.common.naming import bad_argument, way_forward
from nlpricing.samples.columns import (
    account_codes,
    as_table,
    column,
    labels,
    name_wild_rows,
    numbers,
)
from nlpricing.samples.labels import label_key, listing, match_labels
from nlpricing.samples.losses import RECORD, Losses, recorded_losses, tally
from nlpricing.samples.sample import Panel, Sample, Shifter
from nlpricing.samples.shifter_columns import read_shifters

_STRATA = 8
"""A continuous instrument is cut at its quantiles into this many strata."""


@dataclass(frozen=True)
class Columns:
    """The name of the column that plays each role."""

    quantity: Hashable
    regime: Hashable
    payment: Hashable | None = None
    group: Hashable | None = None
    weight: Hashable | None = None
    instrument: Hashable | None = None
    covariate: Hashable | None = None
    buyer: Hashable | None = None
    shifters: Sequence[Hashable] = ()
    as_labels: Sequence[Hashable] = ()
    as_numbers: Sequence[Hashable] = ()
    """These two name the shifters whose kind is not to be guessed."""


def split_rows(data: pd.DataFrame, columns: Columns, chosen: Sequence[Hashable] | None) -> Panel:
    """Return the samples of those who buy, as the paper has them."""
    return split_all_rows(data, columns, chosen).without_zeros()


def split_all_rows(
    data: pd.DataFrame,
    columns: Columns,
    chosen: Sequence[Hashable] | None,
    missing: Sequence[float] = (),
    kinds: tuple[Shifter, Array] | None = None,
    carried: Mapping[str, Array] | None = None,
    alone: bool = False,
) -> Panel:
    """Return the samples of the `chosen` regimes in that order, or of all regimes, sorted.

    Zeros stay. `missing` are quantities that stand for an unknown one. `kinds` is a last shifter,
    with its value in each row, and `carried` are further fields of the samples. With `alone`, one
    regime will do.
    """
    data = as_table(data)
    if not 0 < len(data) <= MAX_ROWS:
        raise DataError(f"The data have {len(data):,} rows; they need from 1 to {MAX_ROWS:,}.")
    if columns.quantity in (columns.buyer, *columns.shifters):
        raise SettingsError(
            f"The column {columns.quantity!r} holds the quantities, so it cannot be the buyer or "
            f"a shifter too. Name the column of accounts, or of what moves demand."
        )
    quantity, coded = _quantities(data, columns.quantity, missing)
    values = {"quantity": quantity}
    for role in ("weight", "payment", "covariate"):
        if (name := getattr(columns, role)) is not None:
            values[role] = numbers(data, name, role, signed=role != "weight")
    found, present = labels(data, columns.regime, "regime", MAX_REGIMES)
    places, regimes = _choose_regimes(present, chosen, columns.regime, alone)
    regime = places[found]
    groups: list[Hashable] = [None]
    group = np.zeros(len(data), np.int16)
    if columns.group is not None:
        group, groups = labels(data, columns.group, "group", MAX_GROUPS)

    if (count := len(groups) * len(regimes)) > MAX_GROUP_REGIMES:
        raise DataError(
            f"{len(groups):,} groups in {len(regimes):,} regimes are past the limit of "
            f"{MAX_GROUP_REGIMES:,} in all. Estimate some groups at a time."
        )

    reasons = {"missing regime": found < 0, "another regime": regime < 0}
    reasons["missing group"] = group < 0
    reasons["code for a missing quantity"] = coded
    reasons |= {f"missing {role}": np.isnan(array) for role, array in values.items()}
    if columns.instrument is not None:
        values["stratum"] = _instrument(data, columns.instrument)
        reasons["missing instrument"] = values["stratum"] < 0
    elif "covariate" in values and "payment" in values:
        values["stratum"] = _strata(values["covariate"])
    if "weight" in values:
        reasons["zero weight"] = values["weight"] == 0
    if columns.buyer is not None:
        values["buyer"] = account_codes(column(data, columns.buyer, "buyer"))
        reasons["missing buyer"] = values["buyer"] < 0
    shifters = read_shifters(data, columns.shifters, columns.as_labels, columns.as_numbers)
    shifters += [] if kinds is None else [kinds]
    if shifters:
        values["shifters"] = np.column_stack([array for _, array in shifters]).astype(float)
        reasons["missing shifter"] = np.isnan(values["shifters"].sum(axis=1))
    keep, dropped, shape = np.ones(len(data), bool), {}, (len(groups), len(regimes))
    studied = dict(zip(present, places.tolist(), strict=False))
    losses, doubts = _from_reader(data, columns, groups, studied, shape)
    for reason, rows in reasons.items():
        if rows.any() and (rows := rows & keep).any():
            dropped[reason] = int(rows.sum())
            keep &= ~rows
            if reason != "another regime":
                counts = tally(group[rows], regime[rows], shape)
                losses = losses.plus(reason, counts, chosen=reason == "zero weight")

    cell = np.where(keep, group * np.int16(len(regimes)) + regime, np.int16(-1))
    samples = _split(cell, count, {**values, **(carried or {})})
    return Panel(
        regimes=tuple(regimes),
        groups=tuple(groups),
        samples=[samples[start : start + len(regimes)] for start in range(0, count, len(regimes))],
        dropped=dropped,
        losses=losses,
        doubts=doubts,
        other_regimes=tuple(present[code] for code in np.unique(found[regime < 0]) if code >= 0),
        wild_rows=name_wild_rows(data.index, quantity, cell, samples, product(groups, regimes)),
        buyers=int(values["buyer"].max()) + 1 if "buyer" in values else 0,
        shifters=tuple(shifter for shifter, _ in shifters),
        group_column=columns.group,
    ).checked()


def _from_reader(
    data: pd.DataFrame,
    columns: Columns,
    groups: Sequence[Hashable],
    regimes: Mapping[Hashable, int],
    shape: tuple[int, int],
) -> tuple[Losses, tuple[Diagnostic, ...]]:
    """Return the rows that the table's reader left out, and its doubts about the others."""
    record = data.attrs.get(RECORD)
    # Of a table whose rows the user has since changed, the record no longer holds.
    if not record or record["rows"] != len(data):
        return Losses(), ()
    by_group, by_regime = (
        name is not None and label_key(name) == label_key(record[role])
        for role, name in (("group", columns.group), ("regime", columns.regime))
    )
    places = {label: place for place, label in enumerate(groups)} if by_group else None
    losses = recorded_losses(record["losses"], places, regimes if by_regime else None, shape)
    doubts = (
        KINDS[own["code"]](own["message"], group=own["group"] if by_group else None, remedy="")
        for own in record["doubts"]
    )
    return losses, tuple(doubts)


def _quantities(
    data: pd.DataFrame, name: Hashable, missing: Sequence[float]
) -> tuple[Array, Array]:
    """Return the quantities, and which of them are codes. A code may be negative."""
    if not len(missing):
        return numbers(data, name, "quantity"), np.zeros(1, bool)
    quantity = numbers(data, name, "quantity", signed=True)
    coded = np.isin(quantity, missing)
    others = column(data, name, "quantity").mask(coded).to_frame(name)
    return numbers(others, name, "quantity"), coded


def _split(cell: Array, count: int, values: dict[str, Array]) -> list[Sample]:
    members: Iterable[Array]
    if count <= 8:
        members = (cell == index for index in range(count))
    else:
        order = np.argsort(cell, kind="stable")
        members = np.split(order, np.searchsorted(cell[order], np.arange(count)))[1:]
    return [Sample.sorted(**{role: a[rows] for role, a in values.items()}) for rows in members]


def _choose_regimes(
    present: list[Hashable], chosen: Sequence[Hashable] | None, name: Hashable, alone: bool
) -> tuple[Array, list[Hashable]]:
    """Return the place among the regimes of each label present, and of none; and the regimes."""
    if len(present) < (least := 2 - alone):
        held = f"only one regime, {listing(present)}" if present else "no regime"
        raise DataError(
            f"The regime column {name!r} holds {held}. Utility and types cannot be told apart "
            f"without purchases under at least two regimes.{f' {way_forward()}' * len(present)}"
        )
    if chosen is None:
        return np.array([*range(len(present)), -1], np.int16), present
    if isinstance(chosen, str) or not isinstance(chosen, Iterable):
        raise bad_argument("regimes", f"must be a list of labels, not {chosen!r}.")
    # Numpy's scalars equal Python's, and would show in messages as np.float64(0.25).
    chosen = [x.item() if isinstance(x, np.number | np.str_ | np.bool_) else x for x in chosen]
    keys = [label_key(label) for label in chosen]
    if len(set(keys)) < max(len(keys), least):
        some = "one regime" if alone else "two regimes"
        raise SettingsError(f"Give at least {some}, each once. Got {listing(chosen)}.")
    places = match_labels(chosen, present)
    first = set({at: i for i, at in reversed(list(enumerate(places))) if at is not None}.values())
    # Of two dates that name the same regime, the second is absent.
    if absent := [x for i, x in enumerate(chosen) if i not in first]:
        raise DataError(
            f"Regime {listing(absent)} does not occur in column {name!r}, which holds "
            f"{listing(present)}. Use the same labels in both places."
        )
    lookup = np.full(len(present) + 1, -1, np.int16)
    lookup[np.array(places)] = range(len(chosen))
    return lookup, chosen


def _instrument(data: pd.DataFrame, name: Hashable) -> Array:
    series = column(data, name, "instrument")
    if series.dtype.kind in "fiu" and series.nunique() > 4 * _STRATA:
        return _strata(numbers(data, name, "instrument", signed=True))
    return labels(data, name, "instrument", MAX_GROUPS)[0]


def _strata(values: Array) -> Array:
    known = ~np.isnan(values)
    cuts = np.quantile(values[known] if known.any() else [0], np.arange(1, _STRATA) / _STRATA)
    return np.where(known, np.searchsorted(cuts, values), -1)
