"""Read dates as people write them: "2016-03-01", "1 March 2016", "3/1/16", "2016Q1"."""

import calendar
import datetime
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")
"""The orders in which day, month and year may be written."""

TIME = (
    r"(?i)(?:T|[ ,:]+(?:at )?)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?"
    r"(?:Z|UTC|[A-Z]{2,3}T)?(?:[-+]\d\d:?\d*)?$"
)

# English, then what French, German, Spanish, Portuguese, Italian and Dutch add.
_MONTHS = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|m|(?:mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|[a-z]*day)?|[年月日년월일]"
)
_MONTHS_IN = {"q": 3, "h": 6}


class Span(NamedTuple):
    """The first and last day of a day, a month, a quarter or a year."""

    first: datetime.date
    last: datetime.date


def read_date(value: object) -> dict[str, Span]:
    """Return the meaning of a value under each of ORDERS that gives it one; none if it is no date.

    A value that shows its own order, such as "2016-03-01", has that meaning under all of them.
    """
    if hasattr(value, "start_time") and hasattr(value, "end_time"):  # a pandas Period
        return dict.fromkeys(ORDERS, Span(value.start_time.date(), value.end_time.date()))
    text = re.sub(TIME, "", str(value).strip()[:80]).casefold()
    # A spreadsheet turns October, 2016.10, into 2016.1.
    if re.fullmatch(r"\d{4}\.\d", text) or text.startswith("-"):
        return {}
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFC", plain))
    words = [word for word in words if not _FILLER.fullmatch(word)]
    if len(words) == 1 and words[0].isdigit() and len(digits := words[0]) in (6, 8, 14):
        digits = digits[:8]  # 14 digits end with the time of day
        year_first = _spans([part for part in (digits[:4], digits[4:6], digits[6:]) if part])
        return year_first or (_spans([digits[:2], digits[2:4], digits[4:]]) if digits[6:] else {})
    return _spans(words)


def _spans(words: list[str]) -> dict[str, Span]:
    orders = ORDERS if len(words) == 3 else ("y", "ym", "my")
    found = {}
    with suppress(ValueError):
        if parts := [word for word in words if word in _MONTHS_IN]:
            number, year = sorted((word for word in words if word != parts[0]), key=len)
            length = _MONTHS_IN[parts[0]]
            month = length * (int(number[:2]) - 1) + 1
            return dict.fromkeys(ORDERS, _months(_year(year), month, length))
    for order in orders:
        with suppress(ValueError):
            found[order] = _span(dict(zip(order, words, strict=True)))
    named = not all(word.isdigit() for word in words)
    if len(words) == 3 and len(words[0]) != 4 and not named:
        return found
    if len(words) == 3 and len(found) > 1:  # 01-Mar-16
        return {**found, "mdy": found["dmy"]}
    if not named and not any(len(word) == 4 for word in words):
        return {}
    return dict.fromkeys(ORDERS, next(iter(found.values()))) if found else {}


def _span(parts: dict[str, str]) -> Span:
    year = _year(parts["y"])
    if "m" not in parts:
        return _months(year, 1, 12)
    if "d" not in parts:
        return _months(year, _month(parts["m"]), 1)
    if len(parts["d"]) > 2:
        raise ValueError(parts["d"])
    day = datetime.date(year, _month(parts["m"]), int(parts["d"]))
    return Span(day, day)


def _months(year: int, month: int, length: int) -> Span:
    first, last = datetime.date(year, month, 1), month + length - 1
    return Span(first, datetime.date(year, last, calendar.monthrange(year, last)[1]))


def _year(word: str) -> int:
    if len(word) == 2:
        return int(word) + (2000 if int(word) < 69 else 1900)
    if len(word) == 4 and 1900 <= int(word) < 2100:
        return int(word)
    raise ValueError(word)


def read_month(value: object) -> int | None:
    """Return the month of a date, of a name such as "Jul", or of a number from 1 to 12."""
    if isinstance(month := getattr(value, "month", None), int):
        return month
    text = unicodedata.normalize("NFKD", str(value).casefold()).encode("ascii", "ignore").decode()
    with suppress(ValueError):  # "07 Jul" says it twice.
        [month] = {_month(word) for word in text.removesuffix(".0").replace(".", " ").split()}
        return month if 1 <= month <= 12 else None
    spans = read_date(value).values()
    months = {day.month for span in spans for day in span}
    return months.pop() if len(months) == 1 else None


def _month(word: str) -> int:
    if word.isdigit() and len(word) <= 2:
        return int(word)
    [number] = (
        number
        for number, names in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    )
    return number
