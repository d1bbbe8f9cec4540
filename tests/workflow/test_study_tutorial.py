"""Follow docs/tutorials/study.md as written, and then archive and check its study."""

import re
import shlex
import sys
from contextlib import chdir
from dataclasses import replace

import pandas as pd
import pytest
from workflow.checkouts import AWKWARD, ROOT, clean_environment, contents, run

from nlpricing import SettingsError
from nlpricing.replication.pipeline.archive import write_archive
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.spot_check import spot_check

PAGE = (ROOT / "docs/tutorials/study.md").read_text("utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))


def saved_in(folder, code=BLOCKS["python"]):
    folder.mkdir(exist_ok=True)
    (folder / "revision.py").write_text(code, "utf-8")
    (folder / "revision.yaml").write_text(BLOCKS["yaml"], "utf-8")
    return folder


def follow(folder, *more):
    command = [sys.executable, "-m", *shlex.split(BLOCKS["sh"]), *more]
    environment = clean_environment() | {"PYTHONPATH": str(ROOT / "src")}
    return run(command, cwd=folder, env=environment)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = saved_in(tmp_path_factory.mktemp("tutorial") / AWKWARD)
    follow(folder)
    return folder


def test_the_command_writes_what_the_page_lists_and_no_other_study(followed):
    results = followed / "build/results"
    listed = set(re.findall(r"^\| `(\w+/\S+)` \|", PAGE, re.MULTILINE))
    assert {
        name for name in contents(results) if not name.startswith(("logs", "batches"))
    } == listed
    assert "$h = 0.03$ &" in (results / "studies/revision/table.tex").read_text()
    table = pd.read_csv(results / "studies/revision/table.csv").query("target == 'type_quantile'")
    assert not table["failed"].any() and (table["mc_se"] > 0).all()
    assert set(table["bandwidth"].dropna()) == {0.01, 0.03, 0.1}
    errors = table.pivot(index="estimator", columns="n", values="value")
    assert len(errors) == 5 and (errors[1000] < errors[500]).all()


def test_slurm_gives_the_same_table(with_slurm, followed, checkout, tmp_path):
    project = replace(checkout, work=tmp_path, configfile=str(followed / "revision.yaml"))
    # At the second that is guessed for a fit, the study would be cut into more jobs.
    quick_rival = ("--config", "estimators={rival: {seconds: 0.001}}")
    workflow = project.command("--profile", "workflow/profiles/slurm", *quick_rival)
    output = run([*with_slurm, *workflow], cwd=project.code, env=project.environment)
    assert output.count("has been submitted with SLURM jobid") == 2
    table = "studies/revision/table.csv"
    assert (project.results / table).read_text() == (followed / "build/results" / table).read_text()


def test_the_refusal_is_as_the_page_quotes_it(tmp_path):
    saved_in(tmp_path, BLOCKS["python"].replace("    largest=2,\n", ""))
    with pytest.raises(SettingsError, match=re.escape(" ".join(BLOCKS["text"].split()))):
        load_config(ROOT, [tmp_path / "revision.yaml"], {})


def test_the_spot_check_follows_the_users_file_and_runs_no_other(followed, tmp_path):
    def checked(folder, changes):
        return spot_check(load_config(ROOT, [folder / "revision.yaml"], changes), ROOT)

    with chdir(followed / "build"):
        config = load_config(ROOT, [followed / "revision.yaml"], {})
        write_archive(config, ["results/studies/revision", "results/replications"], {})
        assert (
            str(followed.parent)
            not in (followed / "build/results/reference/config.yaml").read_text()
        )
        audit = checked(saved_in(tmp_path / "moved"), {})
        assert audit.matched and audit.numbers > 100, audit.text()
        audit = checked(followed, {"studies": {"later": config["studies"]["revision"]}})
        assert audit.matched and "does not hold 'later'" in audit.text()
        edited = saved_in(tmp_path / "edited", BLOCKS["python"].replace("degree=2", "degree=3"))
        assert set(checked(edited, {}).counts) == {"replications/revision.parquet"}
        (followed / "build/revision.py").write_text("raise KeyboardInterrupt")
        audit = spot_check(load_config(ROOT, [], {}), ROOT)
        assert "designs.mine" in [mismatch.cell for mismatch in audit.mismatches["config.yaml"]]


def test_reproduce_removes_the_lock_that_another_host_left(tmp_path):
    locks = saved_in(tmp_path) / "build/.snakemake/locks"
    locks.mkdir(parents=True)
    (locks / "0.output.lock").write_text("results/studies/revision/table.csv\n")
    assert "is unlocked" in follow(tmp_path, "--unlock")
    assert not any(locks.glob("*"))
