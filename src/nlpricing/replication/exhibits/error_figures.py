"""Monte Carlo errors by design, and by kind of random market."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from nlpricing.common.mathematics import plot_title
from nlpricing.common.style import GREY, INK, LINES, SHADE, WIDTH

_CURVES = {"type_quantile": "Error of the type quantile", "utility": "Error of utility"}
_SHOWN = 1.0
"""A prediction that is further off than this share of the true change is drawn at the edge."""


def side_by_side(rows: pd.DataFrame) -> Figure:
    """Draw a row of panels for each curve, and a column for each design."""
    import seaborn as sns

    is_error = rows["series"].str.endswith(": mc_se")
    means, reach = rows[~is_error], 2 * rows.loc[is_error, "y"].to_numpy()
    points = pd.concat([means.assign(y=means["y"] + side * reach) for side in (-1, 0, 1)])
    points = points.assign(x=points["x"].astype(int), series=points["series"].map(plot_title))
    points[["curve", "design"]] = points["panel"].str.split(" ", n=1, expand=True)
    designs, names = list(points["design"].unique()), list(points["series"].unique())
    styles = [LINES[index % len(LINES)] for index in range(len(names))]

    figure = Figure(figsize=(WIDTH, 4.8))
    grid = figure.subplots(len(_CURVES), len(designs), sharex=True, sharey="row", squeeze=False)
    for (curve, design), block in points.groupby(["curve", "design"], sort=False):
        axes = grid[list(_CURVES).index(curve), designs.index(design)]
        sns.pointplot(
            block,
            x="x",
            y="y",
            hue="series",
            hue_order=names,
            estimator="median",
            errorbar=("pi", 100),
            palette=[style["color"] for style in styles],
            linestyles=[style["linestyle"] for style in styles],
            markers=["os^D"[index % 4] for index in range(len(names))],
            dodge=0.2 if len(names) > 1 else False,
            linewidth=1.1,
            markersize=3,
            ax=axes,
        )
        axes.get_legend().remove()
        title = plot_title(design, 16) if axes in grid[0] else ""
        axes.set(title=title, xlabel="", ylabel=_CURVES[curve])
    for axes in grid[:, 0]:
        axes.set_ylim(0, None)
    for axes in grid[-1]:
        axes.set_xlabel("$n$ per regime")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Mean largest errors, synthetic data; bars are two Monte Carlo errors", size=10)
    return figure


def predictions(rows: pd.DataFrame) -> Figure:
    """Draw a panel for each estimator, with a point for each market."""
    import seaborn as sns

    n = rows.loc[rows["panel"] == "about", "x"].iloc[0]
    rows = rows[rows["panel"] != "about"]
    kinds, panels = list(rows["panel"].unique()), list(rows.groupby("series", sort=False))
    figure = Figure(figsize=(WIDTH, 1.3 + 0.3 * len(kinds)))
    grid = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, block) in zip(grid, panels, strict=True):
        block = block.assign(y=np.clip(block["y"], -_SHOWN, _SHOWN))
        place = {"data": block, "x": "y", "y": "panel", "order": kinds, "ax": axes}
        axes.axvline(0, color=GREY, linewidth=0.6, zorder=0)
        sns.boxplot(**place, color=SHADE, saturation=1, whis=0, showcaps=False, fliersize=0)
        sns.stripplot(**place, color=INK, size=2, alpha=0.6, jitter=False)
        axes.set(xlabel="", ylabel="", xlim=(-1.08 * _SHOWN, 1.08 * _SHOWN), xticks=[-0.5, 0, 0.5])
        axes.set_title(plot_title(title), size=9)
        axes.tick_params(axis="x", labelsize=7.5)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.supxlabel(
        f"Error in the predicted change in quantity, as a share of it (cut at {_SHOWN:.0%})", size=9
    )
    figure.suptitle(f"Random markets: synthetic data, {n:,.0f} rows per regime", size=10)
    return figure
