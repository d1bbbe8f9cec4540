"""The referee's report: one HTML file that needs no other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from markdown_it import MarkdownIt

from nlpricing.common.atomic import whole_file
from nlpricing.common.html import render_page
from nlpricing.replication.exhibits.comparison import (
    AGREES,
    READINGS,
    TITLES,
    assessment_counts,
    legend,
)
from nlpricing.replication.pipeline.archive import Archive
from nlpricing.replication.pipeline.mismatches import Audit


@dataclass(frozen=True)
class RefereeRun:
    """What a referee's run found. After a crash, any of its files may be missing."""

    verdict: Audit
    config: Mapping[str, Any]
    run: Mapping[str, Any]
    archive: Archive | None
    results: Path
    figures: Sequence[Path]
    log: str


def write_referee_report(review: RefereeRun, differences: Path, path: Path) -> None:
    values = vars(review) | _comparison(review) | {"differences": _markdown(differences)}
    html = render_page(
        "nlpricing.replication.pipeline",
        "referee.html",
        {"number": _number, "duration": _duration},
        values,
    )
    with whole_file(path) as temporary:
        temporary.write_text(html, encoding="utf-8")


def _comparison(review: RefereeRun) -> dict[str, Any]:
    def read(name: str) -> pd.DataFrame:
        path = review.results / "tables" / f"{name}.csv"
        if not path.is_file():
            return pd.DataFrame()
        return pd.read_csv(path, dtype=str, keep_default_na=False)

    rows = read("comparison")
    return {
        "comparison": rows.to_dict("records"),
        "counts": assessment_counts(rows).to_dict("records") if len(rows) else [],
        "constants": read("tikhonov_constant").to_dict("records"),
        "legend": legend(review.config["comparison"]),
        "titles": TITLES,
        "readings": READINGS,
        "agrees": AGREES,
    }


def _markdown(path: Path) -> str:
    """Return a page of the docs as a section: without its title, and without links to files."""
    if not path.is_file():
        return ""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    tokens = parser.parse(path.read_text(encoding="utf-8"))
    if tokens and tokens[0].tag == "h1":
        del tokens[:3]
    for token in tokens:
        if token.type.startswith("heading"):
            token.tag = f"h{min(int(token.tag[1]) + 1, 6)}"
        if token.children:
            token.children = [part for part in token.children if part.tag != "a"]
    return str(parser.renderer.render(tokens, parser.options, {}))


def _number(text: str, digits: int = 4) -> str:
    return format(float(text), f".{digits}g").replace("-", "\u2212") if text else ""


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "not recorded"
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.1f} min"
