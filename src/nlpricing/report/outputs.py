"""The one path from a study to its folder of outputs, which appears whole or not at all."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nlpricing.common.atomic import check_replaceable, restore_earlier, whole_directory
from nlpricing.common.html import render_page
from nlpricing.common.progress import Stage, begin, counted
from nlpricing.common.text import csv_text
from nlpricing.diagnostics.doubts import REJECTS
from nlpricing.inference.folds import FOLDS
from nlpricing.report import memo, sentences, wording
from nlpricing.report.curves import curve_table
from nlpricing.report.design import DESIGNED, design_record, design_tariff, proposal_text
from nlpricing.report.figures.canvas import MOST_REGIMES, Chart
from nlpricing.report.figures.panels import MOST_GROUPS, draw_panels
from nlpricing.report.findings import carry_out
from nlpricing.report.offers import rescaled_files, rescaled_text, to_target
from nlpricing.report.records import Record
from nlpricing.report.study import DESIGN_FILE, RateStudy
from nlpricing.report.summary import summarise
from nlpricing.report.tables.catalogue import report_tables
from nlpricing.report.tables.layout import LaidOut
from nlpricing.report.tables.page import cell_text, page_rows

_MOST_ROWS = 24
"""A longer table is folded away."""


def write_report(study: RateStudy, out: Path) -> Record:
    """Carry out a study, write its outputs into `out` and return the summary."""
    restore_earlier(out)
    # A designed tariff that is now read as a proposal has become the user's file.
    read = {path.resolve() for path in study.tariffs}
    earlier = {path for path in _earlier_outputs(out) if path.resolve() not in read}
    names = ["curves.csv", "summary.json", "report.html", "tables.xlsx"]
    names += [DESIGN_FILE] * (study.goal is not None)
    scaled = [*rescaled_files(study).values()] if study.target else []
    check_replaceable([out / name for name in (*names, *scaled)], earlier)
    ours = earlier | {path.parent for path in earlier}
    with whole_directory(out, ours=ours.__contains__) as folder:
        files: dict[str, Callable[[], str | bytes]] = {}
        (findings, rescaled), design = to_target(carry_out(study)), None
        for name, each in rescaled.items():
            if each.file is not None:
                files[each.file] = partial(rescaled_text, findings, name, each.found.factor)
                names.append(each.file)
        if study.goal is not None:
            begin(Stage.SEARCHING)
            best = design_tariff(findings, study.goal)
            findings = replace(findings, proposals={DESIGNED: best.schedule, **findings.proposals})
            files[DESIGN_FILE] = partial(proposal_text, best, study.goal, findings.buyers.synthetic)
            begin(Stage.FRONTIER)
            design = design_record(best, study.goal)
        curves, summary = curve_table(findings), summarise(findings, design, rescaled)
        panels = draw_panels(findings, curves, summary, folder / "figures")
        summary["files"] = [*names, *(f"figures/{panel.path.name}" for panel in panels)]
        curves["group"] = curves["group"].map(csv_text)
        files["curves.csv"] = lambda: curves.to_csv(index=False, lineterminator="\n")
        files["summary.json"] = lambda: json.dumps(summary, indent=2, allow_nan=False) + "\n"
        tables = report_tables(summary)
        files["report.html"] = lambda: _html(summary, tables, panels)
        files["tables.xlsx"] = lambda: _workbook(summary, tables)
        for name, make in counted(files.items(), Stage.WRITING, "files"):
            made = make()
            data = made.encode("utf-8", "replace") if isinstance(made, str) else made
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(data)
    return summary


def _earlier_outputs(out: Path) -> set[Path]:
    """Return what the last run wrote, by its own list, so that no user's file is replaced."""
    try:
        listed = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        names = listed["files"] if "nlpricing_version" in listed else []
        return {out / name for name in names}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _workbook(summary: Record, tables: Mapping[str, Sequence[LaidOut]]) -> bytes:
    # Imported late, since openpyxl is slow to load.
    from nlpricing.report.tables.workbook import workbook_bytes

    return workbook_bytes(summary, tables)


def _html(summary: Record, tables: Mapping[str, Sequence[LaidOut]], panels: Sequence[Chart]) -> str:
    column, words = summary["columns"].get("group"), wording.words_of(summary)
    filters: dict[str, Callable[..., Any]] = {
        "group_title": lambda group: wording.group_title(group, column, words.people),
        "number": lambda *a, **k: _minus(wording.number(*a, **k)),
        "cell_text": cell_text,
        "page_rows": page_rows,
        "bounds": lambda interval: _minus(wording.bounds(interval)),
        "minus": _minus,
        "around_options": re.compile(r"((?<!\S)--[a-z][a-z-]*)").split,
        "count": "{:,}".format,
    }
    values = summary | {
        "panels": panels,
        "tables": tables,
        "wording": wording,
        "sentences": sentences,
        "memo": memo,
        "words": words,
        "summary": summary,
        "rejects": REJECTS,
        "most_groups": MOST_GROUPS,
        "most_rows": _MOST_ROWS,
        "folds": FOLDS,
        "most_regimes": MOST_REGIMES,
    }
    return render_page("nlpricing.report", "report.html", filters, values)


def _minus(text: str) -> str:
    return text.replace("-", "\u2212")
