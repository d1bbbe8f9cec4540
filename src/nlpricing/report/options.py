"""Read the command line's compound values."""

import csv
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

from nlpricing.common.naming import bad_argument


def split_list(text: str) -> list[str]:
    """Split at commas. An item that holds a comma goes in double quotes."""
    items = next(csv.reader([" ".join(text.split())], skipinitialspace=True), [])
    return [item.strip() for item in items]


def split_lists(texts: Iterable[str]) -> list[str]:
    """Join the lists of an option that was repeated."""
    return [item for text in texts for item in split_list(text)]


def parse_numbers(texts: Sequence[str], option: str, example: str) -> list[float]:
    try:
        return [float(item) for item in split_lists(texts)]
    except ValueError:
        given = ",".join(texts)
        raise bad_argument(option, f"takes numbers such as {example}, not {given!r}.") from None


def _by_label(text: str) -> dict[Hashable, float]:
    pairs = (item.rpartition("=") for item in split_list(text))
    return {label: float(value) for label, _, value in pairs}


def parse_deflator(text: str) -> dict[Hashable, float]:
    with suppress(ValueError):
        if "" not in (levels := _by_label(text)):
            return levels
    raise bad_argument("deflator", f"takes price levels as in 2014=0.72,2024=1, not {text!r}.")


def parse_tau(text: str) -> float | str | dict[Hashable, float]:
    if (word := text.strip().lower()) in ("boundary", "crossing"):
        return word
    try:
        if "=" not in text:
            return float(text)
        return _by_label(text)
    except ValueError:
        raise bad_argument(
            "tau",
            f"takes a number, boundary, crossing, or a value for each regime as in "
            f"2009=0.9,2010=0.95, not {text!r}.",
        ) from None
