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
from nlpricing.common.diagnostic import KINDS
from nlpricing.diagnostics.verdict import judge
from nlpricing.fit import CURVES

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
REFERENCE = (ROOT / "docs/api.md").read_text("utf-8")
PAGES = runpy.run_path(ROOT / "docs/rewrite.py")["rewritten"]()


def test_the_reference_has_every_public_name_and_curve():
    listed = re.findall(r"^\.\. auto\w+:: nlpricing\.(\w+)(?:\(\))?$", REFERENCE, re.MULTILINE)
    assert sorted(listed) == sorted(nlp.__all__)
    assert all(f'"{curve}"' in REFERENCE for curve in CURVES)


def test_every_public_name_and_member_has_a_docstring_of_its_own():
    public = {name: getattr(nlp, name) for name in nlp.__all__}
    for owner in (*nlp.Fit.__mro__[:-1], nlp.Schedule):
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_is_written_from_the_archive_and_the_records_is_current(page):
    assert PAGES[page] == page.read_text("utf-8"), "Run: python docs/rewrite.py"


def test_every_finding_is_made_from_a_record():
    """The one other maker passes on the code of an error, which a record made."""
    package = Path(nlp.__file__).parent
    makers = [
        p for p in package.rglob("*.py") if re.search(r"\bDiagnostic\(", p.read_text("utf-8"))
    ]
    assert {path.relative_to(package).as_posix() for path in makers} == {
        "common/diagnostic.py",
        "estimators/analysis.py",
    }


def test_the_warnings_marked_as_harmless_are_those_that_leave_the_verdict_alone():
    page = PAGES[ROOT / "docs/diagnostics.md"]
    warnings = dict(re.findall(r"^\| `(\w+)` \| (warning.*?) \|", page, re.MULTILINE))
    assert len(warnings) > 40
    for smoothed, marks in ((False, "†"), (True, "†‡")):
        for code, levels in warnings.items():
            verdict = judge(None, [nlp.Diagnostic(code, "warning", "")], True, smoothed)
            assert (verdict.label == "consistent") == any(mark in levels for mark in marks), code
            assert verdict.label == "consistent" or KINDS[code].cause, f"{code} needs a cause"


def test_the_readme_links_to_every_page_and_to_nothing_that_is_missing():
    links = {ROOT / link for link in re.findall(r'(?:\]\(|src=")([^)"#]+)', README)}
    assert not [link for link in links if not link.exists()]
    pages = {page for page in ROOT.glob("docs/**/*.md") if "_build" not in page.parts}
    assert pages - links == {ROOT / "docs/index.md"}
