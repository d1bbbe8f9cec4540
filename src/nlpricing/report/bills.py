"""Hold known tariffs against the bills, which shows a mistyped rate or another unit."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.text import number
from nlpricing.io.buyers import regime_rows
from nlpricing.model.schedules import Schedule
from nlpricing.samples.split import Columns

_TOLERANCE = 0.05
_MOST_BINS, _ROWS_PER_BIN = 50, 50


def check_bills(
    table: pd.DataFrame, columns: Columns, schedules: Mapping[Hashable, Schedule]
) -> Iterator[Diagnostic]:
    """Warn where three in four bills of similar quantities miss their tariff on the same side."""
    if columns.payment is None:
        return
    misses = []
    for regime, schedule in schedules.items():
        rows = regime_rows(table, columns, regime).dropna().sort_values(["quantity", "payment"])
        q, paid = rows["quantity"].to_numpy(), rows["payment"].to_numpy()
        if not len(q):
            continue
        owed = schedule.payment(q)
        bins = np.array_split(np.arange(len(q)), min(_MOST_BINS, max(1, len(q) // _ROWS_PER_BIN)))
        gaps = (paid - owed) / np.maximum(np.maximum(abs(paid), abs(owed)), np.finfo(float).tiny)
        typical = [
            part[np.argsort(gaps[part], kind="stable")[len(part) // 2]]
            for part in bins
            if max(np.mean(side * gaps[part] > _TOLERANCE) for side in (-1, 1)) >= 0.75
        ]
        if typical:
            worst = max(typical, key=lambda row: abs(gaps[row]))
            misses.append(
                f"in regime {regime}, a quantity of {number(q[worst])} is billed "
                f"{number(paid[worst])} and the tariff gives {number(owed[worst])}"
            )
    if misses:
        more = f"; and so in {len(misses) - 3} more" * (len(misses) > 3)
        message = (
            f"The bills do not follow the tariffs: {'; '.join(misses[:3])}{more}. Check the rates, "
            f"the units, the billing period and any tax. The estimates use the tariffs."
        )
        yield Diagnostic("bills_differ_from_tariffs", "warning", message)
