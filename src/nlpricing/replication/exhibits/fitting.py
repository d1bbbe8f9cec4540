"""Fit a LaTeX table to the page at one size of type: wrap its words, or else split it.

Cells are LaTeX already. Widths are in ems, so that a table fits at 10, 11 and 12 points alike.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

WRAP_SPACE = r"\addlinespace[0.4em]"
"""Sets a row of several lines apart from its neighbours."""

_LINE = 38.5
"""The width of the article class's text."""
_PADDING = 0.3
"""The least space on each side of a column. It grows to twice that where there is room."""
_PAGE = 42
"""The lines that fit under a caption."""
_NARROWEST_TEXT = 7.0
"""A table is split sooner than have its text wrapped more tightly."""

_WIDTHS = {"il.,:;'![]| ": 0.3, "fjrstI()-": 0.39, "0123456789aceogz": 0.5, "mw%": 0.83, "MW=": 1}
_LETTERS = {letter: width for letters, width in _WIDTHS.items() for letter in letters}
_WORD = re.compile(r"(?:\\.|\$[^$]*\$|\S)+")
_PANEL = re.compile(r"\\multicolumn\{\d+\}\{l\}\{(.*)\}")

Row = Sequence[str] | None


def _width(cell: str) -> float:
    """Estimate a text's width in Computer Modern. A command counts as one letter."""
    shown = re.sub(
        r"\\(?:hat|bar|emph)\b|[\\{}$^_]", "", re.sub(r"\\(?!hat|bar|emph)[a-z]+", "x", cell)
    )
    letters = (_LETTERS.get(each, 0.76 if each.isupper() else 0.56) for each in shown)
    return sum(letters) + 0.4 * cell.count("$-$")


def _longest_word(cell: str) -> float:
    return max(map(_width, _WORD.findall(cell)), default=0)


def _lines_of(cell: str, width: float) -> int:
    lines, used = 1, 0.0
    for word in map(_width, _WORD.findall(cell)):
        lines, used = (
            (lines + 1, word) if used and used + word > width + 1e-9 else (lines, used + word)
        )
        used += _LETTERS[" "]
    return lines


def _boxed(cell: str, width: float, edge: str, side: str) -> str:
    if _lines_of(cell, width) == 1:
        return cell
    shape = {"l": "raggedright", "r": "raggedleft", "c": "centering"}[side]
    return rf"\parbox[{edge}]{{{width + 0.02:.2f}em}}{{\{shape}\strut {cell}\strut}}"


def _line(cells: Sequence[str]) -> str:
    # A row that began with a bracket or a star would be read as part of the line break above it.
    text = " & ".join(cells)
    return ("{}" if text.startswith(("[", "*")) else "") + text + r" \\"


