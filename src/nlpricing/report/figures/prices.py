"""Each regime's schedule over its data, on axes that all regimes share."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nlpricing.common.arrays import Array
from nlpricing.common.style import GREY, INK, SHADE
from nlpricing.io.buyers import regime_rows
from nlpricing.report.figures.axes import quantity_axis
from nlpricing.report.figures.canvas import Canvas, slug
from nlpricing.report.findings import Findings

_MOST_POINTS = 1500


def draw_prices(canvas: Canvas, findings: Findings) -> None:
    """Draw a panel of payments for each regime, and one of all marginal prices."""
    columns = findings.study.source.columns
    rows = {r: regime_rows(findings.buyers.table, columns, r) for r in canvas.regimes}
    # A few tiny quantities must not put everyone else on a log scale.
    span = np.array([part["quantity"].quantile([0.01, 0.995]) for part in rows.values()])
    log = bool(span.max() > 300 * span.min())
    grids = {regime: _grid(part["quantity"].to_numpy(), log) for regime, part in rows.items()}
    rows = {regime: part[part["quantity"] <= grids[regime][-1]] for regime, part in rows.items()}
    payments = {r: findings.fit.schedules[r].payment(grid) for r, grid in grids.items()}
    reach = np.concatenate(list(grids.values()))
    paid = [part["payment"].quantile([0.005, 0.995]) for part in rows.values()]
    amounts = np.concatenate([*payments.values(), *paid])

    notes = [
        "The panels of payments share their axes. All leave out the largest 0.5% of quantities.",
        *["Quantities span several orders of magnitude, so the scale is logarithmic."] * log,
        *canvas.regime_key,
    ]
    for place, (regime, name) in enumerate(canvas.regimes.items(), start=1):
        billed = rows[regime]["payment"].notna().any()
        note = _bills_note(rows[regime]) if billed else ["Shading is a histogram of quantities."]
        stem = f"schedule-{place:02d}-{slug(regime)}"
        labels = (f"Regime {name}", canvas.quantity, "Payment")
        with canvas.panel("prices", stem, labels, [*notes, *note]) as axes:
            _share_axes(axes, reach, amounts, log)
            if billed:
                _bills(axes, rows[regime])
            else:
                _histogram(axes, rows[regime], grids[regime][::8])
            axes.plot(grids[regime], payments[regime], color=INK, linewidth=1, label="schedule")
            axes.legend(fontsize=8, loc="upper left", labelspacing=0.2, markerscale=1.5)
    labels = ("All regimes", canvas.quantity, "Marginal price")
    with canvas.panel("prices", "marginal-prices", labels) as axes:
        _marginal_prices(axes, canvas, findings, grids)
        quantity_axis(axes, reach, log_beyond=1 if log else np.inf)


def _grid(quantities: Array, log: bool) -> Array:
    """Span all but the largest half percent of quantities, evenly on the axis that they get."""
    low, high = quantities.min(), np.quantile(quantities, 0.995)
    return (np.geomspace if log else np.linspace)(low, max(high, 1.01 * low), 321)


def _share_axes(axes: Axes, quantities: Array, amounts: Array, log: bool) -> None:
    quantity_axis(axes, quantities, log_beyond=1 if log else np.inf)
    axes.set_xlim(quantities.min() / 1.3 if log else 0, quantities.max() * (1.3 if log else 1.03))
    low, high = np.nanmin(amounts), np.nanmax(amounts)
    if log and low > 0:
        axes.set(yscale="log", ylim=(low / 1.5, high * 1.5))
    elif high > 0:
        # A fitted schedule that dives below zero leaves the panel, lest it flatten the bills.
        axes.set_ylim(max(min(low, 0), -0.15 * high), 1.08 * high)


def _bills_note(rows: pd.DataFrame) -> list[str]:
    thinned = rows["payment"].count() > _MOST_POINTS
    return [f"At most {_MOST_POINTS:,} bills are drawn in a panel."] * int(thinned)


def _bills(axes: Axes, rows: pd.DataFrame) -> None:
    rows = rows.dropna(subset="payment").sort_values(["quantity", "payment"])
    rows = rows.iloc[:: -(-len(rows) // _MOST_POINTS)]
    axes.scatter(rows["quantity"], rows["payment"], 9, GREY, linewidths=0, alpha=0.7, label="bills")


def _histogram(axes: Axes, rows: pd.DataFrame, edges: Array) -> None:
    if axes.get_xscale() == "linear" and (rows["quantity"] % 1 == 0).all():
        # Each bin must hold as many whole numbers as the next, or the histogram is a comb.
        step = np.ceil(edges[1] - edges[0])
        edges = np.arange(edges[0] - 0.5, edges[-1] + step, step)
    counts, edges = np.histogram(rows["quantity"], edges, weights=rows["weight"])
    height, where = 0.5 * counts / counts.max(), axes.get_xaxis_transform()
    axes.stairs(height, edges, fill=True, color=SHADE, transform=where, label="buyers")


def _marginal_prices(
    axes: Axes, canvas: Canvas, findings: Findings, grids: dict[Hashable, Array]
) -> None:
    for regime, grid in grids.items():
        axes.plot(grid, findings.fit.schedules[regime].marginal(grid), **canvas.line(regime))
    if findings.proposal is not None:
        grid = grids.get(findings.baseline, grid)
        style: dict[str, Any] = {"color": GREY, "linewidth": 3, "zorder": 1}
        axes.plot(grid, findings.proposal.marginal(grid), label="proposal", **style)
    if axes.get_ylim()[0] < 0:
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.11 * (1 + len(grids) // 3) * (high - low))
    axes.legend(fontsize=8, ncols=3, loc="upper left", labelspacing=0.2, columnspacing=1)
