"""Draw an estimate on axes with as much confidence as its group's verdict allows."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from nlpricing.common.arrays import Array
from nlpricing.common.style import INK, SHADE, WARM
from nlpricing.common.text import plot_text

DOTTED: dict[str, Any] = {"color": INK, "linestyle": (0, (1, 2)), "linewidth": 1}
_STAMPS = {"contradicted": "the data contradict the model", "doubtful": "doubtful: see diagnostics"}
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "\u2212"))


def short_label(label: object, width: int) -> str:
    text = str(label)
    return plot_text(text if len(text) <= width else text[: width - 1].rstrip() + "…")


def draw_estimate(axes: Axes, curve: pd.DataFrame, verdict: str, shaded: bool = True) -> None:
    """Draw `estimate` against `x` over its band; a contradicted curve is only dotted in."""
    x, estimate, lower, upper = curve[["x", "estimate", "lower", "upper"]].to_numpy(float).T
    if not np.isfinite(estimate).any():
        blank(axes, "not defined at these quantities")
        return
    if verdict == "contradicted":
        axes.plot(x, estimate, **DOTTED)
    else:
        # Buyers bunched at a block limit do not respond. That zero is a point, not a spike.
        bunched = (estimate == 0) & curve["curve"].str.endswith("elasticity").to_numpy(bool)
        if shaded:
            axes.fill_between(x, lower, upper, ~bunched, color=SHADE, linewidth=0, zorder=0)
        axes.plot(x, np.where(bunched, np.nan, estimate), color=INK, zorder=3)
        axes.plot(x[bunched], estimate[bunched], "o", color=INK, markersize=3.5)
        _limit(axes, estimate, np.concatenate([lower, upper]))


def stamp(axes: Axes, verdict: str) -> None:
    """Write a bad verdict above what is drawn, so that a copied panel keeps it."""
    if verdict in _STAMPS:
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.14 * (high - low))
        style: dict[str, Any] = {"color": WARM, "style": "italic", "size": 9, "ha": "center"}
        axes.text(0.5, 0.99, _STAMPS[verdict], transform=axes.transAxes, va="top", **style)


def _limit(axes: Axes, estimate: Array, bounds: Array) -> None:
    """Let a band that explodes run off the panel, lest it flatten the estimate."""
    low, high = np.nanmin(estimate), np.nanmax(estimate)
    reach = 2 * max(high - low, abs(low), abs(high))
    shown = np.clip(np.append(bounds, [low, high]), low - reach, high + reach)
    low, high = np.nanmin(shown), np.nanmax(shown)
    if high > low:
        axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)


def separate_thousands(axes: Axes) -> None:
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log":
        if low > 1e-4 and high < 1e7:
            axes.yaxis.set_major_formatter(_PLAIN)
    elif 1e3 <= max(abs(low), abs(high)) < 1e8:
        axes.yaxis.set_major_formatter(_PLAIN)


def name_axes(axes: Axes, x_label: str, y_label: str) -> None:
    """Label both axes, and say which is logarithmic."""
    for axis, label in ((axes.xaxis, x_label), (axes.yaxis, y_label)):
        axis.set_label_text(label + ", log scale" * (axis.get_scale() == "log"))


def legend_on_top(axes: Axes, columns: int) -> None:
    """Make room for the legend above all that is drawn."""
    rows = -(-len(axes.get_legend_handles_labels()[1]) // columns)
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / max(0.97 - 0.075 * rows, 0.4))
    style: dict[str, Any] = {"labelspacing": 0.2, "columnspacing": 1, "handletextpad": 0.5}
    axes.legend(fontsize=8, ncols=columns, loc="upper left", borderaxespad=0.1, **style)


def blank(axes: Axes, reason: str) -> None:
    """Say why a panel has no curve."""
    axes.set(xticks=[], yticks=[])
    style: dict[str, Any] = {"color": WARM, "style": "italic", "ha": "center", "va": "center"}
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, **style)


def quantity_axis(axes: Axes, quantities: Array, log_beyond: float = 300) -> None:
    """Use plain numbers, on a log scale if the largest is `log_beyond` times the smallest."""
    if len(axes.get_xticks()) == 0:
        return
    if quantities.max() > log_beyond * quantities.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if quantities.min() > 1e-4 and quantities.max() < 1e6:
        axes.xaxis.set_major_formatter(_PLAIN)
