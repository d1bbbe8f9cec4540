"""Draw the simulation figures from their data."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from nlpricing.common.style import (
    ACCENT,
    GREY,
    INK,
    LINES,
    SHADE,
    WIDTH,
    publication_style,
    save_figure,
)
from nlpricing.common.text import plot_text
from nlpricing.replication.exhibits.diagram import identification

_AXES = {
    "type_quantile": ("Type quantile", r"Rank $\alpha$", r"$\Lambda(\alpha)$"),
    "utility": ("Utility", "Quantity $q$", "$u(q)$"),
    "type_cdf": ("Type CDF", r"Type $\varepsilon$", r"$F(\varepsilon)$"),
}


def draw_figures(data_path: str, outputs: Sequence[str]) -> None:
    """Draw each figure that `outputs` name."""
    data = pd.read_csv(data_path)
    for name in dict.fromkeys(Path(path).stem for path in outputs):
        rows = data[data["figure"] == name]
        with publication_style():
            if name == "identification":
                figure = identification()
            else:
                figure = _side_by_side(rows) if name == "side_by_side" else _curves(name, rows)
        save_figure(figure, *(path for path in outputs if Path(path).stem == name))


def _curves(name: str, rows: pd.DataFrame) -> Figure:
    """Draw two panels to a row, with whichever of the paths and bands the data hold."""
    n, level = rows.loc[rows["panel"] == "about", ["x", "y"]].iloc[0]
    panels = list(rows[rows["panel"] != "about"].groupby("panel", sort=False))
    figure = Figure(figsize=(WIDTH, 0.8 + 1.15 * len(panels)))
    grid = figure.subplots(len(panels) // 2, 2).ravel()
    for letter, axes, (panel, block) in zip("abcdef", grid, panels, strict=False):
        curve, _, group = str(panel).partition(" ")
        title, x_label, y_label = _AXES[curve]
        _panel(axes, {str(key): part for key, part in block.groupby("series", sort=False)}, level)
        title += f", $X = {group}$" if group else ""
        axes.set(title=f"({letter}) {title}", xlabel=x_label, ylabel=y_label, xlim=(0, 1))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    design = f"Design {name[-1]}" if "design" in name else "Covariate design"
    figure.suptitle(f"{design}: synthetic data, $n$ = {n:,.0f} per regime", fontsize=10)
    return figure


def _panel(axes: Axes, series: dict[str, pd.DataFrame], level: float) -> None:
    def line(name: str, label: str | None, **style: object) -> None:
        if name in series:
            axes.plot(series[name]["x"], series[name]["y"], label=label or "_", **style)  # type: ignore[arg-type]

    paths = [name for name in series if name.startswith("sample")]
    line("truth", "Truth", color=INK, zorder=3)
    for name in paths:
        label = f"Estimates from {len(paths)} samples" if name == paths[0] else None
        line(name, label, color=GREY, linewidth=0.6)
    line("estimate", "Estimate", color=ACCENT, linestyle="--", zorder=4)
    if "lower" in series:
        bounds = series["lower"]["x"], series["lower"]["y"], series["upper"]["y"]
        axes.fill_between(*bounds, color=SHADE, linewidth=0, label=f"{level:.0%} bootstrap band")
    for side, label in (("lower", f"{level:.0%} Monte Carlo band"), ("upper", None)):
        line(f"monte carlo {side}", label, color=INK, linestyle=":", linewidth=1)


def _side_by_side(rows: pd.DataFrame) -> Figure:
    panels = list(rows.groupby("panel", sort=False))
    figure = Figure(figsize=(WIDTH, 3.0))
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, block) in zip(grid, panels, strict=True):
        series = {str(name): part for name, part in block.groupby("series", sort=False)}
        names = [name for name in series if not name.endswith(": mc_se")]
        for index, name in enumerate(names):
            x, y, error = series[name]["x"], series[name]["y"], series[f"{name}: mc_se"]["y"]
            style = LINES[index % len(LINES)] | {"marker": "os^D"[index % 4], "markersize": 3.5}
            axes.errorbar(x, y, 2 * error, elinewidth=0.8, label=plot_text(name), **style)
        sizes = sorted(set(block["x"]))
        axes.set(title=str(title), xscale="log", xlabel="$n$ per regime")
        axes.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
        axes.set_xticks([], minor=True)
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.margins(x=0.12)
    grid[0].set(ylabel="Mean largest error", ylim=(0, None))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Type quantile, synthetic data; bars are two Monte Carlo errors", fontsize=10)
    return figure
