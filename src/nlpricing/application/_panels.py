"""The report's figures. Each is one small panel, so that a page can reflow them on a phone."""

import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nlpricing._arrays import Array
from nlpricing._style import ACCENT, GREY, INK, LINES, SHADE, WARM, publication_style, save_figure
from nlpricing.application import _inside
from nlpricing.application._axes import (
    draw_estimate,
    quantity_axis,
    separate_thousands,
    short_label,
)
from nlpricing.application._buyers import in_regimes
from nlpricing.application._curves import group_name
from nlpricing.application._findings import Findings, Progress
from nlpricing.application._summary import Record
from nlpricing.application._wording import group_title

MOST_GROUPS, MOST_REGIMES = 24, 12
"""Beyond these, only the largest groups and the last regimes are drawn."""

_MOST_POINTS = 1500
_CURVES = {
    "utility": "Utility",
    "marginal_utility": "Marginal utility",
    "type_quantile": "Type",
    "level_elasticity": "Level elasticity",
    "curvature_elasticity": "Curvature elasticity",
}


@dataclass(frozen=True)
class Panel:
    """`section` is "prices", "counterfactual", or the position of a group in the summary."""

    section: str | int
    path: Path
    description: str


def draw_panels(
    findings: Findings, curves: pd.DataFrame, summary: Record, folder: Path, progress: Progress
) -> list[Panel]:
    """Write the panels into a folder as PNG files, and return them in the report's order."""
    artist = _Artist(findings, folder)
    progress("Drawing the schedules")
    artist.prices()
    if summary["counterfactual"] and summary["counterfactual"]["by_decile"]:
        artist.deciles(summary["counterfactual"]["by_decile"])
    groups = list(findings.trust)
    estimated = [place for place, group in enumerate(groups) if group in findings.fit.groups]
    largest = sorted(estimated, key=lambda place: -sum(summary["groups"][place]["rows"]))
    drawn = sorted(largest[:MOST_GROUPS])
    for count, place in enumerate(drawn, start=1):
        progress(f"Drawing group {count} of {len(drawn)}")
        artist.group(place, groups[place], curves[curves["group"] == group_name(groups[place])])
    return artist.panels


def _slug(label: object) -> str:
    plain = unicodedata.normalize("NFKD", str(label)).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", plain.lower()))[:30] or "x"


