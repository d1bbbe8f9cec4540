"""The referee's report: one HTML file that needs no other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.common.atomic import whole_file
from nlpricing.common.html import render_page
from nlpricing.replication.document.contents import FURTHER
from nlpricing.replication.document.published import MARKS
from nlpricing.replication.exhibits.comparison import AGREES, READINGS
from nlpricing.replication.exhibits.order import PUBLISHED_TABLES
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
    sections: Sequence[Mapping[str, Any]]
    """The document of the rebuilt exhibits."""
    log: str


def write_referee_report(review: RefereeRun, path: Path) -> None:
    values = vars(review) | {
        "comparison": _cells(review.results / "tables/comparison.csv") if review.sections else [],
        "tables": PUBLISHED_TABLES,
        "readings": READINGS,
        "agrees": AGREES,
        "marks": {sign: word for word, sign in MARKS.items()},
        # The further exhibits are folded, but for the one that bears on the paper's own words.
        "further": FURTHER,
        "open": ["tables/coverage"],
    }
    html = render_page(
        "nlpricing.replication.pipeline",
        "referee.html",
        {"number": _number, "duration": _duration},
        values,
    )
    with whole_file(path) as temporary:
        temporary.write_text(html, encoding="utf-8")


def _cells(path: Path) -> list[Any]:
    if not path.is_file():
        return []
    return pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")


def _number(text: str, digits: int = 4) -> str:
    return format(float(text), f".{digits}g").replace("-", "\u2212") if text else ""


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "not recorded"
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.1f} min"
