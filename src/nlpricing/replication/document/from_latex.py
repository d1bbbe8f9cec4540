"""Read back a table that `write_latex` wrote, so that the document shows just what LaTeX does."""

import re
from typing import Any

from nlpricing.common.text import latex_text
from nlpricing.replication.document.blocks import (
    Block,
    Runs,
    cell,
    curled,
    grid,
    plain,
    row,
    worded,
)
from nlpricing.replication.exhibits.fitting import WRAP_SPACE

_PLAIN = {latex_text(char): char for char in '&%$#_{}[]*\\~^<>|`"'}
_PLAIN |= {"{}": "", "--": "\u2013", r"\scriptsize": "", "$-$": "\u2212"}
_TOKEN = re.compile("(" + "|".join(map(re.escape, _PLAIN)) + r"|\$[^$]+\$|\(U\+[0-9A-F]{4,5}\))")
_TABULAR = re.compile(
    r"\\begin\{tabular\}\{(\w+)\}\n\\toprule\n(.*?)\\midrule\n(.*?)\\bottomrule", re.S
)
_CAPTION = re.compile(r"^\\caption\{(.*?)\}(?:\\label\{[^}]*\})?\\smallskip$", re.M)
_NOTE = re.compile(r"\\parbox\{\\linewidth\}\{(?:\\footnotesize )?(.*)\}$", re.M)
_SPANNED = re.compile(r"\\multicolumn\{(\d+)\}\{\w\}\{(.*)\}")
_WRAPPED = re.compile(r"\\parbox\[\w\]\{[^}]*\}\{\\\w+\\strut (.*)\\strut\}")
_EMPHASISED = re.compile(r"\\emph\{(.*)\}")
_LONG = 45
"""A column wraps if a cell has more characters than this."""


def read_latex(source: str) -> tuple[Runs, list[Block], Runs]:
    """Return a table's caption, its grids and its note. What was cut for LaTeX's page is joined."""
    pieces: dict[tuple[str, str], str] = {}
    for align, head, body in _TABULAR.findall(source):
        before = pieces.get((align, head))
        pieces[align, head] = f"{before}\\addlinespace\n{body}" if before else body
    grids = [_grid(align, head, body) for (align, head), body in pieces.items()]
    source = source.replace(latex_text('"'), '"')
    caption, note = (curled(next(iter(each.findall(source)), "")) for each in (_CAPTION, _NOTE))
    return _runs(caption), grids, _runs(note)


def _grid(align: str, head: str, body: str) -> Block:
    rows, space = [], False
    for line in body.replace(f"{WRAP_SPACE}\n", "").splitlines():
        if line != r"\addlinespace":
            cells = _cells(line)
            texts = [text for each in cells if (text := _text(each))]
            errors = not cells[0]["runs"] and all(text[0] in "([" for text in texts)
            style = "panel" if len(cells) < len(align) else "errors" * errors
            rows.append(row(cells, style, space))
        space = line == r"\addlinespace"
    full = [line["cells"] for line in rows if line["style"] != "panel"]
    long = [any(len(_text(cells[i])) > _LONG for cells in full) for i in range(len(align))]
    align = "".join("p" if wraps else side for side, wraps in zip(align, long, strict=True))
    return grid(align, [_cells(line) for line in head.splitlines() if line.endswith(r"\\")], rows)


def _text(of: dict[str, Any]) -> str:
    return "".join(run["text"] for run in of["runs"])


def _cells(line: str) -> list[dict[str, Any]]:
    cells = []
    for text in re.split(r"(?<!\\)&", line.removesuffix(r"\\")):
        text, span, style = text.strip(), 1, ""
        if found := _SPANNED.fullmatch(text):
            span, text = int(found[1]), found[2]
        if found := _WRAPPED.fullmatch(text):
            text = found[1]
        if found := _EMPHASISED.fullmatch(text):
            text, style = found[1], "emph"
        cells.append(cell(_runs(text, style), span))
    return cells


def _runs(latex: str, style: str = "") -> Runs:
    runs: Runs = []
    text = ""
    for place, part in enumerate(_TOKEN.split(latex)):
        if place % 2 and part not in _PLAIN and part.startswith("$"):
            runs, text = [*runs, *plain(text, style), *worded(part)], ""
        elif place % 2:
            text += _PLAIN[part] if part in _PLAIN else chr(int(part[3:-1], 16))
        else:
            text += part
    return [*runs, *plain(text, style)]
