"""Draw the evidence on the paper's claims."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from nlpricing.common.style import GREY, LINES, WIDTH
from nlpricing.common.text import plot_text

_YARDSTICKS = {
    **dict.fromkeys(["The paper's bound", "The paper's rate", "The limit law"], "-"),
    **{"Limit in Design 1": "--", "Nominal": "-", "Equal errors": "-"},
}
"""These series are drawn in grey, behind the measurements."""
_BY_SIZE = {"xscale": "log", "xlabel": "$n$ per regime"}


def _panel(axes: Axes, rows: pd.DataFrame, styles: dict[str, int]) -> None:
    """Draw each series as a line, or as points with bars of two Monte Carlo errors.

    `styles` numbers the series that were drawn before, so that one name keeps one style.
    """
    series = dict(list(rows.groupby("series", sort=False)))
    for name, points in series.items():
        x, y, label = points["x"], points["y"], plot_text(str(name))
        if dash := _YARDSTICKS.get(str(name)):
            axes.plot(x, y, color=GREY, linestyle=dash, linewidth=2, zorder=0, label=label)
        elif not label.endswith(": mc_se"):
            style = styles.setdefault(label, len(styles)) % len(LINES)
            line, marker = LINES[style], "os^D"[style]
            if (errors := series.get(f"{name}: mc_se")) is None:
                axes.plot(x, y, **line, label=label)
            else:
                marks = {"marker": marker, "markersize": 3, "linewidth": 0.9, **line}
                axes.errorbar(x, y, 2 * errors["y"].to_numpy(), **marks, label=label)


def _panels(
    rows: pd.DataFrame,
    title: str,
    panels: Mapping[str, Mapping[str, Any]],
    height: float = 3.1,
    columns: int = 0,
    one_legend: bool = True,
) -> Figure:
    """Draw the panels in order, each with the properties of its axes."""
    figure, columns = Figure(figsize=(WIDTH, height)), columns or len(panels)
    grid = figure.subplots(len(panels) // columns, columns, squeeze=False).ravel()
    styles: dict[str, int] = {}
    for letter, axes, (name, properties) in zip(
        ascii_lowercase, grid, panels.items(), strict=False
    ):
        _panel(axes, rows[rows["panel"] == name], styles if one_legend else {})
        axes.set(**properties)
        if len(panels) > 1:
            axes.set_title(f"({letter}) {axes.get_title('left') or name}")
        if axes.get_xscale() == "log" and axes.get_xlim()[0] > 1:
            sizes = rows.loc[(rows["panel"] == name) & ~rows["series"].isin(_YARDSTICKS), "x"]
            axes.set_xticks(sizes.unique(), [f"{size:,.0f}" for size in sizes.unique()], size=8)
            axes.xaxis.minorticks_off()
        if not one_legend and axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.5)
    if one_legend:
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(title, size=10)
    figure.draw_without_rendering()  # The legends take room, which changes the ticks' labels.
    return figure


def bias_and_variance(rows: pd.DataFrame) -> Figure:
    rules: dict[str, dict[str, Any]] = {
        "Bias": {"yscale": "log", "ylim": (1e-4, 400), "ylabel": "Largest bias"},
        "Spread": {
            "yscale": "log",
            "ylim": (0.1, 2000),
            "ylabel": r"Largest std. dev., times $\sqrt{n}$",
        },
    }
    names = sorted(rows["panel"].unique(), key=lambda name: name.partition(":")[0])
    panels = {name: {"xlabel": "Iterations $N$", **rules[name.partition(":")[0]]} for name in names}
    figure = _panels(
        rows, "The type quantile by the number of iterations, synthetic data", panels, 4.9, 2
    )
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MultipleLocator(5))
    return figure


def convergence(rows: pd.DataFrame) -> Figure:
    titles = {"type_quantile": "Type quantile", "utility": "Utility", "tau": r"$\tau_1$"}
    panels = {key: {**_BY_SIZE, "title": title, "ylim": (0, None)} for key, title in titles.items()}
    title = r"Mean errors times $\sqrt{n}$, synthetic data: a level line is the rate root $n$"
    return _panels(rows, title, panels, 3.7, one_legend=False)


def normality(rows: pd.DataFrame) -> Figure:
    axes = {"xlabel": "Normal quantile", "ylabel": "Quantile of the error"}
    panels = dict.fromkeys(rows["panel"], axes)
    return _panels(
        rows, "Errors of the type quantile, synthetic data", panels, 0.8 + 2 * len(panels) / 3, 3
    )


def bootstrap_coverage(rows: pd.DataFrame) -> Figure:
    lowest = min(rows.loc[~rows["series"].str.endswith("mc_se"), "y"].min(), 0.9) - 0.05
    axes = {"xlabel": "Rank, in percent", "ylabel": "Coverage", "ylim": (lowest, 1.005)}
    panels = dict.fromkeys(rows["panel"], axes)
    return _panels(
        rows, "Pointwise bootstrap intervals, synthetic data", panels, 0.9 + len(panels), 2
    )


def tikhonov_penalty(rows: pd.DataFrame) -> Figure:
    axes = {
        "xscale": "log",
        "xlabel": "Constant $c$ in the penalty $c / N$",
        "ylabel": "Tikhonov's error over the iteration's",
    }
    title = "Mean largest error of the type quantile in Design 1, synthetic data"
    return _panels(rows, title, {"ratio": axes}, 3.4)


def singular_values(rows: pd.DataFrame) -> Figure:
    panels: dict[str, dict[str, Any]] = {
        "spectrum": {
            "title": "All singular values",
            "xlabel": "Place, as a share of the grid's size",
            "ylabel": "Singular value",
            "ylim": (0, None),
        },
        "by grid": {
            "title": "As the grid grows",
            "xlabel": "Ranks in the grid",
            "xscale": "log",
            "ylim": (0, None),
        },
    }
    return _panels(
        rows, "The operator $T$ of the synthetic Design 1", panels, 3.6, one_legend=False
    )


def dominance(rows: pd.DataFrame) -> Figure:
    axes = {**_BY_SIZE, "ylabel": "Share of samples rejected"}
    panels: dict[str, dict[str, Any]] = {
        "size": {**axes, "title": "Regime 1 dominates", "ylim": (-0.003, None)},
        "power": {**axes, "title": "It does not", "ylim": (0, 1.04)},
    }
    return _panels(
        rows, "The test of dominance at 5%, synthetic data", panels, 3.6, one_legend=False
    )
