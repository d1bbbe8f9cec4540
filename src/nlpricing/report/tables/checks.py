"""The tables that check the model: held-out predictions and the specification test."""

from collections.abc import Iterator

from nlpricing.diagnostics.doubts import REJECTS
from nlpricing.report.tables.labels import group_name
from nlpricing.report.tables.records import Amount, ColumnHead, ReportTable, TableRow, with_interval
from nlpricing.report.wording import Summary, words_of


def validation(summary: Summary) -> Iterator[ReportTable]:
    if all(row["z"] is None for row in summary["validation"]):
        return
    title = "Change in mean quantity, with each regime predicted from the others"
    columns = [
        ColumnHead("Regime left out"),
        ColumnHead("Change from"),
        ColumnHead("Actual", "quantity", signed=True),
        ColumnHead("Predicted", "quantity", signed=True, rounded_with=2),
        ColumnHead("z", "plain", signed=True, decimals=1, markup="symbol"),
    ]
    yield ReportTable("validation", title, columns, [*map(_held_out, summary["validation"])])
    if len(apart := [group for group in summary["groups"] if group["validation"]]) > 1:
        for group in apart:
            rows = [*map(_held_out, group["validation"])]
            part = "Group", group_name(summary, group["group"])
            yield ReportTable("validation_by_group", f"{title}, by group", columns, rows, part)


def _held_out(row: Summary) -> TableRow:
    regimes = row["regime"], row["compared_with"]
    if row["z"] is None:
        return TableRow([*regimes, row["note"] or ""])
    actual = Amount(row["actual"], std_error=row["actual_std_error"])
    return TableRow([*regimes, actual, with_interval(row), row["z"]])


def specification_test(summary: Summary) -> Iterator[ReportTable]:
    if not (joint := summary["specification_test"]):
        return
    grouped = "group" in summary["columns"]
    columns = [
        ColumnHead(words_of(summary).people.capitalize()),
        ColumnHead("p-value", "plain", decimals=3),
        ColumnHead("Result"),
    ]
    rows = [TableRow(["All estimated groups" if grouped else "All", *_outcome(joint)], "total")]
    rows += [
        TableRow([group_name(summary, group["group"]), *_outcome(group["specification_test"])])
        for group in summary["groups"]
        if grouped and group["specification_test"]
    ]
    yield ReportTable("specification_test", "Specification test", columns, rows)


def _outcome(test: Summary) -> tuple[float, str]:
    return test["pvalue"], "rejected" if test["pvalue"] < REJECTS else "not rejected"
