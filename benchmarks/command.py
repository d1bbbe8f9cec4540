"""Time `nlpricing estimate` against an earlier commit, on the example and on a large file.

    python benchmarks/command.py [--old CHECKOUT] [--rows 5000000] [--repeats 3]

Both sides run in this interpreter, in turns, with one thread for linear algebra. The example runs
again with the number of threads left to each side, as a user would have it. Without --old, the
earlier code is taken from git. Needs Linux or macOS.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pyarrow as pa
from checkouts import RELEASE, ROOT, environment_for, exported
from pyarrow import csv

from nlpricing.report.example import draw_bills, water_example

OPTIONS = "--quantity m3 --regime year --group home --prices tariffs.yaml --tariff proposal.yaml"


def write_bills(path: Path, rows: int) -> None:
    """Write the example's market at any size, in pieces, since a child inherits our peak memory."""
    schema = pa.Schema.from_pandas(draw_bills())
    with csv.CSVWriter(path, schema, write_options=csv.WriteOptions(quoting_style="none")) as file:
        for seed in range(rows):
            piece = draw_bills(seed).head(rows)
            file.write(pa.Table.from_pandas(piece, schema))
            if not (rows := rows - len(piece)):
                break


def run(
    checkout: Path, bills: Path, pinned: bool, draws: int = 499, options: str = OPTIONS
) -> tuple[float, float]:
    """Return the command's CPU-seconds and its peak memory in MB."""
    environment = environment_for(checkout)
    if not pinned:
        environment = {k: v for k, v in environment.items() if not k.endswith("_THREADS")}
    project = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]
    program = "from {0} import {1}; {1}()".format(*project["scripts"]["nlpricing"].split(":"))
    with TemporaryDirectory() as out:
        words = [sys.executable, "-c", program, "estimate", bills, *options.split(), "--out", out]
        words += ["--draws", str(draws)]
        with subprocess.Popen(
            words, cwd=bills.parent, env=environment, stdout=subprocess.DEVNULL
        ) as child:
            _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"The command of {checkout} failed on {bills.name}.")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def compare(
    name: str, bills: Path, old: Path, repeats: int, pinned: bool = True, draws: int = 499
) -> None:
    runs = [[run(side, bills, pinned, draws) for side in (old, ROOT)] for _ in range(repeats)]
    (before, old_peak), (now, peak) = (
        map(median, zip(*side, strict=True)) for side in zip(*runs, strict=True)
    )
    print(
        f"{name}: {now:.1f} CPU-s and {peak:,.0f} MB, against {before:.1f} and {old_peak:,.0f}: "
        f"{before / now:.2f} times as fast, in {peak / old_peak:.2f} of the memory",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--old", type=Path, help=f"a checkout of {RELEASE}")
    parser.add_argument("--rows", type=int, default=5_000_000, help="0 leaves out the large file")
    parser.add_argument("--repeats", type=int, default=3, help="runs on the example")
    options = parser.parse_args()
    earlier = nullcontext(options.old.resolve()) if options.old else exported(RELEASE)
    with earlier as old, TemporaryDirectory() as name:
        folder = Path(name)
        for checkout in (old, ROOT):
            compileall.compile_dir(checkout / "src", quiet=1)
        water_example().write(folder)
        compare("The example", folder / "bills.csv", old, options.repeats)
        compare("With default threads", folder / "bills.csv", old, options.repeats, pinned=False)
        if options.rows:
            write_bills(folder / "large.csv", options.rows)
            compare(f"{options.rows:,} rows", folder / "large.csv", old, 1)


if __name__ == "__main__":
    main()
