"""The table of scores."""

from pathlib import Path

import pandas as pd

from nlpricing.replication.exhibits.tables import Latex, write_csv, write_latex
from nlpricing.replication.experiments.catalogue import EXPERIMENTS
from nlpricing.replication.experiments.score import METHODS, SUMMARY, scores

_NOTE = (
    "Real data. Each arm is left out, and its change in mean quantity from the cheapest arm (for "
    "the cheapest, from the dearest) is predicted from the others. The bonuses are predicted from "
    "the flat arms, as changes from no pay; a dash means that a method cannot do so. The miss "
    "is the mean absolute error, and the width is the median of nlpricing's 90% prediction "
    "intervals, both as shares of the largest actual change. An interval holds if it reaches the "
    "actual change, allowing for that change's standard error. The last row covers the flat "
    "prices, with the geometric mean of each miss over that of interpolation in log price. These "
    "experiments were used in developing nlpricing, so they are not independent evidence. Data: "
    + "; ".join(f"{each.title}, {each.authors}" for each in EXPERIMENTS.values())
    + "."
)


def write_scores(arms_path: Path | str, csv_path: Path | str, tex_path: Path | str) -> None:
    table = scores(pd.read_csv(arms_path))
    write_csv(table, csv_path)
    header, *rows, summary = score_cells(table, dash=Latex("--"))
    write_latex(
        tex_path,
        caption="Each arm of real experiments, predicted without it",
        note=_NOTE,
        alignment="l" + "r" * (len(header) - 1),
        spanners=["", "", *["Miss"] * len(METHODS), *["Intervals"] * 2],
        header=header,
        rows=[*rows, None, summary],
    )


def score_cells(table: pd.DataFrame, dash: str = "\u2013") -> list[list[str]]:
    """Return the header, a row for each experiment, and the summary, as plain text."""

    def cell(value: float, form: str) -> str:
        return dash if pd.isna(value) else form.format(value)

    lines = [["Experiment", "Arms", *METHODS.values(), "Held", "Width"]]
    for name, rows in table.groupby("experiment", sort=False):
        methods = rows.set_index("method").reindex(list(METHODS))
        ours = methods.loc["default"]
        if name == SUMMARY:
            title, misses = "Flat prices: ratio", [cell(x, "{:.2f}") for x in methods["ratio"]]
        else:
            title, misses = EXPERIMENTS[name].title, [cell(x, "{:.1%}") for x in methods["miss"]]
        arms = cell(ours["arms"], "{:.0f}")
        held = cell(ours["held"], f"{{:.0f}} of {arms}")
        lines.append([title, arms, *misses, held, cell(ours["width"], "{:.0%}")])
    return lines
