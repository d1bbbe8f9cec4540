"""Labels of regimes, groups and columns, matched as a person would match them."""

import math
import re
import unicodedata
from collections.abc import Hashable, Iterable
from numbers import Integral, Real

from nlpricing.common.errors import SettingsError

_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))(?:\.0+)?", re.ASCII)


def tidy_label(value: Hashable) -> Hashable:
    """Return a label without stray spaces, and 2009, "2009" and 2009.0 as the same integer.

    A code with a leading zero, such as "007", stays text.
    """
    if isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        number = float(value)
        return int(number) if math.isfinite(number) and number.is_integer() else number
    if isinstance(value, str):
        text = " ".join(unicodedata.normalize("NFC", value).split())
        whole = _WHOLE.fullmatch(text)
        return int(whole[1]) if whole and len(text) < 100 else text
    return value


def label_key(value: Hashable) -> str:
    """Return text that is equal for two spellings of one label, whatever their letter case."""
    return str(tidy_label(value)).casefold()


def label_order(value: Hashable) -> tuple[int, float, str]:
    """Sort numbers by size, then text by alphabet."""
    if isinstance(value, Real):
        return (0, float(value), "")
    return (1, 0.0, label_key(value))


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote the first few values for a message."""
    items = list(values)
    shown = ", ".join(repr(item) if isinstance(item, str) else str(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def find_label(value: Hashable, among: Iterable[Hashable], role: str) -> int:
    """Return the position of a label that a user asked for, in any of its spellings."""
    labels = list(among)
    keys = [label_key(label) for label in labels]
    if label_key(value) not in keys:
        raise SettingsError(f"There is no {role} {value!r}. Choose from {listing(labels)}.")
    return keys.index(label_key(value))
