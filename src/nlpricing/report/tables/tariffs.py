"""The tables of price schedules: as they were read, fitted or proposed."""

import re
from collections.abc import Iterator
from dataclasses import replace

from nlpricing.report.tables.layout import units_of
from nlpricing.report.tables.records import Amount, ColumnHead, ReportTable, TableRow
from nlpricing.report.wording import Summary


def observed(summary: Summary) -> Iterator[ReportTable]:
    if sheet := summary["prices"]["table"]:
        yield _rate_sheet(summary, sheet, "schedules", "Price schedules")


def proposed(summary: Summary) -> Iterator[ReportTable]:
    for proposal in summary["proposals"]:
        table = _rate_sheet(summary, proposal["table"], "proposed_tariffs", "Proposed tariffs")
        yield replace(table, part=("Proposal", proposal["title"]))


def _rate_sheet(summary: Summary, sheet: Summary, key: str, title: str) -> ReportTable:
    """The summary has a rate sheet as text, and a charge that is only a number becomes one."""
    heads, units = sheet["columns"], units_of(summary)
    labels = heads.index("Fixed fee") if "Fixed fee" in heads else len(heads) - 1
    columns = [ColumnHead(head, once=True) for head in heads[:labels]]
    for head in heads[labels:]:
        unit = units["money"] if head in ("Fixed fee", "Minimum bill") else ""
        unit = units["rate"] if re.fullmatch(r"Rate|Tier \d+", head) else unit
        columns.append(ColumnHead(head, unit=unit, markup="powers" if head == "Schedule" else ""))
    rows = [
        TableRow([*row[:labels], *map(_charge, row[labels:], columns[labels:])])
        for row in sheet["rows"]
    ]
    return ReportTable(key, title, columns, rows)


def _charge(text: str, column: ColumnHead) -> Amount | str:
    if not re.fullmatch(r"-?\d[\d,]*(\.\d+)?(e[+-]\d+)?", text):
        return text
    return Amount(float(text.replace(",", "")), kind="exact", unit=column.unit)


def coefficients(summary: Summary) -> Iterator[ReportTable]:
    if not (terms := summary["prices"]["coefficients"]):
        return
    columns = [
        ColumnHead("Regime", once=True),
        ColumnHead("Term", markup="powers"),
        ColumnHead("Estimate", "plain", digits=4),
        ColumnHead("Standard error", "plain", digits=2),
        ColumnHead("Cragg\u2013Donald", "plain", digits=3),
    ][: 4 if terms[0]["cragg_donald"] is None else 5]
    # A high power's coefficient is rightly tiny, so noise is judged by its part in a typical bill.
    medians = [each["median_buyer"] for each in summary["groups"] if each["median_buyer"]]
    q = max((median["quantity"] for median in medians), default=0) or 1
    sizes = [q ** _power(row["term"]) for row in terms]
    bill = max(abs(row["estimate"] or 0) * size for row, size in zip(terms, sizes, strict=True))
    rows, above = [], None
    for row, size in zip(terms, sizes, strict=True):
        numbers = [Amount(row[name], level=bill / size) for name in ("estimate", "std_error")]
        strength = "" if row["regime"] == above else row["cragg_donald"]
        rows.append(TableRow([row["regime"], row["term"], *numbers, strength][: len(columns)]))
        above = row["regime"]
    yield ReportTable("price_coefficients", "Coefficients of the fitted schedules", columns, rows)


def _power(term: str) -> float:
    found = re.fullmatch(r"q(?:\^([\d.]+))?", term)
    return float(found[1] or 1) if found else 0
