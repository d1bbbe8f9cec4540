"""Arithmetic on a row's columns. A formula is parsed to a tree, and its text is never run."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np

from nlpricing.common.errors import SettingsError

MAX_TERMS = 1_000
MAX_NESTING = 60

_OPERATIONS: dict[str, np.ufunc] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"min": np.minimum, "max": np.maximum, "round": np.rint, "floor": np.floor, "ceil": np.ceil},
}
_RANKS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_SYNONYMS = {"**": "^", "pmin": "min", "pmax": "max", "ceiling": "ceil"}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d][\w.]*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|`[^`]+`|\*\*|\S")


@dataclass(frozen=True)
class Variable:
    """The number in a column."""

    name: Hashable


@dataclass(frozen=True)
class Term:
    """An operation on one or two formulas."""

    operation: str
    parts: "tuple[Formula, ...]"
    size: int = field(compare=False)
    depth: int = field(compare=False)


Formula: TypeAlias = float | Variable | Term
_Value = TypeVar("_Value")


def combined(operation: str, *parts: Formula) -> Formula:
    """Return the formula of an operation, which is a number wherever no column matters."""
    if all(isinstance(part, float) for part in parts):
        with np.errstate(all="ignore"):
            number = float(_calculated(operation, *parts))
        if not np.isfinite(number):
            raise SettingsError("a formula has no finite value. Check what it divides by.")
        return number
    if operation == "*" and 0 in parts:
        return 0.0
    neutral = {"+": 0, "-": 0, "*": 1, "/": 1}.get(operation)
    if parts[-1] == neutral:
        return parts[0]
    if parts[0] == neutral and operation in "+*":
        return parts[1]
    inner = [part for part in parts if isinstance(part, Term)]
    size, depth = 1 + sum(x.size for x in inner), 1 + max((x.depth for x in inner), default=0)
    if size > MAX_TERMS or depth > MAX_NESTING:
        raise SettingsError(
            f"a formula may have {MAX_TERMS:,} operations, nested {MAX_NESTING} deep. Shorten it."
        )
    return Term(operation, parts, size, depth)


def _calculated(operation: str, *values: Any) -> Any:
    return _OPERATIONS[operation](*values)


def folded(
    formula: Formula, leaf: Callable[[float | Variable], _Value], join: Callable[..., _Value]
) -> _Value:
    """Give each number and column a value, and `join(operation, *values)` up the tree."""
    if isinstance(formula, Term):
        return join(formula.operation, *[folded(part, leaf, join) for part in formula.parts])
    return leaf(formula)


def value_of(formula: Formula, column: Callable[[Hashable], Any]) -> Any:
    """Return a formula's value, given each column's number or array."""
    with np.errstate(all="ignore"):
        return folded(
            formula, lambda x: column(x.name) if isinstance(x, Variable) else x, _calculated
        )


def columns_of(formula: Formula) -> list[Hashable]:
    return folded(
        formula,
        lambda x: [x.name] if isinstance(x, Variable) else [],
        lambda _, *parts: [name for part in parts for name in part],
    )


def renamed(formula: Formula, name: Callable[[Hashable], Hashable]) -> Formula:
    def leaf(x: float | Variable) -> Formula:
        return Variable(name(x.name)) if isinstance(x, Variable) else x

    return folded(formula, leaf, combined)


def formula_text(formula: Formula, digits: str = "", rank: int = 0) -> str:
    """Write a formula as `parsed` reads it, in brackets if it binds less tightly than `rank`."""
    if isinstance(formula, Variable):
        return name if _NAME.fullmatch(name := str(formula.name)) else f"`{name}`"
    if not isinstance(formula, Term):
        text = format(formula, digits).removesuffix(".0")
        return f"({text})" if rank and formula < 0 else text
    operation, parts = formula.operation, formula.parts
    if (own := _RANKS.get(operation)) is None:
        return f"{operation}({', '.join(formula_text(part, digits) for part in parts)})"
    left = formula_text(parts[0], digits, own + (operation == "^"))
    text = f"{left} {operation} {formula_text(parts[1], digits, own + 1)}"
    return f"({text})" if own < rank else text


@lru_cache(maxsize=1024)
def parsed(text: str) -> Formula:
    """Read numbers, names, brackets, + - * / ^, and min, max, round, floor and ceil."""
    parser = _Parser(text)
    formula = parser.expression(1, 0)
    parser.expect("")
    return formula


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, ["", *reversed(_TOKEN.findall(text))]

    def refuse(self, token: str) -> NoReturn:
        place = repr(token[:40]) if token else "its end"
        raise SettingsError(
            f"the formula {self.text[:80]!r} cannot be read at {place}. Use numbers, names, "
            f"brackets, + - * / ^, min, max, round, floor and ceil."
        )

    def expect(self, token: str) -> None:
        if (found := self.tokens.pop()) != token:
            self.refuse(found)

    def expression(self, rank: int, depth: int) -> Formula:
        if depth > 3 * MAX_NESTING:
            raise SettingsError("a formula is nested too deeply. Shorten it.")
        left = self.operand(depth + 1)
        while _RANKS.get(operation := _SYNONYMS.get(self.tokens[-1], self.tokens[-1]), 0) >= rank:
            self.tokens.pop()
            right = self.expression(_RANKS[operation] + (operation != "^"), depth + 1)
            left = combined(operation, left, right)
        return left

    def operand(self, depth: int) -> Formula:
        token = self.tokens.pop()
        if token in ("+", "-"):
            return combined(token, 0.0, self.expression(_RANKS["^"], depth))
        if token == "(":
            inner = self.expression(1, depth)
            self.expect(")")
            return inner
        if _NUMBER.fullmatch(token):
            return combined("+", 0.0, float(token))  # which refuses 1e999
        if len(token) > 2 and token.startswith("`"):
            return Variable(token[1:-1])
        if not _NAME.fullmatch(token):
            self.refuse(token)
        if self.tokens[-1] != "(":
            return Variable(token)
        if (function := _SYNONYMS.get(token, token)) not in _OPERATIONS:
            self.refuse(token)
        parts = []
        for mark in "(,"[: _OPERATIONS[function].nin]:
            self.expect(mark)
            parts.append(self.expression(1, depth))
        self.expect(")")
        return combined(function, *parts)
