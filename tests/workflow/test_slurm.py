"""The Slurm profile as shipped, on a real scheduler with accounting, started on loopback."""

import io
import re
import sys

import pandas as pd
import pytest
from workflow.checkouts import contents, run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="The plugin cannot run on Windows")

PROFILE = ("--profile", "workflow/profiles/slurm")
STUDIES = ["replications/side_by_side.parquet", "replications/specification.parquet"]
TABLE = "tables/synthetic_summary.csv"

# Once all four jobs have started, cancel one and preempt the others. Then list every job.
SESSION = """
touch "$HOLD"
timeout --kill-after 10 600 "$@" & workflow=$!
until [ "$(squeue --noheader --states RUNNING | wc -l)" = 4 ]; do
  kill -0 $workflow || exit 1
  sleep 0.5
done
scancel 1
timeout 120 srun --partition urgent --exclusive --mem 1 --job-name urgent true & urgent=$!
while [ -n "$(squeue --noheader --states RUNNING --jobs 1,2,3,4)" ]; do
  kill -0 $urgent || exit 1
  sleep 0.2
done
rm "$HOLD"
wait $workflow
echo "Snakemake's exit code: $?"
echo ACCOUNTS
sacct --parsable2 --noconvert --format JobID,State,Comment,NCPUS,ReqMem,TimelimitRaw,MaxRSS
"""


def submitted(accounts):
    """Return the workflow's jobs, with the megabytes that each asked for and held in all steps."""
    steps = pd.read_csv(io.StringIO(accounts), sep="|", dtype={"JobID": str}, na_values="UNLIMITED")
    held = steps["MaxRSS"].groupby(steps["JobID"].str.partition(".")[0]).sum() / 2**20
    jobs = steps.dropna(subset="Comment").set_index("JobID")
    return jobs.assign(asked=jobs["ReqMem"].str.rstrip("M").astype(int), held=held)


def test_cancelled_and_preempted_jobs_run_again_within_their_memory(with_slurm, tiny, tmp_path):
    project = tiny.fork(tmp_path / "a folder")
    targets = [f"results/{name}" for name in (*STUDIES, TABLE)]
    account = ("--default-resources", "slurm_account=research")
    workflow = project.command("referee", *targets, *PROFILE, *account)
    command = [*with_slurm, "bash", "-c", SESSION, "session", *workflow]
    output = run(command, cwd=project.code, env=project.environment | {"OPENBLAS_NUM_THREADS": "4"})
    log, _, accounts = output.partition("\nACCOUNTS\n")

    jobs = submitted(accounts)
    first, second = (jobs.groupby("Comment").nth(n).sort_values("Comment") for n in (0, 1))
    assert len(jobs) == 8, "Light rules stay local, and the referee's mismatch is not retried."
    assert sorted(first["State"]) == ["CANCELLED by 0", *["PREEMPTED"] * 3]
    assert list(second["State"]) == ["COMPLETED"] * 4, output
    assert list(second["NCPUS"]) == [1, 8, 1, 1], "Only the referee has more than one core."
    assert list(second["TimelimitRaw"]) == list(2 * first["TimelimitRaw"])
    assert (second["held"].to_numpy() < first["asked"].to_numpy()).all(), jobs
    assert second["held"].min() > 100, "Slurm must have measured the memory."

    assert log.count("There is no archive") == 1 and "exit code: 1" in log
    assert (project.results / TABLE).is_file()
    for name in STUDIES:
        assert (project.results / name).read_bytes() == (tiny.results / name).read_bytes()
    for text in contents(project.results / "logs/simulate").values():
        assert b"BLAS threads: 1\n" in text


def test_one_rules_limit_on_the_command_line_leaves_the_others(checkout, tmp_path):
    limit = ("--set-resources", "simulate:runtime=240")
    plan = checkout.fork(tmp_path).run("all", "referee", "--dry-run", *PROFILE, *limit)
    blocks = dict(re.findall(r"^rule (\w+):\n((?:    .*\n)+)", plan, re.M))
    assert "runtime=240" in blocks["simulate"]
    assert "threads: 8" in blocks["referee_rebuild"] and "runtime=60" in blocks["referee_rebuild"]
    light = {"all", "collect", "referee", "application_stand_in"}
    light |= {rule for rule in blocks if rule.endswith(("_figures", "_figure"))}
    for rule in blocks.keys() - light:
        assert "runtime=" in blocks[rule] and "mem_mb=" in blocks[rule], rule
