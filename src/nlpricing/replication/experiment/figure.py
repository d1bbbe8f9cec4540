"""The figure of held-out predictions for the RAND experiment."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from nlpricing.common.style import (
    ACCENT,
    GREY,
    INK,
    SHADE,
    WARM,
    WIDTH,
    publication_style,
    save_figure,
)
from nlpricing.replication.experiment.held_out import CAVEAT, METHODS, OUTCOMES
from nlpricing.replication.experiment.tables import TITLE, arm_title

_MARKS = (
    (INK, "o", INK),
    (INK, "o", "white"),
    (WARM, "^", WARM),
    (ACCENT, "s", "white"),
    (ACCENT, "s", ACCENT),
)
"""Each method's colour, marker and fill."""


def draw_held_out(table_path: str, outputs: Sequence[str]) -> None:
    """Draw a row of panels for each outcome, and a column for each arm."""
    table = pd.read_csv(table_path)
    arms = list(table["left_out"].unique())
    with publication_style():
        figure = Figure(figsize=(WIDTH, 4.7))
        rows = figure.subfigures(len(OUTCOMES), squeeze=False)[:, 0]
        for row, (outcome, title) in zip(rows, OUTCOMES.items(), strict=True):
            grid = row.subplots(1, len(arms), sharey=True)
            for axes, arm in zip(grid, arms, strict=True):
                _panel(axes, table[(table["outcome"] == outcome) & (table["left_out"] == arm)])
            grid[0].set_yticks(range(len(METHODS)), METHODS.values())
            grid[0].set_ylim(len(METHODS) - 0.4, -0.6)
            row.supxlabel(f"Change in {title[0].lower()}{title[1:]}", size=9, x=0.58)
        figure.suptitle(TITLE, size=10)
        note = (
            f"The line and its band are the actual change. The band and the bars are "
            f"{table['level'].iloc[0]:.0%} intervals; a bar that leaves its panel is cut. {CAVEAT}"
        )
        figure.supxlabel(textwrap.fill(note, 135), size=8, x=0.01, ha="left")
    save_figure(figure, *outputs)


def _panel(axes: Axes, arm: pd.DataFrame) -> None:
    first = arm.iloc[0]
    actual, reach = first["actual"], ndtri((1 + first["level"]) / 2) * first["actual_std_error"]
    axes.axvspan(actual - reach, actual + reach, color=SHADE, linewidth=0)
    axes.axvline(actual, color=GREY, linewidth=0.8)
    for place, (row, (colour, marker, fill)) in enumerate(
        zip(arm.itertuples(), _MARKS, strict=True)
    ):
        if pd.isna(row.estimate):
            axes.text(actual, place, "not identified", ha="center", va="center", size=8)
        axes.plot([row.lower, row.upper], [place, place], color=colour, linewidth=1)
        axes.plot(row.estimate, place, marker, color=colour, markerfacecolor=fill, markersize=4)
    shown = [actual - reach, actual + reach, *arm["estimate"]]
    margin = 2 * reach
    axes.set_xlim(np.nanmin(shown) - margin, np.nanmax(shown) + margin)
    start = arm_title(first["compared_with"])
    axes.set_title(f"{start} to {arm_title(first['left_out']).lower()}", size=9)
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=4)
