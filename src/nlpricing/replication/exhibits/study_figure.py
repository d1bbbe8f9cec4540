"""The figure of a researcher's own study, drawn from its table.

Each design has a row of panels that compares all its estimators, and one for each sweep of numbers.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from nlpricing.common.mathematics import plot_title
from nlpricing.common.style import GREY, LINES, WIDTH, publication_style, save_figure
from nlpricing.common.text import plot_text
from nlpricing.replication.exhibits.layout import design_title
from nlpricing.replication.exhibits.study_views import VIEWS, Measure
from nlpricing.replication.simulation.recipes import value_text
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Recipe, Study
from nlpricing.replication.simulation.summaries import TEST_LEVEL

_MARKERS = "os^Dv"
_MOST_LINES = 4
"""With more estimators than this, each has a line of the page to itself."""
_TALLEST = 300
"""In inches: a PNG can have no more pixels."""


@dataclass(frozen=True)
class _Band:
    """A row of panels, one for each measure."""

    heading: str
    rows: pd.DataFrame
    draw: Callable[[Axes, pd.DataFrame], str]
    """Draws one measure's figures, and returns the axis that they are on."""
    height: float


def draw_study(config: Mapping[str, Any], table: str, outputs: Sequence[str]) -> None:
    study = studies_of(config)[Path(table).parent.name]
    words = dict.fromkeys(["design", "estimator", "group"], str)
    missing = {"value": [""], "mc_se": [""]}
    rows = pd.read_csv(table, dtype=words, keep_default_na=False, na_values=missing)
    with publication_style():
        figure = study_figure(study, rows)
    save_figure(figure, *outputs)


def study_figure(study: Study, rows: pd.DataFrame) -> Figure:
    measures = _measures(study, rows)
    bands = [band for design in study.designs for band in _bands(study, design, rows, measures)]
    heights = [band.height for band in bands]
    figure = Figure(figsize=(WIDTH, min(0.5 + sum(heights), _TALLEST)))
    parts = figure.subfigures(len(bands), squeeze=False, height_ratios=heights)[:, 0]
    for part, band in zip(parts, bands, strict=True):
        _draw_band(part, band, measures, study)
    figure.suptitle(
        f"{VIEWS[study.task].caption}: synthetic data, {study.replications:,} replications; "
        f"bars are two Monte Carlo errors",
        size=9,
    )
    return figure


def _measures(study: Study, rows: pd.DataFrame) -> Sequence[Measure]:
    """Return the task's measures that the study has. One of first steps alone has coefficients."""
    wanted = VIEWS[study.task].drawn
    coefficients = rows.loc[rows["target"].str.startswith("theta"), "target"].unique()[:2]
    others = [
        Measure(name, "rmse", rf"RMSE of $\hat\theta_{{{name[6:]}}}$") for name in coefficients
    ]
    return [each for each in wanted if len(_figures(rows, each))] or others or wanted


def _figures(rows: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    found = rows[(rows["target"] == measure.target) & (rows["statistic"] == measure.statistic)]
    return found if measure.group is None else found[found["group"] == measure.group]


def _bands(
    study: Study, design: str, table: pd.DataFrame, measures: Sequence[Measure]
) -> Iterator[_Band]:
    rows = table[table["design"] == design]
    shown = pd.concat([rows[rows["failed"] > 0], *(_figures(rows, each) for each in measures)])
    if not (recipes := [r for r in study.designs[design] if r.name in set(shown["estimator"])]):
        return
    labels = {r.name: r.title + _failed(rows[rows["estimator"] == r.name]) for r in recipes}
    curves = rows[(rows["statistic"] == "mean_max_error") & (rows["target"] != "tau")]
    groups = curves["group"].unique()
    for x in groups if len(groups) > 1 else [None]:
        heading = plot_title(design_title(design, study.own_titles), 80) + (
            f", $x = {x}$" if x else ""
        )
        own = rows if x is None else rows[rows["group"] == x]
        if len(study.sizes) > 1 and len(recipes) <= _MOST_LINES:
            yield _Band(heading, own, partial(_by_size, labels, study.sizes), 2.9)
        else:
            lines = sum(plot_title(label, 28).count("\n") + 1 for label in labels.values())
            height = 1.15 + lines * (0.14 + 0.05 * len(study.sizes))
            yield _Band(heading, own, partial(_by_estimator, labels, study.sizes), height)
        for base in dict.fromkeys(recipe.base for recipe in recipes):
            points = [recipe for recipe in recipes if recipe.base == base]
            if setting := _finest_setting(points):
                draw = partial(_by_setting, points, setting, study.sizes)
                yield _Band(f"{heading}: the sweep {plot_text(repr(base))}", own, draw, 2.9)


def _failed(rows: pd.DataFrame) -> str:
    failed, runs = rows.drop_duplicates("n")[["failed", "replications"]].sum()
    return f" ({failed:,} of {runs:,} failed)" if failed else ""


def _finest_setting(points: Sequence[Recipe]) -> str:
    """Return the swept setting that takes the most numbers, if any takes two."""
    counts = {
        key: len({point.swept[key] for point in points if _is_number(point.swept[key])})
        for key in points[0].swept
    }
    return max((key for key in counts if counts[key] > 1), key=counts.__getitem__, default="")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _draw_band(part: SubFigure, band: _Band, measures: Sequence[Measure], study: Study) -> None:
    grid = part.subplots(1, len(measures), squeeze=False)[0]
    for axes, measure in zip(grid, measures, strict=True):
        figures = _figures(band.rows, measure)
        axis = band.draw(axes, figures)
        axes.set_title(measure.heading, size=9)
        if axis == "x" and axes is not grid[0]:
            axes.tick_params(labelleft=False)
        nominal = {"coverage": study.level, "rejection_rate": TEST_LEVEL}.get(measure.statistic)
        if nominal is not None:
            line = axes.axvline if axis == "x" else axes.axhline
            low, high = getattr(axes, f"get_{axis}lim")()
            reach = min(low, nominal - 0.05), max(high, nominal + 0.05)
            axes.set(**{f"{axis}lim": np.clip(reach, -0.02, 1.02)})
            line(nominal, color=GREY, linewidth=0.8, zorder=0, label=f"Nominal {nominal:.0%}")
        else:
            _scale(axes, axis, figures["value"].dropna().to_numpy(), from_zero=True)
    part.suptitle(band.heading, x=0.01, ha="left", size=10, style="italic")
    # Only a panel of coverage has the nominal level among its lines.
    handles, labels = max(
        (axes.get_legend_handles_labels() for axes in grid), key=lambda pair: len(pair[1])
    )
    columns = 2 if max(map(len, labels), default=0) > 22 else 4
    part.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize=8)


