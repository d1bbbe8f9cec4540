"""One run of every rule, and what a later run makes of it."""

import json
import re
import socket
from dataclasses import replace

import pandas as pd
from pdfs import pages_of
from workflow.checkouts import batches, contents, jobs

from nlpricing.replication.exhibits.catalogue import FOLDERS
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.table_catalogue import TABLES


def test_every_exhibit_is_built(quick):
    tables = [f"{FOLDERS[table.part]}/tables/{name}" for name, table in TABLES.items()]
    tables += ["results/tables/synthetic_summary", "results/tables/synthetic_sample_rules"]
    figures = [f"{FOLDERS[each.part]}/figures/{name}" for name, each in FIGURES.items()]
    figures += ["results/figures/synthetic_curves", "results/figures/synthetic_level_elasticity"]
    for stems, suffixes in ((tables, ("csv", "tex")), (figures, ("pdf", "png"))):
        for name in [f"{stem}.{suffix}" for stem in stems for suffix in suffixes]:
            assert (quick.work / name).stat().st_size > 100, name


def test_the_comparison_holds_every_published_row(quick):
    published = pd.read_csv(quick.code / "workflow/resources/published.csv")
    comparison = pd.read_csv(quick.results / "tables/comparison.csv")
    assert len(comparison) == 142
    columns = [*published, "value", "mc_se", "verdict", "note"]
    assert list(comparison)[: len(columns)] == columns
    pd.testing.assert_frame_equal(comparison[list(published)], published)
    assert comparison.query("verdict != 'reproduced'")["note"].notna().all()
    assert comparison.query("n == 500")["value"].notna().all()


def test_the_default_build_sets_its_own_numbers_and_gives_no_count(quick):
    first, *others = pages_of(quick.results / "exhibits.pdf")
    assert "shows a run of the workflow" in first and "The master seed is 1." in first
    assert "too small to judge: it has 6 replications" in first and "reproduce" not in first
    ours = pd.read_csv(quick.results / "tables/accuracy.csv").query("target == 'utility'")
    table = next(page for page in others[1:] if "Table 1. " in page)
    assert all(f"{value:.4f}" in table for value in ours["value"])
    assert "Claim 1. " in " ".join(others)


def test_the_document_needs_no_claims_unless_they_are_a_target(quick):
    output = quick.run("--dry-run", "--forceall", "--config", "targets=[paper]")
    assert "bind_tables_and_figures" in jobs(output) and "results/claims" not in output


def test_a_second_run_does_nothing(quick):
    assert "Nothing to be done" in quick.run()


def test_editing_a_plot_reruns_no_simulation(quick):
    with quick.appended("replication/exhibits/curve_figures.py", "# Edited."):
        planned = set(jobs(quick.run("--dry-run")))
    assert "paper_figures" in planned
    assert {rule for rule in planned if "figures" not in rule} == {"all"}
    with quick.appended("common/style.py", "# Edited."):
        planned = jobs(quick.run("--dry-run"))
    assert "application_figures" in planned
    assert not {"simulate", "collect"} & set(planned)


def test_rewording_a_message_reruns_no_simulation(quick):
    with quick.edited("src/nlpricing/estimators/comparison.py", "do not overlap", "lie apart"):
        assert not {"simulate", "collect"} & set(jobs(quick.run("--dry-run")))


def test_editing_an_estimator_reruns_what_depends_on_it(quick):
    with quick.appended("estimators/tikhonov.py", "_CELLS = 101"):
        output = quick.run("--dry-run")
    cells = {(study, cell) for study, cell, _ in batches(output)}
    assert {cell for cell in cells if cell[0] != "side_by_side"} == {
        ("accuracy", "design1-500"),
        ("sensitivity", "design1-500"),
        ("claim_penalty", "design1-500"),
    }
    assert ("side_by_side", "design2-500") in cells
    assert {"paper_tables", "extensions_tables", "extensions_figures"} <= set(jobs(output))


def test_a_new_title_reaches_the_tables_and_reruns_no_simulation(quick):
    planned = jobs(quick.run("--dry-run", "--config", "estimators={ols: {title: Least squares}}"))
    assert "paper_tables" in planned
    assert "simulate" not in planned


def test_a_result_whose_record_is_lost_is_made_again_but_no_batch(quick, tmp_path):
    """A power cut may empty Snakemake's records, and then nothing shows which config was used."""
    project = quick.fork(tmp_path, "results", ".snakemake")
    for record in (tmp_path / ".snakemake/metadata").rglob("*"):
        if record.is_file():
            record.write_bytes(b"")
    planned = set(jobs(project.run("--dry-run")))
    assert planned == set(jobs(project.run("--dry-run", "--forceall"))) - {"simulate"}


def test_a_setting_changed_after_deleting_the_records_reaches_its_table(quick, tmp_path):
    project, table = quick.fork(tmp_path, "results"), "results/tables/synthetic_summary.csv"
    project.run(table, "--config", "application={sample_rules: {outlier_fence: 0.5}}")
    found, before = (pd.read_csv(each.work / table)["contracts"].sum() for each in (project, quick))
    assert found < before


def test_the_default_config_replaces_all_quick_numbers(quick, tmp_path):
    project = quick.fork(tmp_path, "results", ".snakemake")
    output = replace(project, configfile=None).run("--dry-run")
    rebuilt = set(re.findall(r"results/[\w./]+", " ".join(re.findall("output: .*", output))))
    made_from_draws = [
        *project.results.glob("replications/*"),
        *project.results.glob("figure_data/*"),
        *project.results.glob("extensions/*/*"),
        *project.results.glob("figures/*"),
        *project.results.glob("application/*"),
        project.results / "tables/comparison.csv",
    ]
    assert {path.relative_to(tmp_path).as_posix() for path in made_from_draws} <= rebuilt


def test_the_archive_holds_the_results_and_their_provenance(quick):
    archive = contents(quick.results / "reference")
    manifest = json.loads(archive.pop("manifest.json"))
    assert manifest["format_version"] == 1
    assert manifest["versions"]["pandas"] == pd.__version__
    assert manifest["run_time"]["simulation_cpu_seconds"]["accuracy"] > 0
    assert manifest["sha256"].keys() == archive.keys()
    assert b"replications: 6" in archive.pop("config.yaml")
    assert {
        "tables/comparison.csv",
        "tables/synthetic_summary.tex",
        "extensions/tables/rates.csv",
        "replications/accuracy.parquet",
        "figure_data/paper.csv",
        "figure_data/synthetic.csv",
        "application/synthetic/curves.csv",
    } <= archive.keys()
    for name, content in archive.items():
        assert content == (quick.results / name).read_bytes(), name


def test_the_archive_names_no_path_or_host(quick):
    host = re.compile(rf"\b{re.escape(socket.gethostname())}\b")
    for name, content in contents(quick.results / "reference").items():
        assert str(quick.work.parent).encode() not in content, name
        assert name.endswith(".parquet") or not host.search(content.decode()), name


def test_snakemakes_report_has_captions(quick, tmp_path):
    quick.run("--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("Monte Carlo results on synthetic data", "first-order condition maps types"):
        assert words in page
