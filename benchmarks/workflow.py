"""Time a rebuild from nothing on one core and on two, and find the job that needs most memory.

    python benchmarks/workflow.py [TARGET ...] [--configfile FILE]

Each rebuild runs in an empty temporary folder, so results/ is not touched. Memory is read from
the jobs' logs, which record it on Linux.
"""

import argparse
import os
import re
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from nlpricing.replication.pipeline.provenance import environment
from nlpricing.replication.pipeline.reproduce import snakemake_command, workflow_root


def rebuild(
    targets: list[str], configfiles: list[Path], cores: int
) -> tuple[float, dict[str, int]]:
    """Return the wall time in seconds, and each job's peak memory in MB."""
    with TemporaryDirectory() as folder:
        command = [*snakemake_command(workflow_root(), Path(folder), cores, configfiles), *targets]
        started = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - started
        if done.returncode:
            raise SystemExit(done.stderr[-4000:])
        logs = {path.stem: path.read_text() for path in Path(folder).glob("results/logs/**/*.log")}
    peaks = {job: re.search(r"^Peak MB: (\d+)", text, re.M) for job, text in logs.items()}
    return seconds, {job: int(peak[1]) for job, peak in peaks.items() if peak}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("targets", nargs="*", default=["all"])
    parser.add_argument("--configfile", type=Path, action="append", default=[])
    options = parser.parse_args()
    # With this set, every job compiles all that it imports.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

    print(", ".join(f"{key}: {value}" for key, value in environment()["hardware"].items()))
    seconds, peaks = {}, {}
    for cores in (2, 1):
        seconds[cores], peaks = rebuild(options.targets, options.configfile, cores)
        print(
            f"{' '.join(options.targets)} with --cores {cores}: {seconds[cores]:.0f} s", flush=True
        )
    print(f"Two cores are {seconds[1] / seconds[2]:.2f} times as fast as one.")
    if peaks:
        job = max(peaks, key=peaks.__getitem__)
        print(f"The largest of {len(peaks)} jobs is {job}, with {peaks[job]} MB.")


if __name__ == "__main__":
    main()
