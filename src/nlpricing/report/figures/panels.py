"""The report's figures: all of them in order, and each group's curves."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nlpricing.common.arrays import Array
from nlpricing.common.progress import Stage, counted
from nlpricing.common.style import GREY, INK, SHADE
from nlpricing.estimators.exact.checks import FALLING_TYPE_QUANTILE
from nlpricing.report.curves import RANKS, group_name
from nlpricing.report.figures.axes import DOTTED, draw_estimate, quantity_axis, stamp
from nlpricing.report.figures.canvas import Canvas, Chart, slug
from nlpricing.report.figures.prices import draw_design, draw_prices
from nlpricing.report.figures.proposals import draw_bill_impacts, draw_changes, draw_frontier
from nlpricing.report.figures.theme import report_theme, seaborn
from nlpricing.report.figures.validation import draw_fitted, draw_held_out
from nlpricing.report.findings import Findings
from nlpricing.report.records import Record

MOST_GROUPS = 24
"""Beyond this, only the largest groups are drawn."""

_CURVES = {
    "utility": "Utility",
    "marginal_utility": "Marginal utility",
    "type_quantile": "Type",
    "level_elasticity": "Level elasticity",
    "curvature_elasticity": "Curvature elasticity",
}
_HELD = "The types are drawn twice: as the data give them, and held monotone as the model requires."


@report_theme()
def draw_panels(
    findings: Findings, curves: pd.DataFrame, summary: Record, folder: Path
) -> list[Chart]:
    """Write the panels into a folder as PNG files, and return them in the report's order."""
    canvas = Canvas(findings, folder)
    records = dict(zip(findings.verdicts, summary["groups"], strict=True))
    largest = sorted(findings.drawable, key=lambda group: -sum(records[group]["rows"]))
    drawn = [group for group in records if group in largest[:MOST_GROUPS]]
    draw_held_out(canvas, summary["validation"], findings.study.level)
    estimated = [group for group in drawn if group not in findings.fit.assumed]
    for group in counted(estimated, Stage.FITTED):
        draw_fitted(canvas, findings, group)
    if summary["design"]:
        draw_design(canvas, findings, summary["counterfactual"]["tariff"])
        draw_frontier(canvas, summary["design"])
    if evaluated := [proposal for proposal in summary["proposals"] if proposal["overall"]]:
        draw_changes(canvas, evaluated)
        draw_bill_impacts(canvas, evaluated)
    for group in counted([None] if None in findings.schedules else drawn, Stage.SCHEDULES):
        draw_prices(canvas, findings, group)
    for group in counted(estimated, Stage.CURVES):
        _group(canvas, findings, group, curves[curves["group"] == group_name(group)])
    return canvas.panels


def _group(canvas: Canvas, findings: Findings, group: Hashable, curves: pd.DataFrame) -> None:
    place, verdict = list(findings.verdicts).index(group), findings.verdicts[group].label
    stem, title, notes = canvas.group_names(group)
    labels = (title, canvas.quantity, f"Share of {canvas.words.people} at or below")
    with canvas.panel(place, f"{stem}-distributions", labels, notes) as axes:
        _distributions(axes, canvas, findings, group)

    held = findings.fit.can.smooths_utility and any(
        item.group == group for item in FALLING_TYPE_QUANTILE.among(findings.diagnostics)
    )
    for name, y_label in _CURVES.items():
        curve, types = curves[curves["curve"] == name], name == "type_quantile"
        if curve.empty or (verdict == "contradicted" and name == "utility"):
            continue
        if name.endswith("elasticity") and _is_free(findings, group, curve["x"].to_numpy()):
            continue
        labels = (title, "Rank" if types else canvas.quantity, y_label)
        with canvas.panel(place, f"{stem}-{slug(name)}", labels, [_HELD] * held) as axes:
            if types and held:
                _both_types(axes, findings, group, curve)
            else:
                draw_estimate(axes, curve, verdict)
            stamp(axes, verdict)
            if not types:
                quantity_axis(axes, curve["x"].to_numpy())


def _is_free(findings: Findings, group: Hashable, q: Array) -> bool:
    """Under a price of zero no change in proportion changes anything, so there is no elasticity."""
    return not findings.fit.marginal_price(q, findings.baseline, group).any()


def _distributions(axes: Axes, canvas: Canvas, findings: Findings, group: Hashable) -> None:
    ranks = np.linspace(0.005, 0.995, 400)
    quantiles = {
        regime: findings.fit.sample(group, regime).quantile(ranks) for regime in canvas.regimes
    }
    for regime, q in quantiles.items():
        seaborn().ecdfplot(x=q, ax=axes, **canvas.line(regime))
    shown = np.concatenate(list(quantiles.values()))
    quantity_axis(axes, shown[shown > 0], log_beyond=300 if shown.all() else np.inf)
    style: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8, "labelspacing": 0.2}
    axes.legend(title="Regime", loc="lower right", ncols=1 + len(quantiles) // 7, **style)


def _both_types(axes: Axes, findings: Findings, group: Hashable, curve: pd.DataFrame) -> None:
    """Draw falling types beside the rising ones that the estimator puts in their place."""
    axes.fill_between(RANKS, curve["lower"], curve["upper"], color=SHADE, linewidth=0)
    free = findings.fit.unconstrained_types(RANKS, group)
    axes.plot(RANKS, free, label="as the data give them", **DOTTED)
    colour = GREY if findings.verdicts[group].label == "contradicted" else INK
    held = findings.fit.type_quantile(RANKS, group=group)
    axes.plot(RANKS, held, color=colour, label="held monotone")
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.22 * (high - low), high)
    axes.legend(fontsize=8, loc="lower left", labelspacing=0.2, borderaxespad=0.1)
