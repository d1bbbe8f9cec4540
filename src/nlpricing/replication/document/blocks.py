"""What a document is made of: plain data, which Typst reads as JSON and Jinja as it is.

No text is ever pasted into markup, so whatever a name holds stays text.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath

from nlpricing.common.fonts import drawable
from nlpricing.common.mathematics import pieces
from nlpricing.common.text import terminal_text

Block = dict[str, Any]
"""A heading, paragraph, list, grid or exhibit, as its `kind` says."""
Runs = list[dict[str, Any]]
"""A line of text, in pieces of one style each."""

_SIMPLE = re.compile(r"[A-Za-z\d =.,+-]+")
_COMMANDS = {Outline.MOVETO: "M", Outline.LINETO: "L", Outline.CURVE3: "Q", Outline.CURVE4: "C"}


def plain(text: object, style: str = "", link: str = "") -> Runs:
    """Return text as it is. `style` is emph, strong, code or a verdict, and `link` an anchor."""
    shown = terminal_text(text)
    if not drawable(shown):
        shown = "".join(char if drawable(char) else f"(U+{ord(char):04X})" for char in shown)
    return [{"text": shown, "style": style, "link": link}] if shown else []


def curled(text: str) -> str:
    """Give prose a printer's apostrophes and quotation marks."""
    return re.sub(r"(?<=\w\w)'", "\u2019", re.sub(r'"([^"]*)"', r"“\1”", text))


def worded(text: str) -> Runs:
    """Return prose or a title, in which mathematics stands between dollars."""
    runs: Runs = []
    for part, spelled in pieces(text):
        runs += _formula(part, spelled) if spelled else plain(curled(part))
    return runs


def _formula(typed: str, spelled: str) -> Runs:
    """Set mathematics as text if it is simple, and else draw it in the figures' font."""
    if _SIMPLE.fullmatch(typed):
        parts = enumerate(re.split("([A-Za-z]+)", typed.replace("-", "\u2212")))
        return [run for i, part in parts for run in plain(part, "emph" * (i % 2))]
    return [{"text": typed, "style": "formula", "link": "", **_drawn(spelled)}]


@cache
def _drawn(tex: str) -> dict[str, Any]:
    """Return a formula as SVG, with its width, height and depth in ems."""
    font = FontProperties(family="STIXGeneral", math_fontfamily="stix")
    outline: Outline = TextPath((0, 0), f"${tex}$", size=100, prop=font)
    if not np.size(outline.vertices):  # A space has no outline.
        outline = Outline([(0, 0)], [Outline.MOVETO])
    steps = [
        _COMMANDS[code] + " ".join(f"{x:.1f}" for x in points) if code in _COMMANDS else "Z"
        for points, code in outline.iter_segments(simplify=False)
    ]
    left, low, width, height = outline.get_extents().padded(3).bounds
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.1f} {-low - height:.1f} '
        f'{width:.1f} {height:.1f}"><path transform="scale(1 -1)" d="{"".join(steps)}"/></svg>'
    )
    sizes = {"width": width, "height": height, "depth": -low}
    return {"svg": svg, **{name: round(float(size) / 100, 3) for name, size in sizes.items()}}


def anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower()).strip("-")


def heading(runs: Runs, name: str = "") -> Block:
    return {"kind": "heading", "runs": runs, "anchor": name}


def paragraph(runs: Runs, style: str = "") -> Block:
    """Return a paragraph. One in the style `note` is small, and a `notice` stands out."""
    return {"kind": "paragraph", "runs": runs, "style": style}


def cell(runs: Runs, span: int = 1, mark: str = "") -> dict[str, Any]:
    """Return a cell of a grid. `mark` is the assessment of the number in it."""
    return {"runs": runs, "span": span, "mark": mark}


def row(cells: Iterable[dict[str, Any]], style: str = "", space: bool = False) -> dict[str, Any]:
    """Return a row. One of `errors` clings to the row above it, and a `panel` to the one below."""
    return {"cells": list(cells), "style": style, "space": space}


def grid(align: str, head: Sequence[Sequence[Any]], rows: Sequence[Any]) -> Block:
    """Return a table's cells. Each column is `l` or `r`, or `p` for text that wraps."""
    marked = any(each["mark"] for line in rows for each in line["cells"])
    return {"kind": "grid", "align": align, "head": head, "rows": rows, "marked": marked}


def exhibit(number: str, title: Runs, body: Sequence[Block], note: Runs, file: str) -> Block:
    """Return a numbered table or figure. `file` is its path under results/."""
    return {
        "kind": "exhibit",
        "anchor": anchor(number),
        "number": number,
        "title": title,
        "body": list(body),
        "note": note,
        "file": file,
    }
