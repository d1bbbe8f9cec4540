"""The schedules: payments, over the bills where the file has them, and marginal prices."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nlpricing.common.arrays import Array
from nlpricing.common.style import GREY, INK
from nlpricing.model.schedule import Schedule
from nlpricing.report.figures.axes import legend_on_top, quantity_axis
from nlpricing.report.figures.canvas import Canvas, slug
from nlpricing.report.findings import Findings

_MOST_POINTS = 1500


def draw_prices(canvas: Canvas, findings: Findings, group: Hashable) -> None:
    """Draw the schedules of a group, or for None those that all groups face."""
    members = findings.drawable if group is None else [group]
    regimes = [x for x in canvas.regimes if any(len(findings.fit.sample(y, x)) for y in members)]
    schedules = {regime: findings.fit.mean_schedule(group, regime) for regime in regimes}
    spans = {regime: _span(findings, group, regime) for regime in schedules}
    # A few tiny quantities must not put everyone else on a log scale.
    usual = np.array(list(spans.values()))[:, 1:]
    log = bool(usual.max() > 300 * usual.min())
    spaced = np.geomspace if log else np.linspace
    grids = {r: spaced(low, max(high, 1.01 * low), 321) for r, (low, _, high) in spans.items()}
    reach = np.concatenate(list(grids.values()))
    prefix, title, notes = "", "All regimes", list(canvas.regime_key)
    if group is not None:
        stem, title, notes = canvas.group_names(group)
        prefix = f"{stem}-"
    notes += _mean_note(findings)
    notes.append("The panels leave out the largest 0.5% of quantities.")
    notes += ["Quantities span several orders of magnitude, so the scale is logarithmic."] * log

    bills = {r: findings.bills[group, r] for r in schedules if (group, r) in findings.bills}
    bills = {regime: rows[rows["quantity"] <= grids[regime][-1]] for regime, rows in bills.items()}
    for regime, rows in bills.items():
        bills[regime] = rows.assign(payment=rows["payment"] / findings.price_levels.get(regime, 1))
    payments = {regime: schedules[regime].payment(grid) for regime, grid in grids.items()}
    paid = [rows["payment"].quantile([0.005, 0.995]) for rows in bills.values()]
    amounts = np.concatenate([*payments.values(), *paid])
    for place, (regime, name) in enumerate(canvas.regimes.items(), start=1):
        if regime not in bills:
            continue
        stem = f"{prefix}schedule-{place:02d}-{slug(regime)}"
        heading = f"Regime {name}" if group is None else f"{name}, {title}"
        thinned = len(bills[regime]) > _MOST_POINTS
        note = [f"At most {_MOST_POINTS:,} bills are drawn in a panel."] * thinned
        labels = (heading, canvas.quantity, "Payment")
        with canvas.panel("prices", stem, labels, [*notes, *note]) as axes:
            _share_axes(axes, reach, amounts, log)
            _bills(axes, bills[regime])
            style: dict[str, Any] = {"color": INK, "linewidth": 1}
            style["label"] = "mean schedule" if _mean_note(findings) else "schedule"
            _line(axes, schedules[regime], "payment", grids[regime], style)
            axes.legend(fontsize=8, loc="upper left", labelspacing=0.2, markerscale=1.5)

    offers = _offers(findings, group)
    jumps = _jump_note([*schedules.values(), *offers.values()], reach)
    curves = {} if bills and not jumps else {"payment": "Payment"}
    curves["marginal"] = "Marginal price"
    for curve, y_label in curves.items():
        stem, labels = f"{prefix}{slug(y_label)}s", (title, canvas.quantity, y_label)
        with canvas.panel("prices", stem, labels, [*notes, *jumps, *canvas.proposal_key]) as axes:
            for regime, grid in grids.items():
                _line(axes, schedules[regime], curve, grid, canvas.line(regime))
            grid = grids.get(findings.baseline, grid)
            for offer, schedule in offers.items():
                style = canvas.proposal_line(offer, linewidth=3, alpha=0.3, zorder=1)
                _line(axes, schedule, curve, grid, style)
            if axes.get_ylim()[0] < 0:
                axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
            quantity_axis(axes, reach, log_beyond=1 if log else np.inf)
            legend_on_top(axes, columns=2)


def draw_design(canvas: Canvas, findings: Findings, name: str) -> None:
    """Draw a designed tariff's rates against today's, for each group that has its own."""
    offer, baseline = findings.proposals[name], findings.baseline
    assert isinstance(offer, Schedule)
    offer = findings.fit.mean_schedule(None, baseline, offer)
    low, _, high = _span(findings, None, baseline)
    grid = np.linspace(low, high, 321)
    today = [
        findings.fit.mean_schedule(group, baseline)
        for group in findings.schedules
        if group is None or group in findings.drawable
    ]
    notes = _jump_note([*today, offer], grid) + _mean_note(findings)
    for curve, y_label in (("marginal", "Marginal price"), ("payment", "Payment")):
        labels = (name, canvas.quantity, y_label)
        with canvas.panel("design", f"design-{slug(y_label)}s", labels, notes) as axes:
            for count, schedule in enumerate(today):
                style = {"ls": "--", "color": INK, "lw": 1, "label": None if count else "today"}
                _line(axes, schedule, curve, grid, style)
            style = canvas.proposal_line(name, label="designed", linewidth=1.8)
            _line(axes, offer, curve, grid, style)
            axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
            quantity_axis(axes, grid, log_beyond=np.inf)
            legend_on_top(axes, columns=2)


def _line(axes: Axes, schedule: Schedule, curve: str, grid: Array, style: dict[str, Any]) -> None:
    """Break the payment at a jump. The marginal price does not show one, so it gets a mark."""
    jumps = [(limit, jump) for limit, jump in schedule.bill_jumps(grid[-1]) if limit >= grid[0]]
    limits = np.array([limit for limit, _ in jumps])
    gaps = np.nextafter(limits, np.inf)
    q = np.sort(np.concatenate([grid, limits, gaps, limits * (1 + 1e-9)]))
    values = getattr(schedule, curve)(q)
    if curve == "payment":
        values = np.where(np.isin(q, gaps), np.nan, values)
    [line] = axes.plot(q, values, **style)
    for limit, jump in jumps:
        height = getattr(schedule, curve)(limit)
        axes.plot(limit, height, "^" if jump > 0 else "v", color=line.get_color(), markersize=5)


def _mean_note(findings: Findings) -> list[str]:
    names = [each.name for each in findings.fit.panel.shifters if each.rows]
    return [f"A line is the mean of the buyers' schedules, over {name}." for name in names]


def _jump_note(schedules: Sequence[Schedule], q: Array) -> list[str]:
    note = (
        "A triangle marks a limit beyond which the payment jumps up or down. The marginal price "
        "leaves that amount out."
    )
    return [note] * any(each.bill_jumps(q.max()) for each in schedules)


def _span(findings: Findings, group: Hashable, regime: Hashable) -> tuple[float, float, float]:
    """Return the least positive quantity, the first percentile of those, and the 99.5th."""
    ends = []
    for member in findings.fit.groups if group is None else [group]:
        if not len(sample := findings.fit.sample(member, regime)):
            continue
        zeros = sample.cdf(np.zeros(1))
        low = sample.quantity[min(sample.zeros, len(sample) - 1)]
        quantiles = sample.quantile(zeros + (1 - zeros) * np.array([0.01, 0.995]))
        ends.append([low, *np.maximum(quantiles, low)])
    least, most = np.min(ends, axis=0), np.max(ends, axis=0)
    return least[0], least[1], most[2]


def _offers(findings: Findings, group: Hashable) -> dict[str, Schedule]:
    """Return the proposals that give these buyers one schedule."""
    offers = {
        name: offer.get(group) if isinstance(offer, Mapping) else offer
        for name, offer in findings.proposals.items()
    }
    mean, baseline = findings.fit.mean_schedule, findings.baseline
    return {name: mean(group, baseline, x) for name, x in offers.items() if x is not None}


def _share_axes(axes: Axes, quantities: Array, amounts: Array, log: bool) -> None:
    quantity_axis(axes, quantities, log_beyond=1 if log else np.inf)
    axes.set_xlim(quantities.min() / 1.3 if log else 0, quantities.max() * (1.3 if log else 1.03))
    low, high = np.nanmin(amounts), np.nanmax(amounts)
    if log and low > 0:
        axes.set(yscale="log", ylim=(low / 1.5, high * 1.5))
    elif high > 0:
        # A fitted schedule that dives below zero leaves the panel, lest it flatten the bills.
        axes.set_ylim(max(min(low, 0), -0.15 * high), 1.08 * high)


def _bills(axes: Axes, rows: pd.DataFrame) -> None:
    rows = rows.iloc[:: max(1, -(-len(rows) // _MOST_POINTS))]
    axes.scatter(rows["quantity"], rows["payment"], 9, GREY, linewidths=0, alpha=0.7, label="bills")
