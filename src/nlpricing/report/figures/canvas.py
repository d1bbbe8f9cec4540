"""The frame of the report's figures. Each is one small panel, so that a page can reflow them."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nlpricing.common.fonts import drawable, make_legible
from nlpricing.common.style import ACCENT, INK, LINES, WARM
from nlpricing.report.curves import group_name
from nlpricing.report.figures.axes import name_axes, separate_thousands, short_label
from nlpricing.report.findings import Findings
from nlpricing.report.wording import WORDS, group_title

MOST_REGIMES = 12
"""Beyond this, a few regimes stand for all."""
_FEW_REGIMES = 6
_PROPOSALS = (ACCENT, WARM, "#4d7f4a", "#7b4f9d", "#a67c00", INK)
_PREDICTIONS = ("counterfactual", "impacts", "design")
_WIDTH, _HEIGHT = 3.4, 2.6
"""A panel's size in inches, which is also the unit of its margins."""


@dataclass(frozen=True)
class Chart:
    """`section` names a part of the report, or is the position of a group in the summary."""

    section: str | int
    path: Path
    description: str
    notes: list[str]
    """Sentences for the caption under the section's panels."""


def slug(label: object) -> str:
    plain = unicodedata.normalize("NFKD", str(label)).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", plain.lower()))[:30] or "x"


