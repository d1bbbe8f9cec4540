import re
import tomllib
from dataclasses import replace

import pytest
import yaml
from workflow.checkouts import ROOT, batches

from nlpricing import ModelWarning, SettingsError
from nlpricing.replication.pipeline.config import load_config

SMALL = "studies:\n  sensitivity: {replications: 7, sizes: [300]}\n"


def with_file(checkout, folder, encoding):
    (folder / "mine.yaml").write_text(SMALL, encoding=encoding)
    return replace(checkout, work=folder, configfile=str(folder / "mine.yaml"))


def test_a_configfile_with_a_byte_order_mark_is_read(checkout, tmp_path):
    project = with_file(checkout, tmp_path, "utf-8-sig")
    output = project.run("results/replications/sensitivity.parquet", "--dry-run")
    assert batches(output) == {("sensitivity", "design1-300", "0-7")}


def test_a_configfile_in_utf16_is_refused_plainly(checkout, tmp_path):
    output = with_file(checkout, tmp_path, "utf-16").run("--dry-run", ok=False)
    assert "Save it as UTF-8" in output
    assert "Traceback" not in output


def test_a_bad_value_is_refused_plainly_before_any_job(checkout, tmp_path):
    output = checkout.fork(tmp_path).run("--config", "seed=-1", ok=False)
    assert "Bad config value at seed" in output
    assert not re.search(r'Traceback|File "', output)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 1", "Did you mean 'seed'"),
        ("seed: 010", None),
        ("seed: 1\nseed: 2", "already given on line 1"),
        ("- seed", "`key: value` lines"),
        ("studies: {accuracy: {replications: many}}", "studies.accuracy.replications"),
        ("studies: {accuracy: {designs: {design9: [paper]}}}", "no such design"),
        ("comparison: {first_step: sieve}", "comparison.first_step"),
        ("referee: {relative_tolerance: 1}", "referee.relative_tolerance"),
    ],
)
def test_a_configfile_is_read_as_meant_or_its_fault_is_named(tmp_path, text, message):
    (path := tmp_path / "mine.yaml").write_text(text)
    if message is None:
        assert load_config(ROOT, [path], {})["seed"] == 10
    else:
        with pytest.raises(SettingsError, match=re.escape(message)):
            load_config(ROOT, [path], {})


def test_the_conda_environment_lists_the_projects_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *conda, pip = environment["dependencies"]
    assert environment["channels"] == ["conda-forge"]
    assert python.startswith(f"python{project['requires-python']}")
    listed = {line.replace("matplotlib-base", "matplotlib") for line in [*conda, *pip["pip"]]}
    listed = {line.replace("typst-py", "typst") for line in listed}
    assert {line.replace("seaborn-base", "seaborn") for line in listed} == {
        "pip",
        *project["dependencies"],
    }


def test_every_dependency_is_pinned():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = [*settings["project"]["dependencies"], *settings["dependency-groups"]["dev"]]
    pinned = {pin.partition("==")[0] for pin in settings["tool"]["uv"]["constraint-dependencies"]}
    assert {line.partition(">=")[0] for line in wanted} <= pinned


@pytest.mark.parametrize("name", ["sieve", "default", "log_log"])
def test_a_setting_that_an_estimator_cannot_use_is_warned_of(name):
    changes = {"estimators": {name: {"settings": {"iterations": 5}}}}
    with pytest.warns(ModelWarning, match=f"estimators.{name}.settings.*'iterations'"):
        load_config(ROOT, [], changes)
