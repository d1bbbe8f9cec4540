"""Draw estimated curves against the truth."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nlpricing.common.style import (
    ACCENT,
    GREY,
    INK,
    SHADE,
    WIDTH,
)

_AXES = {
    "type_quantile": ("Type quantile", r"Rank $\alpha$", r"$\Lambda(\alpha)$"),
    "utility": ("Utility", "Quantity $q$", "$u(q)$"),
    "type_cdf": ("Type CDF", r"Type $\varepsilon$", r"$F(\varepsilon)$"),
}


def curves(rows: pd.DataFrame, design: str) -> Figure:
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
        axes.set(title=f"({letter}) {title}", xlabel=x_label, ylabel=y_label)
        axes.set_xlim(0, max(1, block["x"].max()))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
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