class Canvas:
    """Saves panels in a folder, and gives regimes and proposals one look in all of them."""

    def __init__(self, findings: Findings, folder: Path) -> None:
        self._findings, self._folder = findings, folder
        self._synthetic = findings.buyers.synthetic
        self._axes = _new_axes()
        self.panels: list[Chart] = []
        columns = findings.study.source.columns
        self.quantity = _column_label("Quantity", findings.units["unit"] or columns.quantity)
        self.regime_label = _column_label("Regime", columns.regime)
        self.words = WORDS[findings.study.role]
        self.regimes, self.regime_key = _legible(_drawn(findings), "regimes")
        if len(self.regimes) < (count := len(findings.fit.regimes)):
            self.regime_key.append(
                f"Of the {count:,} regimes, the baseline is drawn, and a few from the cheapest to "
                f"the dearest."
            )
        titles = {name: findings.title_of(name) for name in findings.proposals}
        shown, self.proposal_key = _legible(list(titles.values()), "proposals")
        self.proposals = {name: shown[title] for name, title in titles.items()}

    def group_names(self, group: Hashable) -> tuple[str, str, list[str]]:
        """Return the stem of a group's files, the title of its panels, and notes on them."""
        place, notes = list(self._findings.verdicts).index(group) + 1, list(self.regime_key)
        title = group_title(group, self._findings.study.source.columns.group, self.words.people)
        if not drawable(title):
            notes.append(f"No installed font has the name {title}, so it is #{place} here.")
            title = f"Group #{place}"
        return f"group-{place:02d}-{slug(group_name(group))}", title, notes

    def proposal_line(self, name: str, **style: Any) -> dict[str, Any]:
        colour = _PROPOSALS[list(self.proposals).index(name) % len(_PROPOSALS)]
        label = self.proposals[name].removesuffix(".yaml")
        return {"color": colour, "label": short_label(label, 18), **style}

    def line(self, regime: Hashable) -> dict[str, Any]:
        place = list(self.regimes).index(regime)
        return LINES[place % len(LINES)] | {
            "linewidth": 1.3 / (1 + place // len(LINES)),
            "label": short_label(self.regimes[regime], 16),
        }

    @contextmanager
    def panel(
        self, section: str | int, name: str, labels: tuple[str, str, str], notes: Sequence[str] = ()
    ) -> Iterator[Axes]:
        """Yield axes to draw on. `labels` are the title and the names of the x and y axes."""
        title, x_label, y_label = labels
        path = self._folder / f"{name}.png"
        axes = _wiped(self._axes)
        yield axes
        separate_thousands(axes)
        assumed = bool(self._findings.fit.assumed) and section in _PREDICTIONS
        marks = ["synthetic data"] * self._synthetic + ["assumed elasticity"] * assumed
        axes.set_title(short_label(title, (38, 28, 26)[len(marks)]))
        name_axes(axes, x_label, y_label)
        style: dict[str, Any] = {"color": WARM, "style": "italic", "linespacing": 0.9}
        axes.set_title("\n".join(marks), loc="right", size=8 if len(marks) < 2 else 6.5, **style)
        _save(axes, path)
        self.panels.append(Chart(section, path, f"{title}: {y_label.lower()}", list(notes)))


def _drawn(findings: Findings) -> Sequence[Hashable]:
    """Choose among the regimes in which every group has rows."""
    fit, baseline = findings.fit, findings.baseline
    if len(fit.regimes) <= MOST_REGIMES:
        return fit.regimes
    q = fit.sample(findings.drawable[0], baseline).quantile(np.array([0.0, 0.9]))
    rows = np.array([[len(sample) for sample in own] for own in fit.panel.samples])
    rows = rows[[group in fit.groups for group in fit.panel.groups]].min(axis=0)
    full = [
        x for x, size in zip(fit.regimes, rows, strict=True) if size >= max(np.median(rows) / 2, 1)
    ]
    others = [regime for regime in full if regime != baseline]
    others.sort(key=lambda regime: np.ptp(fit.mean_schedule(None, regime).payment(q)))
    places = np.linspace(0, len(others) - 1, min(_FEW_REGIMES - 1, len(others))).round()
    return [*(others[int(place)] for place in places), baseline]


def _new_axes() -> Axes:
    figure = Figure(figsize=(_WIDTH, _HEIGHT), dpi=200)
    FigureCanvasAgg(figure)
    return figure.add_axes((0, 0, 1, 1))


def _wiped(axes: Axes) -> Axes:
    """Clear the axes but keep their ticks, which take as long to build as a panel takes to draw."""
    for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts, axes.get_legend()):
        if artist is not None:
            artist.remove()
    axes.containers.clear()
    axes.relim()
    axes.set(xscale="linear", yscale="linear", xlim=(0, 1), ylim=(0, 1), autoscale_on=True)
    axes.grid(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    return axes


def _legible(labels: Sequence[Hashable], kind: str) -> tuple[dict[Hashable, str], list[str]]:
    """Name labels for a figure. Where no font has them they get numbers, and a key."""
    if all(drawable(str(label)) for label in labels):
        return {label: str(label) for label in labels}, []
    names = {label: f"#{place}" for place, label in enumerate(labels, start=1)}
    key = "; ".join(f"{name} is {label}" for label, name in names.items())
    return names, [f"No installed font has the names of the {kind}, so {key}."]


def _save(axes: Axes, path: Path) -> None:
    """Leave room for the widest label of a tick, and draw the panel once."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    if axes.get_yscale() == "linear" and not 1e-4 < max(map(abs, axes.get_ylim())) < 1e6:
        # The power of ten that would stand above the axis has no room there.
        axes.yaxis.set_major_formatter("{x:.4g}")
    ticks = axes.get_yticklabels(which="both")
    make_legible(figure)
    widest = max((tick.get_window_extent().width for tick in ticks), default=0) / figure.dpi
    left, bottom = (0.33 + widest) / _WIDTH, 0.43 / _HEIGHT
    axes.set_position((left, bottom, 1 - left - 0.14 / _WIDTH, 1 - bottom - 0.25 / _HEIGHT))
    middle = axes.get_position().get_points().mean(axis=0)
    axes.xaxis.set_label_coords(middle[0], 0.19 / _HEIGHT, figure.transFigure)
    axes.yaxis.set_label_coords(0.18 / _WIDTH, middle[1], figure.transFigure)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, pil_kwargs={"compress_level": 3})


def _column_label(role: str, name: Hashable) -> str:
    column = str(name)
    if name is None or not drawable(column) or column.casefold() == role.casefold():
        return role
    # A header such as "Use (m3)" is a label already.
    if column.endswith((")", "]")):
        return short_label(column, 32)
    return f"{role} ({short_label(column, 22)})"
