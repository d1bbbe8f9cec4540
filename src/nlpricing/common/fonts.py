"""Find fonts for scripts that the figures' own fonts lack, such as Chinese."""

from contextlib import suppress
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, findfont, findSystemFonts, fontManager, get_font
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FAMILIES = ("STIXGeneral", "DejaVu Sans")
"""Both come with matplotlib, so most figures look the same on every machine."""


def drawable(text: str) -> bool:
    """Say whether the installed fonts have every character."""
    return not _fallback(_foreign(text))[1]


def make_legible(figure: Figure) -> None:
    """Give each text the fonts that it needs. A character in no font is shown by its code point."""
    for item in figure.findobj(Text):
        if foreign := _foreign(item.get_text()):
            families, lacking = _fallback(foreign)
            item.set_fontfamily([*FAMILIES, *families])
            spelled = {ord(char): f"(U+{ord(char):04X})" for char in lacking}
            item.set_text(item.get_text().translate(spelled))


def _foreign(text: str) -> frozenset[str]:
    return frozenset(char for char in text if not char.isascii() and ord(char) not in _own_codes())


@cache
def _own_codes() -> frozenset[int]:
    return frozenset(code for name in FAMILIES for code in get_font(findfont(name)).get_charmap())


@cache
def _fallback(chars: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Return a few families that have these characters, and the characters that none has."""
    if not chars:
        return (), chars
    held = [(font.name, _held(font, chars)) for font in _installed()]
    families = []
    while held:
        name, found = max(held, key=lambda pair: len(pair[1] & chars))
        if not found & chars:
            break
        families.append(name)
        chars -= found
    return tuple(families), chars


def _held(font: FontEntry, chars: frozenset[str]) -> set[str]:
    try:
        face = FT2Font(font.fname)
    except (OSError, RuntimeError):
        return set()
    return {char for char in chars if face.get_char_index(ord(char))}


@cache
def _installed() -> list[FontEntry]:
    """Return each family's most regular face, with fonts newer than matplotlib's own list."""
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)

    def oddness(font: FontEntry) -> tuple[bool, int, str]:
        weight = font.weight if isinstance(font.weight, int) else 400
        return font.style != "normal", abs(weight - 400), font.name

    families: dict[str, FontEntry] = {}
    for font in sorted(fontManager.ttflist, key=oddness):
        # A font of last resort has a box for every character.
        if "lastresort" not in font.name.replace(" ", "").lower():
            families.setdefault(font.name, font)
    return list(families.values())