def _line(place: int) -> dict[str, Any]:
    return LINES[place % len(LINES)] | {"linewidth": 1.3 / (1 + place // len(LINES))}


class _Artist:
    def __init__(self, findings: Findings, folder: Path) -> None:
        self._findings, self._folder = findings, folder
        self._columns = findings.study.source.columns
        self._quantity = f"Quantity ({short_label(self._columns.quantity, 24)})"
        self._regimes = findings.fit.regimes[-MOST_REGIMES:]
        self.panels: list[Panel] = []

    @contextmanager
    def _panel(
        self, section: str | int, name: str, title: str, x_label: str, y_label: str
    ) -> Iterator[Axes]:
        with publication_style(), warnings.catch_warnings():
            # A script that the font lacks shows as boxes here, and as itself in the report's text.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure = Figure(figsize=(3.4, 2.6))
            axes = figure.subplots()
            yield axes
            separate_thousands(axes)
            axes.set(title=short_label(title, 34), xlabel=x_label, ylabel=y_label)
            if self._findings.buyers.synthetic:
                axes.set_title("synthetic data", loc="right", color=WARM, style="italic", size=8)
            path = self._folder / f"{name}.png"
            save_figure(figure, path)
        self.panels.append(Panel(section, path, f"{title}: {y_label.lower()}"))

    def prices(self) -> None:
        findings, grids = self._findings, {}
        table, columns = findings.buyers.table, self._columns
        for place, regime in enumerate(self._regimes, start=1):
            rows = table[
                in_regimes(table[columns.regime], [regime]) & (table[columns.quantity] > 0)
            ]
            grids[regime] = grid = _grid(rows[columns.quantity].to_numpy())
            name = f"schedule-{place:02d}-{_slug(regime)}"
            with self._panel("prices", name, f"Regime {regime}", self._quantity, "Payment") as axes:
                self._schedule(axes, regime, rows[rows[columns.quantity] <= grid[-1]], grid)
        labels = ("marginal-prices", "All regimes", self._quantity, "Marginal price")
        with self._panel("prices", *labels) as axes:
            for place, (regime, grid) in enumerate(grids.items()):
                price = findings.fit.schedules[regime].marginal(grid)
                axes.plot(grid, price, label=short_label(regime, 16), **_line(place))
            if findings.proposal is not None:
                grid = grids.get(findings.baseline, grid)
                style: dict[str, Any] = {"color": GREY, "linewidth": 3, "zorder": 1}
                axes.plot(grid, findings.proposal.marginal(grid), label="proposal", **style)
            if axes.get_ylim()[0] < 0:
                axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
            quantity_axis(axes, np.concatenate(list(grids.values())))
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + 0.11 * (1 + len(grids) // 3) * (high - low))
            axes.legend(fontsize=8, ncols=3, loc="upper left", labelspacing=0.2, columnspacing=1)

    def _schedule(self, axes: Axes, regime: Hashable, rows: pd.DataFrame, grid: Array) -> None:
        """Draw a schedule over the bills, or over the quantities where there are no bills."""
        columns = self._columns
        payment = self._findings.fit.schedules[regime].payment(grid)
        quantity_axis(axes, grid)
        if columns.payment is not None and rows[columns.payment].notna().any():
            rows = rows.sort_values([columns.quantity, columns.payment])
            rows = rows.iloc[:: -(-len(rows) // _MOST_POINTS)]
            paid = rows[columns.payment]
            axes.scatter(rows[columns.quantity], paid, 4, GREY, linewidths=0, label="buyers")
            low = min(0, paid.quantile(0.005), np.nanmin(payment))
            high = max(paid.quantile(0.995), np.nanmax(payment))
            if axes.get_xscale() == "log" and low == 0 and payment.min() > 0:
                axes.set_yscale("log")
            elif high > low:
                axes.set_ylim(low, 1.1 * high - 0.1 * low)
        else:
            weights = None if columns.weight is None else rows[columns.weight].fillna(0)
            counts, edges = np.histogram(rows[columns.quantity], grid[::8], weights=weights)
            height = 0.5 * counts / counts.max()
            where = axes.get_xaxis_transform()
            axes.stairs(height, edges, fill=True, color=SHADE, transform=where, label="buyers")
        axes.plot(grid, payment, color=INK, label="schedule")
        axes.legend(fontsize=8, loc="upper left", labelspacing=0.2, markerscale=2)

    def deciles(self, rows: list[Record]) -> None:
        deciles = [row["decile"] for row in rows]
        for outcome in ("quantity", "revenue", "surplus"):
            values = pd.DataFrame([row[outcome] for row in rows], dtype=float)
            labels = (outcome.capitalize(), "Decile of type", "Change per buyer")
            with self._panel("counterfactual", f"counterfactual-{outcome}", *labels) as axes:
                axes.axhline(0, color=GREY, linewidth=0.6)
                axes.vlines(deciles, values["lower"], values["upper"], color=ACCENT)
                axes.plot(deciles, values["estimate"], "o", color=INK, markersize=3.5)
                axes.set_xticks(deciles)

    def group(self, place: int, group: Hashable, curves: pd.DataFrame) -> None:
        stem, title = f"group-{place + 1:02d}-{_slug(group_name(group))}", group_title(group)
        verdict = self._findings.trust[group].verdict
        samples, ranks = _inside.samples(self._findings.fit, group), np.linspace(0.005, 0.995, 199)
        labels = (title, self._quantity, "Share of buyers at or below")
        with self._panel(place, f"{stem}-distributions", *labels) as axes:
            quantiles = {regime: samples[regime].quantile(ranks) for regime in self._regimes}
            for index, (regime, q) in enumerate(quantiles.items()):
                axes.plot(q, ranks, label=short_label(regime, 16), **_line(index))
            quantity_axis(axes, np.concatenate(list(quantiles.values())))
            axes.legend(fontsize=8, ncols=1 + len(quantiles) // 7, labelspacing=0.2)
        for name, y_label in _CURVES.items():
            curve = curves[curves["curve"] == name]
            if curve.empty or (verdict == "contradicted" and name == "utility"):
                continue
            x_label = "Rank" if name == "type_quantile" else self._quantity
            with self._panel(place, f"{stem}-{_slug(name)}", title, x_label, y_label) as axes:
                draw_estimate(axes, curve, verdict)
                if name != "type_quantile":
                    quantity_axis(axes, curve["x"].to_numpy())


def _grid(quantities: Array) -> Array:
    """Span all but the largest half percent of quantities, evenly on the axis that they get."""
    low, high = quantities.min(), np.quantile(quantities, 0.995)
    return (np.geomspace if high > 300 * low else np.linspace)(low, max(high, 1.01 * low), 321)
