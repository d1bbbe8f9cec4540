"""The paper's application figures, for any number of groups, drawn from the figures' data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nlpricing.common.fonts import drawable
from nlpricing.common.style import ACCENT, GREY, WARM, WIDTH, publication_style, save_figure
from nlpricing.common.text import plot_text
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC
from nlpricing.report.figures.axes import (
    blank,
    draw_estimate,
    name_axes,
    quantity_axis,
    separate_thousands,
    short_label,
    stamp,
)
from nlpricing.report.wording import SYNTHETIC_NOTICE, percent

MOST_GROUPS = 24


def draw_figures(
    data_path: Path | str, paths: Mapping[str, Sequence[Path | str]], units: Mapping[str, str]
) -> None:
    """Write "curves", "level_elasticity" and "curvature_elasticity" to their paths."""
    data = read_figure_data(data_path)
    for name, targets in paths.items():
        figure = curves(data, units) if name == "curves" else elasticities(data, name, units)
        save_figure(figure, *targets)


def read_figure_data(path: Path | str) -> pd.DataFrame:
    """Return labels as they were: `NA` is a name, and a guarding apostrophe is not part of one."""
    text = {"group": str, "regime": str}
    data = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    for name in text:
        data[name] = data[name].str.replace(r"^'(?=[=+@-])", "", regex=True)
    return data


def curves(data: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    """Return a row for each group: utility, and the distribution of types."""
    groups = _groups(data)
    with_shock = (data["curve"] == "type_cdf_with_shock").any()
    with publication_style():
        figure = Figure(figsize=(WIDTH, 0.9 + 1.8 * len(groups)))
        grid = figure.subplots(len(groups), 2, squeeze=False)
        for (left, right), (name, rows) in zip(grid, groups.items(), strict=True):
            utility, types = rows[rows["curve"] == "utility"], rows[rows["curve"].str[:4] == "type"]
            for axes, curve in ((left, utility), (right, types)):
                _draw(axes, curve)
            quantity_axis(left, utility["x"].to_numpy(), log_beyond=float("inf"))
            left.set(title=short_label(name, 48), ylabel=_label("Utility", units.get("money")))
            right.set(ylabel="CDF of types", yticks=[0, 0.25, 0.5, 0.75, 1])
            right.locator_params(axis="x", nbins=5)
        grid[-1, 0].set_xlabel(_label("Quantity", units.get("quantity")))
        grid[-1, 1].set_xlabel("Type, with the price shock added back" if with_shock else "Type")
        figure.align_ylabels()
        draws = sum(name.startswith("draw_") for name in data.columns)
        _annotate(figure, data, [f"Grey lines: {draws} bootstrap draws."] * bool(draws))
    return figure


def elasticities(data: pd.DataFrame, name: str, units: Mapping[str, str]) -> Figure:
    """Return a panel for each group, two to a row."""
    groups = _groups(data)
    columns, rows = min(len(groups), 2), (len(groups) + 1) // 2
    with publication_style():
        figure = Figure(figsize=(WIDTH, 0.7 + 2.2 * rows))
        for place, (group, own) in enumerate(groups.items()):
            axes, curve = figure.add_subplot(rows, columns, place + 1), own[own["curve"] == name]
            axes.set_title(short_label(group, 48))
            if curve.empty:
                blank(axes, "not given: the data contradict the model")
                continue
            _draw(axes, curve)
            quantity_axis(axes, curve["x"].to_numpy(), log_beyond=50)
            y_label = name.replace("_", " ").capitalize()
            name_axes(axes, _label("Quantity", units.get("quantity")), y_label)
        notes = [f"Regime {data['regime'].iloc[0]}, percentiles 10 to 95, where defined."]
        if name == "curvature_elasticity":
            notes.append("This elasticity depends on the currency unit.")
        _annotate(figure, data, notes)
    return figure


def _groups(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the estimated groups by title, which is a number where no font has the name."""
    estimated = [
        (str(name) if drawable(str(name)) else f"Group #{place}", rows)
        for place, (name, rows) in enumerate(data.groupby("group", sort=False), start=1)
        if rows["verdict"].iloc[0] != "skipped"
    ]
    return dict(estimated[:MOST_GROUPS])


def _label(name: str, unit: str | None) -> str:
    return f"{name} ({plot_text(unit)})" if unit else name


def _draw(axes: Axes, curve: pd.DataFrame) -> None:
    x = curve["x"].to_numpy()
    draw_estimate(axes, curve, curve["verdict"].iloc[0], shaded=False)
    stamp(axes, curve["verdict"].iloc[0])
    separate_thousands(axes)
    axes.autoscale(False, axis="y")
    for name in curve.columns[curve.columns.str.startswith("draw_")]:
        axes.plot(x, curve[name], color=GREY, linewidth=0.4, alpha=0.8, zorder=1)
    for bound in ("lower", "upper"):
        axes.plot(x, curve[bound], color=ACCENT, linestyle="--", linewidth=1, zorder=2)
    if "truth" in curve:
        axes.plot(x, curve["truth"], color=WARM, linestyle="-.", linewidth=1.2, zorder=4)


def _annotate(figure: Figure, data: pd.DataFrame, notes: list[str]) -> None:
    """Put on the figure itself what must not get lost when it is copied."""
    if (data[MARKER_COLUMN] == SYNTHETIC).any():
        figure.suptitle(SYNTHETIC_NOTICE, color=WARM, style="italic", size=10)
    if data["lower"].notna().any():
        level = percent(data["level"].iloc[0])
        notes = [f"Dashed lines: {level} pointwise bootstrap bands.", *notes]
    if "truth" in data and data["truth"].notna().any():
        notes = ["Solid line: the estimate. Dash-dotted line: the known truth.", *notes]
    skipped = data.loc[data["verdict"] == "skipped", "group"]
    if len(skipped):
        names = "; ".join(skipped)
        if len(skipped) > 6 or not drawable(names):
            names = f"{len(skipped)} group{'s' * (len(skipped) > 1)}"
        notes.append(f"Not estimated: {names}.")
    if (count := data["group"].nunique() - len(skipped)) > MOST_GROUPS:
        notes.append(f"These are the first {MOST_GROUPS} of {count} groups.")
    if notes:
        lines = fill(" ".join(notes), 125).splitlines()
        figure.supxlabel("\n".join(map(plot_text, lines)), size=8.5, x=0.01, ha="left")
