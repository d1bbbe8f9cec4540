"""The one path from a study to its folder of outputs, which appears whole or not at all."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

from nlpricing.common.atomic import whole_directory
from nlpricing.common.html import render_page
from nlpricing.common.text import csv_text
from nlpricing.report import wording
from nlpricing.report.curves import curve_table
from nlpricing.report.figures.canvas import MOST_REGIMES, Panel
from nlpricing.report.figures.panels import MOST_GROUPS, draw_panels
from nlpricing.report.findings import Progress, carry_out, silent
from nlpricing.report.study import Study
from nlpricing.report.summary import Record, summarise
from nlpricing.report.trust import REJECTS

_FILES = ("curves.csv", "summary.json", "report.html")


def write_report(
    study: Study, out: Path, progress: Progress = silent, reword: Callable[[str], str] = str
) -> Record:
    """Carry out a study, write its outputs into `out` and return the summary."""
    earlier = _earlier_outputs(out)
    with whole_directory(out, ours=earlier.__contains__) as folder:
        findings = carry_out(study, progress)
        progress("Computing bands" + " and evaluating the tariff" * (study.tariff is not None))
        curves, summary = curve_table(findings), summarise(findings, reword)
        panels = draw_panels(findings, curves, summary, folder / "figures", progress)
        progress("Writing the report")
        summary["files"] = [*_FILES, *(f"figures/{panel.path.name}" for panel in panels)]
        curves["group"] = curves["group"].map(csv_text)
        curves.to_csv(folder / "curves.csv", index=False, lineterminator="\n")
        text = json.dumps(summary, indent=2, allow_nan=False)
        (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
        (folder / "report.html").write_text(_html(summary, panels), "utf-8", "replace")
    return summary


def _earlier_outputs(out: Path) -> set[Path]:
    """Return what the last run wrote, by its own list, so that no user's file is replaced."""
    try:
        listed = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        names = listed["files"] if "nlpricing_version" in listed else []
        return {out / name for name in names}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _html(summary: Record, panels: Sequence[Panel]) -> str:
    filters: dict[str, Callable[..., str]] = {
        "percent": wording.percent,
        "group_title": lambda group: wording.group_title(group, summary["columns"].get("group")),
        "number": lambda *a, **k: _minus(wording.number(*a, **k)),
        "in_column": lambda *a, **k: _minus(wording.in_column(*a, **k)),
        "bounds": lambda interval: _minus(wording.bounds(interval)),
        "count": "{:,}".format,
    }
    values = summary | {
        "panels": panels,
        "wording": wording,
        "headline": wording.headline(summary),
        "summary": summary,
        "rejects": REJECTS,
        "most_groups": MOST_GROUPS,
        "most_regimes": MOST_REGIMES,
    }
    return render_page("nlpricing.report", "report.html", filters, values)


def _minus(text: str) -> str:
    return text.replace("-", "\u2212")
