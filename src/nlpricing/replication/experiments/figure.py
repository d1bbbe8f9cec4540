"""The figure of every arm's prediction errors."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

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
from nlpricing.replication.experiments.catalogue import EXPERIMENTS
from nlpricing.replication.experiments.score import METHODS, Z, largest_change

_MARKS = ((INK, "o", INK), (WARM, "^", WARM), (ACCENT, "s", "white"), (ACCENT, "s", ACCENT))
"""Each method's colour, marker and fill."""
_NOTE = (
    "Errors are shares of the experiment's largest actual change. Lines are nlpricing's 90% "
    "prediction intervals, cut where they leave the panel. The shaded boxes are the 90% intervals "
    "of the actual changes. These experiments were used in developing nlpricing."
)


def draw_errors(arms_path: Path | str, outputs: Sequence[Path | str]) -> None:
    """Draw a panel for each experiment, all on one scale."""
    arms = pd.read_csv(arms_path)
    largest, predicted = largest_change(arms), ["estimate", "lower", "upper"]
    arms[predicted] = arms[predicted].sub(arms["actual"], axis=0).div(largest, axis=0)
    arms["reach"] = Z * arms["actual_std_error"] / largest
    experiments = arms.groupby("experiment", sort=False)
    with publication_style():
        figure = Figure(figsize=(WIDTH, 6.6))
        height, spacing = math.ceil(len(experiments) / 2), {"hspace": 0.08}
        grid = figure.subplots(height, 2, sharey=True, squeeze=False, gridspec_kw=spacing)
        for axes, (name, rows) in zip(grid.flat, experiments, strict=False):
            _panel(axes, rows)
            axes.set_title(EXPERIMENTS[name].title)
            axes.set_xlabel(EXPERIMENTS[name].arm_title, size=9)
        first, limit = grid[0, 0], 1.1 * arms[["estimate", "reach"]].abs().max(axis=None)
        first.set_ylim(-limit, limit)
        first.yaxis.set_major_formatter(PercentFormatter(1))
        figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=4)
        figure.supylabel("Predicted less actual change", size=10)
        figure.supxlabel(textwrap.fill(_NOTE, 135), size=8, x=0.01, ha="left")
    save_figure(figure, *outputs)


def _panel(axes: Axes, rows: pd.DataFrame) -> None:
    arms = rows.drop_duplicates("arm")
    places, methods = np.arange(len(arms)), rows["method"].nunique()
    axes.bar(places, 2 * arms["reach"], 0.8, -arms["reach"], color=SHADE)
    axes.axhline(0, color=GREY, linewidth=0.8)
    for order, (method, own) in enumerate(rows.groupby("method", sort=False)):
        colour, marker, fill = _MARKS[order]
        x = places + 0.19 * (order - (methods - 1) / 2)
        axes.vlines(x, own["lower"], own["upper"], color=colour, linewidth=1)
        axes.plot(x, own["estimate"], marker, color=colour, mfc=fill, ms=3.5, label=METHODS[method])
    axes.set_xticks(places, [f"{arm:.3g}" for arm in arms["arm"]])
    axes.tick_params(axis="x", length=0)
