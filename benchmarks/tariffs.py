"""Time a million synthetic bills under 500 tariffs against the same under 5.

    python benchmarks/tariffs.py [--rows 1000000] [--tariffs 500] [--repeats 3]

Each tariff has two rates and a limit of its own. Memory is a whole process's peak. Needs Linux or
macOS.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from checkouts import ROOT, environment_for

import nlpricing as nlp
from nlpricing.io.tariffs import tariff_text

COMMAND = (
    "-m nlpricing estimate bills.csv --quantity q --regime regime --prices tariffs.yaml "
    "--tariff proposal.yaml --out out"
)


def write(folder: Path, rows: int, count: int) -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from row_markets import RowMarket

    generator = np.random.default_rng(count)
    rates, limits = (
        generator.permutation(np.linspace(1.5, 3, count)),
        generator.uniform(12, 30, count),
    )
    prices = {
        f"town {place}": nlp.Blocks([limit], [rate, round(1.4 * rate, 3)], 8)
        for place, (rate, limit) in enumerate(zip(rates.round(3), limits.round(1), strict=True))
    }
    market = RowMarket(prices, nlp.Blocks([20], [1.9, 2.8], 8))
    market.sample(rows // count)[["regime", "q"]].round(2).to_csv(folder / "bills.csv", index=False)
    (folder / "tariffs.yaml").write_text(tariff_text(prices), "utf-8")
    (folder / "proposal.yaml").write_text(tariff_text(market.proposal), "utf-8")


def in_python(folder: Path) -> None:
    """Print the CPU seconds of a fit with a prediction, and then with its verdict too."""
    warnings.simplefilter("ignore", nlp.ModelWarning)
    bills = pd.read_csv(folder / "bills.csv", dtype={"regime": "category"})
    prices, proposal = (nlp.read_tariffs(folder / f"{x}.yaml") for x in ("tariffs", "proposal"))
    for rows in (bills[::50], bills):  # The first turn loads the compiled loops.
        started = time.process_time()
        fit = nlp.estimate(rows, quantity="q", regime="regime", prices=prices, draws=499)
        fit.counterfactual(proposal, interval="prediction")
    predicted = time.process_time() - started
    fit.verdict()
    print(predicted, time.process_time() - started)


def child(folder: Path, *words: object) -> tuple[str, float, float]:
    """Return what a process prints, its CPU seconds and its peak memory in MB."""
    command, environment = [sys.executable, *map(str, words)], environment_for(ROOT)
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read().decode()  # type: ignore[union-attr]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return printed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def measure(folder: Path) -> list[float]:
    printed, _, peak = child(folder, Path(__file__).resolve(), "--in-python", folder)
    return [*map(float, printed.split()), peak, *child(folder, *COMMAND.split())[1:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--tariffs", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--in-python", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.in_python:
        return in_python(given.in_python)
    if given.write:
        return write(given.write, given.rows, given.tariffs)
    with TemporaryDirectory() as few, TemporaryDirectory() as many:
        folders = {Path(few): 5, Path(many): given.tariffs}
        # A child inherits our peak memory, so children write the files too.
        for folder, count in folders.items():
            size = f"--rows {given.rows} --tariffs {count}".split()
            child(folder, Path(__file__).resolve(), "--write", folder, *size)
        runs = np.array([list(map(measure, folders)) for _ in range(given.repeats)])
    names = "Fit and prediction, s", "With the verdict, s", "Peak, MB", "Command, s", "Its peak, MB"
    for name, (one, two) in zip(names, runs.T, strict=True):
        one, two = median(one), median(two)
        print(
            f"{name:22} {one:8.2f} under 5, {two:8.2f} under {given.tariffs}: {two / one:.1f} times"
        )


if __name__ == "__main__":
    main()
