"""A batch's key covers all the code that its replications run, and little else."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from workflow.checkouts import QUICK, ROOT

from nlpricing import DataError
from nlpricing.replication.pipeline import fingerprint
from nlpricing.replication.pipeline.batches import NUMERICAL, code_behind, plan_batches, write_batch
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.fingerprint import PACKAGE, reachable
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import studies_of

STUDIES = studies_of(load_config(ROOT, [ROOT / QUICK], {}))


def modules_run(function, *arguments):
    files, earlier = set(), sys.gettrace()
    sys.settrace(lambda frame, *_: files.add(frame.f_code.co_filename))
    try:
        function(*arguments)
    finally:
        sys.settrace(earlier)
    paths = [Path(file) for file in files if file.startswith(str(PACKAGE))]
    return {path.relative_to(PACKAGE).as_posix() for path in paths if path.name != "__init__.py"}


@pytest.mark.parametrize("name", STUDIES)
def test_a_replication_runs_no_code_outside_its_key(name):
    study = STUDIES[name]
    by_estimators = {repr(recipes): design for design, recipes in study.designs.items()}
    for design in by_estimators.values():
        ran = modules_run(replicate, study, design, min(study.sizes), 0)
        assert "estimators/analysis.py" in ran
        assert ran <= code_behind(study, design), design


def test_a_key_leaves_out_other_estimators_and_all_drawing():
    code = code_behind(STUDIES["rates"], "wavy")
    assert "estimators/sieve/splines.py" in code
    assert not code & {"estimators/tikhonov.py", "display/plot.py", "common/style.py"}


def test_a_key_names_every_package_that_computes():
    code = code_behind(STUDIES["predictions"], "noisy")
    text = "".join((PACKAGE / module).read_text(encoding="utf-8") for module in code)
    imported = set(
        re.findall(r"^ *(?:import (?=[\w.]+(?: as|$))|from (?=\S+ import))(\w+)", text, re.M)
    )
    # These draw, convert a user's table, and store.
    idle = {"nlpricing", "matplotlib", "narwhals", "pyarrow", *sys.stdlib_module_names}
    assert imported - idle == set(NUMERICAL)


def test_a_report_is_keyed_by_every_estimator():
    assert "estimators/tikhonov.py" in reachable(["report/outputs.py"])


def test_a_job_with_other_software_refuses_its_batch(tmp_path):
    study = replace(STUDIES["rates"], replications=1)
    path = tmp_path / plan_batches(study, "numpy 1")[0]
    with pytest.raises(DataError, match="numpy 2"):
        write_batch(study, path, "numpy 2")
    write_batch(study, path, "numpy 1")
    assert path.is_file()


def test_the_search_for_imports_misses_none_that_python_finds(monkeypatch):
    imports = fingerprint._imports.__wrapped__
    modules = [path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")]
    found = {module: imports(module) for module in modules}
    monkeypatch.setattr(fingerprint, "_IMPORT", re.compile(".+", re.DOTALL))
    assert found == {module: imports(module) for module in modules}


def test_a_comment_within_an_import_hides_nothing(tmp_path):
    (module := tmp_path / "mine.py").write_text("from nlpricing import (  # (a)\n    fit,\n)\n")
    assert "fit.py" in fingerprint.reachable([str(module)])