@dataclass(frozen=True)
class Tabular:
    """A table's cells. A row of None is a small space, and a row of one cell heads a panel."""

    alignment: str
    spanners: Sequence[str]
    header: Sequence[str]
    rows: Sequence[Row]

    def floats(self, note: str) -> list[list[str]]:
        """Return the `tabular` environments of each page, with room for a note on the last."""
        room = _PAGE - (_lines_of(note, _LINE) + 1 if note else 0)
        pages: list[list[str]] = []
        free = 0.0
        for block in self._blocks():
            for text, height in block._pieces(room):
                if height > free:
                    pages.append([])
                    free = room
                pages[-1].append(text)
                free -= height + 1
        return pages

    def _is_panel(self, row: Sequence[str]) -> bool:
        return len(row) < len(self.header)

    def _groups(self) -> list[tuple[str, list[int]]]:
        """Return each spanner with the columns under it."""
        runs = groupby(range(len(self.spanners)), self.spanners.__getitem__)
        return [(title, list(columns)) for title, columns in runs]

    def _widths(self) -> tuple[list[float], bool]:
        """Return the columns' widths with the least wrapping that fits, and whether any does."""
        body = [row for row in self.rows if row and not self._is_panel(row)]
        columns = list(zip(self.header, *body, strict=True))
        headings = np.array([_width(heading) for heading in self.header])
        texts = np.array([max(map(_width, cells), default=0) for _, *cells in columns])
        words = np.array([max(map(_longest_word, column)) for column in columns])
        # Headings wrap first, and the text under them only if that is not enough.
        caps = [(cap, _LINE) for cap in np.arange(_LINE, 0, -0.5)]
        caps += [(0, cap) for cap in np.arange(_LINE, _NARROWEST_TEXT - 0.1, -0.5)]
        for heading_cap, text_cap in caps:
            widths = np.max([words, headings.clip(0, heading_cap), texts.clip(0, text_cap)], axis=0)
            for title, under in self._groups():
                wanted = max(_longest_word(title), min(_width(title), heading_cap))
                widths[under[-1]] += max(0, wanted - _spanned(widths[under]))
            if _spanned(widths) + 2 * _PADDING <= _LINE:
                return list(widths), True
        return list(widths), False

    def _blocks(self) -> list["Tabular"]:
        """Split into the fewest blocks that fit, between spanners if it can. Each has the stub."""
        count = len(self.header)
        stub = count - len(self.alignment.lstrip("l"))
        if stub == count or not self._only(range(stub + 1))._widths()[1]:
            stub = 1
        singly = [[column] for column in range(stub, count)]
        starts = [columns[0] for title, columns in self._groups() if title and columns[0] > stub]
        grouped = [
            list(part) for part in np.split(np.arange(stub, count), np.array(starts, int) - stub)
        ]
        blocks = [self]
        for units in (grouped, singly):
            for parts in range(1, len(units) + 1):
                shares = np.array_split(np.arange(len(units)), parts)
                columns = [[column for unit in share for column in units[unit]] for share in shares]
                blocks = [self._only([*range(stub), *own]) for own in columns]
                if all(block._widths()[1] for block in blocks):
                    return blocks
        return blocks

    def _only(self, columns: Sequence[int]) -> "Tabular":
        def cut(row: Sequence[str]) -> list[str]:
            return list(row) if self._is_panel(row) else [row[column] for column in columns]

        rows = [row and cut(row) for row in self.rows]
        return Tabular(
            "".join(cut(self.alignment)),
            cut(self.spanners),
            cut(self.header),
            [row for row in rows if row is None or any(row)],
        )

    def _pieces(self, room: float) -> Iterator[tuple[str, float]]:
        """Yield a `tabular` for each page, and its height in lines.

        A page ends at the last space that fits, or else before a row with a name in its first cell.
        """
        widths = self._widths()[0]
        head, head_height = self._head(widths)
        padding = np.clip((_LINE - sum(widths)) / len(widths) / 2, _PADDING, 2 * _PADDING)
        opening = (
            rf"\setlength{{\tabcolsep}}{{{padding:.2f}em}}\begin{{tabular}}{{{self.alignment}}}"
        )
        # A wrapped name ends on the line of its figures, so that their errors come right below.
        edge = "b" if self.alignment.endswith("r") else "t"
        lines = [self._row(row, widths, edge) for row in self.rows]
        wrapped = [False, *(height > 1 for _, height in lines)]
        for place, (line, height) in enumerate(lines):
            if height >= 1 and (wrapped[place + 1] or (wrapped[place] and edge == "t")):
                lines[place] = f"{WRAP_SPACE}\n{line}", height + 0.5
        start = 0
        while True:
            heights = head_height + np.cumsum([0, *(height for _, height in lines[start:])])
            ends = range(start + 1, start + max(2, int((heights <= room).sum())))
            end = len(lines)
            if ends[-1] < end:
                spaces = [end for end in ends if self.rows[end] is None]
                named = [end for end in ends if (row := self.rows[end]) and row[0]]
                end = max(spaces or named or ends)
            body = [text for text, _ in lines[start:end]]
            text = [opening, r"\toprule", *head, r"\midrule"]
            yield "\n".join([*text, *body, r"\bottomrule", r"\end{tabular}"]), heights[end - start]
            start = end + (end < len(lines) and self.rows[end] is None)
            if start >= len(lines):
                return

    def _row(self, row: Row, widths: Sequence[float], edge: str) -> tuple[str, float]:
        if row is None:
            return r"\addlinespace", 0.5
        if self._is_panel(row):
            title, width = _PANEL.sub(r"\1", row[0]), _spanned(widths)
            panel = rf"\multicolumn{{{len(widths)}}}{{l}}{{{_boxed(title, width, 'b', 'l')}}}"
            return _line([panel]), _lines_of(title, width)
        cells = zip(row, widths, self.alignment, strict=True)
        text = _line([_boxed(cell, width, edge, side) for cell, width, side in cells])
        return text, max(map(_lines_of, row, widths))

    def _head(self, widths: Sequence[float]) -> tuple[list[str], float]:
        cells, rules, height = [], [], 0
        for title, columns in self._groups():
            width = _spanned([widths[column] for column in columns])
            cells.append(
                rf"\multicolumn{{{len(columns)}}}{{c}}{{{_boxed(title, width, 'b', 'c')}}}"
            )
            if title:
                rules.append(rf"\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}")
                height = max(height, _lines_of(title, width))
        header, lines = self._row(self.header, widths, "b")
        return [*([_line(cells), " ".join(rules)] if rules else []), header], height + lines + 2


def _spanned(widths: Sequence[float] | np.ndarray) -> float:
    return math.fsum(widths) + 2 * _PADDING * (len(widths) - 1)
