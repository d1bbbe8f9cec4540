"""Read the command line's compound values, and restate messages in terms of its options."""

import csv
import re
from collections.abc import Hashable

from nlpricing.common.errors import SettingsError

_OPTIONS = (
    "at|common_intercept|covariate|draws|level|method|payment|powers|prices|regimes|seed|spline|tau"
)
_REWORDINGS = (
    (r" \(config key `\w+`\)", ""),
    (r"`terms`", "--spline"),
    (r'least squares \("ols"\)', "least squares (--price-method ols)"),
    (r"name a group or instrument column", "give --group or --instrument"),
    (r'Use "boundary", or give tau', "Use --tau boundary, or give --tau a number"),
    (r"Give tau as a number", "Give --tau a number"),
    (r'\b(method|tau)="(\w+)"', r"--\1 \2"),
    (rf"`({_OPTIONS})`", lambda found: "--" + found[1].replace("_", "-")),
)


def in_options(message: str) -> str:
    """Name command-line options where a message names Python arguments or config keys."""
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message


def split_list(text: str) -> list[str]:
    """Split at commas. An item that holds a comma goes in double quotes."""
    items = next(csv.reader([" ".join(text.split())], skipinitialspace=True), [])
    return [item.strip() for item in items]


def parse_powers(text: str) -> list[float]:
    try:
        return [float(item) for item in split_list(text)]
    except ValueError:
        raise SettingsError(f"`powers` takes numbers such as 1,2,3, not {text!r}.") from None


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
