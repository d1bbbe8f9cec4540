"""Replications: each estimator's scores on a sample, or the cause of its failure."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from nlpricing.common.errors import Error
from nlpricing.common.sharing import sharing
from nlpricing.replication.simulation.design_study import DesignSample
from nlpricing.replication.simulation.market_study import MarketSample
from nlpricing.replication.simulation.study import Recipe, Study

Row = dict[str, Any]

_IN_STEP = 16
"""The samples that are fitted together. More take memory, and save little time."""
_LARGEST_IN_STEP = 2500


def replicate(study: Study, design: str, n: int, *indices: int) -> list[Row]:
    """Return a row for each index and estimator. A failure keeps its cause, and is not redrawn."""
    # Draws and large samples take much memory, and their time goes on arithmetic.
    size = 1 if study.draws or n > _LARGEST_IN_STEP else _IN_STEP
    blocks = (indices[start : start + size] for start in range(0, len(indices), size))
    return [row for block in blocks for row in _in_step(study, design, n, block)]


def _in_step(study: Study, design: str, n: int, indices: Sequence[int]) -> list[Row]:
    """Take a step in every sample before the next, while its code is in the processor's cache."""
    kind, recipes = MarketSample if study.on_random_markets else DesignSample, study.designs[design]
    samples = [kind(study, design, n, index) for index in indices]
    rows = [
        {"design": design, "n": n, "index": index, "estimator": recipe.name}
        for index in indices
        for recipe in recipes
    ]
    with sharing():
        for place, recipe in enumerate(recipes):
            pairs = zip(rows[place :: len(recipes)], samples, strict=True)
            deque(zip_longest(*(_fill(row, sample, recipe) for row, sample in pairs)), maxlen=0)
    return rows


def _fill(row: Row, sample: DesignSample | MarketSample, recipe: Recipe) -> Iterator[None]:
    """Put an estimator's outcome in its row, pausing after each step."""
    scores: dict[str, float] = {}
    try:
        for part in sample.scores(recipe):
            scores |= part
            yield
        if broken := [score for score, value in scores.items() if not math.isfinite(value)]:
            raise ArithmeticError(f"{broken[0]} is not finite")
    except (Error, ArithmeticError, np.linalg.LinAlgError) as error:
        row["failure"] = f"{type(error).__name__}: {error}"
    else:
        row |= {"failure": ""} | scores
