"""The files of one run, as numbered tables and figures."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from nlpricing.io.source import MARKER_COLUMN
from nlpricing.replication.document import blocks
from nlpricing.replication.document.blocks import Block, Runs, plain, worded
from nlpricing.replication.document.from_latex import read_latex
from nlpricing.replication.exhibits.catalogue import FOLDERS
from nlpricing.replication.exhibits.comparison import assessment
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.order import PaperExhibit
from nlpricing.replication.exhibits.table_catalogue import TABLES

CLAIMS_TABLE = "claims/tables/claims"

_SHOWN = (".tex", ".pdf", ".png")
_TEXT = dict.fromkeys(("design", "estimator", "group", "regime", "note", "exhibit"), str)


def stems_of(key: str) -> list[str]:
    """Return where the figure and the table of this key in the catalogues lie under results/."""
    return [
        PurePosixPath(FOLDERS[records[key].part], folder, key).relative_to("results").as_posix()
        for folder, records in (("figures", FIGURES), ("tables", TABLES))
        if key in records
    ]


class Build:
    """Only the files in `names` are read, so one that another config left behind is never shown.

    A stem is a path under results/ without its suffix.
    """

    def __init__(self, folder: Path, names: Collection[str], config: Mapping[str, Any]) -> None:
        self.folder, self.config = folder, config
        self.names = [name for name in names if (folder / name).is_file()]
        self.numbers: dict[str, str] = {}
        """The number of each exhibit that has been shown, by its stem."""
        self._counts: Counter[str] = Counter()

    def table(self, stem: str) -> pd.DataFrame:
        """Return a CSV file's rows, or none if it was not built."""
        if f"{stem}.csv" not in self.names:
            return pd.DataFrame()
        path = self.folder / f"{stem}.csv"
        rows = pd.read_csv(path, dtype=_TEXT, keep_default_na=False, na_values=[""])
        return rows.fillna(dict.fromkeys(_TEXT, ""))

    @cached_property
    def comparison(self) -> pd.DataFrame:
        rows = self.table("tables/comparison")
        if len(rows) and "assessment" not in rows:  # The first release's archive has the numbers.
            rows["assessment"] = [
                assessment(row.published, row.value, row.mc_se, self.config["comparison"])
                for row in rows.itertuples()
            ]
        return rows

    @cached_property
    def claims(self) -> pd.DataFrame:
        return self.table(CLAIMS_TABLE)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The application's summary statistics."""
        return self.table(f"tables/{self.config['application']['name']}_summary")

    @property
    def replications(self) -> int:
        """The number behind each of our entries in the paper's tables."""
        return int(self.config["studies"][TABLES["comparison"].study]["replications"])

    @property
    def application_is_synthetic(self) -> bool:
        return MARKER_COLUMN in self.summary

    @property
    def stems(self) -> list[str]:
        """Every table and figure, in the order of `names`."""
        return list(dict.fromkeys(name[:-4] for name in self.names if name.endswith(_SHOWN)))

    def latex(self, stem: str) -> tuple[Runs, list[Block], Runs]:
        return read_latex((self.folder / f"{stem}.tex").read_text(encoding="utf-8"))

    def picture(self, stem: str) -> Block:
        return {"kind": "picture", "stem": stem}

    def numbered(self, stem: str, series: str) -> Iterator[Block]:
        """Yield an exhibit that is not the paper's, next in a series, unless it has been shown."""
        if stem in self.numbers or stem not in self.stems:
            return
        if f"{stem}.tex" in self.names:
            kind, (title, body, note) = "Table", self.latex(stem)
        else:
            kind, body, (title, note) = "Figure", [self.picture(stem)], self._figure_words(stem)
        self._counts[prefix := f"{kind} {series}"] += 1
        self.numbers[stem] = f"{prefix}{self._counts[prefix]}"
        yield blocks.exhibit(self.numbers[stem], title, body, note, stem)

    def _figure_words(self, stem: str) -> tuple[Runs, Runs]:
        """A figure that is in no catalogue draws the table beside it, and takes its caption."""
        key = PurePosixPath(stem).name
        if stem in stems_of(key):
            return plain(figure_title(key)), worded(FIGURES[key].caption)
        if f"{(table := stem.replace('figure', 'table'))}.tex" in self.names:
            return self.latex(table)[0], []
        return plain(figure_title(key)), []

    def reference(self, stem: str) -> Runs:
        """Return a link to an exhibit, or the name of its file if the document lacks it."""
        if number := self.numbers.get(stem):
            return plain(number.replace(" ", "\u00a0"), link=blocks.anchor(number))
        return plain(f"results/{stem}", "code")


def caption_of(exhibit: PaperExhibit) -> str:
    return exhibit.note or FIGURES[PurePosixPath(exhibit.file).name].caption


def figure_title(key: str) -> str:
    return key.replace("_", " ").capitalize()
