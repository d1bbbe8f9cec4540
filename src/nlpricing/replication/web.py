"""The archive's tables and figures as HTML, for the manual to show without copying a number."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from nlpricing.replication.exhibits.catalogue import FOLDERS
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.figures import draw_figures
from nlpricing.replication.exhibits.layout import word
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.exhibits.table_exhibit import presented
from nlpricing.replication.experiment import tables as experiment
from nlpricing.replication.experiment.figure import draw_held_out
from nlpricing.replication.experiment.held_out import METHODS, OUTCOMES
from nlpricing.replication.pipeline.archive import RESULTS, open_archive
from nlpricing.replication.pipeline.reproduce import workflow_root
from nlpricing.replication.simulation.studies import studies_of

_RAND = "experiment/tables/rand.csv"


@dataclass(frozen=True)
class Html:
    """What a notebook displays."""

    text: str

    def _repr_html_(self) -> str:
        return self.text


def show_table(name: str, query: str = "") -> Html:
    """Return a simulation table, or those of its figures that match a pandas query."""
    archive, table = open_archive(workflow_root()), TABLES[name]
    path = archive.folder / Path(FOLDERS[table.part]).relative_to(RESULTS) / f"tables/{name}.csv"
    figures = pd.read_csv(path, dtype={"group": str}).fillna({"group": ""})
    figures = figures.query(query) if query else figures
    shown = presented(table, studies_of(archive.config)[table.study], figures)
    down, across = list(shown.layout.down), list(shown.layout.across)
    words = pd.DataFrame(
        {
            key: [word(key, value, shown).strip("$") for value in figures[key]]
            for key in down + across
        }
    )
    words["cell"] = [
        _cell(value, error, f".{min(shown.layout.digits, 3)}f", "({})")
        for value, error in zip(figures["value"], figures["mc_se"], strict=True)
    ]
    failed = figures.query("failed > 0").drop_duplicates(["design", "estimator", "n"])
    failures = "; ".join(
        f"{row.failed} of {row.replications} ({word('estimator', row.estimator, shown)}, "
        f"{word('design', row.design, shown).lower()})"
        for row in failed.itertuples()
    )
    return _table(words, down, across, f"{shown.note} Failed: {failures or 'none'}.")


def show_rand_table() -> Html:
    rows = pd.read_csv(open_archive(workflow_root()).folder / _RAND)
    cells = []
    for row in rows.itertuples():
        keys = OUTCOMES[row.outcome], experiment.arm_title(row.left_out)
        form = experiment.FORMS[row.outcome]
        cells.append((*keys, "Actual", _cell(row.actual, row.actual_std_error, form, "({})")))
        cells.append((*keys, METHODS[row.method], _cell(row.estimate, row.z, form, "[{}]", ".1f")))
    words = pd.DataFrame(cells, columns=["outcome", "arm", "method", "cell"])
    return _table(words, ["outcome", "arm"], ["method"], experiment.NOTE)


def show_figure(name: str, alt: str) -> Html:
    """Draw a figure of the catalogue, or "rand", from the archive's data."""
    draw: Callable[[str, list[str]], None] = draw_held_out if name == "rand" else draw_figures
    data = _RAND if name == "rand" else f"figure_data/{FIGURES[name].part}.csv"
    with TemporaryDirectory() as folder:
        draw(str(open_archive(workflow_root()).folder / data), [f"{folder}/{name}.png"])
        image = base64.b64encode(Path(folder, f"{name}.png").read_bytes()).decode()
    return Html(f'<img alt="{escape(alt)}" src="data:image/png;base64,{image}">')


def _cell(value: float, aside: float, form: str, brackets: str, aside_form: str = "") -> str:
    if pd.isna(value):
        return "\u2013"
    form = ",.1f" if abs(value) >= 10 else form
    text = (
        "" if pd.isna(aside) else " " + brackets.format(format(aside, "z" + (aside_form or form)))
    )
    return (format(value, "z" + form) + text).replace("-", "\u2212")


def _table(words: pd.DataFrame, down: list[str], across: list[str], note: str) -> Html:
    grid = words.pivot_table("cell", down, across, aggfunc="first", sort=False)
    tops = pd.factorize(words.drop_duplicates(across)[across[0]])[0]
    columns = words.drop_duplicates(across).set_index(across).index[tops.argsort(kind="stable")]
    grid = grid.reindex(index=words.drop_duplicates(down).set_index(down).index, columns=columns)
    grid = grid.rename_axis(index=[None] * len(down), columns=[None] * len(across))
    return Html(f"{grid.to_html(na_rep='', border=0)}<p><small>{escape(note)}</small></p>")
