"""Time a rebuild from nothing, and find the job that needs most memory.

    python benchmarks/workflow.py [TARGET ...] [--against COMMIT] [--configfile FILE]

It compares two cores with one, or with --against this checkout with a commit, on two cores. Each
rebuild runs in an empty temporary folder, so results/ is not touched. Memory is read from the
jobs' logs, which record it on Linux.
"""

import argparse
import compileall
import re
import resource
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from checkouts import ROOT, environment_for, exported

from nlpricing.replication.pipeline.provenance import environment
from nlpricing.replication.pipeline.reproduce import snakemake_command


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peaks: dict[str, int]
    """Each job's peak memory in MB."""


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def rebuild(label: str, root: Path, cores: int, options: argparse.Namespace) -> Cost:
    """Build the targets with the workflow and the library in `root`, and print the time."""
    compileall.compile_dir(root / "src", quiet=1)
    configfiles = [path.resolve() for path in options.configfile]
    with TemporaryDirectory() as folder:
        command = [*snakemake_command(root, Path(folder), cores, configfiles), *options.targets]
        started, used = time.perf_counter(), _cpu_seconds()
        done = subprocess.run(
            command, env=environment_for(root), capture_output=True, text=True, check=False
        )
        seconds, used = time.perf_counter() - started, _cpu_seconds() - used
        if done.returncode:
            raise SystemExit(done.stderr[-4000:])
        logs = {path.stem: path.read_text() for path in Path(folder).glob("results/logs/**/*.log")}
    print(f"{label}, --cores {cores}: {seconds:.0f} s, {used:.0f} CPU-s", flush=True)
    peaks = {job: re.search(r"^Peak MB: (\d+)", text, re.M) for job, text in logs.items()}
    return Cost(seconds, used, {job: int(peak[1]) for job, peak in peaks.items() if peak})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("targets", nargs="*", default=["all"])
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--configfile", type=Path, action="append", default=[])
    options = parser.parse_args()

    print(", ".join(f"{key}: {value}" for key, value in environment()["hardware"].items()))
    if options.against:
        with exported(options.against) as earlier:
            then = rebuild(options.against, earlier, 2, options)
        now = rebuild("This checkout", ROOT, 2, options)
        print(
            f"This checkout is {then.seconds / now.seconds:.2f} times as fast, and "
            f"{then.cpu_seconds / now.cpu_seconds:.2f} times in CPU time."
        )
    else:
        now, one = (rebuild("This checkout", ROOT, cores, options) for cores in (2, 1))
        print(f"Two cores are {one.seconds / now.seconds:.2f} times as fast as one.")
    if now.peaks:
        job = max(now.peaks, key=now.peaks.__getitem__)
        print(f"The largest of {len(now.peaks)} jobs is {job}, with {now.peaks[job]} MB.")


if __name__ == "__main__":
    main()
