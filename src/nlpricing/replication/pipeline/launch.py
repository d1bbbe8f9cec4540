"""What must be set right before Snakemake starts a job."""

import os
import re
import sys
from argparse import ArgumentParser
from pathlib import Path


def call_python_by_name() -> None:
    """Let jobs start when the interpreter's path has a space or another sign that a shell reads.

    Snakemake and its Slurm plugin paste `sys.executable` into commands unquoted. A bare name that
    is first on the PATH needs no quotes in any shell, and Slurm hands the PATH on to its jobs.
    """
    python = Path(sys.executable)
    if re.search(r"[^\w./:+-]", python.as_posix()):
        os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
        sys.executable = python.name


def a_profile_sets_cores() -> bool:
    """Say whether a --profile names `cores`, which the workflow's own profile would override."""
    from snakemake.cli import get_profile_dir

    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", action="append")
    names = parser.parse_known_args()[0].profile or [os.environ.get("SNAKEMAKE_PROFILE", "none")]
    files = [found[1] for name in names if name != "none" and (found := get_profile_dir(name))]
    return any(re.search(rb"^cores\s*:", Path(file).read_bytes(), re.MULTILINE) for file in files)


def recognise_ended_slurm_jobs() -> None:
    """Have the Slurm plugin take a cancelled or preempted job as ended, and so submit it again.

    `sacct` prints "CANCELLED by <uid>", which the plugin does not know, and the plugin expects
    Slurm to restart a preempted job. It would wait for either for ever.
    """
    try:
        import snakemake_executor_plugin_slurm as plugin
    except ModuleNotFoundError:
        raise SystemExit(
            "This profile needs snakemake-executor-plugin-slurm, which cannot run on Windows. "
            "Run it on the cluster's login node, with nlpricing installed there."
        ) from None

    query = plugin.query_job_status

    async def query_ended(*arguments: object) -> tuple[dict[str, str] | None, float | None]:
        states, seconds = await query(*arguments)
        for job, state in (states or {}).items():
            if state.startswith(("CANCELLED", "PREEMPTED")):
                states[job] = "CANCELLED"
        return states, seconds

    plugin.query_job_status = query_ended
