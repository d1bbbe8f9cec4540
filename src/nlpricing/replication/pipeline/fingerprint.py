"""Hash the code behind a result, since Snakemake does not follow imports."""

import ast
import hashlib
from collections.abc import Collection
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]

_DISPLAY_ONLY = {"display/plot.py", "display/summary.py"}
"""Fit imports these to show itself. They change no number."""


@cache
def _imports(module: str) -> frozenset[str]:
    names = set()
    for node in ast.walk(ast.parse((PACKAGE / module).read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    paths = [name.split(".")[1:] for name in names if name.split(".")[0] == PACKAGE.name]
    files = {"/".join(parts) + ".py" if parts else "__init__.py" for parts in paths}
    return frozenset(file for file in files if (PACKAGE / file).is_file())


def reachable(modules: Collection[str], without: Collection[str] = ()) -> set[str]:
    """Return the modules, and all that they import from this package, directly or not."""
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _imports(module) - _DISPLAY_ONLY - set(without)
    return found


def code_hash(*modules: str, without: Collection[str] = ()) -> str:
    """Return a hash of modules, named by their path in the package, and of their imports."""
    digest = hashlib.sha256()
    for module in sorted(reachable(modules, without)):
        digest.update(module.encode() + (PACKAGE / module).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def module_of(item: object) -> str:
    """Return the path in the package of the module that defines a class or a function."""
    return "/".join(item.__module__.split(".")[1:]) + ".py"
