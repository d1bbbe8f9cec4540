"""A finding about the data or the fit, kept with the result."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Level: TypeAlias = Literal["contradiction", "skipped", "warning", "note"]

LEVELS: tuple[Level, ...] = ("contradiction", "skipped", "warning", "note")
"""Gravest first. Every level but "note" is also issued as a ModelWarning."""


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
