"""Imports point one way, and the API reference says what the code does."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import nlpricing as nlp
from nlpricing.fit import CURVES

PACKAGE = Path(nlp.__file__).parent
REFERENCE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
LAYERS = [
    "base",
    "market",
    "data",
    "estimation",
    "results",
    "simulation",
    "exhibits",
    "application",
    "pipeline",
    "cli",
]


def layer(module):
    """The package's own namespace gathers the public names, so it ranks with the results."""
    name = [*module.split("."), "__init__"][1]
    if name in ("__init__", "__main__"):
        return LAYERS.index("results" if name == "__init__" else "cli")
    return LAYERS.index("base" if name.startswith("_") else name)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES or f"{inner}.__init__" in MODULES else node.module


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def test_imports_point_one_way():
    backward = [
        f"{module} imports {target}"
        for module, path in MODULES.items()
        for target in imports(path)
        if target.split(".")[0] == "nlpricing" and layer(target) > layer(module)
    ]
    assert not backward


@pytest.mark.parametrize("folder", ["market", "estimation"])
def test_the_numerical_core_needs_no_pandas_plotting_or_workflow_even_indirectly(folder):
    waiting, reached = [name for name in MODULES if name.startswith(f"nlpricing.{folder}.")], set()
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached.add(module)
            waiting += imports(MODULES[module]) if module in MODULES else []
    libraries = {module.split(".")[0] for module in reached}
    assert "numpy" in libraries
    assert not libraries & {"pandas", "matplotlib", "seaborn", "snakemake"}


def table(heading):
    """Return the rows of the reference's table under a heading, by the name in the first cell."""
    section = REFERENCE.split(f"## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", section, re.MULTILINE))


def call(name, function):
    """Return a signature as the reference prints it, with no spaces or annotations."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}".replace("'", '"').replace(" ", "")


def test_the_reference_has_every_public_name_and_signature():
    text = re.sub(r"\s", "", REFERENCE)
    assert set(re.findall(r"\bnlp\.(\w+)", REFERENCE)) == set(nlp.__all__)
    fit = {name: item for name, item in vars(nlp.Fit).items() if not name.startswith("_")}
    attributes = re.findall(r"^ {8}(\w+):", nlp.Fit.__doc__, re.MULTILINE)
    assert set(re.findall(r"`fit\.(\w+)", REFERENCE)) == {*fit, *attributes}
    calls = [call(f"fit.{name}", item) for name, item in fit.items() if callable(item)]
    for name in set(nlp.__all__) - {"Fit", "Schedule", "Settings"}:
        item = getattr(nlp, name)
        if not (inspect.isclass(item) and issubclass(item, Exception)):
            calls.append(call(f"nlp.{name}", item))
    assert not [signature for signature in calls if signature not in text]
    assert all(f'"{curve}"' in text for curve in CURVES)


def test_the_reference_has_every_setting_and_its_default():
    listed = {name: row.split(" | ")[0] for name, row in table("Settings").items()}
    fields = dataclasses.fields(nlp.Settings)
    assert listed == {field.name: f"`{field.default!r}`".replace("'", '"') for field in fields}


def test_the_reference_has_every_diagnostic_code():
    pattern = r'(?:Diagnostic\(\s*|Unidentified\(\s*|code = |"code", |NOT_REPRODUCED = )"(\w+)"'
    sources = [path for name, path in MODULES.items() if layer(name) <= LAYERS.index("results")]
    found = {code for path in sources for code in re.findall(pattern, path.read_text("utf-8"))}
    assert set(table("Diagnostics")) == found
