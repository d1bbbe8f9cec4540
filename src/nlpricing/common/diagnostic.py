"""A finding about the data or the fit, and the one record that says what each kind means."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from nlpricing.common.errors import Error, NotIdentifiedError
from nlpricing.common.naming import argument

Level: TypeAlias = Literal["contradiction", "skipped", "warning", "note"]

LEVELS: tuple[Level, ...] = ("contradiction", "skipped", "warning", "note")
"""Gravest first. Every level but "note" is also issued as a ModelWarning."""

Topic: TypeAlias = Literal[
    "no_estimate", "contradiction", "identification", "rows", "prices", "refits", "proposal", "file"
]
"""The sections of docs/diagnostics.md."""

Effect: TypeAlias = Literal["doubt", "file_fault", "unless_smoothed", "extrapolation", "none"]
"""What a warning does to the verdict.

"doubt" makes it doubtful. So does "file_fault", which is also named as the likely cause of a
contradiction. "unless_smoothed" is a doubt only for an estimator that does not smooth utility.
"extrapolation" marks one proposal and leaves the fit's verdict alone, as "none" does.
"""

PLACEHOLDER = re.compile(r"\{(\w+)(?::(\w+))?\}")
"""In a remedy, {buyer} names an argument and {method:sieve} gives it a value."""


@dataclass(frozen=True)
class Diagnostic:
    """`code` is a stable name for programs; `group` is None when all groups are concerned."""

    code: str
    level: Level
    message: str
    group: Hashable | None = None

    def __str__(self) -> str:
        where = "" if self.group is None else f"Group {self.group}: "
        return f"{where}{self.message} [{self.code}]"


KINDS: dict[str, "DiagnosticKind"] = {}
"""Every record, by its code. A record enters when its check's module is imported."""


@dataclass(frozen=True, kw_only=True)
class DiagnosticKind:
    """All that is said of one code, by the verdict and the manual. Calling it makes a finding."""

    code: str
    topic: Topic
    levels: tuple[Level, ...] = ("warning",)
    """The first is the level of a finding that names none."""
    when: str
    """The manual's account of when it arises."""
    cause: str = ""
    """The verdict's few words for it."""
    remedy: str = ""
    effect: Effect = "doubt"
    bars_design: bool = False
    """Whether a warning shows that the fit cannot predict, so that no tariff is designed on it."""
    said_if_consistent: bool = False
    """Whether the verdict lists it among its reasons even where it casts no doubt."""

    def __post_init__(self) -> None:
        if KINDS.setdefault(self.code, self) != self:
            raise ValueError(f"Two diagnostics have the code {self.code!r}. Rename one.")

    def __call__(
        self,
        facts: str,
        level: Level | None = None,
        group: Hashable | None = None,
        remedy: str | None = None,
    ) -> Diagnostic:
        """Return a finding: the facts, then the record's remedy or one that is more exact."""
        assert level is None or level in self.levels, f"{self.code} is never a {level}"
        if remedy is None:
            remedy = PLACEHOLDER.sub(lambda found: argument(*found.groups()), self.remedy)
        return Diagnostic(self.code, level or self.levels[0], f"{facts} {remedy}".strip(), group)

    def error(
        self, facts: str, remedy: str | None = None, error_type: type[Error] = NotIdentifiedError
    ) -> Error:
        """Return the error by which a group is skipped under this code."""
        error = error_type(self(facts, remedy=remedy).message)
        error.code = self.code
        return error

    def among(self, findings: Iterable[Diagnostic]) -> list[Diagnostic]:
        """Return the findings of this kind."""
        return [finding for finding in findings if finding.code == self.code]


def cannot_predict(finding: Diagnostic) -> bool:
    grave = finding.level == "warning" and KINDS[finding.code].bars_design
    return grave or finding.level == "contradiction"


def gravest_first(findings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(sorted(findings, key=lambda finding: LEVELS.index(finding.level)))
