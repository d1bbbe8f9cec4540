"""The work that library.py times. It runs on the code of this commit and of earlier ones."""

import inspect
import json
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import nlpricing as nlp

Job = Callable[[], object]
RANKS = np.arange(1, 100) / 100
PRICES = {1: nlp.Polynomial([2, -1, 1 / 3]), 2: nlp.Polynomial([2, -1 / 2])}
TARIFFS = {1: nlp.Blocks([15], [1.0, 1.5]), 2: nlp.Blocks([20], [1.3, 2.0])}
PROPOSAL = nlp.Blocks([18], [1.1, 1.7])


def design_1(n: int, seed: int = 0) -> pd.DataFrame:
    """Draw n buyers a regime from the paper's first design, where L(r) = r^(2/3)."""
    types = np.random.default_rng([n, seed]).random((2, n)) ** (2 / 3)
    q = np.concatenate([np.sqrt(types[0]), types[1]])
    return pd.DataFrame({"q": q, "regime": np.repeat([1, 2], n)})


def noisy_bills(rows: int) -> pd.DataFrame:
    """Draw buyers with an elasticity of -0.5 under TARIFFS, who miss their plan by 15%."""
    generator = np.random.default_rng(rows)
    taste = np.exp(generator.normal(3, 0.5, (2, rows // 2)))
    plans = [
        np.clip(tariff.limits[0], wanted / tariff.rates[1] ** 0.5, wanted / tariff.rates[0] ** 0.5)
        for wanted, tariff in zip(taste, TARIFFS.values(), strict=True)
    ]
    q = np.concatenate(plans) * np.exp(generator.normal(0, 0.15, taste.size))
    return pd.DataFrame({"q": q, "regime": np.repeat([1, 2], rows // 2)})


def fit(n: int, method: str = "iterative", draws: int = 0) -> Job:
    """One call of `nlp.estimate` on Design 1."""
    data = design_1(n)
    options = {"quantity": "q", "regime": "regime", "method": method, "draws": draws}
    return partial(nlp.estimate, data, prices=PRICES, **options)


def type_quantile(n: int, seed: int) -> Job:
    """The iterative estimate of L at RANKS, from the table of buyers on."""
    options = {"quantity": "q", "regime": "regime", "method": "iterative", "prices": PRICES}
    data = design_1(n, seed)
    return lambda: nlp.estimate(data, **options).type_quantile(RANKS).tolist()


def on_statsmodels(n: int, seed: int) -> Job:
    import baseline  # statsmodels is slow to import

    more, less = design_1(n, seed)["q"].to_numpy().reshape(2, -1)
    return lambda: baseline.type_quantile(more, less, RANKS).tolist()


def prediction(rows: int, interval: str | None = None) -> Job:
    """The default's fit and a counterfactual with 499 draws, on noisy bills."""
    options = {"quantity": "q", "regime": "regime", "prices": TARIFFS, "draws": 499}
    data, kind = noisy_bills(rows), {"interval": interval} if interval else {}
    return lambda: nlp.estimate(data, **options).counterfactual(PROPOSAL, **kind)


def one_pass(rows: int) -> Job:
    """Check the bills and sort them into samples, as every estimator must."""
    from nlpricing.samples.split import Columns, split_all_rows

    return partial(split_all_rows, noisy_bills(rows), Columns("q", "regime"), None)


def replications(name: str, design: str, n: int, start: int, stop: int, only: str = "") -> Job:
    """Some replications of a cell under the checkout's own config.yaml, or of one estimator's."""
    try:
        from nlpricing.replication.simulation.replication import replicate
        from nlpricing.replication.simulation.studies import studies_of
    except ImportError:
        from nlpricing.simulation._replication import replicate
        from nlpricing.simulation._studies import studies_of
    study = studies_of(_config())[name]
    if only:
        recipes = tuple(recipe for recipe in study.designs[design] if recipe.name == only)
        study = replace(study, designs={design: recipes})
    if "index" in inspect.signature(replicate).parameters:  # This commit takes one at a time.
        return lambda: [replicate(study, design, n, index) for index in range(start, stop)]
    return partial(replicate, study, design, n, *range(start, stop))


@cache
def _config() -> dict:
    return yaml.safe_load(Path("config.yaml").read_text(encoding="utf-8"))


def timed(job: Job) -> tuple[float, object]:
    """Return the CPU time of one call, and its result. A short job is repeated for 0.2 s."""
    start, calls = time.process_time(), 0
    while not calls or time.process_time() - start < 0.2:
        result = job()
        calls += 1
    return (time.process_time() - start) / calls, result


def megabytes(job: Job) -> float:
    """Return the most memory that the job allocates, beyond its input."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


JOBS = (fit, type_quantile, on_statsmodels, prediction, one_pass, replications)
MEASURES = {"timed": timed, "seconds": lambda job: timed(job)[0], "megabytes": megabytes}

if __name__ == "__main__":
    warnings.simplefilter("ignore", nlp.ModelWarning)
    for line in sys.stdin:
        what, name, *arguments = json.loads(line)
        job = {each.__name__: each for each in JOBS}[name](*arguments)
        print(json.dumps(MEASURES[what](job)), flush=True)
