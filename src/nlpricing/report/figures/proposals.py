"""What the proposals change in each decile of type, and the frontier behind a designed tariff."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nlpricing.common.style import ACCENT, GREY, INK, SHADE, WARM
from nlpricing.policy.counterfactual import OUTCOMES
from nlpricing.report.figures.axes import legend_on_top
from nlpricing.report.figures.canvas import Canvas
from nlpricing.report.records import Record

_DECILES = np.arange(1, 11)
_MARKERS = "osD^vP"


def draw_changes(canvas: Canvas, proposals: list[Record]) -> None:
    """Draw a panel for each outcome, with all proposals side by side."""
    places, several = np.append(_DECILES, 11.6), len(proposals) > 1
    offsets = _offsets(proposals)
    for outcome in OUTCOMES:
        title = getattr(canvas.words, outcome)
        labels = (title, "Decile of type", f"Change per {canvas.words.person}")
        name = f"counterfactual-{outcome}"
        with canvas.panel("counterfactual", name, labels, canvas.proposal_key) as axes:
            for count, (proposal, offset) in enumerate(zip(proposals, offsets, strict=True)):
                rows = [row[outcome] for row in (*proposal["by_decile"], proposal["overall"])]
                values, x = pd.DataFrame(rows, dtype=float), places + offset
                style = canvas.proposal_line(proposal["tariff"], linestyle="none")
                axes.vlines(x, values["lower"], values["upper"], color=style["color"], lw=1)
                marker = _MARKERS[count % len(_MARKERS)]
                axes.plot(x, values["estimate"], marker=marker, markersize=3, **style)
            _decile_axis(axes, places, [*map(str, _DECILES), "All"])
            if several and outcome == OUTCOMES[0]:
                legend_on_top(axes, columns=2)


def draw_bill_impacts(canvas: Canvas, proposals: list[Record]) -> None:
    """Draw each proposal's change in the bill, before and after the response, on one scale."""
    tables = [pd.DataFrame(proposal["bill_impacts"], dtype=float) for proposal in proposals]
    unmoved = [table["bill_no_response"] - table["bill_today"] for table in tables]
    moved = [table[["change", "lower", "upper"]].to_numpy().ravel() for table in tables]
    reach = np.concatenate([[0], *unmoved, *moved])
    low, high = np.nanmin(reach), np.nanmax(reach)
    bill = canvas.words.bill
    for count, (proposal, table) in enumerate(zip(proposals, tables, strict=True)):
        title = canvas.proposals[proposal["tariff"]]
        labels = (title, "Decile of quantity", f"Change in the {bill}")
        with canvas.panel("impacts", f"bill-impacts-{count + 1}", labels) as axes:
            axes.bar(_DECILES, unmoved[count], 0.7, color=SHADE, label="no response")
            axes.vlines(_DECILES, table["lower"], table["upper"], color=ACCENT, lw=1)
            axes.plot(_DECILES, table["change"], "o", color=INK, ms=3.5, label="after the response")
            _decile_axis(axes, _DECILES, list(map(str, _DECILES)))
            if high > low:
                axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
            legend_on_top(axes, columns=2)
    labels = (
        f"Those who {canvas.words.pay} more",
        "Decile of quantity",
        f"Percent of {canvas.words.people}",
    )
    with canvas.panel("impacts", "bill-impacts-shares", labels, canvas.proposal_key) as axes:
        width = 0.7 / len(proposals)
        for proposal, table, offset in zip(proposals, tables, _offsets(proposals), strict=True):
            style = canvas.proposal_line(proposal["tariff"])
            axes.bar(_DECILES + offset, 100 * table["share_paying_more"], width, lw=0, **style)
        _decile_axis(axes, _DECILES, list(map(str, _DECILES)))
        axes.set(ylim=(0, 103), yticks=range(0, 101, 25))
        if not any(table["share_paying_more"].any() for table in tables):
            axes.text(5.5, 50, "none in any decile", ha="center", va="center", style="italic")
        elif len(proposals) > 1:
            legend_on_top(axes, columns=2)


def _offsets(proposals: list[Record]) -> np.ndarray:
    """Set the proposals side by side within a decile."""
    return (np.arange(len(proposals)) + 0.5) / len(proposals) * 0.7 - 0.35


def _decile_axis(axes: Axes, places: np.ndarray, names: list[str]) -> None:
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set_xticks(places, names)
    axes.grid(False, axis="x")


def draw_frontier(canvas: Canvas, design: Record) -> None:
    frontier = pd.DataFrame(design["frontier"])
    chosen = frontier[frontier["chosen"]]
    note = (
        "Each point is the tariff that gives buyers most at one level of profit, under the other "
        "constraints. Changes are per buyer, and are not corrected for the search's optimism."
    )
    labels = ("The frontier", "Change in profit", "Change in consumer surplus")
    with canvas.panel("design", "frontier", labels, [note]) as axes:
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.plot("profit", "surplus", ".-", data=frontier, color=ACCENT, label="best tariffs")
        axes.plot(0, 0, "s", color=INK, markersize=4, label="today")
        axes.plot("profit", "surplus", "*", data=chosen, color=WARM, ms=9, label="designed")
        legend_on_top(axes, columns=3)
