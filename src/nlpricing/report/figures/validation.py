"""The model against the data: held-out predictions, and fitted against observed quantities."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from nlpricing.common.arrays import Array
from nlpricing.common.style import ACCENT, GREY, INK, SHADE, WARM
from nlpricing.report.figures.axes import legend_on_top, quantity_axis, short_label
from nlpricing.report.figures.canvas import MOST_REGIMES, Canvas
from nlpricing.report.findings import Findings
from nlpricing.report.records import Record
from nlpricing.report.wording import percent
from nlpricing.samples.sample import Sample

_BINS = 40
_REGIMES_IN_A_PANEL = 4


def draw_held_out(canvas: Canvas, validation: Sequence[Record], level: float) -> None:
    if len(validation) > MOST_REGIMES:
        _against_each_other(canvas, [row for row in validation if row["z"] is not None])
        return
    names = {str(regime): name for regime, name in canvas.regimes.items()}
    rows = pd.DataFrame([r for r in validation if r["z"] is not None and str(r["regime"]) in names])
    if rows.empty:
        return
    labels = ("Each regime left out", "Change in mean quantity", canvas.regime_label)
    notes = [
        f"Bars are {percent(level)} intervals: prediction intervals for the predicted changes, and "
        f"confidence intervals for the actual ones.",
        *canvas.regime_key,
    ]
    with canvas.panel("validation", "validation", labels, notes) as axes:
        places = -np.arange(len(rows))
        bounds = rows[["lower", "upper"]].to_numpy(float).T
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.hlines(places + 0.1, *bounds, color=ACCENT)
        reach = ndtri((1 + level) / 2) * rows["actual_std_error"]
        axes.hlines(places - 0.1, rows["actual"] - reach, rows["actual"] + reach, color=WARM)
        axes.plot(rows["estimate"], places + 0.1, "o", color=ACCENT, ms=4, label="predicted")
        axes.plot(rows["actual"], places - 0.1, "D", color=WARM, ms=3.5, label="actual")
        axes.set_yticks(places, [short_label(names[str(regime)], 12) for regime in rows["regime"]])
        axes.set_ylim(places[-1] - 0.5, 0.5)
        legend_on_top(axes, columns=2)


def _against_each_other(canvas: Canvas, validation: Sequence[Record]) -> None:
    """Draw very many regimes as points, which lie on the diagonal if they are well predicted."""
    if not validation:
        return
    rows = pd.DataFrame(validation)
    labels = ("Each regime left out", "Predicted change in mean quantity", "Actual change")
    note = "In the first panel, a regime on the diagonal is predicted exactly."
    with canvas.panel("validation", "validation", labels, [note]) as axes:
        size, far = min(14, 3 + 700 / len(rows)), rows["z"].abs() > 2
        for own, colour, label in ((~far, ACCENT, "within 2 s.e."), (far, WARM, "beyond")):
            style: dict[str, Any] = {"linewidths": 0, "alpha": 0.75, "label": label}
            axes.scatter(rows["estimate"][own], rows["actual"][own], size, colour, **style)
        ends = np.array([rows["estimate"].min(), rows["estimate"].max()])
        axes.plot(ends, ends, color=INK, linewidth=0.7)
        legend_on_top(axes, columns=2)


def draw_fitted(canvas: Canvas, findings: Findings, group: Hashable) -> None:
    """Stack a histogram of each regime's quantities, under the outline that the model gives it."""
    samples = {regime: findings.fit.sample(group, regime) for regime in canvas.regimes}
    edges = _edges(list(samples.values()), findings.buyers.top_code)
    shares = {}
    for regime, sample in samples.items():
        fitted = np.where(
            edges < 0, 0, findings.fit.fitted_cdf(group, regime, np.maximum(edges, 0))
        )
        shares[regime] = np.diff([sample.cdf(edges), fitted])
    stem, title, notes = canvas.group_names(group)
    notes.append(
        "Shading is a histogram of each regime's quantities, without the largest 2%. The outline "
        "is the histogram that the model expects, when fitted to all regimes."
    )
    if edges[0] < 0 and any(sample.zeros for sample in samples.values()):
        notes.append("The first bar holds the quantities of zero.")
    if capped := edges[-1] >= (findings.study.source.export.cap or np.inf):
        notes.append("The last bar holds the quantities at the cap.")
    panels = -(-len(shares) // _REGIMES_IN_A_PANEL)
    for count, part in enumerate(np.array_split(np.arange(len(shares)), panels), start=1):
        regimes = [list(shares)[place] for place in part]
        labels = (title, canvas.quantity, canvas.regime_label)
        with canvas.panel("validation", f"{stem}-fitted-{count}", labels, notes) as axes:
            _histograms(axes, edges, np.array([shares[regime] for regime in regimes]))
            style: dict[str, Any] = {"fontsize": 8, "labelspacing": 0.2, "borderaxespad": 0.1}
            axes.legend(loc="upper left" if capped else "upper right", **style)
            names = [short_label(canvas.regimes[regime], 12) for regime in regimes]
            axes.set_yticks(0.25 - np.arange(len(regimes)), names)
            axes.grid(False, axis="y")


def _histograms(axes: Axes, edges: Array, shares: Array) -> None:
    """`shares` has the axes regime, observed or fitted, and bin."""
    heights = 0.92 * shares / np.nanmax(shares)
    x = edges.repeat(2)[1:-1]
    for place, (observed, fitted) in enumerate(heights.repeat(2, axis=-1)):
        names = ("observed", "fitted") if place == 0 else (None, None)
        axes.fill_between(x, observed - place, -place, color=SHADE, lw=0, label=names[0])
        axes.plot(x, fitted - place, color=INK, lw=0.7, label=names[1])
    geometric = np.ptp(np.diff(edges)) > 1e-6 * np.ptp(edges)
    quantity_axis(axes, edges[edges > 0], log_beyond=1 if geometric else np.inf)
    axes.set(xlim=edges[[0, -1]], ylim=(1 - len(heights), 1))


def _edges(samples: Sequence[Sample], top_code: float | None) -> Array:
    """Return bins that part no heap of ties, and give zero a bin of its own."""
    ends = np.array([sample.quantile(np.array([0.002, 0.98])) for sample in samples])
    seen = np.unique(np.concatenate([sample.thinned() for sample in samples]))
    low, high = ends.min(), min(ends.max(), top_code or np.inf)
    if high <= low:
        low, high = seen[0], seen[-1]
    if high > 300 * low > 0:
        return np.geomspace(low, high, _BINS + 1)
    # Each bin must hold as many steps of rounded data as the next, or the histogram is a comb.
    step = np.diff(seen).min()
    width = step * np.ceil((high - low) / _BINS / step)
    start = seen[seen <= low][-1] - step / 2 if low > 0 else step / 2 - width
    edges = np.arange(start, high + width, width)
    return edges if top_code is None else edges[edges < top_code]
