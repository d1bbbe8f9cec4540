"""Read the command line's compound values."""

import csv
import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

from nlpricing.common.naming import bad_argument
from nlpricing.samples.periods import TODAY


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


def parse_elasticity(texts: Sequence[str]) -> list[float] | dict[Hashable, list[float]] | None:
    """A label opens a group's number or range. One that has none is for all other groups."""
    given: dict[Hashable, list[float]] = {}
    for text in texts:
        numbers, text = None, text.replace("\u2212", "-")
        if re.search(r"-0,\d", text):
            raise bad_argument("elasticity", f"takes a decimal point, as in -0.3, not {text!r}.")
        for item in split_list(text) or [""]:
            label, named, value = item.rpartition("=")
            if named or numbers is None:
                if (key := label.strip() or None) in given:
                    whose = "all groups" if key is None else f"group {key!r}"
                    raise bad_argument(
                        "elasticity", f"is given twice for {whose}. A range is written -0.4,-0.1."
                    )
                numbers = given[key] = []
            try:
                numbers.append(float(value))
            except ValueError:
                forms = "-0.3, a range as in -0.4,-0.1, or either for a group as in homes=-0.3"
                raise bad_argument("elasticity", f"takes {forms}, not {text!r}.") from None
    return given if set(given) - {None} else given.get(None)


def parse_values(texts: Sequence[str]) -> dict[Hashable, str] | None:
    pairs = [item.partition("=") for item in split_lists(texts)]
    values: dict[Hashable, str] = {name.strip(): value.strip() for name, _, value in pairs}
    if len(values) < len(pairs) or "" in (*values, *values.values()):
        given = ",".join(texts)
        raise bad_argument("shifters_at", f"takes one value for each, as in rain=0, not {given!r}.")
    return values or None


def parse_limits(text: str | None) -> list[float] | str | None:
    if text is None or text.strip().lower() == TODAY:
        return text and TODAY
    return parse_numbers([text], "limits", f"14,40, or {TODAY}")
