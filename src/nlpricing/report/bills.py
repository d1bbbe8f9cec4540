"""Hold known tariffs against the bills, which shows a mistyped rate or another unit."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.text import number
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import label_key
from nlpricing.samples.split import Columns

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
    """Return the positive quantities and their payments under each schedule, sorted."""
    if columns.payment is None:
        return {}
    keys = [columns.regime] if None in schedules else [columns.regime, columns.group]
    wanted = {
        tuple(map(label_key, (regime, group)[: len(keys)])): (group, regime)
        for group, own in schedules.items()
        for regime in own
    }
    amounts = pd.DataFrame({"quantity": table[columns.quantity], "payment": table[columns.payment]})
    bills = {}
    for labels, rows in amounts.groupby([table[key] for key in keys], observed=True, sort=False):
        rows = rows[(rows["quantity"] > 0) & rows["payment"].notna()]
        if len(rows) > _MOST_BILLS:
            rows = rows.sample(_MOST_BILLS, random_state=0)
        if len(rows) and (cell := wanted.get(tuple(map(label_key, labels)))):
            bills[cell] = rows.sort_values(["quantity", "payment"])
    return {cell: bills[cell] for cell in wanted.values() if cell in bills}


def check_bills(bills: Mapping[Cell, pd.DataFrame], schedules: Schedules) -> Iterator[Diagnostic]:
    """Warn where three in four bills of similar quantities miss their tariff on the same side."""
    for group, own in schedules.items():
        cells = {regime: bills[group, regime] for regime in own if (group, regime) in bills}
        misses = [
            f"in regime {regime}, {miss}"
            for regime, rows in cells.items()
            if (miss := _worst_miss(rows, own[regime]))
        ]
        if misses:
            more = f"; and so in {len(misses) - 3} more" * (len(misses) > 3)
            message = (
                f"The bills do not follow the tariffs: {'; '.join(misses[:3])}{more}. The "
                f"estimates use the tariffs."
            )
            yield BILLS_DIFFER_FROM_TARIFFS(message, group=group)


def _worst_miss(rows: pd.DataFrame, schedule: Schedule) -> str | None:
    q, paid = rows["quantity"].to_numpy(), rows["payment"].to_numpy()
    owed = schedule.payment(q)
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
