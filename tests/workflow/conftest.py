import os
import shutil
import subprocess
import sys
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import pytest
from workflow.checkouts import AWKWARD, QUICK, ROOT, TINY, Checkout

from nlpricing.replication.pipeline.batches import plan_batches, write_batch
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.simulation.studies import studies_of


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """A copy of the project with no results. Tests that edit it put it back."""
    return Checkout.copied_to(tmp_path_factory.mktemp("checkout") / AWKWARD)


@pytest.fixture(scope="session")
def quick(checkout, tmp_path_factory):
    """The quick config, built and archived.

    Starting a job costs more than its few replications, so the batches are computed here. The
    tiny config computes its own as jobs.
    """
    project = replace(checkout, work=tmp_path_factory.mktemp("quick"), configfile=QUICK)
    with chdir(project.work):
        for study in studies_of(load_config(project.code, [project.code / QUICK], {})).values():
            for path in plan_batches(study):
                write_batch(study, Path(path))
    project.run()
    assert not (project.results / "reference").exists()
    project.run("archive")
    return project


@pytest.fixture(scope="session")
def tiny(checkout, tmp_path_factory):
    """The tiny config, built on two cores and archived."""
    project = replace(checkout, work=tmp_path_factory.mktemp("tiny"), configfile=TINY)
    project.run("archive", "--cores", "2")
    return project


@pytest.fixture
def with_slurm():
    programs = ("slurmctld", "slurmd", "slurmdbd", "mariadbd", "sbatch", "munged", "unshare", "ip")
    lacking = [program for program in programs if not shutil.which(program)]
    lacking += ["root"] * (sys.platform != "linux" or os.geteuid() != 0)
    if not lacking and subprocess.run(["unshare", "--net", "true"]).returncode:
        lacking.append("the right to make a network namespace")
    if lacking:
        give_up = pytest.fail if os.environ.get("NLPRICING_REQUIRE_SLURM") else pytest.skip
        give_up(f"A test cluster needs {', '.join(lacking)}.")
    return ["bash", str(ROOT / "tests/workflow/with-slurm.sh")]
