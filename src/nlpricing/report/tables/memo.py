"""The tables for a memo: the options side by side, typical bills, and totals by class and tier."""

from collections.abc import Callable, Iterator
from itertools import groupby
from statistics import fmean
from typing import Any

from nlpricing.report.memo import trust_line
from nlpricing.report.tables.labels import group_name, predicted
from nlpricing.report.tables.records import (
    Amount,
    ColumnHead,
    Label,
    NumberKind,
    ReportTable,
    TableRow,
    with_interval,
)
from nlpricing.report.wording import Summary, words_of

_ENDS = ("estimate", "lower", "upper")


def options(summary: Summary) -> Iterator[ReportTable]:
    if not (proposals := predicted(summary)):
        return
    words, today = words_of(summary), proposals[0]["totals"]["today"]
    alone = {x["tariff"]: x for x in (summary["data_alone"] or {}).get("proposals", ())}
    rows: list[TableRow] = []

    def add(label: str, first: Any, cell: Callable[[Summary], Any], style: Any = "") -> None:
        rows.append(TableRow([label, first, *map(cell, proposals)], style))

    outcomes: tuple[tuple[str, NumberKind, str], ...] = (
        ("revenue", "money", words.revenue),
        ("quantity", "quantity", words.quantity),
    )
    for name, kind, title in outcomes:
        after = {
            x["tariff"]: today[name] + x["totals"]["change"][name]["estimate"] for x in proposals
        }
        cells = (Amount(x, kind=kind) for x in (today[name], *after.values()))
        rows.append(TableRow([title, *cells], "total"))
        sums = (
            with_interval(x["totals"]["change"][name], kind=kind, signed=True) for x in proposals
        )
        rows.append(TableRow(["Change", "", *sums], "part"))
        cells = (_share(x["overall"][name], x["baseline"][name]) for x in proposals)
        rows.append(TableRow(["In percent", "", *cells], "part"))
        if name == "revenue":
            add("If nobody responded", "", _unmoved, "part")
        if alone:
            own = [alone[x["tariff"]] for x in proposals]
            cells = (_share(x[name], x["baseline"][name]) for x in own)
            rows.append(TableRow(["By the data alone", "", *cells], "part"))
    bill = proposals[0]["baseline"]["revenue"]
    add(
        f"Average {words.bill}",
        Amount(bill, kind="money"),
        lambda x: Amount(fmean(row["bill_after"] for row in x["bill_impacts"]), kind="money"),
        "ruled",
    )
    add(f"Share who {words.pay} more", "", _paying_more)
    if any(x["rescaled"] for x in proposals):
        add("Rates scaled by", "", _scaled_by)
    columns = [ColumnHead(""), ColumnHead("Today", "plain")]
    columns += [ColumnHead(_heading(summary, x), "plain") for x in proposals]
    yield ReportTable("options", "The options side by side", columns, rows)


def _share(change: Summary, level: float) -> Amount:
    ends = (x / level if level > 0 and (x := change[end]) is not None else None for end in _ENDS)
    return Amount(*ends, kind="share", signed=True)


def _heading(summary: Summary, proposal: Summary) -> Label:
    """The line above the table speaks for the verdict that all options share."""
    shared = proposal["verdict"] in (trust_line(summary)[0], "consistent", "assumed")
    return Label(proposal["title"], "" if shared else proposal["verdict"])


def _unmoved(proposal: Summary) -> Amount:
    today, rebilled = (proposal["totals"][case]["revenue"] for case in ("today", "no_response"))
    return Amount(rebilled / today - 1 if today > 0 else None, kind="share", signed=True)


def _paying_more(proposal: Summary) -> Amount:
    share = fmean(row["share_paying_more"] for row in proposal["bill_impacts"])
    return Amount(share, kind="share", decimals=0)


def _scaled_by(proposal: Summary) -> Amount | str:
    scaled = proposal["rescaled"]
    return Amount(scaled["factor"] - 1, kind="share", signed=True) if scaled else ""


