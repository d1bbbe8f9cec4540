"""The names of groups and proposals in tables."""

from nlpricing.report.tables.records import Label
from nlpricing.report.wording import Summary, group_title, words_of


def group_name(summary: Summary, group: object) -> str:
    return group_title(group, summary["columns"].get("group"), words_of(summary).people)


def with_verdict(text: str, verdict: str) -> Label:
    """Tag a name, unless there is nothing to doubt."""
    return Label(text, "" if verdict == "consistent" else verdict)


def predicted(summary: Summary) -> list[Summary]:
    return [proposal for proposal in summary["proposals"] if proposal["overall"]]
