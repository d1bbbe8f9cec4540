"""From replications to every simulation table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.replication.exhibits import forensics
from nlpricing.replication.exhibits.catalogue import TABLES
from nlpricing.replication.exhibits.comparison import assessment_counts, compare, legend
from nlpricing.replication.exhibits.contents import CONTENTS, presented
from nlpricing.replication.exhibits.layout import Layout, write_layout
from nlpricing.replication.exhibits.tables import write_csv, write_table
from nlpricing.replication.simulation.market_summaries import summarise_markets
from nlpricing.replication.simulation.ratios import with_ratios
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.summaries import summarise


def build_tables(
    config: Mapping[str, Any], replications: Sequence[str], published: str, outputs: Sequence[str]
) -> None:
    """Write the tables that `outputs` name, as CSV and LaTeX, from one file per study."""
    results = _Results(config, replications, published)
    writers = {
        "comparison": _write_comparison,
        "first_step_bound": _write_bound,
        "tikhonov_constant": _write_constants,
    }
    for path in (Path(path) for path in outputs if str(path).endswith(".csv")):
        writers.get(path.stem, _write_figures)(results, path)


class _Results:
    """A study is read when a table first asks for it."""

    def __init__(self, config: Mapping[str, Any], files: Sequence[str], published: str) -> None:
        self.config, self.studies = config, studies_of(config)
        self.files = {Path(path).stem: Path(path) for path in files}
        self.published = pd.read_csv(published, dtype={"group": str})
        self._summaries: dict[str, pd.DataFrame] = {}

    def summary(self, name: str) -> pd.DataFrame:
        if name not in self._summaries:
            study = self.studies[name]
            summariser = summarise_markets if study.on_random_markets else summarise
            self._summaries[name] = summariser(study, self.files[name])
        return self._summaries[name]

    def bounded(self) -> pd.DataFrame:
        study, path = self.studies["accuracy"], self.files["accuracy"]
        estimator = self.config["comparison"]["first_step"]
        return forensics.bounded_first_step(study, path, estimator, self.published)

    def constants(self) -> pd.DataFrame:
        study, summary = self.studies["sensitivity"], self.summary("sensitivity")
        return forensics.constant_table(summary, study, self.published, self.config)


def _write_comparison(results: _Results, path: Path) -> None:
    settings, caption = results.config["comparison"], TABLES[path.stem].caption
    summary = pd.concat([results.summary("accuracy"), results.bounded()])
    finding = forensics.tikhonov_finding(results.constants())
    rows = compare(results.published, summary, settings, finding)
    counts = assessment_counts(rows)
    write_table(counts, path, path.with_suffix(".tex"), caption=caption, note=legend(settings))
    write_csv(rows, path)


def _write_bound(results: _Results, path: Path) -> None:
    rows = forensics.bound_table(results.bounded(), results.published, results.config["comparison"])
    layout = Layout(["target", "source"], ["n", "statistic"])
    _write(results, path, rows, forensics.beside_published(rows), layout)


def _write_constants(results: _Results, path: Path) -> None:
    rows, layout = results.constants(), Layout(["n", "estimator"], ["statistic", "source"])
    _write(results, path, rows, forensics.beside_published(rows), layout)


def _write_figures(results: _Results, path: Path) -> None:
    study, settings = results.studies[TABLES[path.stem].study], results.config["comparison"]
    summary, (query, layout) = results.summary(study.name), CONTENTS[path.stem]
    if study.name in ("side_by_side", "rates", "iterations"):
        summary = with_ratios(study, results.files[study.name], summary)
    if query:
        names = {
            "main": settings["accuracy"],
            "first_steps": ["iv_all_powers", settings["first_step"], "ols"],
            "judged": list(study.verdicts),
        }
        shown = summary.eval(query, local_dict=names, engine="python")
        summary = summary[shown | (summary["statistic"] == "failed")]
    rows = _in_order(summary, layout)
    _write(results, path, rows, rows, layout)


def _write(
    results: _Results, path: Path, rows: pd.DataFrame, printed: pd.DataFrame, layout: Layout
) -> None:
    table = TABLES[path.stem]
    write_csv(rows.assign(data="synthetic"), path)
    shown = presented(table, results.studies[table.study], printed, layout)
    write_layout(_in_order(printed, layout), path.with_suffix(".tex"), shown)


def _in_order(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Sort by the keys that run down, each in order of first appearance."""
    return frame.sort_values(
        list(layout.down), key=lambda column: pd.factorize(column)[0], kind="stable"
    )
