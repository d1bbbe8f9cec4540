"""A summary for the terminal: diagnostics first. No text from a file is read as markup."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from nlpricing.common.text import number, terminal_text
from nlpricing.inference.folds import FOLDS
from nlpricing.policy.counterfactual import OUTCOMES
from nlpricing.report import sentences, wording
from nlpricing.report.records import Record
from nlpricing.report.study import DESIGN_FILE
from nlpricing.report.wording import group_title, in_column

_WORST, _MOST_EFFECTS = 5, 16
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
    _heading(console, "How the file was read")
    for sentence in summary["reading"]:
        _say(console, sentence)
    if summary["settings"]["estimated"]:
        _validation(console, summary)
    _estimates(console, summary)
    if summary["data_alone"]:
        _data_alone(console, summary)
    if summary["shifter_effects"]:
        _shifters(console, summary)
    if summary["design"]:
        _design(console, summary)
    if summary["proposals"]:
        _proposals(console, summary)
    console.print()
    if summary["design"]:
        console.print(_text(f"Tariff: {out / DESIGN_FILE}", "bold"), soft_wrap=True)
    if any(name.startswith("rescaled/") for name in summary["files"]):
        console.print(_text(f"Scaled tariffs: {out / 'rescaled'}", "bold"), soft_wrap=True)
    console.print(_text(f"Tables: {out / 'tables.xlsx'}", "bold"), soft_wrap=True)
    console.print(_text(f"Report: {out / 'report.html'}", "bold"), soft_wrap=True)


def _validation(console: Console, summary: Record) -> None:
    _heading(console, "Change in mean quantity, with each regime predicted from the others")
    _say(console, sentences.validation_sentence(summary))
    if summary["validation"] and (basis := wording.predictions_sentence(summary)):
        _say(console, basis)
    scored = [row for row in summary["validation"] if row["z"] is not None]
    if (folds := summary["settings"]["in_folds"]) and scored:
        scored = sorted(scored, key=lambda row: -abs(row["z"]))[:_WORST]
        _say(console, f"They were left out in {FOLDS} folds. These are the worst misses.")
    rows = [
        (
            str(row["regime"]),
            str(row["compared_with"]),
            number(row["actual"], signed=True),
            _change(row),
            f"{row['z']:+z.1f}",
        )
        for row in scored
    ]
    if rows:
        _table(console, ("Left out", "Change from", "Actual", "Predicted", "z"), 2, rows)
    if not folds and any(row["tested"] for row in summary["validation"]):
        for row in summary["validation"]:
            if row["note"]:
                _say(console, f"Regime {row['regime']}: {row['note']}")


def _estimates(console: Console, summary: Record) -> None:
    rows, settings = summary["rows"], summary["settings"]
    noun = "bills" if "count" in summary["columns"] else "rows"
    _heading(console, "Estimates")
    by = f", by the {settings['method']} estimator" * settings["estimated"]
    _say(console, f"{rows['used']:,} of {rows['read']:,} {noun} used{by}.")
    if steps := [f"{step['reason']} ({step['rows']:,})" for step in rows["dropped"]]:
        _say(console, f"Left out: {'; '.join(steps)}.")
    _say(console, settings["why"])
    _say(console, f"{summary['prices']['description']} {sentences.money_sentence(summary)}".strip())
    if settings["noise"] is not None:
        _say(console, f"The noise in quantities, sigma, is {settings['noise']:.2f}.")
    _say(console, settings["perception"])
    if settings["cap"] is not None:
        _say(console, f"Quantities are capped at {settings['cap']:,.10g}.")
    if settings["covariate_at"] is not None:
        _say(console, f"Results are at a covariate of {number(settings['covariate_at'], 4)}.")
    if test := summary["specification_test"]:
        together = ", all groups together" * (len(summary["groups"]) > 1)
        _say(console, f"Specification test{together}: p = {test['pvalue']:.3f}.")
    _say(console, wording.intervals_sentence(summary))
    _say(console, sentences.trust_sentences(summary))
    heads = ("Group", "Verdict", "Rows", "Median quantity", "Its level elasticity")
    people, count = wording.words_of(summary).people, 5 if settings["estimated"] else 3
    _table(console, heads[:count], 2, (_group_row(x, people)[:count] for x in summary["groups"]))


def _data_alone(console: Console, summary: Record) -> None:
    alone, people = summary["data_alone"], wording.words_of(summary).people
    _heading(console, "What the data alone would say")
    if alone["reason"]:
        _say(console, alone["reason"])
    rows = [
        (
            group_title(x["group"], people=people),
            x["verdict"],
            _change(own) if (own := x["elasticity"]) else "",
        )
        for x in alone["groups"]
    ]
    if rows:
        _table(console, ("Group", "Verdict", "Elasticity of mean quantity"), 2, rows)


def _shifters(console: Console, summary: Record) -> None:
    effects = [row for row in summary["shifter_effects"] if row["estimate"] is not None]
    _heading(console, "What the shifters do")
    if len(effects) > _MOST_EFFECTS:
        _say(console, f"These are the largest of {len(effects):,} effects.")
        effects = sorted(effects, key=lambda row: -abs(row["estimate"]))[:_MOST_EFFECTS]
    rows = [
        (
            str(row["shifter"]),
            "one more" if row["label"] is None else str(row["label"]),
            _change({end: row[end] and 100 * row[end] for end in ("estimate", "lower", "upper")}),
        )
        for row in effects
    ]
    _table(console, ("Shifter", "Set to", "Percent change in mean quantity"), 2, rows)


def _design(console: Console, summary: Record) -> None:
    design = summary["design"]
    _heading(console, "Design")
    _say(console, design["description"])
    sheet = summary["counterfactual"]["table"]
    _table(console, sheet["columns"], len(sheet["columns"]), sheet["rows"])
    console.print()
    for note in design["notes"]:
        _say(console, note)
    for name, row in design["constraints"].items():
        constraint = wording.constraint_in_words(name, row["limit"])
        _say(console, f"In {row['share_of_draws']:.0%} of draws, {constraint}.")
    _say(console, _brackets(summary))
    gains = [(name, _change(row)) for name, row in design["gain"].items()]
    _table(console, ("Outcome", "Gain per buyer, less the search's optimism"), 1, gains)


def _proposals(console: Console, summary: Record) -> None:
    words = wording.words_of(summary)
    _heading(console, f"Change per {words.person} from regime {summary['settings']['baseline']}")
    for caveat in sentences.counterfactual_caveats(summary):
        _say(console, caveat)
    if not summary["counterfactual"]["overall"]:
        return
    brackets = f" {_brackets(summary)}" * bool(summary["settings"]["draws"])
    _say(console, sentences.baseline_sentence(summary) + brackets)
    changes = []
    for each in summary["proposals"]:
        _say(
            console,
            f"{each['title']} ({each['verdict']}): {sentences.effect_sentence(each, words)} "
            f"{sentences.totals_sentence(each, words)}",
        )
        changes.append((each["title"], each["overall"]))
    titles = {each["tariff"]: each["title"] for each in summary["proposals"]}
    for row in summary["differences"]:
        changes.append((f"{titles[row['tariff']]} less {titles[row['against']]}", row))
    rows = [(name, *(_change(row[outcome]) for outcome in OUTCOMES)) for name, row in changes]
    _table(console, ("Proposal", words.quantity, words.revenue, words.surplus), 1, rows)
    plans = [
        (each["title"], str(row["plan"]), wording.share_in_words(row))
        for each in summary["proposals"]
        for row in each["plan_shares"]
    ]
    if plans:
        _table(console, ("Proposal", "Plan", f"Share of {words.people}"), 2, plans)


def _brackets(summary: Record) -> str:
    if summary["settings"]["estimated"]:
        return "Brackets are prediction intervals."
    return "Any brackets come from the assumed range."


def _change(interval: Record) -> str:
    estimate, lower, upper = ends = [interval[end] for end in ("estimate", "lower", "upper")]
    brackets = f" [{in_column(lower, ends)}, {in_column(upper, ends)}]" * (lower != upper)
    return in_column(estimate, ends, signed=True) + brackets


def _diagnostics(console: Console, summary: Record) -> None:
    console.print(_text("Diagnostics", "bold"))
    # A note that holds for many groups is said once.
    groups: dict[tuple[str, str], list[object]] = {}
    for item in summary["diagnostics"]:
        if "tariff" in item:
            continue  # It stands beside the proposal's numbers.
        message = item["message"].removeprefix("Skipped. ")
        groups.setdefault((item["level"], message), []).append(item["group"])
    if not groups:
        _say(console, "No check found anything to report.")
    for (level, message), names in groups.items():
        noun = "Groups" if len(names) > 1 else "Group"
        where = "" if names == [None] else f"{noun} {'; '.join(map(str, names))}: "
        line = Text.assemble(
            _text(f"{level}: ", _COLOURS.get(level, "dim")), _text(where + message)
        )
        console.print(Padding(line, (0, 0, 0, 2), expand=False))


def _group_row(group: Record, people: str) -> tuple[str, ...]:
    quantity = elasticity = ""
    if median := group["median_buyer"]:
        quantity, elasticity = number(median["quantity"]), wording.elasticity_in_words(median)
    title, rows = group_title(group["group"], people=people), f"{sum(group['rows']):,}"
    return title, group["verdict"], rows, quantity, elasticity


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
        Column(_text(head), justify="left" if place < left else "right", overflow="fold")
        for place, head in enumerate(heads)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for first, *rest in rows:
        table.add_row(_text(first), *(_text(cell, _COLOURS.get(cell, "")) for cell in rest))
    console.print(Padding(table, (1, 0, 0, 2), expand=False))
