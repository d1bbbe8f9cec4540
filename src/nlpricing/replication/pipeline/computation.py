"""Reduce a module to what it computes: no comment, docstring, message or unused entry of a table.

The result is the same under every version of Python, since a job may run under another one.
"""

import ast
import hashlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

_PROSE_WORDS = 3
"""A string of this many words is a message. A test garbles them all, and finds the same numbers."""
_WORDED_ARGUMENTS = {"title", "when", "cause", "remedy"}
_WORDED_METHODS = {"in_words", "__repr__", "__str__"}
_IDLE_FIELDS = {"ctx", "kind", "type_comment", "type_params", "returns"}


@dataclass(frozen=True)
class Computation:
    digest: str
    imports: list[ast.Import | ast.ImportFrom]
    """The imports that the computation uses."""
    messages: Mapping[str, str]
    """By the digest of each message, its longest run of fixed text."""


def computation(source: str, table: str = "", entries: Collection[str] = ()) -> Computation:
    """Reduce a module's source. Of the dict named `table`, only the `entries` count."""
    body = ast.parse(source).body
    headers = [node for node in body if isinstance(node, ast.Import | ast.ImportFrom)]
    rest = [node for node in body if node not in headers]
    writer = _Writer()
    text = writer.write(_sliced(rest, table, entries) if table else rest)
    for header in headers:
        header.names = [alias for alias in header.names if _bound(alias) in writer.names]
    text += writer.write([header for header in headers if header.names])
    return Computation(_digest(text), writer.imports, writer.messages)


def literal_digest(body: list[ast.stmt]) -> str:
    """Hash statements without their docstrings. Any other string of a researcher's may count."""
    return _digest(_Writer(literal=True).write(body))


class _Writer:
    """Writes out a syntax tree, and notes the names, imports and messages in it."""

    def __init__(self, literal: bool = False) -> None:
        self._literal = literal
        self.names: set[str] = {"*"}
        self.imports: list[ast.Import | ast.ImportFrom] = []
        self.messages: dict[str, str] = {}
        self._typed: list[ast.arg] = []

    def write(self, node: Any) -> str:
        if isinstance(node, list):
            return ",".join(self.write(item) for item in node if not _is_idle(item, self._literal))
        if not isinstance(node, ast.AST):
            return ascii(node)
        if not self._literal and (pieces := message_in(node)):
            self.messages[_digest(ascii(pieces))] = max(pieces, key=len)
            return f"words({getattr(node, 'arg', '')})"
        if isinstance(node, ast.arg):
            # A compiled function converts its arguments to the types that they are annotated with.
            return node.arg + (f":{self.write(node.annotation)}" if node in self._typed else "")
        if isinstance(node, ast.FunctionDef) and "compiled" in map(
            ast.unparse, node.decorator_list
        ):
            self._typed += node.args.args
        if isinstance(node, ast.Name):
            self.names.add(node.id)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            self.imports.append(node)
        elif isinstance(node, ast.JoinedStr):  # Some versions pad these with empty strings.
            return f"f({self.write([v for v in node.values if getattr(v, 'value', 0) != ''])})"
        fields = (
            f"{name}={self.write(value)}"
            for name, value in ast.iter_fields(node)
            if name not in _IDLE_FIELDS and value is not None and value != []
        )
        return f"{type(node).__name__}({';'.join(fields)})"


def _is_idle(node: object, literal: bool) -> bool:
    """Say whether a statement is a docstring, or a method that only words its object."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return not literal and isinstance(node, ast.FunctionDef) and node.name in _WORDED_METHODS


def message_in(node: ast.AST) -> list[str]:
    """Return the runs of fixed text in a message or a title, and none for any other node."""
    if isinstance(node, ast.keyword):
        return _fixed_text(node.value) if node.arg in _WORDED_ARGUMENTS else []
    pieces = _fixed_text(node)
    return pieces if len("_".join(pieces).split()) >= _PROSE_WORDS else []


def _fixed_text(node: ast.AST) -> list[str]:
    """Return the runs of text in a string or an f-string, and none for anything else."""
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    texts = [part.value for part in parts if isinstance(part, ast.Constant)]
    return [text for text in texts if text and isinstance(text, str)]


def _sliced(body: list[ast.stmt], table: str, entries: Collection[str]) -> list[ast.stmt]:
    """Drop a table's other entries, and the definitions that serve no entry that stays.

    Nothing is dropped if an entry is not written out under its key, or is made from other entries.
    """
    own = [node for node in body if _defined(node) == table]
    rows = {key: value for node in own for key, value in _entries(node)}
    parts = (part for key in entries if key in rows for part in ast.walk(rows[key]))
    used = _reached(body, {part.id for part in parts if isinstance(part, ast.Name)})
    if table in used or not rows.keys() >= set(entries):
        return body
    served = _reached(body, {table})
    for node in own:
        if isinstance(literal := getattr(node, "value", None), ast.Dict):
            pairs = zip(literal.keys, literal.values, strict=True)
            kept = [
                (k, v) for k, v in pairs if not isinstance(k, ast.Constant) or k.value in entries
            ]
            literal.keys, literal.values = [pair[0] for pair in kept], [pair[1] for pair in kept]
    added = [node for node in own if isinstance(_target(node), ast.Subscript)]
    others = [node for node in added if any(key not in entries for key, _ in _entries(node))]
    body = [node for node in body if node not in others]
    public = {name for name in map(_defined, body) if not name.startswith("_")}
    needed = _reached(body, public - served | {table})
    return [node for node in body if _defined(node) in needed]


def _entries(node: ast.stmt) -> list[tuple[object, ast.expr]]:
    """Return the keys and values that `T = {"key": value}` or `T["key"] = value` writes out."""
    target, value = _target(node), getattr(node, "value", None)
    pairs: Iterable[tuple[Any, Any]] = []
    if isinstance(target, ast.Subscript):
        pairs = [(target.slice, value)]
    elif isinstance(value, ast.Dict):
        pairs = zip(value.keys, value.values, strict=True)
    return [(key.value, item) for key, item in pairs if isinstance(key, ast.Constant)]


def _reached(body: Iterable[ast.stmt], roots: set[str]) -> set[str]:
    """Return some names, and all that their definitions use, directly or not."""
    while True:
        uses = (part for node in body if _defined(node) in roots for part in ast.walk(node))
        if (found := {part.id for part in uses if isinstance(part, ast.Name)}) <= roots:
            return roots
        roots = roots | found


def _target(node: ast.stmt) -> ast.expr | None:
    if isinstance(node, ast.Assign) and len(node.targets) == 1:
        return node.targets[0]
    return node.target if isinstance(node, ast.AnnAssign) else None


def _defined(node: ast.stmt) -> str:
    """Return the one name that a statement defines or adds an entry to, or else no name."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name
    target = _target(node)
    target = target.value if isinstance(target, ast.Subscript) else target
    return target.id if isinstance(target, ast.Name) else ""


def _bound(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
