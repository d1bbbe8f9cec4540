"""The tables of what proposed and designed tariffs would change."""

from collections.abc import Iterator
from typing import Any

from nlpricing.policy.counterfactual import OUTCOMES
from nlpricing.report.tables.labels import group_name, predicted, with_verdict
from nlpricing.report.tables.records import (
    Amount,
    ColumnHead,
    Label,
    ReportTable,
    TableRow,
    with_interval,
)
from nlpricing.report.wording import Summary, constraint_in_words, words_of

_GAINS = {"profit": "Profit", "surplus": "Consumer surplus", "welfare": "Their sum"}


def design(summary: Summary) -> Iterator[ReportTable]:
    if not (found := summary["design"]):
        return
    columns = [
        ColumnHead("Outcome"),
        ColumnHead("Change per buyer", "money", signed=True),
        ColumnHead("Optimism removed", "money", rounded_with=1),
    ]
    rows = []
    for name, label in _GAINS.items():
        gain, sought = found["gain"][name], name == found["goal"]["objective"]
        cells = label, with_interval(gain), gain["optimism"]
        rows.append(TableRow(cells, "total" if sought else ""))
    title = f"Gains of the designed tariff over regime {summary['settings']['baseline']}"
    yield ReportTable("design_gains", title, columns, rows)
    columns = [
        ColumnHead("Constraint"),
        ColumnHead("Estimated change", "share", signed=True),
        ColumnHead("Binds"),
        ColumnHead("Draws in which it holds", "share", decimals=0),
    ]
    rows = []
    for name, row in found["constraints"].items():
        words, binds = constraint_in_words(name, row["limit"]), "yes" if row["binds"] else "no"
        rows.append(TableRow([words.capitalize(), row["estimate"], binds, row["share_of_draws"]]))
    if rows:
        yield ReportTable("design_constraints", "Constraints of the designed tariff", columns, rows)


def changes(summary: Summary) -> Iterator[ReportTable]:
    proposals, rows = predicted(summary), []
    several, titles = len(proposals) > 1, {x["tariff"]: x["title"] for x in proposals}
    for proposal in proposals:
        whole = "Included groups" if proposal["groups_left_out"] else "All"
        label = with_verdict(proposal["title"] if several else whole, proposal["verdict"])
        rows.append(TableRow([label, *_changes(summary, proposal["overall"])], "total"))
        for row in proposal["by_group"] * ("group" in summary["columns"]):
            label = with_verdict(group_name(summary, row["group"]), row["verdict"])
            rows.append(TableRow([label, *_changes(summary, row)], "part"))
    for place, row in enumerate(summary["differences"]):
        # A difference may be far smaller than the changes, so it is rounded on its own.
        gaps = [with_interval(row[name], digits=3) for name in OUTCOMES]
        label = Label(titles[row["tariff"]], less=titles[row["against"]])
        blank = [""] * summary["settings"]["estimated"]
        rows.append(TableRow([label, *gaps, *blank], "" if place else "ruled"))
    if rows:
        first = "Proposal" if several else words_of(summary).people.capitalize()
        yield ReportTable("changes", _title(summary), _columns(summary, first), rows)


def plan_shares(summary: Summary) -> Iterator[ReportTable]:
    start = 0 if len(summary["proposals"]) > 1 else 1
    share = ColumnHead(f"Share of {words_of(summary).people}", "share")
    columns = [ColumnHead("Proposal", once=True), ColumnHead("Plan"), share]
    rows = [
        TableRow((proposal["title"], row["plan"], with_interval(row))[start:])
        for proposal in summary["proposals"]
        for row in proposal["plan_shares"]
    ]
    if rows:
        yield ReportTable("plan_shares", "Who ends on which plan", columns[start:], rows)


def deciles(summary: Summary) -> Iterator[ReportTable]:
    title, columns = f"{_title(summary)}, by decile of type", _columns(summary, "Decile")
    for proposal in predicted(summary):
        rows = [TableRow([_decile(row), *_changes(summary, row)]) for row in proposal["by_decile"]]
        yield ReportTable("deciles", title, columns, rows, ("Proposal", proposal["title"]))


def bill_impacts(summary: Summary) -> Iterator[ReportTable]:
    words = words_of(summary)
    title = f"Mean {words.bill} by decile of quantity, today and under each proposal"
    columns = [
        ColumnHead("Decile"),
        ColumnHead(f"{words.bill.capitalize()} today", "money"),
        ColumnHead("If nobody responded", "money", rounded_with=1),
        ColumnHead("After the response", "money", rounded_with=1),
        ColumnHead("Change", "money", signed=True),
        ColumnHead(f"Share who {words.pay} more", "share", decimals=0),
    ]
    for proposal in predicted(summary):
        rows = []
        for row in proposal["bill_impacts"]:
            bills = row["bill_today"], row["bill_no_response"], row["bill_after"]
            change = with_interval(row, "change")
            rows.append(TableRow([_decile(row), *bills, change, row["share_paying_more"]]))
        yield ReportTable("bill_impacts", title, columns, rows, ("Proposal", proposal["title"]))


def _title(summary: Summary) -> str:
    return f"Change per {words_of(summary).person} from regime {summary['settings']['baseline']}"


def _columns(summary: Summary, first: str) -> list[ColumnHead]:
    words = words_of(summary)
    return [
        ColumnHead(first),
        ColumnHead(words.quantity, "quantity", signed=True),
        ColumnHead(words.revenue, "money", signed=True),
        ColumnHead(words.surplus, "money", signed=True),
        *[ColumnHead("Beyond the quantities seen", "share")] * summary["settings"]["estimated"],
    ]


def _changes(summary: Summary, row: Summary) -> list[Any]:
    outside = [row["outside_share"]] * summary["settings"]["estimated"]
    return [*(with_interval(row[name]) for name in OUTCOMES), *outside]


def _decile(row: Summary) -> Amount:
    return Amount(row["decile"], kind="count")
