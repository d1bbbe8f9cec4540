"""All that the paper's application figures show, so that drawing them estimates nothing."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC
from nlpricing.replication.application.config import groups_to_show
from nlpricing.replication.application.truth import true_curve
from nlpricing.replication.exhibits.tables import write_csv
from nlpricing.report.curves import read_curve, readings
from nlpricing.report.findings import Findings, carry_out
from nlpricing.report.study import RateStudy
from nlpricing.report.wording import group_title

GREY_DRAWS = 20


def figure_data(
    findings: Findings, show: Sequence[Hashable] | None = None, stand_in: bool = False
) -> pd.DataFrame:
    """Return one row per point of a curve, with its band and its first bootstrap draws.

    A skipped group has one row, without a curve. The stand-in's rows also hold the `truth`.
    """
    parts = []
    for group in groups_to_show(show, list(findings.verdicts)):
        verdict = findings.verdicts[group]
        skipped = verdict.label == "skipped"
        curves = [pd.DataFrame(index=[0])] if skipped else _curves(findings, group, stand_in)
        parts += [curve.assign(group=group_title(group), verdict=verdict.label) for curve in curves]
    table = pd.concat(parts, ignore_index=True)
    table["regime"], table["level"] = str(findings.baseline), findings.study.level
    table[MARKER_COLUMN] = SYNTHETIC if findings.buyers.synthetic else "observed"
    first = [MARKER_COLUMN, "group", "verdict", "regime", "level", "curve"]
    return table[[*first, *table.columns.drop(first)]]


def _curves(findings: Findings, group: Hashable, stand_in: bool) -> Iterator[pd.DataFrame]:
    available = readings(findings, group)
    types = "type_cdf_with_shock" if "type_cdf_with_shock" in available else "type_cdf"
    usable = group in findings.usable
    for name in ("utility", types, *(["level_elasticity", "curvature_elasticity"] * usable)):
        reading = available[name]
        curve = read_curve(findings, group, reading).assign(curve=name)
        if stand_in:
            bottom = findings.fit.support(group=group)[0]
            curve["truth"] = true_curve(name, reading.x, group, findings.baseline, bottom)
        if usable and findings.study.draws and not name.endswith("elasticity"):
            draws = findings.fit.draws_of(reading.curve, reading.x, group, **reading.options)
            names = [f"draw_{number}" for number in np.arange(min(len(draws), GREY_DRAWS)) + 1]
            curve = curve.join(pd.DataFrame(draws[:GREY_DRAWS].T, columns=names))
        yield curve


def write_figure_data(
    study: RateStudy,
    path: Path | str,
    show: Sequence[Hashable] | None = None,
    stand_in: bool = False,
) -> None:
    """Estimate from all groups, since each helps to fit the schedules, and keep those to `show`."""
    write_csv(figure_data(carry_out(replace(study, tariffs=())), show, stand_in), path)
