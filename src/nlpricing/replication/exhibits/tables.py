"""Write tables as CSV and as booktabs LaTeX. Text in them stays text."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd

from nlpricing.common.atomic import whole_file
from nlpricing.common.text import csv_text, latex_text

Rows = Sequence[Sequence[str] | None]

_ROWS_A_PAGE = 38
"""As many as fit on a page of the article class, with the headings and a note."""


class Latex(str):
    """Our own markup, which is not to be escaped."""


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write six significant digits, so that the last bits of a sum do not reach the file."""
    safe = frame.rename(columns=csv_text)
    for name in safe.columns[[dtype.kind == "O" for dtype in safe.dtypes]]:
        safe[name] = safe[name].map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
    with whole_file(Path(path)) as temporary:
        safe.to_csv(temporary, index=False, float_format="%.6g", lineterminator="\n")


def _escaped(cell: object) -> str:
    return cell if isinstance(cell, Latex) else latex_text(cell)


def _line(cells: Sequence[object]) -> str:
    # A row that began with a bracket or a star would be read as part of the line break above it.
    text = " & ".join(map(_escaped, cells))
    return ("{}" if text.startswith(("[", "*")) else "") + text + r" \\"


def write_latex(
    path: Path | str,
    *,
    caption: str,
    note: str,
    alignment: str,
    header: Sequence[str],
    rows: Rows,
    spanners: Sequence[str] = (),
) -> None:
    """Write a table that needs only booktabs and graphicx. A row of None is a small space.

    `spanners` has one heading for each column; neighbours that are equal are merged. A long table
    goes on over several pages, under one number and with its headings repeated.
    """
    lines, column, cells, rules = [], 1, [], []
    for title, run in groupby(spanners):
        width = len(list(run))
        cells.append(Latex(rf"\multicolumn{{{width}}}{{c}}{{{_escaped(title)}}}"))
        rules += [rf"\cmidrule(lr){{{column}-{column + width - 1}}}"] if title else []
        column += width
    if rules:
        lines += [_line(cells), " ".join(rules)]
    lines += [_line(header), r"\midrule"]
    text, pages = [r"% Needs \usepackage{booktabs,graphicx}."], _pages(rows)
    for page in pages:
        continued, last = page is not pages[0], page is pages[-1]
        text += [
            *([r"\clearpage\addtocounter{table}{-1}"] if continued else []),
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{_escaped(caption)}{' (continued)' * continued}}}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            *lines,
            *(r"\addlinespace" if row is None else _line(row) for row in page),
            r"\bottomrule",
            r"\end{tabular}}",
        ]
        if note and last:
            text.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_escaped(note)}}}")
        text.append(r"\end{table}")
    with whole_file(Path(path)) as temporary:
        temporary.write_text("\n".join(text) + "\n", encoding="utf-8", newline="\n")


def _pages(rows: Rows) -> list[Rows]:
    """Break at the last space that fits, or else before a row that has a name in its first cell.

    Unlike longtable, this needs no package, and lets a wide table shrink to the page.
    """
    pages = []
    while len(rows) > _ROWS_A_PAGE:
        ends = range(1, _ROWS_A_PAGE + 1)
        spaces = [end for end in ends if rows[end] is None]
        named = [end for end in ends if (row := rows[end]) and row[0]]
        end = max(spaces or named or ends)
        pages.append(rows[:end])
        rows = rows[end + bool(spaces) :]
    return [*pages, rows]


def panel_heading(title: str, columns: int) -> Latex:
    return Latex(rf"\multicolumn{{{columns}}}{{l}}{{\emph{{{_escaped(title)}}}}}")


def number(value: float, form: str) -> Latex:
    """Format a number with a true minus sign, and none on a zero."""
    if pd.isna(value):
        return Latex("--")
    text = format(value, form)
    if text.startswith("-"):
        return Latex(("$-$" if text.strip("-0.%") else "") + latex_text(text[1:]))
    return Latex(latex_text(text))


def write_table(
    frame: pd.DataFrame,
    csv_path: Path | str,
    tex_path: Path | str,
    *,
    caption: str,
    note: str = "",
    formats: Mapping[str, str] | None = None,
) -> None:
    """Write a plain table in both formats. `formats` gives some columns a format such as ".2f"."""
    write_csv(frame, csv_path)
    forms = [
        (formats or {}).get(name, {"f": ".4g", "i": ",d", "u": ",d"}.get(frame[name].dtype.kind))
        for name in frame.columns
    ]
    rows = [
        [number(cell, form) if form else str(cell) for cell, form in zip(row, forms, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    alignment = "".join("r" if form else "l" for form in forms)
    header = list(frame.columns)
    write_latex(tex_path, caption=caption, note=note, alignment=alignment, header=header, rows=rows)
