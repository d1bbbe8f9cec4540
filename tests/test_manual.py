"""The manual documents all that is public. Building it runs its notebooks, and checks its links."""

import ast
import dataclasses
import inspect
import re
import runpy
from itertools import pairwise
from pathlib import Path

import pytest

import nlpricing as nlp
from nlpricing.diagnostics.verdict import judge
from nlpricing.fit import CURVES

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
REFERENCE = (ROOT / "docs/api.md").read_text("utf-8")
DIAGNOSTICS = (ROOT / "docs/diagnostics.md").read_text("utf-8")
LEVELS = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", DIAGNOSTICS, re.MULTILINE))


def test_the_reference_has_every_public_name_and_curve():
    listed = re.findall(r"^\.\. auto\w+:: nlpricing\.(\w+)(?:\(\))?$", REFERENCE, re.MULTILINE)
    assert sorted(listed) == sorted(nlp.__all__)
    assert all(f'"{curve}"' in REFERENCE for curve in CURVES)


def test_every_public_name_and_member_has_a_docstring_of_its_own():
    public = {name: getattr(nlp, name) for name in nlp.__all__}
    for owner in (nlp.Fit, nlp.Schedule):
        public |= {name: item for name, item in vars(owner).items() if not name.startswith("_")}
    # A dataclass without a docstring is given its signature as one.
    assert not [
        name for name, item in public.items() if (item.__doc__ or f"{name}(").startswith(f"{name}(")
    ]


@pytest.mark.parametrize(
    "item",
    [nlp.estimate, nlp.Fit.design, nlp.read_bills, nlp.read_tariffs, nlp.Blocks],
    ids=lambda item: item.__name__,
)
def test_the_main_calls_explain_every_argument_and_have_an_example(item):
    prose, *examples = item.__doc__.split(">>>")
    arguments = set(inspect.signature(item).parameters) - {"self"}
    assert not arguments - set(re.findall(r"\w+", prose))
    assert examples


def test_every_setting_is_explained():
    body = ast.parse(inspect.getsource(nlp.Settings)).body[0].body
    explained = {
        field.target.id
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }
    assert explained == {field.name for field in dataclasses.fields(nlp.Settings)}


def codes_in(tree):
    """Yield the strings that a module gives as the code of a finding or of an error."""
    named = {
        ast.unparse(node.targets[0]): node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign)
    }
    given = [named["code"]] if isinstance(named.get("code"), ast.Constant) else []
    for node in ast.walk(tree):
        makers = ("Diagnostic", "Unidentified", "model_warnings")
        if isinstance(node, ast.Call) and ast.unparse(node.func) in makers:
            given.append(named.get(ast.unparse(node.args[0]), node.args[0]))
    for expression in given:
        yield from set(re.findall(r"'([a-z_]+)'", ast.unparse(expression))) - {"code"}


def test_every_diagnostic_code_is_listed():
    sources = [
        path for path in Path(nlp.__file__).parent.rglob("*.py") if "replication" not in path.parts
    ]
    found = {code for path in sources for code in codes_in(ast.parse(path.read_text("utf-8")))}
    assert set(LEVELS) == found


def test_the_warnings_marked_as_harmless_are_those_that_leave_the_verdict_alone():
    harmless = {
        code
        for code, levels in LEVELS.items()
        if "warning" in levels
        and judge(None, [nlp.Diagnostic(code, "warning", "")], True).label == "consistent"
    }
    assert harmless == {code for code, levels in LEVELS.items() if "†" in levels}


def test_the_readme_s_figures_are_the_archive_s():
    rewritten = runpy.run_path(ROOT / "docs/readme.py")["rewritten"]
    assert rewritten(README) == README, "Run: python docs/readme.py"


def test_the_readme_links_to_every_page_and_to_nothing_that_is_missing():
    links = {ROOT / link for link in re.findall(r'(?:\]\(|src=")([^)"#]+)', README)}
    assert not [link for link in links if not link.exists()]
    pages = {page for page in ROOT.glob("docs/**/*.md") if "_build" not in page.parts}
    assert pages - links == {ROOT / "docs/index.md"}
