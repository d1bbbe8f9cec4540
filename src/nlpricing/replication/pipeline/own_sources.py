"""Find all that a name in a researcher's file depends on, without running the file.

The package's own modules are reduced further, since a test shows that their messages move no
number. Here only comments, docstrings, a design's title and unused definitions are left out.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import nlpricing
from nlpricing.common.errors import SettingsError
from nlpricing.replication.pipeline.computation import literal_digest
from nlpricing.replication.pipeline.fingerprint import content_hash, modules_in
from nlpricing.replication.simulation.own_code import OwnCode

_DYNAMIC = {"eval", "exec", "globals", "locals", "vars", "modules"}
"""With one of these, code can reach any definition of its file without naming it."""
_DATA = (".csv", ".tsv", ".dta", ".xlsx", ".parquet", ".npy", ".npz", ".json", ".yaml", ".R")
_WRITING = ("to_csv", "to_stata", "to_excel", "to_parquet", "to_json", "save", "write", "dump")


@dataclass
class OwnSources:
    """The digests name no folder, so a study may be moved without running again."""

    digests: list[str] = field(default_factory=list)
    package: set[str] = field(default_factory=set)
    """The modules of this package that the code calls, by their paths in it."""
    neighbours: dict[str, Path] = field(default_factory=dict)
    """The files that it imports from beside its own, by their modules' names."""


def own_sources(code: OwnCode) -> OwnSources:
    found, seen = OwnSources([code.name]), set()
    waiting: list[tuple[Path, str | None]] = [(code.file, code.name)]
    while waiting:
        file, name = part = waiting.pop()
        if part in seen:
            continue
        seen.add(part)
        body = _needed(_parsed(file), name)
        nodes = [node for statement in body for node in ast.walk(statement)]
        found.digests += [literal_digest(body), content_hash(*_data_files(nodes, file.parent))]
        found.package |= _package_modules(nodes)
        for module, imported in _imports(nodes):
            place = code.file.parent / module
            if (single := place.with_suffix(".py")).is_file():
                found.neighbours[module] = single
                waiting.append((single, imported))
            elif module != nlpricing.__name__:
                waiting += [(each, None) for each in sorted(place.rglob("*.py"))]
    return found


def _parsed(file: Path) -> list[ast.stmt]:
    """Return a file's statements, with one name to each import, and designs without titles."""
    try:
        tree = ast.parse(file.read_bytes(), file.name)
    except (OSError, SyntaxError, ValueError) as error:
        raise SettingsError(f"{file} cannot be read. {type(error).__name__}: {error}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and (called := _last_name(node.func)) in (
            "Design",
            "replace",
        ):
            node.keywords = [each for each in node.keywords if each.arg != "title"]
            if called == "Design" and node.args and not isinstance(node.args[0], ast.Starred):
                node.args[0] = ast.Constant("")
    return [part for statement in tree.body for part in _one_by_one(statement)]


def _one_by_one(node: ast.stmt) -> list[ast.stmt]:
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]
    as_script = isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"
    return getattr(node, "orelse", []) if as_script else [node]


def _needed(body: list[ast.stmt], name: str | None) -> list[ast.stmt]:
    """Drop the definitions that `name` does not reach. Any other statement may matter."""
    nodes = [node for statement in body for node in ast.walk(statement)]
    if name is None or any(isinstance(n, ast.Global) or _last_name(n) in _DYNAMIC for n in nodes):
        return body
    imports = [node for node in body if isinstance(node, ast.Import | ast.ImportFrom)]
    libraries = {bound for node in imports for bound in _bound(node)}
    names = {name}
    kept: list[ast.stmt] = []
    while True:
        now = [
            node
            for node in body
            if not (bound := _bound(node)) or bound & names or _alters(node, names, libraries)
        ]
        if len(now) == len(kept):
            return kept
        kept = now
        names |= {n.id for node in kept for n in ast.walk(node) if isinstance(n, ast.Name)}


def _bound(node: ast.stmt) -> set[str]:
    """Return the names that a plain definition or import binds, and none for another statement."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name.partition(".")[0] for alias in node.names} - {"*"}
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        parts = [part for target in targets for part in ast.walk(target)]
        if not any(isinstance(part, ast.Attribute | ast.Subscript) for part in parts):
            return {part.id for part in parts if isinstance(part, ast.Name)}
    return set()


def _alters(node: ast.stmt, names: set[str], libraries: set[str]) -> bool:
    """Say whether a definition may change another: by a decorator, or a call of its method."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return any(_first_name(each) not in libraries for each in node.decorator_list)
    called = [each.func for each in ast.walk(node) if isinstance(each, ast.Call)]
    owners = {_first_name(each) for each in called if isinstance(each, ast.Attribute)}
    return bool(owners & names - libraries)


def _first_name(node: ast.AST) -> str:
    return next((part.id for part in ast.walk(node) if isinstance(part, ast.Name)), "")


def _last_name(node: ast.AST) -> str:
    if isinstance(node, ast.alias):
        return node.name
    return getattr(node, "id", "") or getattr(node, "attr", "")


def _imports(nodes: list[ast.AST]) -> Iterator[tuple[str, str | None]]:
    """Yield each top-level module that is imported, with the one name taken from it, if any."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((alias.name.partition(".")[0], None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            module = node.module.partition(".")[0]
            yield from ((module, None if a.name == "*" else a.name) for a in node.names)


def _package_modules(nodes: list[ast.AST]) -> set[str]:
    """The package's own namespace reaches everything, so it counts only for the names in use."""
    public = {_last_name(node) for node in nodes} & set(nlpricing.__all__)
    homes = [ast.Import([ast.alias(getattr(nlpricing, name).__module__)]) for name in public]
    return set(modules_in([*nodes, *homes])) - {"__init__.py"}


def _data_files(nodes: list[ast.AST], folder: Path) -> list[Path]:
    """Return the data files that code names, unless it writes files: its key would never settle."""
    if any(_last_name(node).startswith(_WRITING) for node in nodes):
        return []
    texts = [node.value for node in nodes if isinstance(node, ast.Constant)]
    names = [t for t in texts if isinstance(t, str) and t.endswith(_DATA) and len(t) < 200]
    return [folder / name for name in names]
