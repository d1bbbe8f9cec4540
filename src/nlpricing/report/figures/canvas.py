"""The frame of the report's figures. Each is one small panel, so that a page can reflow them."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nlpricing.common.fonts import drawable
from nlpricing.common.style import LINES, WARM, publication_style, save_figure
from nlpricing.report.figures.axes import name_axes, separate_thousands, short_label
from nlpricing.report.findings import Findings

MOST_REGIMES = 12
"""Beyond this, only the last regimes are drawn."""


@dataclass(frozen=True)
class Panel:
    """`section` is "prices", "counterfactual", or the position of a group in the summary."""

    section: str | int
    path: Path
    description: str
    notes: list[str]
    """Sentences for the caption under the section's panels."""


def slug(label: object) -> str:
    plain = unicodedata.normalize("NFKD", str(label)).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", plain.lower()))[:30] or "x"


class Canvas:
    """Saves panels in a folder, and gives regimes and quantity one look in all of them."""

    def __init__(self, findings: Findings, folder: Path) -> None:
        self._folder, self._synthetic = folder, findings.buyers.synthetic
        self.panels: list[Panel] = []
        self.quantity = _quantity_label(str(findings.study.source.columns.quantity))
        self.regimes = {regime: str(regime) for regime in findings.fit.regimes[-MOST_REGIMES:]}
        self.regime_key: list[str] = []
        if not all(map(drawable, self.regimes.values())):
            self.regimes = {regime: f"#{n}" for n, regime in enumerate(self.regimes, start=1)}
            key = "; ".join(f"{name} is {regime}" for regime, name in self.regimes.items())
            self.regime_key = [f"No installed font has the regimes' names, so {key}."]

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
        with publication_style():
            figure = Figure(figsize=(3.4, 2.6))
            axes = figure.subplots()
            yield axes
            separate_thousands(axes)
            axes.set_title(short_label(title, 28 if self._synthetic else 38))
            name_axes(axes, x_label, y_label)
            if self._synthetic:
                axes.set_title("synthetic data", loc="right", color=WARM, style="italic", size=8)
            save_figure(figure, path)
        self.panels.append(Panel(section, path, f"{title}: {y_label.lower()}", list(notes)))


def _quantity_label(column: str) -> str:
    if not drawable(column) or column.casefold() == "quantity":
        return "Quantity"
    # A header such as "Use (m3)" is a label already.
    if column.endswith((")", "]")):
        return short_label(column, 32)
    return f"Quantity ({short_label(column, 22)})"
