"""Print the library's speed and memory, as ratios measured in one run.

Times are CPU seconds on one BLAS thread. The two sides of a ratio take turns, so that both meet
the same load. "then" is the commit given by --against, run on the libraries installed now.
"""

import argparse
import shutil
import subprocess
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from checkouts import RELEASE, ROOT, Worker, exported
from jobs import RANKS, design_1
from scipy.special import ndtr

from nlpricing.estimators.iterative.windows import Window
from nlpricing.replication.exhibits.catalogue import studies_behind
from nlpricing.replication.pipeline.config import read_config
from nlpricing.replication.simulation.design_study import draw_sample
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.samples.binning import bin_samples
from nlpricing.samples.kernel import cdf_bandwidth, smooth_cdf
from nlpricing.samples.sample import Sample

Turn = tuple[Worker, tuple[Any, ...]]
_SAMPLES = 10
"""The samples over which the peers' times and errors are averaged."""
_SHARE = 0.02
"""The share of each cell's replications that is timed."""


@dataclass(frozen=True)
class Sides:
    now: Worker
    then: Worker


def typical(*turns: Turn, rounds: int = 7) -> np.ndarray:
    """Return each job's median time. The least would flatter a short job beside a long one."""
    times = [[side.measure("seconds", job) for side, job in turns] for _ in range(rounds)]
    return np.median(times, axis=0)


def report(work: str, top: float, bottom: float, unit: str = "s") -> None:
    print(f"{work:<68}{top / bottom:>8.4g}  {top:.3g} / {bottom:.3g} {unit}", flush=True)


def peers(sides: Sides) -> None:
    """Compare the mean time of L at n = 1,000, and its mean largest error, on the same samples."""
    if not (with_r := _has_np()):
        print("R's np is skipped: it needs Rscript on the PATH, with the package np installed.")
    turns = {
        "statsmodels": (sides.now, "on_statsmodels"),
        "now": (sides.now, "type_quantile"),
        "then": (sides.then, "type_quantile"),
    }
    for side, job in turns.values():
        side.measure("timed", (job, 300, 0))  # A first call fills caches.
    runs: dict[str, list[tuple[float, ...]]] = {}
    for seed in range(_SAMPLES):
        fits = {"R's np": _on_np(design_1(1000, seed))} if with_r else {}
        fits |= {name: s.measure("timed", (job, 1000, seed)) for name, (s, job) in turns.items()}
        for name, (seconds, types) in fits.items():
            errors = np.abs(types - RANKS ** (2 / 3))
            runs.setdefault(name, []).append((seconds, errors[4:-4].max(), errors.max()))
    means = {name: np.mean(each, axis=0) for name, each in runs.items()}
    ours = means.pop("now")
    for name, (seconds, inner, error) in means.items():
        report(f"L at n = 1,000, mean time: {name} / now", seconds, ours[0])
        report(f"  mean largest error at ranks 5% to 95%: {name} / now", inner, ours[1], "")
        report(f"  mean largest error at ranks 1% to 99%: {name} / now", error, ours[2], "")


def replication(sides: Sides) -> None:
    """Time the iterative fit's replications of Design 1 at n = 1,000, and np on their samples.

    Ours draws the sample, fits it and scores it. R's time is that of the fit alone.
    """
    if not _has_np():
        print("The replication is skipped: it needs Rscript on the PATH, with the package np.")
        return
    seed, times = read_config(ROOT / "config.yaml")["seed"], []
    for side in (sides.then, sides.now):  # A first call fills caches.
        side.measure("seconds", ("replications", "accuracy", "design1", 1000, 0, 1, "paper"))
    for start in range(0, 100 * _SAMPLES, 100):
        buyers = draw_sample(seed, "design1", 1000, start)[0].rename(columns={"quantity": "q"})
        job = ("replications", "accuracy", "design1", 1000, start, start + 100, "paper")
        ours = typical((sides.then, job), (sides.now, job), rounds=1) / 100
        times.append([_on_np(buyers)[0], *ours])
    on_np, then, now = np.mean(times, axis=0)
    report("an iterative replication, n = 1,000: R's np / now", on_np, now)
    report("an iterative replication, n = 1,000: then / now", then, now)


def _has_np() -> bool:
    probe = ["Rscript", "-e", "library(np)"]
    found = shutil.which("Rscript") is not None
    return found and subprocess.run(probe, capture_output=True, check=False).returncode == 0


def _on_np(buyers: pd.DataFrame) -> list[Any]:
    with TemporaryDirectory() as folder:
        buyers.to_csv(sample := Path(folder, "sample.csv"), index=False)
        command = ["Rscript", str(Path(__file__).with_name("baseline.R")), str(sample)]
        seconds, *types = map(float, subprocess.check_output(command, text=True).split())
    return [seconds, types]