def typical_bills(summary: Summary) -> Iterator[ReportTable]:
    if not (proposals := predicted(summary)):
        return
    words = words_of(summary)
    columns = [
        ColumnHead("Class", once=True),
        ColumnHead("Use" if summary["settings"]["role"] == "buyer" else "Level"),
        ColumnHead(words.quantity, "quantity", digits=3),
        ColumnHead("Today", "money", decimals=2),
    ]
    for each in proposals:
        columns.append(ColumnHead(each["title"], "money", decimals=2))
        columns.append(ColumnHead("Change", "share", signed=True))
    rows: list[TableRow] = []
    for same in zip(*(each["typical_bills"] for each in proposals), strict=True):
        first, today = same[0], same[0]["bill_today"]
        bills = [
            x for row in same for x in (row["bill"], row["bill"] / today - 1 if today > 0 else "")
        ]
        q = Amount(first["quantity"], decimals=0 if first["quantity"] % 1 == 0 else None)
        cells = _class_name(summary, first["class"]), first["use"].capitalize(), q, today
        rows.append(TableRow([*cells, *bills], "ruled" if rows and first["use"] == "low" else ""))
    yield ReportTable(
        "typical_bills", f"Typical {words.bills}, at the same quantity", columns, rows
    )


def by_tier(summary: Summary) -> Iterator[ReportTable]:
    words = words_of(summary)
    cases = {"today": "today", "no_response": "if nobody responded", "after": "after the response"}
    names = [f"{outcome}_{case}" for outcome in ("quantity", "revenue") for case in cases]
    columns = [ColumnHead("Class", once=True), ColumnHead("Tier")]
    columns += [ColumnHead(f"{words.quantity} {x}", "quantity") for x in cases.values()]
    columns += [ColumnHead(f"{words.revenue} {x}", "money") for x in cases.values()]

    def total(label: str, tier: str, members: list[Summary]) -> TableRow:
        return TableRow([label, tier, *(sum(x[name] for x in members) for name in names)], "total")

    for proposal in predicted(summary):
        rows, classes = [], 0
        for label, tiers in groupby(proposal["by_tier"], lambda row: row["class"]):
            label, members, classes = _class_name(summary, label), list(tiers), classes + 1
            rows += [
                TableRow([label, str(x["tier"]).capitalize(), *map(x.get, names)]) for x in members
            ]
            rows += [total(label, "All", members)] * (len(members) > 1)
        rows += [total("All classes", "All", proposal["by_tier"])] * (classes > 1)
        title = f"{words.quantity} and {words.revenue.lower()} by class and tier"
        yield ReportTable(
            "by_class_and_tier", title, columns, rows, ("Proposal", proposal["title"])
        )


def _class_name(summary: Summary, label: object) -> str:
    return group_name(
        summary, None if label == "all" and "group" not in summary["columns"] else label
    )


def data_alone(summary: Summary) -> Iterator[ReportTable]:
    if not (alone := summary["data_alone"]) or not alone["groups"]:
        return
    columns = [
        ColumnHead("Class"),
        ColumnHead("Assumed elasticity", "plain", decimals=2),
        ColumnHead("By the data alone", "plain", decimals=2),
        ColumnHead("Verdict on that"),
    ]
    rows = []
    for group, own in zip(summary["groups"], alone["groups"], strict=True):
        given = group["assumed"]
        assumed = Amount(fmean(given.values()), *given.values()) if given else "estimated"
        estimate = with_interval(own["elasticity"]) if own["elasticity"] else "none"
        name = group_name(summary, group["group"])
        rows.append(TableRow([name, assumed, estimate, Label("", own["verdict"])]))
    yield ReportTable("data_alone", "The assumed elasticity, and the data's own", columns, rows)


def shifter_effects(summary: Summary) -> Iterator[ReportTable]:
    columns = [
        ColumnHead("Shifter", once=True),
        ColumnHead("Set to"),
        ColumnHead("Change in mean quantity", "share", signed=True),
    ]
    rows = []
    for row in summary["shifter_effects"]:
        # One more unit of a number can do very little.
        small = row["label"] is None and row["estimate"]
        decimals = max(1, len(f"{1 / abs(row['estimate']):.0f}") - 1) if small else None
        effect = (
            with_interval(row, decimals=decimals)
            if row["estimate"] is not None
            else "not shown by the data"
        )
        value = "one more" if row["label"] is None else str(row["label"])
        rows.append(TableRow([str(row["shifter"]), value, effect]))
    if rows:
        yield ReportTable("shifter_effects", "What the shifters do", columns, rows)
