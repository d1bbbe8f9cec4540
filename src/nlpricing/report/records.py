"""Results as the plain data that strict JSON can hold."""

import math
from typing import Any

import numpy as np

Record = dict[str, Any]


def interval(row: Any) -> Record:
    return {key: row[key] for key in ("estimate", "lower", "upper")}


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
