"""Results as the plain data that strict JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nlpricing.display.sheets import tariff_table
from nlpricing.model.schedule import Schedule

Record = dict[str, Any]


def interval(row: Any, level: float = 0.0) -> Record:
    """A number that is a billionth of the `level` from which it is a change is rounding error."""
    ends = {key: row[key] for key in ("estimate", "lower", "upper")}
    return {key: 0.0 if abs(x) < 1e-9 * abs(level) else x for key, x in ends.items()}


def sheet_record(tariffs: Schedule | Mapping[Any, Schedule], *heads: str) -> Record:
    """Return a table of tariffs as text. With several `heads`, each key has a value for each."""
    each = {None: tariffs} if isinstance(tariffs, Schedule) else tariffs
    table = tariff_table({(k,) if len(heads) == 1 else k: x for k, x in each.items()}, heads)
    return {"columns": list(table), "rows": table.to_numpy().tolist()}


def plain(value: Any) -> Any:
    """An undefined number becomes None, and any label that JSON has no type for becomes text."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
