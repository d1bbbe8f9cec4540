"""Tell regimes that are periods of time from those that are places or arms of an experiment."""

import datetime
import re
from collections.abc import Hashable, Sequence

TODAY = "today"
"""The label of the one regime of rows that have no column for it."""

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[01]\d(?:[0-3]\d)?)?(?!\d)")
_PHASE = re.compile(r"before|after|pre|post|old|new", re.IGNORECASE)
_COLUMN = re.compile(r"(?<![a-z])(?:year|yr|quarter|month|week|date|period|wave|time)s?(?![a-z])")


def year_in(label: Hashable) -> int | None:
    """Return the first year that a label such as "North 2023" holds."""
    found = _YEAR.search(str(label))
    return int(found[0][:4]) if found else None


def are_periods(column: Hashable, labels: Sequence[Hashable]) -> bool:
    """Judge by the column's name, or else by labels such as 2024, 2024-03 and "before"."""
    if _COLUMN.search(str(column).casefold()):
        return True
    if all(isinstance(x, datetime.date) or _PHASE.fullmatch(str(x)) for x in labels):
        return True
    # "North 2023" beside "South 2023" has a control: each period must have one regime only.
    words = {re.sub(r"[\W\d_]+|(?<=\d)[qm]", "", str(label).casefold()) for label in labels}
    return len(words) == 1 and all(_YEAR.search(str(label)) for label in labels)