def paper(sides: Sides) -> None:
    """Time a share of every cell behind the paper's exhibits, and scale it to the whole."""
    studies, totals = studies_of(read_config(ROOT / "config.yaml")), {}
    for name in studies_behind("paper"):
        study, totals[name] = studies[name], np.zeros(2)
        count = max(round(_SHARE * study.replications / 4), 1)
        for design, n in study.cells:
            # The first turn fills the caches that a whole batch would fill once.
            jobs = [("replications", name, design, n, k * count, (k + 1) * count) for k in range(5)]
            times = [typical((sides.then, job), (sides.now, job), rounds=1) for job in jobs]
            totals[name] += np.mean(times[1:], axis=0) / count * study.replications
        report(f"replications of the study {name}: then / now", *totals[name])
    report("all replications behind the paper's exhibits: then / now", *sum(totals.values()))


def draws(sides: Sides) -> None:
    for method in ("iterative", "sieve"):
        many, one = ("fit", 1000, method, 999), ("fit", 1000, method)
        then, now, fit = typical((sides.then, many), (sides.now, many), (sides.now, one), rounds=5)
        report(f"999 draws, {method}, n = 1,000: then / now", then, now)
        report(f"999 draws, {method}, n = 1,000: draws / one fit", now - fit, fit)


def rows(sides: Sides) -> None:
    for method in ("iterative", "sieve"):
        jobs = {n: ("fit", n, method) for n in (1000, 10_000, 100_000, 1_000_000)}
        costs = {
            ("time", "s"): typical(*((sides.now, job) for job in jobs.values()), rounds=5),
            ("memory", "MB"): [sides.now.measure("megabytes", job) for job in jobs.values()],
        }
        for (name, unit), cost in costs.items():
            for n, (less, more) in zip(jobs, pairwise(cost), strict=False):
                report(f"{name}, {method}: n = {10 * n:,} / {n:,}", more, less, unit)
    many, few = (sides.now.measure("megabytes", ("fit", 100_000, "sieve", k)) for k in (5000, 500))
    report("memory, sieve, n = 100,000: 5,000 / 500 draws", many, few, "MB")


def likelihood(sides: Sides) -> None:
    """Time a fit and a counterfactual with 499 draws, on noisy bills under block tariffs."""
    small, large = (("prediction", rows) for rows in (10_000, 1_000_000))
    jobs = small, (*small, "prediction"), large, ("one_pass", 1_000_000)
    then, few, wider, many, reading = typical(
        (sides.then, small), *((sides.now, job) for job in jobs), rounds=7
    )
    report("prediction, 10,000 rows: now / then", few, then)
    report("prediction, 10,000 rows: with the model's error now / then", wider, then)
    report("prediction: a million rows / 10,000", many, few)
    report("prediction: a million rows, less one pass over them / 10,000", many - reading, few)
    memory = [sides.now.measure("megabytes", job) for job in (large, small)]
    report("prediction, memory: a million rows / 10,000", *memory, "MB")


def binning(sides: Sides) -> None:
    """Compare root mean squares over the grid: of binning error, and of the CDF's own error."""
    for n in (500, 1000, 2500, 100_000):
        samples = [Sample.sorted(q) for q in design_1(n)["q"].to_numpy().reshape(2, -1)]
        scale, binnings = bin_samples(samples)
        errors = []
        for sample, binned in zip(samples, binnings, strict=True):
            cell_cdf = Window.of(binned.point, None, None, (0.0, 1.0)).cell_cdf
            width = cdf_bandwidth(cell_cdf[0], n, 0)
            smoothed, z = smooth_cdf(cell_cdf, width)[0], scale.to_unit(sample.quantity)
            images = np.concatenate([z, -z, 2 - z])
            grid = np.linspace(0, 1, len(smoothed))
            exact = np.array([ndtr((point - images) / width).sum() / n for point in grid])
            exact -= exact[0]
            errors.append([np.mean((smoothed - exact) ** 2), np.mean(exact * (1 - exact)) / n])
        worst = np.sqrt(max(errors, key=lambda pair: pair[0] / pair[1]))
        report(f"n = {n:,}: binning error / sampling error", *worst, "")


def sieve(sides: Sides) -> None:
    for n in (1000, 2500):
        times = typical((sides.now, ("fit", n, "sieve")), (sides.now, ("fit", n)))
        report(f"one fit, n = {n:,}: sieve / iterative", *times)


PARTS = {
    part.__name__: part
    for part in (peers, replication, paper, draws, rows, likelihood, binning, sieve)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}; there are {', '.join(PARTS)}")
    print(f"{'Work':<68}{'Ratio':>8}  Measured")
    with (
        exported(options.against) as earlier,
        closing(Worker(ROOT)) as now,
        closing(Worker(earlier)) as then,
    ):
        for part in options.parts or PARTS:
            PARTS[part](Sides(now, then))


if __name__ == "__main__":
    main()
