"""Time a rebuild from nothing, and find the job that needs most memory.

    python benchmarks/workflow.py [TARGET ...] [--against COMMIT] [--configfile FILE]

The targets are built one after another in one temporary folder, so results/ is not touched, and
each line gives the time so far. With --against, a commit is built at the same time on half of the
cores, so that both meet the same load. Memory is read from the logs, which record it on Linux.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np
from checkouts import ROOT, environment_for, exported

from nlpricing.replication.pipeline.provenance import environment
from nlpricing.replication.pipeline.reproduce import snakemake_command

_COMPILE = """
import compileall, contextlib, sys
compileall.compile_dir(sys.argv[1], quiet=1, force=True)
with contextlib.suppress(ModuleNotFoundError):
    from nlpricing.common.compiled import compile_all
    compile_all()
"""


def cost(command: list[str], variables: dict[str, str]) -> tuple[float, float]:
    """Return the seconds that a command takes, and the CPU seconds of all its processes."""
    started = time.perf_counter()
    with TemporaryFile() as output:
        child = subprocess.Popen(command, env=variables, stdout=output, stderr=output)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode(errors="replace")[-4000:])
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime


def rebuild(label: str, root: Path, cores: int, options: argparse.Namespace) -> np.ndarray:
    """Compile the checkout in `root` and build each target. Return the CPU seconds of each step."""
    configfiles = [path.resolve() for path in options.configfile]
    with TemporaryDirectory() as name, TemporaryDirectory() as machine_code:
        variables = environment_for(root) | {"NUMBA_CACHE_DIR": machine_code}
        steps = [cost([sys.executable, "-c", _COMPILE, str(root / "src")], variables)]
        print(f"{label}, compiling once: {steps[0][1]:.0f} CPU-s", flush=True)
        for target in options.targets:
            command = [*snakemake_command(root, Path(name), cores, configfiles), target]
            steps.append(cost(command, variables))
            seconds, used = np.sum(steps[1:], axis=0)
            print(
                f"{label}, {target}, --cores {cores}: {seconds:.0f} s, {used:.0f} CPU-s", flush=True
            )
        logs = {path.stem: path.read_text() for path in Path(name).glob("results/logs/**/*.log")}
    found = {job: re.search(r"^Peak MB: (\d+)", text, re.M) for job, text in logs.items()}
    if peaks := {job: int(peak[1]) for job, peak in found.items() if peak}:
        job = max(peaks, key=peaks.__getitem__)
        print(f"{label}: the largest of {len(peaks)} jobs is {job}, with {peaks[job]} MB.")
    return np.array(steps)[:, 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("targets", nargs="*", default=["all"])
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--configfile", type=Path, action="append", default=[])
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    options = parser.parse_args()

    print(", ".join(f"{key}: {value}" for key, value in environment()["hardware"].items()))
    if not options.against:
        rebuild("This checkout", ROOT, options.cores, options)
        return
    cores = max(options.cores // 2, 1)
    with exported(options.against) as earlier, ThreadPoolExecutor() as pool:
        sides = {options.against: earlier, "This checkout": ROOT}
        then, now = pool.map(lambda side: rebuild(side, sides[side], cores, options), sides)
    for steps, target in enumerate(options.targets, start=2):
        built, whole = (now[first:steps].sum() / then[first:steps].sum() for first in (1, 0))
        print(
            f"{target}: this checkout takes {built:.2f} of the CPU time of {options.against}, "
            f"and {whole:.2f} if the compiling is counted."
        )


if __name__ == "__main__":
    main()
