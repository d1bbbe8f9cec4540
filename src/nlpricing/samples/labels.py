"""Labels of regimes, groups and columns, matched as a person would match them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

from nlpricing.common.dates import Span, read_date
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
    if type(value) is int:
        return str(value)
    if isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] not in ("Y", "M"):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None)
    return str(tidy_label(value)).casefold().removesuffix(" 00:00:00")


def is_missing(value: object) -> bool:
    """Say whether a cell is empty, in any library's spelling."""
    return str(value).strip() in ("", "None", "nan", "NaT", "<NA>") and (
        not isinstance(value, str) or not value.strip()
    )


def label_order(value: Hashable) -> tuple[int, float, str]:
    """Sort numbers by size, then text by alphabet."""
    if isinstance(value, Real):
        return (0, float(value), "")
    return (1, 0.0, label_key(value))


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote the first few values for a message."""
    items = list(values)
    shown = ", ".join(
        repr(str(item)) if isinstance(item, str) else str(item) for item in items[:most]
    )
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def match_labels(values: Iterable[Hashable], labels: Sequence[Hashable]) -> list[int | None]:
    """Return `match_label` for each value, in a time that suits thousands of them."""
    places = {label_key(label): place for place, label in reversed(list(enumerate(labels)))}
    return [
        places[key] if (key := label_key(value)) in places else _by_date(value, tuple(labels))
        for value in values
    ]


def match_label(value: Hashable, labels: Sequence[Hashable]) -> int | None:
    """Return the position of the label that a value names, if there is just one.

    Failing an equal spelling, a date names the one label that lies within it or starts with it:
    2023 names 31 December 2023, and "1 March 2016" names the month 2016-03.
    """
    return match_labels([value], labels)[0]


def _by_date(value: Hashable, labels: tuple[Hashable, ...]) -> int | None:
    if not (spans := set(read_date(tidy_label(value)).values())):
        return None
    found = {
        place
        for place, own in _spans_of(labels)
        for span in spans
        if own.first == span.first or span.first <= own.first <= own.last <= span.last
    }
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=1)
def _spans_of(labels: tuple[Hashable, ...]) -> list[tuple[int, Span]]:
    dates = (set(read_date(tidy_label(label)).values()) for label in labels)
    return [(place, span) for place, spans in enumerate(dates) for span in spans]


def find_label(value: Hashable, among: Iterable[Hashable], role: str) -> int:
    """Return the position of a label that a user asked for, in any of its spellings."""
    return find_labels([value], among, role)[0]


def find_labels(values: Iterable[Hashable], among: Iterable[Hashable], role: str) -> list[int]:
    values, labels, places = list(values), list(among), []
    for value, place in zip(values, match_labels(values, labels), strict=True):
        if place is None:
            raise SettingsError(
                f"There is no {role} {listing([value])}. Choose from {listing(labels)}."
            )
        places.append(place)
    return places
