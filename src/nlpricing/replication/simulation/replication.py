"""One replication: draw a sample, estimate as a user would, and score against the truth."""

import math
import warnings
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.errors import Error, ModelWarning, NotIdentifiedError
from nlpricing.common.sharing import sharing
from nlpricing.estimators.arguments import check_prices, request_of
from nlpricing.fit import Fit, analysis_of
from nlpricing.prices.first_step import FirstStep
from nlpricing.replication.simulation import scores as scoring
from nlpricing.replication.simulation.design import Design
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.market_study import replicate_market
from nlpricing.replication.simulation.studies import Recipe, Study
from nlpricing.samples.sample import Panel, Sample
from nlpricing.samples.split import Columns, split_rows


def _generator(seed: int, design: str, n: int, index: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(design.encode()), n, index])


def draw_sample(seed: int, design: str, n: int, index: int) -> tuple[pd.DataFrame, int]:
    """Return a replication's buyers and its bootstrap seed. They depend on nothing else."""
    generator = _generator(seed, design, n, index)
    return DESIGNS[design].sample(n, generator), int(generator.integers(2**63))


def draw_panel(seed: int, name: str, n: int, index: int) -> tuple[Panel, int]:
    """Return `draw_sample` split into samples, without the cost of making and checking a table."""
    design, generator = DESIGNS[name], _generator(seed, name, n, index)
    regimes = [design.buyers(regime, n, generator) for regime in design.prices]
    groups = design.scored_at if design.group_shares else [None]
    samples = [[_sample(design, buyers, group) for buyers in regimes] for group in groups]
    zeros = np.zeros((len(groups), len(regimes)))
    panel = Panel(tuple(design.prices), tuple(groups), samples, {}, zeros)
    return panel.without_zeros(), int(generator.integers(2**63))


def _sample(design: Design, buyers: dict[str, Array], group: float | None) -> Sample:
    rows = slice(None) if group is None else np.flatnonzero(buyers["x"] == group)
    return Sample.sorted(
        buyers["quantity"][rows],
        payment=buyers["payment"][rows] if design.shock else None,
        covariate=buyers["x"] if design.continuous else None,
    )


def fit_sample(
    design: Design, recipe: Recipe, data: pd.DataFrame, draws: int = 0, seed: int = 0
) -> Fit:
    """Return what `nlp.estimate` would, without its warnings."""
    return _fit(design, recipe, panel_of(design, data), draws, seed)


def panel_of(design: Design, data: pd.DataFrame) -> Panel:
    """Split a design's table as a user's is split."""
    columns = Columns(
        "quantity",
        "regime",
        payment="payment" if "payment" in data else None,
        group="x" if design.group_shares else None,
        covariate="x" if design.continuous else None,
    )
    return split_rows(data, columns, None)


def _fit(design: Design, recipe: Recipe, panel: Panel, draws: int, seed: int) -> Fit:
    """Estimate from the buyers and the posted schedules, and from nothing else of the design."""
    prices = recipe.prices or design.prices
    check_prices(prices, "payment", recipe.method)
    request = request_of(panel, prices, recipe.tau or design.taus, recipe.method, recipe.settings)
    return Fit(replace(request, draws=draws, seed=seed))


def replicate(study: Study, design: str, n: int, index: int) -> list[dict[str, Any]]:
    """Return one row for each estimator. A failure is recorded with its cause, never redrawn."""
    if study.on_random_markets:
        return replicate_market(study, design, n, index)
    panel, seed = draw_panel(study.seed, design, n, index)
    cell = {"design": design, "n": n, "index": index}
    with sharing(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return [
            cell | {"estimator": recipe.name} | _outcome(study, design, recipe, panel, seed)
            for recipe in study.designs[design]
        ]


def _outcome(study: Study, name: str, recipe: Recipe, panel: Panel, seed: int) -> dict[str, Any]:
    try:
        scores = _score(study, name, recipe, panel, seed)
        if broken := [score for score, value in scores.items() if not math.isfinite(value)]:
            raise ArithmeticError(f"{broken[0]} is not finite")
    except (Error, ArithmeticError, np.linalg.LinAlgError) as error:
        return {"failure": f"{type(error).__name__}: {error}"}
    return {"failure": ""} | scores


def _score(study: Study, name: str, recipe: Recipe, panel: Panel, seed: int) -> dict[str, float]:
    design = DESIGNS[name]
    if recipe.method == "first_step" and recipe.prices is not None:
        return scoring.coefficient_errors(design, FirstStep(panel, recipe.prices))
    fit = _fit(design, recipe, panel, study.draws if study.task == "coverage" else 0, seed)
    if analysis_of(fit).skipped:
        raise NotIdentifiedError(str(next(f for f in fit.diagnostics if f.level == "skipped")))
    if study.task == "specification":
        return {"p_value": fit.specification_test(draws=study.draws, seed=seed).pvalue}
    if study.task == "coverage":
        return scoring.coverage(
            design, fit, study.level, counterfactual=analysis_of(fit).can.blocks
        )
    scores = scoring.largest_errors(design, fit)
    if (first_step := analysis_of(fit).first_step) is not None:
        scores |= scoring.coefficient_errors(design, first_step)
    if name in study.pointwise:
        scores |= scoring.pointwise_errors(design, fit, utility=False)
    return scores
