"""The record of one table, and the usual way to write one: a query on a study's summary."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from nlpricing.common.mathematics import has_mathematics, latex_title
from nlpricing.replication.exhibits.layout import Layout, Presentation, write_layout
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.tables import Latex, write_csv
from nlpricing.replication.simulation.ratios import add_ratios
from nlpricing.replication.simulation.study import Study

_EVERY_FIGURE = Layout(["design", "estimator", "n", "group"], ["target", "statistic"])


@dataclass(frozen=True, kw_only=True)
class TableExhibit:
    """All that is said of one table. Its key in the catalogue names its files and its label."""

    part: str
    """The target that builds it."""
    study: str
    caption: str
    note: str = ""
    summary: Callable[[Results, str], pd.DataFrame] = Results.summary
    """Gives the study's figures, from its name."""
    query: str = ""
    """Picks the figures to show, as in `DataFrame.query`; if empty, all."""
    layout: Layout = _EVERY_FIGURE
    order: tuple[str, ...] = ()
    """The keys that sort the CSV file's rows, if not those that run down in print."""
    write: "Callable[[TableExhibit, Results, Path], None] | None" = None
    """For a table that is no query on a summary."""
    other_studies: tuple[str, ...] = ()
    """Those that `write` reads too."""


def with_ratios(results: Results, study: str, falls: bool = False) -> pd.DataFrame:
    """Return a study's summary, and the ratios between its estimators' errors."""
    return add_ratios(results.studies[study], results.files[study], results.summary(study), falls)


def with_ratios_and_falls(results: Results, study: str) -> pd.DataFrame:
    """Return the same, and how far each error falls as the sample grows."""
    return with_ratios(results, study, falls=True)


def write_summary(table: TableExhibit, results: Results, path: Path) -> None:
    """Write the figures that a table's query picks, and the rows of any failures."""
    summary, settings = table.summary(results, table.study), results.config["comparison"]
    if table.query:
        names = {
            "main": settings["accuracy"],
            "first_steps": ["iv_all_powers", settings["first_step"], "ols"],
            "judged": list(results.studies[table.study].verdicts),
        }
        shown = summary.eval(table.query, local_dict=names, engine="python")
        summary = summary[shown | (summary["statistic"] == "failed")]
    rows = _in_order(summary, table.order or table.layout.down)
    write_rows(table, results, path, rows, rows)


def write_rows(
    table: TableExhibit, results: Results, path: Path, rows: pd.DataFrame, printed: pd.DataFrame
) -> None:
    """Write `rows` as CSV, and lay the `printed` figures out in LaTeX beside it."""
    write_csv(rows.assign(data="synthetic"), path)
    shown = presented(table, results.studies[table.study], printed)
    write_layout(_in_order(printed, table.layout.down), path.with_suffix(".tex"), shown)


def _in_order(frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Sort by some keys, each in order of first appearance."""
    return frame.sort_values(list(keys), key=lambda column: pd.factorize(column)[0], kind="stable")


def presented(table: TableExhibit, study: Study, figures: pd.DataFrame) -> Presentation:
    """Return the layout and the words with which a table shows these figures."""
    titles = {r.name: r.title for recipes in study.designs.values() for r in recipes}
    note, layout = table.note, table.layout
    if study.on_random_markets:
        # What all rows share goes into the note, and leaves its width to the figures.
        shared = [key for key in ("n", "estimator") if figures[key].nunique() == 1]
        shared += ["design"] * (len(study.designs) == 1 or figures["design"].nunique() == 1)
        down = [key for key in layout.down if key not in shared] or ["design"]
        layout = replace(layout, down=down, panels=layout.panels and len(down) > 1)
        if "estimator" in shared:
            note = f"Estimator: {titles[figures['estimator'].iloc[0]]}. {note}"
    elif len(study.sizes) == 1 and len(layout.down) > 1 + layout.panels:
        layout = replace(layout, down=[key for key in layout.down if key != "n"])
    caption, designs = table.caption, _typeset(study.own_titles)
    return Presentation(layout, _typeset(titles), caption, _note(study, note), designs)


def _typeset(titles: Mapping[str, str]) -> dict[str, str]:
    """Turn the titles that hold mathematics into LaTeX. The others stay text."""
    return {
        name: Latex(latex_title(title)) if has_mathematics(title) else title.replace(r"\$", "$")
        for name, title in titles.items()
    }


def _note(study: Study, note: str) -> str:
    if study.on_random_markets:
        samples = f"{study.samples} samples" if study.samples > 1 else "one sample"
        rows = f"{study.sizes[0]:,}" if len(study.sizes) == 1 else "n"
        kinds = f" of each of {len(study.designs)} kinds" if len(study.designs) > 1 else ""
        design = (
            f"{study.replications // study.samples:,} random markets{kinds}, each with "
            f"{samples} of {rows} rows a regime. Intervals are at {study.level:.0%}, from "
            f"{study.draws} draws."
        )
    else:
        draws = f" of {study.draws} bootstrap draws" if study.draws else ""
        level = f" Nominal coverage is {study.level:.0%}." if study.task == "coverage" else ""
        n = f"n = {study.sizes[0]:,}" if len(study.sizes) == 1 else "n"
        design = (
            f"{study.replications:,} replications{draws}, with {n} buyers in each regime.{level}"
        )
    return (
        f"Synthetic data; {design} Monte Carlo standard errors are in parentheses. Failed "
        f"replications are counted and not redrawn. {note}"
    ).strip()
