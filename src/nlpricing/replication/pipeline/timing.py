"""Estimate how long replications take, and from that how many make a job.

The estimate reads the config alone, never a clock or a machine, so every host makes the same plan.
"""

import math

from nlpricing.replication.simulation.study import DOMINANCE, REGRESSION, Recipe, Study

# CPU seconds for a fit and for each of its draws. benchmarks/estimate.py checks them.
_SECONDS = {
    "first_step": (5e-5, 0.0),
    "iterative": (1e-3, 3.5e-5),
    "tikhonov": (6e-4, 3e-5),
    "sieve": (3.5e-3, 1.2e-4),
    "likelihood": (2e-2, 4e-4),
    "auto": (2e-2, 4e-4),
    DOMINANCE: (4e-4, 0.0),
    REGRESSION: (1e-2, 0.0),
}
_BUYER, _POOLED_DRAW = 1.2e-7, 8e-7
"""Seconds times n for a sample, and times root n for a draw, which weights pools of buyers."""
_VERDICT, _TARIFF_SEARCH = 0.4, 1.2
GUESS = 1.0
"""The seconds allowed for a fit by any other estimator."""
START = 2.0
"""The seconds of any job apart from replications: its imports, and then a table or a figure."""

_LONGEST_JOB = 30 * 60
_MOST_ROWS = 500_000
"""A batch is held in memory whole, when it is written and when it is joined."""


def replication_seconds(study: Study, design: str, n: int) -> float:
    """Return the CPU time of one sample and all its fits."""
    groups = 1 if study.on_random_markets else len(study.design(design).scored_at)
    seconds = groups * _BUYER * n
    for recipe in study.designs[design]:
        if recipe.seconds or is_guessed(recipe):
            seconds += recipe.seconds or GUESS
            continue
        fit, draw = _SECONDS[recipe.method]
        seconds += groups * (fit + study.draws * (draw + _POOLED_DRAW * math.sqrt(n)))
        seconds += _VERDICT * (recipe.name in study.verdicts)
        seconds += _TARIFF_SEARCH * (study.task == "tariff_design")
    return seconds


def is_guessed(recipe: Recipe) -> bool:
    return recipe.seconds is None and recipe.method not in _SECONDS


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
