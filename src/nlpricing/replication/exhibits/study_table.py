"""The table of a researcher's own study: every figure as CSV, and the main ones in LaTeX."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.common.text import latex_text
from nlpricing.replication.exhibits.layout import design_title, write_layout
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.study_views import VIEWS
from nlpricing.replication.exhibits.table_exhibit import TableExhibit, presented
from nlpricing.replication.exhibits.tables import Latex, write_csv
from nlpricing.replication.simulation.recipes import value_text
from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.study import Study

_CELL = ["design", "estimator", "n"]
_DETAILS = ("x", "coefficient")
"""The columns of the stub that most studies leave empty."""
_MOST_MESSAGES = 5
_LONGEST_MESSAGE = 200


def write_study_table(config: Mapping[str, Any], replications: str, output: str) -> list[str]:
    """Write `output`, a CSV file, and the LaTeX file beside it. Return a warning for each
    estimator that never succeeded in some cell.
    """
    name, results = Path(replications).stem, Results(config, [replications])
    study, summary = results.studies[name], results.summary(name)
    failures = _failures(study, replications)
    commonest = failures.drop_duplicates(_CELL).drop(columns="count")
    rows = summary.merge(commonest, how="left", on=_CELL)
    write_csv(_with_settings(rows, study).assign(data="synthetic"), output)

    view, printed = VIEWS[study.task], _printed(summary, study)
    down = [key for key in view.layout.down if any(printed[key]) or key not in _DETAILS]
    note, layout = view.note, replace(view.layout, down=down)
    if study.on_random_markets and len(study.designs) == 1:
        note = f"Kind of market: {design_title(next(iter(study.designs)), {}).lower()}. {note}"
    caption = f"{view.caption}, in the study {name}"
    table = TableExhibit(part="studies", study=name, caption=caption, note=note, layout=layout)
    shown = presented(table, study, printed)
    causes = _causes(failures, shown.titles)
    shown = replace(shown, note=Latex(" ".join([latex_text(shown.note), *causes])))
    write_layout(printed, Path(output).with_suffix(".tex"), shown)
    always = rows[rows["statistic"] == "failed"].drop_duplicates("estimator")
    return [
        f"Warning: in the study {name}, {each.estimator} failed in every replication of "
        f"{each.design} at n = {each.n}, with: {each.failure[:_LONGEST_MESSAGE]!r}"
        for each in always.itertuples()
    ]


def _failures(study: Study, path: str) -> pd.DataFrame:
    """Count each message of failure in each cell, the commonest first."""
    cells = (read_cell(path, *cell)[[*_CELL, "failure"]] for cell in study.cells)
    failed = pd.concat(cell[cell["failure"] != ""] for cell in cells)
    counts = failed.groupby([*_CELL, "failure"], sort=False).size().reset_index(name="count")
    return counts.sort_values("count", ascending=False, kind="stable")


def _with_settings(rows: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Add each estimator's title, and a column for each setting that is swept."""
    recipes = [study.recipes[name] for name in rows["estimator"]]
    rows = rows.assign(title=[recipe.title for recipe in recipes])
    for key in dict.fromkeys(key for recipe in recipes for key in recipe.swept):
        column = f"swept_{key}" if key in (*rows, "data") else key
        rows[column] = [value_text(r.swept[key]) if key in r.swept else "" for r in recipes]
    return rows


def _printed(summary: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Return the figures to print, by design and estimator in the order of the config."""
    view, recipes = VIEWS[study.task], study.recipes.values()
    names = {
        "estimating_tau": [recipe.name for recipe in recipes if recipe.tau],
        "first_steps": [recipe.name for recipe in recipes if recipe.method == "first_step"],
    }
    # Pools of random markets stay in the CSV file.
    summary = summary[summary["design"].isin(list(study.designs))]
    failed = summary["statistic"] == "failed"
    rows = summary[summary.eval(view.query, local_dict=names, engine="python") | failed]
    # An estimator that always fails has a dash in the first column, and no column of its own.
    first = view.drawn[0]
    blank = {"target": first.target, "statistic": first.statistic, "group": first.group or ""}
    rows = rows.assign(**{key: rows[key].mask(failed, value) for key, value in blank.items()})
    # The coefficients of prices run down, under one heading.
    theta = rows["target"].str.startswith("theta")
    rows = rows.assign(x=rows["group"], coefficient=rows["target"].where(theta, ""))
    rows["target"] = rows["target"].mask(theta, "rmse")
    cells = [(design, r.name) for design, listed in study.designs.items() for r in listed]
    order = pd.DataFrame(
        {
            "cell": [
                cells.index(cell) for cell in zip(rows["design"], rows["estimator"], strict=True)
            ],
            "n": rows["n"],
            "last": rows["target"] == "tau",
        }
    )
    return rows.loc[order.sort_values(list(order), kind="stable").index]


def _causes(failures: pd.DataFrame, titles: Mapping[str, str]) -> list[str]:
    """Return LaTeX that gives each failing estimator's commonest message."""
    counts = failures.groupby(["estimator", "failure"], sort=False)["count"].sum()
    counts = counts.sort_values(ascending=False, kind="stable").reset_index()
    lines, commonest = [], counts.drop_duplicates("estimator")
    for name, message, count in commonest.head(_MOST_MESSAGES).to_numpy():
        title = titles[name] if isinstance(titles[name], Latex) else latex_text(titles[name])
        said = message[:_LONGEST_MESSAGE] + "..." * (len(message) > _LONGEST_MESSAGE)
        times = "once" if count == 1 else f"{count:,} times"
        lines.append(rf"\par {title} failed {times} with: {latex_text(said)}")
    return lines + [r"\par The CSV file has the other messages."] * (len(commonest) > len(lines))
