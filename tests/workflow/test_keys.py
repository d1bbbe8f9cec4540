"""A batch's key covers all the code that computes its numbers, and no code that words them."""

import ast
import json
import re
import shutil
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from workflow.checkouts import QUICK, ROOT, clean_environment, run

from nlpricing import DataError, Settings
from nlpricing.replication.exhibits.catalogue import studies_behind
from nlpricing.replication.pipeline import keys
from nlpricing.replication.pipeline.batches import NUMERICAL, plan_batches, write_batch
from nlpricing.replication.pipeline.computation import computation, message_in
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.fingerprint import PACKAGE, modules_in
from nlpricing.replication.pipeline.keys import WORDING, batch_key, code_behind
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Recipe

STUDIES = studies_of(load_config(ROOT, [ROOT / QUICK], {}))
CELLS = {(name, design) for name, study in STUDIES.items() for design in study.designs}
DESIGNS = "replication/simulation/designs.py"


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Return a function that edits a copy of the package, which the keys then read."""
    copy = shutil.copytree(PACKAGE, tmp_path / "nlpricing", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(keys, "PACKAGE", copy)

    def edit(module, old, new):
        text = (copy / module).read_text("utf-8")
        assert old in text, f"{module} no longer holds {old!r}"
        (copy / module).write_text(text.replace(old, new, 1), "utf-8")
        keys._reduced.cache_clear()

    yield edit
    keys._reduced.cache_clear()


def rerun_by(edit, *change):
    before = {(name, design): batch_key(STUDIES[name], design, "") for name, design in CELLS}
    edit(*change)
    return {cell for cell in CELLS if batch_key(STUDIES[cell[0]], cell[1], "") != before[cell]}


@pytest.mark.parametrize(
    "change",
    [
        (
            "estimators/comparison.py",
            "so nothing is identified",
            "so we learn {market.size} things",
        ),
        ("estimators/exact/checks.py", "barely differ between", "hardly differ between"),
        ("diagnostics/checks.py", "a marginal price is negative", "negative price"),
        ("estimators/market.py", "The harmonic mean", "Harmonic mean"),
        ("estimators/market.py", "import numpy as np", "import numpy as np  # A comment."),
        ("model/schedules.py", "def in_words(self) -> str:", "def in_words(self, short=1) -> str:"),
        ("common/text.py", "def number(", "DIGITS = 4\ndef number("),
        ("fit.py", "(TariffMethods):", "(TariffMethods):\n    colour = 1"),
        ("display/tables.py", '"outcome"', '"result"'),
        ("display/plot.py", "_MOST_GROUPS = 24", "_MOST_GROUPS = 12"),
        (DESIGNS, "DESIGNS = {", "_NEW = Design('New', abs, abs, ())\nDESIGNS = {'new': _NEW,"),
        (DESIGNS, "_DESIGN_1 =", "from scipy.special import erf\n_DESIGN_1 ="),
        (DESIGNS, 'title="Wavy"', 'title="Waves"'),
        ("estimators/table.py", '"tikhonov": Tikhonov,', '"tikhonov": Tikhonov, "new": Sieve,'),
    ],
    ids=lambda change: f"{change[0]}: {change[2][:20]}",
)
def test_a_message_a_display_a_plot_or_an_unused_design_reruns_nothing(edit, change):
    assert not rerun_by(edit, *change)


def test_an_edit_to_a_design_reruns_that_design_and_those_made_from_it(edit):
    for old, new, designs in (
        ("0.12 * np.sin", "0.13 * np.sin", {"wavy"}),
        ("2 * np.exp(-2 * q)", "2 * np.exp(-3 * q)", {"curved", "three_regimes", "taste_shift"}),
    ):
        assert rerun_by(edit, DESIGNS, old, new) == {cell for cell in CELLS if cell[1] in designs}


def test_an_edit_to_the_likelihood_or_the_sieve_reruns_none_of_the_paper_s(edit):
    rerun = rerun_by(edit, "estimators/likelihood/estimator.py", "JITTER = 0.2", "JITTER = 0.3")
    assert {name for name, _ in rerun} == {"predictions", "widths", "tariff_design"}
    rerun = rerun_by(edit, "estimators/sieve/constants.py", "ROUNDS = 8", "ROUNDS = 9")
    assert {name for name, _ in rerun} == set(STUDIES) - {
        *studies_behind("paper"),
        *studies_behind("claims"),
    }


def test_an_edit_to_a_check_reruns_only_the_studies_that_record_its_outcome(edit):
    rerun = rerun_by(edit, "estimators/exact/checks.py", "> 0.001", "> 0.002")
    assert {name for name, _ in rerun} == {"predictions", "tariff_design"}


def test_a_reworded_message_reruns_only_the_batches_that_record_it(edit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recipes = {
        "wavy": (Recipe("fails", "", "iterative", Settings(min_rows=10_000)),),
        "curved": (Recipe("works", "", "iterative"),),
    }
    study = replace(STUDIES["rates"], designs=recipes, sizes=(500,), replications=2, batch_size=2)
    failed, sound = plan_batches(study)
    for path in (failed, sound):
        write_batch(study, Path(path))
    assert pd.read_parquet(failed)["failure"].str.contains("Merge small groups").all()
    edit("estimators/comparison.py", "so nothing is identified", "so we learn nothing")
    assert plan_batches(study) == [failed, sound]
    edit("estimators/enough_rows.py", "Merge small groups.", "Join the small groups.")
    again, same = plan_batches(study)
    assert (Path(again).exists(), same) == (False, sound)
    write_batch(study, Path(again))
    assert plan_batches(study) == [again, sound]


def modules_run(function, *arguments):
    files, earlier = set(), sys.gettrace()
    sys.settrace(lambda frame, *_: files.add(frame.f_code.co_filename))
    try:
        function(*arguments)
    finally:
        sys.settrace(earlier)
    paths = [Path(file) for file in files if file.startswith(str(PACKAGE))]
    return {path.relative_to(PACKAGE).as_posix() for path in paths if path.name != "__init__.py"}


def one_design_for_each_recipe(study):
    return {repr(recipes): design for design, recipes in study.designs.items()}.values()


@pytest.mark.parametrize("name", STUDIES)
def test_a_replication_runs_no_code_outside_its_key(name):
    study = STUDIES[name]
    for design in one_design_for_each_recipe(study):
        ran = modules_run(replicate, study, design, min(study.sizes), 0)
        assert ran & {"estimators/analysis.py", "inference/hypotheses.py"}
        assert ran - set(WORDING) <= set(code_behind(study, design)), design


def test_no_constant_comes_from_a_module_outside_the_key():
    """A trace sees calls, and would miss the reading of a number."""
    for name, design in CELLS:
        code = code_behind(STUDIES[name], design)
        for statement in (statement for each in code.values() for statement in each.imports):
            if isinstance(statement, ast.ImportFrom) and modules_in([statement]) - set(code):
                values = [getattr(import_module(statement.module), a.name) for a in statement.names]
                assert all(map(callable, values)), (name, ast.unparse(statement))


class Garbler(ast.NodeTransformer):
    """Give every message another text, and no two the same one."""

    count = 0

    def visit(self, node):
        if not message_in(node):
            return self.generic_visit(node)
        self.count += 1
        text = ast.Constant(f"message {self.count} garbled")
        return ast.keyword(node.arg, text) if isinstance(node, ast.keyword) else text


REPLICATE = """
import json, sys
from pathlib import Path
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import studies_of
root, quick, cells = Path(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3])
studies = studies_of(load_config(root, [quick], {}))
print(json.dumps([replicate(studies[s], d, min(studies[s].sizes), 0) for s, d in cells]))
"""


def test_no_number_depends_on_what_the_key_takes_for_a_message(tmp_path):
    copy, garbler = shutil.copytree(PACKAGE, tmp_path / "nlpricing"), Garbler()
    for module in {module for s, d in CELLS for module in code_behind(STUDIES[s], d)}:
        tree = garbler.visit(ast.parse((copy / module).read_text("utf-8")))
        (copy / module).write_text(ast.unparse(ast.fix_missing_locations(tree)), "utf-8")
    assert garbler.count > 500
    cells = [(s, d) for s, study in STUDIES.items() for d in one_design_for_each_recipe(study)]
    printed = [
        run(
            [sys.executable, "-c", REPLICATE, ROOT, ROOT / QUICK, json.dumps(cells)],
            env=clean_environment() | {"PYTHONPATH": str(package.parent)},
        )
        for package in (PACKAGE, copy)
    ]
    assert printed[0] == printed[1]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("x = 1", "x = 1.0"),
        ("x = 1", "x = True"),
        ("@compiled\ndef f(x: int): x", "@compiled\ndef f(x: float): x"),
        ("x = None", "x = ()"),
        ("f(a, b)", "f(b, a)"),
        ("x[1:]", "x[:1]"),
        ("f'{a}_{b}_{c}_'", "f'{a}_{c}_{b}_'"),
        ("x = 'two words'", "x = 'other words'"),
        ("x = 'a few words' if y else ''", "x = '' if y else 'a few words'"),
        ("from a import f\nf()", "from b import f\nf()"),
        ("if a:\n  b\nc", "if a:\n  b\n  c"),
    ],
)
def test_code_that_differs_has_another_digest(one, other):
    assert computation(one).digest != computation(other).digest


def test_an_entry_added_to_a_table_later_counts_only_for_itself():
    def digest(a, b):
        return computation(f"T = {{}}\n_A = {a}\nT['a'] = _A\nT['b'] = {b}", "T", ["a"]).digest

    assert digest(1, 2) == digest(1, 3) != digest(2, 3)


@pytest.mark.parametrize(
    "addition",
    ["T['b'] = T['a'] + 1", "T |= {'b': T['a']}", "def _f(k): return T[k]\nT['b'] = _f('a')"],
)
def test_an_entry_made_from_another_follows_it(addition):
    one, other = (computation(f"T = {{'a': {a}}}\n{addition}", "T", ["b"]) for a in (1, 2))
    assert one.digest != other.digest


def test_a_key_names_every_package_that_computes():
    code = code_behind(STUDIES["predictions"], "noisy")
    text = "".join((PACKAGE / module).read_text(encoding="utf-8") for module in code)
    imported = set(
        re.findall(r"^ *(?:import (?=[\w.]+(?: as|$))|from (?=\S+ import))(\w+)", text, re.M)
    )
    # These convert a user's table, and store.
    idle = {"nlpricing", "narwhals", "pyarrow", *sys.stdlib_module_names}
    assert imported - idle == set(NUMERICAL)


def test_a_job_with_other_software_refuses_its_batch(tmp_path):
    study = replace(STUDIES["rates"], replications=1)
    path = tmp_path / plan_batches(study, "numpy 1")[0]
    with pytest.raises(DataError, match="numpy 2"):
        write_batch(study, path, "numpy 2")
    write_batch(study, path, "numpy 1")
    assert path.is_file()
