"""`snakemake referee`: its verdict, and the report that it leaves whatever happens."""

import re
import shutil
from functools import partial
from html import unescape

import numpy as np
import pandas as pd
import pytest
from workflow.checkouts import QUICK, ROOT, contents, run

from nlpricing.replication.exhibits.order import PAPER_EXHIBITS
from nlpricing.replication.pipeline import referee
from nlpricing.replication.pipeline.archive import open_archive
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.mismatches import Audit, Mismatch, Tolerance
from nlpricing.replication.simulation.records import as_table
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import studies_of


def report_of(project):
    page = (project.results / "referee/report.html").read_text(encoding="utf-8")
    return page, unescape(re.search("<h1>(.*?)</h1>", page)[1])


def test_the_archive_is_matched_whatever_stale_results_there_are(tiny, tmp_path):
    project = tiny.fork(tmp_path, "results")
    for stale in ("extensions/tables", "referee/run/results/extensions/tables"):
        (project.results / stale).mkdir(parents=True, exist_ok=True)
        (project.results / stale / "rates.csv").write_text("stale")
    output = project.run("referee")
    verdict = report_of(project)[1]
    assert verdict.startswith("The archive is matched") and verdict in output
    assert contents(project.results / "reference") == contents(tiny.results / "reference")


def test_the_report_holds_every_published_number_and_figure(quick, tmp_path, monkeypatch):
    """A copy of the build stands for the rebuild, which the other tests make on fewer studies."""
    monkeypatch.chdir((project := quick.fork(tmp_path, "results/reference")).work)
    built = {"ignore": shutil.ignore_patterns("reference")}
    copy = partial(shutil.copytree, quick.results, referee.WORK / "results", **built)
    monkeypatch.setattr(referee, "_rebuild", lambda *_: copy())
    figures = [*quick.results.glob("figures/*.png"), *quick.results.glob("*/figures/*.png")]
    audit = referee.referee(load_config(ROOT, [ROOT / QUICK], {}), ROOT, [], 1)

    page, verdict = report_of(project)
    assert verdict.startswith("The archive is matched")
    assert page.count('<tr class="published">') == 142
    assert page.count("data:image/png;base64,") == len(figures)
    assert "claims/tables/claims.csv" in open_archive(ROOT).names
    places = ["<h1>", 'href="#claim-1"', *(f"<strong>{each.number}." for each in PAPER_EXHIBITS)]
    places += ['id="claim-1"', "<code>results/tables/coverage<", '<tr class="published">']
    assert (found := [page.index(place) for place in places]) == sorted(found)
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall('id="(.*?)"', page))
    for text in (page, audit.text()):
        assert "too small to judge: it has 6" in text and not re.search(r"\d reproduce", text)
    assert not re.search('<td class="(reproduced|better|worse)">|class="mark"', page)
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    differences = (project.code / "docs/differences.md").read_text(encoding="utf-8")
    assert f"<h3>{re.findall('^## (.*)', differences, re.M)[-1]}</h3>" in unescape(page)
    seed = open_archive(ROOT).config["seed"]
    assert f"<td>{seed}</td>" in page and f"<td>{pd.__version__}</td>" in page


def test_other_arithmetic_stays_within_the_tolerance(quick, tmp_path):
    """The spot check, with a seed of the referee's choice, and the estimates that it leaves out."""
    project, curves = quick.fork(tmp_path, "results/reference"), "figure_data/synthetic.csv"
    # On x86-64 this makes OpenBLAS use the kernels of a processor without fused multiply-add.
    older = project.environment | {"OPENBLAS_CORETYPE": "Nehalem"}
    seed = ("--config", "referee={spot_check_seed: 77, spot_check_count: 1}")
    command = project.command("spot_check", f"results/{curves}", *seed)
    output = run(command, cwd=project.code, env=older)
    assert "The archive is matched" in output and "picked by seed 77" in output
    assert contents(project.results / "reference") == contents(quick.results / "reference")

    verdict = Audit(Tolerance.of(load_config(ROOT, [], {})))
    verdict.compare_files(curves, quick.results / curves, project.results / curves)
    assert verdict.matched, verdict.text()


def test_another_seed_is_a_mismatch_whose_cells_are_named(tiny, tmp_path):
    project = tiny.fork(tmp_path, "results/reference")
    output = project.run("referee", "--config", "seed=7", ok=False)
    page, verdict = report_of(project)
    assert verdict.startswith("The archive is not matched")
    assert re.search(r"config.yaml: seed: archived \d+, found 7", output)
    for file in ("replications/rates.parquet", "figure_data/extensions.csv"):
        assert f"{file}: " in output and file in page
    cell = "value at design=design1, estimator=iterative, n=500, target=type_quantile"
    assert f"extensions/tables/side_by_side.csv: {cell}" in output
    assert cell in page


@pytest.mark.parametrize(
    ("other", "cleared"),
    [
        *((name, True) for name in ("figure_data/markets.csv", "replications/rates.parquet")),
        *((name, False) for name in ("tables/accuracy.csv", "claims/tables/claims.csv")),
        *((name, False) for name in ("replications/coverage.parquet", "config.yaml")),
    ],
)
def test_differences_beyond_the_paper_clear_it_and_still_fail_the_check(other, cleared):
    audit = Audit(Tolerance(0, 0))
    assert "further studies" not in audit.text()
    audit.add(Mismatch(name, "a cell", 1, 2) for name in ("markets/tables/widths.csv", other))
    assert ("none in the paper's exhibits" in audit.text()) == cleared and not audit.matched
    audit.errors.append("The recomputation failed.")
    assert "further studies" not in audit.text()


def test_a_crash_still_leaves_a_report(tiny, tmp_path):
    project = tiny.fork(tmp_path, "results/reference")
    crash = "def replicate(*_):\n    raise RuntimeError('<b>no luck</b>')"
    with project.appended("replication/simulation/replication.py", crash):
        assert "The recomputation failed" in project.run("referee", ok=False)
    page, verdict = report_of(project)
    assert verdict.startswith("The archive is not matched")
    assert "RuntimeError: &lt;b&gt;no luck" in page


def test_without_an_archive_the_report_says_so(tiny, tmp_path):
    project = tiny.fork(tmp_path)
    project.run("referee", ok=False)
    assert "There is no archive" in report_of(project)[0]


def test_only_settings_that_can_move_a_number_count_as_changes(tiny, monkeypatch):
    monkeypatch.chdir(tiny.work)  # The working folder's archive comes first.

    def changed(**changes):
        config = load_config(tiny.code, [tiny.code / tiny.configfile], changes)
        return [mismatch.cell for mismatch in open_archive(tiny.code).config_changes(config)]

    assert changed(studies={"rates": {"batch_size": 1}}, referee={"spot_check_seed": 9}) == []
    assert changed(studies={"rates": {"sizes": [600]}}) == ["studies.rates.sizes"]


def test_no_result_depends_on_the_signs_of_eigenvectors(monkeypatch):
    """LAPACK leaves them open, so another processor may return others."""
    study = studies_of(load_config(ROOT, [], {}))["sieve_coverage"]
    expected, eigh = as_table(replicate(study, "blocks", 1000, 0)).to_pandas(), np.linalg.eigh

    def with_other_signs(matrix):
        values, vectors = eigh(matrix)
        return values, vectors * np.random.default_rng(len(values)).choice([-1, 1], len(values))

    monkeypatch.setattr(np.linalg, "eigh", with_other_signs)
    found = as_table(replicate(study, "blocks", 1000, 0)).to_pandas()
    pd.testing.assert_frame_equal(found, expected)