def _scale(axes: Axes, axis: str, values: Any, from_zero: bool = False) -> None:
    """Use logarithms for values that span a wide range, unless one is next to zero."""
    ticks, wide = getattr(axes, f"{axis}axis"), 30 if from_zero else 8
    if len(values) and 0 < wide * min(values) < max(values) < 1e8 * min(values):
        axes.set(**{f"{axis}scale": "log"})
        decades = np.log10(max(values) / min(values))
        ticks.set_major_locator(LogLocator(subs=(1, 3) if decades < 2.2 else (1,), numticks=5))
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ticks.set_minor_formatter(NullFormatter())
        return
    whole = all(isinstance(value, int) for value in values)
    ticks.set_major_locator(MaxNLocator(5, steps=[1, 2, 5], integer=whole))
    if from_zero and len(values) and min(values) >= 0:
        axes.set(**{f"{axis}lim": (0, 1.04 * getattr(axes, f"get_{axis}lim")()[1])})


def _styles() -> Iterator[dict[str, Any]]:
    for line, marker in zip(cycle(LINES), cycle(_MARKERS)):
        yield line | {"marker": marker, "markersize": 3.5, "elinewidth": 0.8, "capsize": 2}


def _at(figures: pd.DataFrame, cells: Sequence[tuple[str, int]]) -> tuple[Any, Any]:
    """Return the values of some estimators and sizes, and the reach of their bars."""
    found = figures.set_index(["estimator", "n"]).reindex(cells)
    return found["value"].to_numpy(float), 2 * found["mc_se"].fillna(0).to_numpy(float)


def _by_size(
    labels: Mapping[str, str], sizes: Sequence[int], axes: Axes, figures: pd.DataFrame
) -> str:
    sizes = sorted(sizes)
    for (name, label), style in zip(labels.items(), _styles(), strict=False):
        points = _at(figures, [(name, n) for n in sizes])
        axes.errorbar(sizes, *points, label=plot_title(label, 50), **style)
    axes.set(xscale="log", xlabel="$n$ per regime")
    ticked = sizes[:: (len(sizes) + 3) // 4]
    axes.set_xticks(ticked, [f"{n:,}" for n in ticked])
    axes.set_xticks([], minor=True)
    return "y"


def _by_estimator(
    labels: Mapping[str, str], sizes: Sequence[int], axes: Axes, figures: pd.DataFrame
) -> str:
    places = np.arange(len(labels))
    for index, (n, style) in enumerate(zip(sorted(sizes), _styles(), strict=False)):
        values, reach = _at(figures, [(name, n) for name in labels])
        shifted = places + 0.6 * ((index + 0.5) / len(sizes) - 0.5)
        style["linestyle"] = "none"
        axes.errorbar(values, shifted, xerr=reach, label=f"$n$ = {n:,}", **style)
    axes.set_yticks(places, [plot_title(label, 28) for label in labels.values()])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return "x"


def _by_setting(
    points: Sequence[Recipe], setting: str, sizes: Sequence[int], axes: Axes, figures: pd.DataFrame
) -> str:
    """Draw a line for each size; or, at the largest, for each value of the other settings."""
    points = [point for point in points if _is_number(point.swept[setting])]
    lines: dict[str, list[Recipe]] = {}
    for point in sorted(points, key=lambda point: point.swept[setting]):
        rest = (f", {k} = {value_text(v)}" for k, v in point.swept.items() if k != setting)
        lines.setdefault("".join(rest), []).append(point)
    styles = _styles()
    for n in sorted(sizes)[-1 if len(lines) > 1 else 0 :]:
        for others, line in lines.items():
            x, label = [point.swept[setting] for point in line], f"$n$ = {n:,}{plot_text(others)}"
            values = _at(figures, [(point.name, n) for point in line])
            axes.errorbar(x, *values, label=label, **next(styles))
    _scale(axes, "x", [point.swept[setting] for point in points])
    axes.set_xlabel(plot_text(setting))
    return "y"
