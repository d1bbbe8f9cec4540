"""Write tables as CSV and as booktabs LaTeX. Text in them stays text."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from nlpricing.common.atomic import whole_file
from nlpricing.common.text import csv_text, latex_text
from nlpricing.replication.exhibits.fitting import Tabular

Rows = Sequence[Sequence[str] | None]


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
    """Write a table that needs only booktabs. A row of None is a small space.

    `spanners` has one heading for each column; neighbours that are equal are merged. A table too
    wide or too long for the page is split, under one number and with its headings repeated.
    """
    path, note = Path(path), _escaped(note)
    above, heads, *body = (row and [*map(_escaped, row)] for row in (spanners, header, *rows))
    pages = Tabular(alignment, above or (), heads or (), body).floats(note)
    text = [r"% Needs \usepackage{booktabs}."]
    for place, tabulars in enumerate(pages):
        ending = " (continued)}" if place else rf"}}\label{{{_label(path)}}}"
        text += [
            *([r"\clearpage\addtocounter{table}{-1}"] if place else []),
            r"\begin{table}[htbp]",
            rf"\caption{{{_escaped(caption)}{ending}\smallskip",
            r"\centering\footnotesize",
            "\n\\par\\medskip\n".join(tabulars),
        ]
        if note and tabulars is pages[-1]:
            text.append(rf"\par\smallskip\parbox{{\linewidth}}{{{note}}}")
        text.append(r"\end{table}")
    with whole_file(path) as temporary:
        temporary.write_text("\n".join(text) + "\n", encoding="utf-8", newline="\n")


def _label(path: Path) -> str:
    """Name a table by its file. Every study's own is `table.tex`, and is named by its folder."""
    name = f"study-{path.parent.name}" if path.stem == "table" else path.stem
    return "tab:" + re.sub(r"[^\w-]", "-", name, flags=re.ASCII)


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
