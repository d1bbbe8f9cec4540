"""Read the command line's compound values, and restate messages in terms of its options."""

import csv
import re
from collections.abc import Hashable, Iterable, Sequence

from nlpricing.common.errors import SettingsError

_OPTIONS = (
    "at|bill_increase|buyer|common_intercept|covariate|days|draws|level|marginal_cost|"
    "method|missing|objective|payment|per_days|perceived_price|powers|prices|quantity_change|"
    "regimes|revenue_change|role|seed|shape|shifters|spline|tau|top_code|where"
)
_REWORDINGS = (
    (r" \(config key `\w+`\)", ""),
    (r"`terms`", "--spline"),
    # Elsewhere in a message, these two are keys of a tariff's file.
    (r"^`(blocks|fixed)`", r"--\1"),
    (r"with fixed=", "with --fixed"),
    (r"\bblocks=(\d)", r"--blocks \1"),
    (r"with group=", "with --where"),
    (r'least squares \("ols"\)', "least squares (--price-method ols)"),
    (r"name a group or instrument column", "give --group or --instrument"),
    (r'Use "boundary", or give tau', "Use --tau boundary, or give --tau a number"),
    (r"Give tau as a number", "Give --tau a number"),
    (rf'`?\b({_OPTIONS})="(\w+)"`?', lambda found: f"{_flag(found)} {found[2]}"),
    (rf"`({_OPTIONS})=\[?([^`\]]+)\]?`", lambda found: f"{_flag(found)} {found[2]}"),
    (rf"\b({_OPTIONS})=(-?\d)", lambda found: f"{_flag(found)} {found[2]}"),
    (rf"\b({_OPTIONS})=(?=[\s.,;)]|$)", lambda found: _flag(found)),
    (rf"`({_OPTIONS})`", lambda found: _flag(found)),
)


def _flag(found: re.Match[str]) -> str:
    return "--" + found[1].replace("_", "-")


def in_options(message: str) -> str:
    """Name command-line options where a message names Python arguments or config keys."""
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message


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
        raise SettingsError(f"`{option}` takes numbers such as {example}, not {given!r}.") from None


def parse_tau(text: str) -> float | str | dict[Hashable, float]:
    if (word := text.strip().lower()) in ("boundary", "crossing"):
        return word
    try:
        if "=" not in text:
            return float(text)
        pairs = (item.rpartition("=") for item in split_list(text))
        return {label: float(value) for label, _, value in pairs}
    except ValueError:
        raise SettingsError(
            f"`tau` takes a number, boundary, crossing, or a value for each regime as in "
            f"2009=0.9,2010=0.95, not {text!r}."
        ) from None
