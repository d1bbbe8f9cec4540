"""Hold known tariffs against the bills, which shows a mistyped rate or another unit."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.errors import Error
from nlpricing.common.text import number
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import label_key
from nlpricing.samples.split import Columns
from nlpricing.tariffs.kinds import bills_of

Cell = tuple[Hashable, Hashable]
"""A group and a regime. The group is None where all groups face the same schedules."""
Schedules = Mapping[Hashable, Mapping[Hashable, Schedule]]

_TOLERANCE = 0.05
_MOST_BINS, _ROWS_PER_BIN = 50, 50
_MOST_BILLS = 20_000
"""The bills kept of one schedule. More would add nothing, and sorting them is slow."""

BILLS_DIFFER_FROM_TARIFFS = DiagnosticKind(
    code="bills_differ_from_tariffs",
    topic="file",
    when="The amounts in `--payment` do not follow the tariffs.",
    cause="the bills do not follow the tariffs",
    remedy="Check the rates, the units, the billing period and any tax.",
)


def bills_by_cell(
    table: pd.DataFrame, columns: Columns, schedules: Schedules
) -> dict[Cell, pd.DataFrame]:
    """Return the positive quantities under each tariff, their payments and what was `owed`."""
    if columns.payment is None:
        return {}
    keys = [columns.regime] if None in schedules else [columns.regime, columns.group]
    wanted = {
        tuple(map(label_key, (regime, group)[: len(keys)])): (group, regime)
        for group, own in schedules.items()
        for regime in own
    }
    bills, usable = {}, (table[columns.quantity] > 0) & table[columns.payment].notna()
    for labels, rows in table[usable].groupby(keys, observed=True, sort=False):
        if (cell := wanted.get(tuple(map(label_key, labels)))) is None:
            continue
        tariff = schedules[cell[0]][cell[1]]
        # Each of a tariff's rows may need a schedule of its own.
        if len(rows) > (most := _MOST_BILLS // 10 if tariff._pickers() else _MOST_BILLS):
            rows = rows.sample(most, random_state=0)
        q, paid = rows[columns.quantity], rows[columns.payment]
        with suppress(Error):  # A row that the fit left out may have no schedule.
            amounts = {"quantity": q, "payment": paid, "owed": bills_of(tariff, rows, q.to_numpy())}
            bills[cell] = pd.DataFrame(amounts).sort_values(["quantity", "payment"])
    return {cell: bills[cell] for cell in wanted.values() if cell in bills}


def check_bills(bills: Mapping[Cell, pd.DataFrame], schedules: Schedules) -> Iterator[Diagnostic]:
    """Warn where three in four bills of similar quantities miss their tariff on the same side."""
    for group, own in schedules.items():
        cells = {regime: bills[group, regime] for regime in own if (group, regime) in bills}
        misses = [
            f"in regime {regime}, {miss}"
            for regime, rows in cells.items()
            if (miss := _worst_miss(rows))
        ]
        if misses:
            more = f"; and so in {len(misses) - 3} more" * (len(misses) > 3)
            message = (
                f"The bills do not follow the tariffs: {'; '.join(misses[:3])}{more}. The "
                f"estimates use the tariffs."
            )
            yield BILLS_DIFFER_FROM_TARIFFS(message, group=group)


def _worst_miss(rows: pd.DataFrame) -> str | None:
    q, paid, owed = rows[["quantity", "payment", "owed"]].to_numpy().T
    bins = np.array_split(np.arange(len(q)), min(_MOST_BINS, max(1, len(q) // _ROWS_PER_BIN)))
    gaps = (paid - owed) / np.maximum(np.maximum(abs(paid), abs(owed)), np.finfo(float).tiny)
    typical = [
        part[np.argsort(gaps[part], kind="stable")[len(part) // 2]]
        for part in bins
        if max(np.mean(side * gaps[part] > _TOLERANCE) for side in (-1, 1)) >= 0.75
    ]
    if not typical:
        return None
    worst = max(typical, key=lambda row: abs(gaps[row]))
    return (
        f"a quantity of {number(q[worst])} is billed {number(paid[worst])} and the tariff gives "
        f"{number(owed[worst])}"
    )
