"""Imports point one way, and only the table of estimators knows their names."""

import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import nlpricing as nlp
from nlpricing.estimators.table import ESTIMATORS

PACKAGE = Path(nlp.__file__).parent
LAYERS = [
    *("common", "model", "samples", "tariffs", "prices", "estimators", "inference", "policy"),
    *("diagnostics", "prepare", "display", "fit_tariffs", "fit", "estimation", "detailed_fit"),
    *("io", "__init__", "report", "replication", "studies", "cli", "__main__"),
]


def layer(module):
    """The package's own namespace gathers the public names, so it ranks above the readers."""
    return LAYERS.index([*module.split("."), "__init__"][1])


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


@pytest.mark.parametrize("folder", ["model", "prices", "estimators", "policy"])
def test_the_numerical_core_needs_no_pandas_plotting_or_workflow_even_indirectly(folder):
    waiting, reached = [name for name in MODULES if name.startswith(f"nlpricing.{folder}.")], set()
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached.add(module)
            waiting += imports(MODULES[module]) if module in MODULES else []
    libraries = {module.split(".")[0] for module in reached}
    assert "numpy" in libraries
    assert not libraries & {"pandas", "matplotlib", "seaborn", "snakemake"}


def test_a_users_commands_load_neither_the_replication_wing_nor_snakemake(tmp_path):
    program = """
import sys
from nlpricing.cli import _app
_app(["example", "."], standalone_mode=False)
words = "bills.csv --quantity m3 --regime year --prices tariffs.yaml --tariff proposal.yaml"
_app(["estimate", *words.split(), "--draws", "0", "--out", "out"], standalone_mode=False)
print([name for name in sys.modules if name.startswith(("nlpricing.replication", "snakemake"))])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "out" / "report.html").is_file(), done.stderr
    assert done.stdout.splitlines()[-1] == b"[]"


def test_no_code_asks_for_the_class_of_a_schedule():
    forms = "Blocks|Polynomial|Smooth|Volume|Menu|By|Scaled|Surcharged"
    pattern = rf"isinstance\([^)]*\b(?:{forms})\b"
    assert not [name for name in MODULES if re.search(pattern, MODULES[name].read_text("utf-8"))]


def test_no_code_compares_the_name_of_a_method():
    names = "|".join(ESTIMATORS)
    pattern = rf'(?:[=!]=|\bin) \(?"(?:{names})"'
    # The comparison with the paper reads the labels of its tables' rows.
    sources = {name: path for name, path in MODULES.items() if "exhibits.comparison" not in name}
    assert not [name for name in sources if re.search(pattern, sources[name].read_text("utf-8"))]


def test_no_code_asks_for_the_class_of_an_estimator():
    pattern = rf"isinstance\([^)]*\b(?:{'|'.join(each.__name__ for each in ESTIMATORS.values())})\b"
    assert not [name for name in MODULES if re.search(pattern, MODULES[name].read_text("utf-8"))]


def test_the_report_reads_a_fit_through_its_methods():
    core = ("estimators.analysis", "inference.curves", "inference.fitted", "diagnostics.review")
    for name, path in MODULES.items():
        if name.startswith(("nlpricing.report.", "nlpricing.replication.application.")):
            assert not [target for target in imports(path) if target.endswith(core)], name
            assert not re.search(r"fit\._", path.read_text("utf-8")), name


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(path)) & set(MODULES) for module, path in MODULES.items()}
    assert len([*TopologicalSorter(graph).static_order()]) == len(MODULES)


def test_no_two_classes_have_one_name():
    trees = [ast.parse(path.read_text("utf-8")) for path in MODULES.values()]
    names = [
        node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)
    ]
    assert not [name for name, count in Counter(names).items() if count > 1]
