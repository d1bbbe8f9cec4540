"""One replication: each estimator's scores on one sample, or the cause of its failure."""

import math
from typing import Any

import numpy as np

from nlpricing.common.errors import Error
from nlpricing.common.sharing import sharing
from nlpricing.replication.simulation.design_study import DesignSample
from nlpricing.replication.simulation.market_study import MarketSample
from nlpricing.replication.simulation.study import Recipe, Study


def replicate(study: Study, design: str, n: int, index: int) -> list[dict[str, Any]]:
    """Return one row for each estimator. A failure is recorded with its cause, never redrawn."""
    sample = (MarketSample if study.on_random_markets else DesignSample)(study, design, n, index)
    cell = {"design": design, "n": n, "index": index}
    with sharing():
        return [
            cell | {"estimator": recipe.name} | _outcome(sample, recipe)
            for recipe in study.designs[design]
        ]


def _outcome(sample: DesignSample | MarketSample, recipe: Recipe) -> dict[str, Any]:
    try:
        scores = sample.score(recipe)
        if broken := [score for score, value in scores.items() if not math.isfinite(value)]:
            raise ArithmeticError(f"{broken[0]} is not finite")
    except (Error, ArithmeticError, np.linalg.LinAlgError) as error:
        return {"failure": f"{type(error).__name__}: {error}"}
    return {"failure": ""} | scores
