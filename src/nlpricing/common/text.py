"""Keep a user's text as text in LaTeX, plots, CSV files and the terminal."""

import math
import re
import unicodedata

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|inf)", re.ASCII)
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    # After `\\` in a table, a bare bracket or star would be read as that command's argument.
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
_LATEX_LETTERS = "ßæÆøØœŒłŁ€£¥¢§°±µ²³\xd7\u0131\u2013\u2014\u2018\u2019“”"
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


def number(value: float | None, digits: int = 3, signed: bool = False) -> str:
    """Round to significant digits, with an exponent only for very large or small numbers."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    sign, magnitude = "+" * signed, math.floor(math.log10(abs(value)))
    if not -4 <= magnitude < 12:
        return f"{value:{sign}.{digits - 1}e}"
    return f"{value:{sign},.{max(digits - 1 - magnitude, 0)}f}"


def terminal_text(text: object) -> str:
    """Spell out control characters, which could move the cursor or reorder a line."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def latex_text(text: object) -> str:
    """Return LaTeX that prints the text, and compiles under pdflatex with no added package.

    A character that pdflatex cannot set is shown by its code point.
    """
    plain = terminal_text(" ".join(unicodedata.normalize("NFC", str(text)).split()))
    return re.sub(r"-(?=-)", "-{}", "".join(map(_latex_character, plain)))


def _latex_character(char: str) -> str:
    if char.isascii() or char in _LATEX_LETTERS:
        return _LATEX.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    if char < "\u0180" and len(parts) == 2 and parts[0].isascii() and parts[1] in _LATEX_ACCENTS:
        return char
    return f"(U+{ord(char):04X})"


def plot_text(text: object) -> str:
    """Return a matplotlib label that is neither read as mathematics nor left out of a legend."""
    plain = terminal_text(text).replace("$", r"\$")
    return "\u200b" + plain if plain.startswith("_") else plain


def csv_text(text: object) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    plain = str(text)
    runs = plain.startswith(("\t", "\r")) or plain.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + plain if runs and not _NUMBER.fullmatch(plain) else plain
