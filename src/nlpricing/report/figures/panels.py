"""The report's figures: the schedules, the counterfactual, and each group's curves."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nlpricing.common.fonts import drawable
from nlpricing.common.style import ACCENT, GREY, INK, SHADE
from nlpricing.report.curves import RANKS, group_name
from nlpricing.report.figures.axes import DOTTED, draw_estimate, quantity_axis, stamp
from nlpricing.report.figures.canvas import Canvas, Panel, slug
from nlpricing.report.figures.prices import draw_prices
from nlpricing.report.findings import Findings, Progress
from nlpricing.report.summary import Record
from nlpricing.report.wording import group_title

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


def draw_panels(
    findings: Findings, curves: pd.DataFrame, summary: Record, folder: Path, progress: Progress
) -> list[Panel]:
    """Write the panels into a folder as PNG files, and return them in the report's order."""
    canvas = Canvas(findings, folder)
    progress("Drawing the schedules")
    draw_prices(canvas, findings)
    if summary["counterfactual"] and summary["counterfactual"]["by_decile"]:
        _deciles(canvas, summary["counterfactual"]["by_decile"])
    groups = list(findings.trust)
    estimated = [place for place, group in enumerate(groups) if group in findings.fit.groups]
    largest = sorted(estimated, key=lambda place: -sum(summary["groups"][place]["rows"]))
    drawn = sorted(largest[:MOST_GROUPS])
    for count, place in enumerate(drawn, start=1):
        progress(f"Drawing group {count} of {len(drawn)}")
        _group(canvas, findings, place, curves[curves["group"] == group_name(groups[place])])
    return canvas.panels


def _deciles(canvas: Canvas, rows: list[Record]) -> None:
    deciles = [row["decile"] for row in rows]
    titles = {"quantity": "Quantity", "revenue": "Revenue", "surplus": "Consumer surplus"}
    for outcome, title in titles.items():
        values = pd.DataFrame([row[outcome] for row in rows], dtype=float)
        labels = (title, "Decile of type", "Change per buyer")
        with canvas.panel("counterfactual", f"counterfactual-{outcome}", labels) as axes:
            axes.axhline(0, color=GREY, linewidth=0.6)
            axes.vlines(deciles, values["lower"], values["upper"], color=ACCENT)
            axes.plot(deciles, values["estimate"], "o", color=INK, markersize=3.5)
            axes.set_xticks(deciles)


def _group(canvas: Canvas, findings: Findings, place: int, curves: pd.DataFrame) -> None:
    group = list(findings.trust)[place]
    verdict, notes = findings.trust[group].verdict, list(canvas.regime_key)
    stem = f"group-{place + 1:02d}-{slug(group_name(group))}"
    title = group_title(group, findings.study.source.columns.group)
    if not drawable(title):
        notes.append(f"No installed font has this group's name, so it is #{place + 1} here.")
        title = f"Group #{place + 1}"
    labels = (title, canvas.quantity, "Share of buyers at or below")
    with canvas.panel(place, f"{stem}-distributions", labels, notes) as axes:
        _distributions(axes, canvas, findings, group)

    held = findings.analysis.can.smooths_utility and any(
        (item.code, item.group) == ("falling_type_quantile", group) for item in findings.diagnostics
    )
    for name, y_label in _CURVES.items():
        curve, types = curves[curves["curve"] == name], name == "type_quantile"
        if curve.empty or (verdict == "contradicted" and name == "utility"):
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


def _distributions(axes: Axes, canvas: Canvas, findings: Findings, group: Hashable) -> None:
    ranks = np.linspace(0.005, 0.995, 199)
    quantiles = {
        regime: findings.sample(group, regime).quantile(ranks) for regime in canvas.regimes
    }
    for regime, q in quantiles.items():
        axes.plot(q, ranks, **canvas.line(regime))
    quantity_axis(axes, np.concatenate(list(quantiles.values())))
    style: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8, "labelspacing": 0.2}
    axes.legend(title="Regime", loc="lower right", ncols=1 + len(quantiles) // 7, **style)


def _both_types(axes: Axes, findings: Findings, group: Hashable, curve: pd.DataFrame) -> None:
    """Draw falling types beside the rising ones that the estimator puts in their place."""
    axes.fill_between(RANKS, curve["lower"], curve["upper"], color=SHADE, linewidth=0)
    free = findings.curves(group).unconstrained_types(RANKS)[0]
    axes.plot(RANKS, free, label="as the data give them", **DOTTED)
    colour = GREY if findings.trust[group].verdict == "contradicted" else INK
    held = findings.fit.type_quantile(RANKS, group=group)
    axes.plot(RANKS, held, color=colour, label="held monotone")
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.22 * (high - low), high)
    axes.legend(fontsize=8, loc="lower left", labelspacing=0.2, borderaxespad=0.1)
