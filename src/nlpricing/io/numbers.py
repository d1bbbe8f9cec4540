"""Read numbers as people type them: "1.234,50 €", "(1,200)", "1 000"."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nlpricing.common.arrays import Array

Mask = NDArray[np.bool_]

_MISSING = pa.array(
    [
        *("", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none"),
        *("missing", "\\n", "-", "--", "\u2014", "?", ".", "..", "..."),
        *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
    ]
)
# Cents and pence are left out: beside dollars or pounds they would be misread a hundredfold.
_CURRENCY = (
    r"(?:US|CA|AU|NZ|HK|MX|[ACRS])?\$|[€£¥￥₹₩₽₺₪₫₦₱฿₴]|zł|Kč|kr\.?|Fr\.|Ft|Rs\.?|"
    "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR"
)
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
# As typed on a Chinese, Japanese or Korean keyboard.
_FULL_WIDTH = {chr(ord(char) + 0xFEE0): char for char in "0123456789.,+-()$"}
_PLAIN = r"^-?\d*[.,]?\d+(?:[eE][-+]?\d+)?$"


def _pattern(decimal: str) -> str:
    other = "," if decimal == "." else r"\."
    groups = [rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (other, " ", "'")]
    if decimal == ".":
        groups.append(r"[1-9]\d?(?:,\d\d)+,\d{3}")  # lakhs and crores
    point = re.escape(decimal)
    size = (
        rf"(?:(?:{'|'.join(groups)})(?:{point}\d*)?|(?:\d+{point}?\d*|{point}\d+)(?:[eE][-+]?\d+)?)"
    )
    before, after = f"(?:(?:{_CURRENCY}) ?)?", f"(?: ?(?:{_CURRENCY}))?"
    return (
        rf"^(?:[-+]? ?{before}{size}{after}|{before}[-+] ?{size}|{before}{size}-{after}"
        rf"|{before}\( ?{before}{size}{after} ?\){after})$"
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


def _matches(text: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(text, pattern), bool)


class TypedNumbers:
    """Texts that should be numbers, and what each says about the decimal mark."""

    def __init__(self, texts: object) -> None:
        text = pc.fill_null(pa.array(texts, pa.large_string()), "")
        if isinstance(text, pa.ChunkedArray):
            text = text.combine_chunks()
        self._odd = ~_matches(text, _PLAIN)
        odd = text.filter(self._odd)
        if _matches(odd, "[\uff01-\uff5e]").any():
            for wide, narrow in _FULL_WIDTH.items():
                odd = pc.replace_substring(odd, wide, narrow)
        for pattern, plain in (
            (r"\p{Cf}", ""),
            (r"[\s\p{Z}]+", " "),
            ("[\u2212\u2013]", "-"),
            ("[\u2019\u02bc]", "'"),
            # Spreadsheets protect text as '12 or ="12".
            ('^ ?(?:\'|=")?|"? ?$', ""),
        ):
            odd = pc.replace_substring_regex(odd, pattern, plain)
        self._text = pc.replace_with_mask(text, pa.array(self._odd), odd)
        self.missing = np.zeros(len(text), bool)
        self.missing[self._odd] = np.asarray(pc.is_in(pc.utf8_lower(odd), _MISSING), bool)
        self._zero = np.zeros(len(text), bool)
        self._zero[self._odd] = _matches(odd, f"^(?:(?:{_CURRENCY}) ?-|- ?(?:{_CURRENCY}))$")
        self.readable = {mark: _matches(self._text, _PATTERNS[mark]) | self._zero for mark in ".,"}
        # Countries that put these signs first and write decimal commas do not print three decimals.
        self.readable[","][self._odd] &= ~_matches(odd, r"^[-(]?[$£][1-9]\d{0,2},\d{3}\)?$")

    def only(self, mark: str) -> Mask:
        """Mark the texts that are numbers under this decimal mark and not under the other."""
        return self.readable[mark] & ~self.readable["," if mark == "." else "."]

    def shown(self) -> set[str]:
        """Return the decimal marks for which there is evidence."""
        return {mark for mark in ".," if self.only(mark).any()}

    def doubtful(self, mark: str) -> Mask:
        """Mark the texts, such as 1.234, in which this mark may or may not be the decimal one."""
        holds = np.asarray(pc.match_substring(self._text, mark), bool)
        holds[holds] = _matches(self._text.filter(holds), rf"\d[{mark}]\d")
        return holds & self.readable["."] & self.readable[","]

    def unreadable(self) -> Mask:
        """Mark the texts that are neither numbers nor missing."""
        return ~(self.readable["."] | self.readable[","] | self.missing)

    def currencies(self) -> list[str]:
        """Return the distinct currencies that are named."""
        found = pc.extract_regex(self._text.filter(self._odd), f"(?P<sign>{_CURRENCY})").drop_null()
        signs = pc.unique(found.field("sign")).to_pylist()
        return sorted({_SAME_CURRENCY.get(sign, sign.rstrip(".")) for sign in signs})

    def values(self, mark: str) -> Array:
        """Return the numbers under this decimal mark, and NaN for all other texts."""
        usable = self.readable[mark] & ~self._zero
        text, odd = self._text.filter(usable), self._odd[usable]
        dressed = text.filter(odd)
        negative = np.zeros(len(text), bool)
        negative[odd] = _matches(dressed, r"^[^0-9]*[-(]|[0-9.,]-")
        bare = pc.replace_substring_regex(dressed, _CURRENCY, "")
        bare = pc.replace_substring_regex(bare, r"^[^0-9.,]+|[^0-9]+$|[ ']", "")
        text = pc.replace_with_mask(text, pa.array(odd), bare)
        text = pc.replace_substring(text, "," if mark == "." else ".", "")
        if mark == ",":
            text = pc.replace_substring(text, ",", ".")
        values = np.where(self._zero, 0.0, np.nan)
        values[usable] = np.asarray(pc.cast(text, pa.float64())) * np.where(negative, -1, 1)
        return values
