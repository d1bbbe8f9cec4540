"""Estimate how long replications take, and from that how many make a job.

The estimate reads the config alone, never a clock or a machine, so every host makes the same plan.
"""

import math

from nlpricing.replication.simulation.study import DOMINANCE, REGRESSION, Recipe, Study

# CPU seconds for one fit, for each buyer of a regime, and for each bootstrap draw.
_SECONDS = {
    "first_step": (2e-4, 1e-7, 0.0),
    "iterative": (1.1e-3, 1.5e-7, 7e-5),
    "tikhonov": (5e-4, 1e-7, 3e-4),
    "sieve": (6e-3, 2e-7, 2.5e-4),
    "likelihood": (0.1, 1e-6, 1e-3),
    "auto": (0.1, 1e-6, 1e-3),
    DOMINANCE: (2e-3, 2e-7, 2e-5),
    REGRESSION: (1e-2, 1e-6, 0.0),
}
GUESS = 1.0
"""The seconds allowed for a fit by any other estimator."""
START = 2.0
"""The seconds in which a job imports the package and checks its key."""
_TARIFF_SEARCH = 1.5

_LONGEST_JOB = 30 * 60
_MOST_ROWS = 500_000
"""A batch is held in memory whole, when it is written and when it is joined."""


def replication_seconds(study: Study, design: str, n: int) -> float:
    """Return the CPU time of one sample and all its fits."""
    return sum(_fit_seconds(study, design, n, recipe) for recipe in study.designs[design])


def is_guessed(recipe: Recipe) -> bool:
    return recipe.seconds is None and recipe.method not in _SECONDS


def _fit_seconds(study: Study, design: str, n: int, recipe: Recipe) -> float:
    if recipe.seconds or is_guessed(recipe):
        return recipe.seconds or GUESS
    fit, buyer, draw = _SECONDS[recipe.method]
    groups = 1 if study.on_random_markets else len(study.design(design).scored_at)
    search = _TARIFF_SEARCH * (study.task == "tariff_design")
    return groups * (fit + buyer * n + draw * study.draws) + search


def batch_size(study: Study, design: str, n: int) -> int:
    """Return the most replications in one job: the study's own `batch_size`, if it gives one.

    Otherwise a study of k minutes becomes about root k jobs of root k minutes. Fewer jobs would
    leave cores idle, and more would be spent in starting and queueing.
    """
    if study.batch_size:
        return study.batch_size
    whole = study.replications * sum(replication_seconds(study, *cell) for cell in study.cells)
    most = min(
        min(math.sqrt(60 * whole), _LONGEST_JOB) / replication_seconds(study, design, n),
        _MOST_ROWS / len(study.designs[design]),
    )
    # Equal batches, which keep together the samples of one random market.
    markets = study.replications // study.samples
    return math.ceil(markets / math.ceil(study.replications / most)) * study.samples
