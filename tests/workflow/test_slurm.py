"""The Slurm profile, on a real scheduler that the test starts on loopback."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from workflow.checkouts import ROOT, contents, run

# Cancel the first job seen running. Afterwards, list every job with what it asked for.
SESSION = """
"$@" & workflow=$!
until job=$(squeue --noheader --states RUNNING --format %i | head -n 1); [ -n "$job" ]; do
  kill -0 $workflow || exit 1
  sleep 0.1
done
scancel "$job"
wait $workflow || exit 1
squeue --noheader --states all --format 'job: %T, %C CPU, %m, %l, %k'
"""

# What a Slurm without an accounting database needs, and shorter waits.
TEST_CLUSTER = [
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
]


@pytest.fixture
def with_slurm():
    programs = ("slurmctld", "slurmd", "sbatch", "munged", "unshare", "ip")
    lacking = [program for program in programs if not shutil.which(program)]
    lacking += ["root"] * (sys.platform != "linux" or os.geteuid() != 0)
    if not lacking and subprocess.run(["unshare", "--net", "true"]).returncode:
        lacking.append("the right to make a network namespace")
    if lacking:
        give_up = pytest.fail if os.environ.get("NLPRICING_REQUIRE_SLURM") else pytest.skip
        give_up(f"A test cluster needs {', '.join(lacking)}.")
    return ["bash", str(ROOT / "tests/workflow/with-slurm.sh")]


def test_slurm_gives_the_local_tables_after_a_job_is_cancelled(with_slurm, tiny, tmp_path):
    project = tiny.fork(tmp_path)
    workflow = project.command("--profile", "workflow/profiles/slurm", *TEST_CLUSTER)
    command = [*with_slurm, "bash", "-c", SESSION, "session", *workflow]
    output = run(command, cwd=project.code, env=project.environment | {"OPENBLAS_NUM_THREADS": "4"})

    for folder in ("extensions/tables", "figure_data", "replications"):
        assert contents(project.results / folder) == contents(tiny.results / folder)
    submitted = re.findall(r"^job: (\w+), 1 CPU, (\d+)M, (\d+):00, rule_simulate_", output, re.M)
    assert len(submitted) == output.count("\njob: "), "Light rules must stay local."
    assert sorted(state for state, *_ in submitted) == ["CANCELLED", *["COMPLETED"] * 5]
    first, retry = submitted[0], submitted[-1]
    assert int(retry[2]) > int(first[2]), "A retry must get more time."
    for log in contents(project.results / "logs/simulate").values():
        assert b"BLAS threads: 1\n" in log
