"""A summary for the terminal: diagnostics first. No text from a file is read as markup."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from nlpricing.common.text import number, terminal_text
from nlpricing.report import wording
from nlpricing.report.summary import Record
from nlpricing.report.wording import bounds, group_title

_COLOURS = {
    "contradiction": "bold red",
    "contradicted": "bold red",
    "warning": "yellow",
    "doubtful": "yellow",
    "consistent": "green",
}


def show_summary(console: Console, summary: Record, out: Path) -> None:
    """Print what the report's reader must know first, and where the report is."""
    if summary["synthetic"]:
        console.print(_text(wording.SYNTHETIC_NOTICE, "bold yellow"), end="\n\n")
    _diagnostics(console, summary)
    rows, settings = summary["rows"], summary["settings"]
    _heading(console, "Estimates")
    _say(
        console,
        f"{rows['used']:,} of {rows['read']:,} rows used, by the {settings['method']} estimator.",
    )
    _say(console, summary["prices"]["description"])
    if settings["covariate_at"] is not None:
        _say(console, f"Results are at a covariate of {number(settings['covariate_at'], 4)}.")
    if test := summary["specification_test"]:
        _say(console, f"Specification test, all groups together: p = {test['pvalue']:.3f}.")
    if settings["draws"]:
        _say(console, f"Brackets are {wording.percent(settings['level'])} bootstrap intervals.")
    _say(console, wording.headline(summary))
    heads = ("Group", "Verdict", "Rows", "Median quantity", "Its level elasticity")
    _table(console, heads, 2, map(_group_row, summary["groups"]))

    if counterfactual := summary["counterfactual"]:
        _heading(
            console,
            f"Change per buyer from regime {settings['baseline']} to {counterfactual['tariff']}",
        )
        for caveat in wording.counterfactual_caveats(counterfactual):
            _say(console, caveat)
        if overall := counterfactual["overall"]:
            _say(console, wording.baseline_sentence(summary))
            outcomes = ("quantity", "revenue", "surplus")
            changes = [
                (name, number(overall[name]["estimate"], signed=True), bounds(overall[name]))
                for name in outcomes
            ]
            _table(console, ("Outcome", "Change", "Interval"), 1, changes)
    console.print()
    console.print(_text(f"Report: {out / 'report.html'}", "bold"), soft_wrap=True)


def _diagnostics(console: Console, summary: Record) -> None:
    console.print(_text("Diagnostics", "bold"))
    # A note that holds for many groups is said once.
    groups: dict[tuple[str, str], list[object]] = {}
    for item in summary["diagnostics"]:
        message = item["message"].removeprefix("Skipped. ")
        groups.setdefault((item["level"], message), []).append(item["group"])
    for (level, message), names in groups.items():
        noun = "Groups" if len(names) > 1 else "Group"
        where = "" if names == [None] else f"{noun} {'; '.join(map(str, names))}: "
        line = Text.assemble(
            _text(f"{level}: ", _COLOURS.get(level, "dim")), _text(where + message)
        )
        console.print(Padding(line, (0, 0, 0, 2), expand=False))


def _group_row(group: Record) -> tuple[str, ...]:
    quantity = elasticity = ""
    if median := group["median_buyer"]:
        interval = median["level_elasticity"]
        quantity = number(median["quantity"])
        elasticity = f"{number(interval['estimate'])} {bounds(interval)}".strip()
        if interval["estimate"] == 0:
            elasticity = "0, at a block limit"
    rows = f"{sum(group['rows']):,}"
    return group_title(group["group"]), group["verdict"], rows, quantity, elasticity


def _text(text: object, style: str = "") -> Text:
    return Text(terminal_text(text), style)


def _heading(console: Console, title: str) -> None:
    console.print()
    console.print(_text(title, "bold"))


def _say(console: Console, sentence: str) -> None:
    console.print(Padding(_text(sentence), (0, 0, 0, 2), expand=False))


def _table(
    console: Console, heads: Sequence[str], left: int, rows: Iterable[Sequence[str]]
) -> None:
    """Print a table whose first `left` columns hold words."""
    columns = [
        Column(head, justify="left" if place < left else "right", overflow="fold")
        for place, head in enumerate(heads)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for first, *rest in rows:
        table.add_row(_text(first), *(_text(cell, _COLOURS.get(cell, "")) for cell in rest))
    console.print(Padding(table, (1, 0, 0, 2), expand=False))
