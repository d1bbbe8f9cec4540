"""Print the library's speed, memory and binning error beside their targets.

    python benchmarks/library.py [baseline] [draws] [rows] [binning] [sieve]

Times are CPU seconds of this process on one BLAS thread. The two sides of a ratio take turns, so
that both meet the same load.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Read once, when numpy loads.

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import baseline
import numpy as np
import pandas as pd
from scipy.special import ndtr

import nlpricing as nlp
from nlpricing.samples.binning import bin_samples
from nlpricing.samples.kernel import cdf_bandwidth, smooth_cdf
from nlpricing.samples.sample import Sample

PRICES = {1: nlp.Polynomial([2, -1, 1 / 3]), 2: nlp.Polynomial([2, -1 / 2])}
Job = Callable[[], object]


def design_1(rows: int) -> pd.DataFrame:
    types = np.random.default_rng(rows).random((2, rows)) ** (2 / 3)
    q = np.concatenate([np.sqrt(types[0]), types[1]])
    return pd.DataFrame({"q": q, "regime": np.repeat([1, 2], rows)})


def fit(rows: int, method: str = "iterative", draws: int = 0) -> Job:
    options = {"quantity": "q", "regime": "regime", "method": method, "draws": draws}
    return partial(nlp.estimate, design_1(rows), prices=PRICES, **options)


def seconds(*jobs: Job, rounds: int = 7) -> np.ndarray:
    """Return each job's best time. A short job is repeated for 50 ms in each round."""
    times = np.empty((rounds, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start, calls = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.05:
            jobs[index]()
            calls += 1
        times[turn, index] = spent / calls
    return times.min(axis=0)


def peak_megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(work: str, top: float, bottom: float, unit: str, target: str) -> None:
    print(f"{work:<58}{top / bottom:>8.4g}  {target:<9}{top:.3g} / {bottom:.3g} {unit}", flush=True)


def against_baseline() -> None:
    for rows, target in ((1000, 200), (2500, 800)):
        more, less = design_1(rows)["q"].to_numpy().reshape(2, -1)
        slow = partial(baseline.type_quantile, more, less, np.arange(1, 100) / 100)
        times = seconds(slow, fit(rows), rounds=3)
        report(f"statsmodels / iterative fit, n = {rows:,}", *times, "s", f">= {target}")


def draws() -> None:
    for method in ("iterative", "sieve"):
        both, one = seconds(fit(1000, method, 999), fit(1000, method))
        report(f"999 draws / one fit, {method}, n = 1,000", both - one, one, "s", "<= 25")


def rows() -> None:
    for method in ("iterative", "sieve"):
        jobs = {n: fit(n, method) for n in (1000, 10_000, 100_000, 1_000_000)}
        costs = {
            ("time", "s"): seconds(*jobs.values(), rounds=5),
            ("memory", "MB"): [peak_megabytes(job) for job in jobs.values()],
        }
        for (name, unit), cost in costs.items():
            for n, (less, more) in zip(jobs, pairwise(cost), strict=False):
                report(f"{name}, {method}, n = {10 * n:,} / {n:,}", more, less, unit, "<= 12")
    many, few = (peak_megabytes(fit(100_000, draws=count)) for count in (500, 50))
    report("memory, 500 / 50 draws, n = 100,000", many, few, "MB", "about 1")


def binning() -> None:
    """Compare root mean squares over the grid: of binning error, and of the CDF's own error."""
    for n in (500, 1000, 2500, 100_000):
        samples = [Sample.sorted(q) for q in design_1(n)["q"].to_numpy().reshape(2, -1)]
        scale, binnings = bin_samples(samples)
        errors = []
        for sample, binned in zip(samples, binnings, strict=True):
            ends = np.zeros((1, 1)), np.ones((1, 1))
            cell_cdf = binned.point.mean_cdf(*ends, binned.point.cells // 2)
            width = cdf_bandwidth(cell_cdf[0], n, 0)
            smoothed, z = smooth_cdf(cell_cdf, width)[0], scale.to_unit(sample.quantity)
            images = np.concatenate([z, -z, 2 - z])
            grid = np.linspace(0, 1, len(smoothed))
            exact = np.array([ndtr((point - images) / width).sum() / n for point in grid])
            exact -= exact[0]
            errors.append([np.mean((smoothed - exact) ** 2), np.mean(exact * (1 - exact)) / n])
        worst = np.sqrt(max(errors, key=lambda pair: pair[0] / pair[1]))
        report(f"binning error / sampling error, n = {n:,}", *worst, "", "< 0.01")


def sieve() -> None:
    for n in (1000, 2500):
        report(f"sieve / iterative fit, n = {n:,}", *seconds(fit(n, "sieve"), fit(n)), "s", "<= 10")


PARTS = {
    "baseline": against_baseline,
    "draws": draws,
    "rows": rows,
    "binning": binning,
    "sieve": sieve,
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    print(f"{'Work':<58}{'Ratio':>8}  {'Target':<9}Measured")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
