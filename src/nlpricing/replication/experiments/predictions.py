"""Predict every arm of every experiment, by each method that can."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.errors import ModelWarning
from nlpricing.detailed_fit import DetailedFit
from nlpricing.display.policy import differences
from nlpricing.estimation import estimate
from nlpricing.model.schedules import Blocks
from nlpricing.prepare import prepare
from nlpricing.replication.exhibits.tables import write_csv
from nlpricing.replication.experiments.catalogue import EXPERIMENTS, Experiment
from nlpricing.replication.experiments.rivals import actual_change, rival_changes
from nlpricing.replication.experiments.score import LEVEL, with_held
from nlpricing.samples.split import Columns

_DRAWS = 499
Records = Iterator[dict[str, Any]]


def write_arms(folder: Path | str, seed: int, path: Path | str) -> None:
    """Write a row for each experiment, arm and method, from the files in `folder`."""
    records = []
    with warnings.catch_warnings():
        # Every prediction is scored, whatever doubts come with it.
        warnings.simplefilter("ignore", ModelWarning)
        for name, experiment in EXPERIMENTS.items():
            predict = _from_another if experiment.fitted_on else _each_left_out
            records += [{"experiment": name, **row} for row in predict(experiment, folder, seed)]
    write_csv(with_held(pd.DataFrame(records)), path)


def _each_left_out(experiment: Experiment, folder: Path | str, seed: int) -> Records:
    rows = experiment.rows(folder)
    arms = np.unique(rows["arm"]).tolist()
    for arm in arms:
        start = arms[-1] if arm == arms[0] else arms[0]
        others, actual = rows[rows["arm"] != arm], _actual(rows, start, arm)
        fit = estimate(
            others,
            quantity="quantity",
            regime="arm",
            prices=_schedules(experiment, others),
            draws=_DRAWS,
            seed=seed,
            **experiment.options,
        )
        prediction, confidence = (
            fit.counterfactual(experiment.schedule(arm), baseline=start, level=LEVEL, interval=kind)
            for kind in ("prediction", "confidence")
        )
        bounds = confidence.loc["quantity", ["lower", "upper"]].add_suffix("_confidence")
        yield {**actual, "method": "default", **prediction.loc["quantity"], **bounds}
        for method, change in rival_changes(others, start, arm).items():
            yield {**actual, "method": method, "estimate": change}


def _from_another(experiment: Experiment, folder: Path | str, seed: int) -> Records:
    """The fit saw neither end of the change, so two predictions are paired draw by draw."""
    source = EXPERIMENTS[str(experiment.fitted_on)]
    rows, seen = experiment.rows(folder), source.rows(folder)
    request = prepare(
        seen,
        Columns("quantity", "arm"),
        _schedules(source, seen),
        method="auto",
        tau=1.0,
        draws=_DRAWS,
        seed=seed,
        settings=None,
        **source.options,
    )
    fit, arms = DetailedFit(request), np.unique(rows["arm"]).tolist()
    predicted = {arm: fit.prediction(experiment.schedule(arm), fit.groups, None) for arm in arms}
    gaps = differences(
        {arm: each.point for arm, each in predicted.items()},
        {arm: each.draws for arm, each in predicted.items() if each.draws},
        LEVEL,
    )[["estimate", "lower", "upper"]].sort_index()
    start = arms[0]
    for arm in arms[1:]:
        yield {**_actual(rows, start, arm), "method": "default", **gaps.loc[arm, start, "quantity"]}


def _schedules(experiment: Experiment, rows: pd.DataFrame) -> dict[float, Blocks]:
    """The cheapest arm is last, and so the reference, as free care is in `snakemake experiment`."""
    return {arm: experiment.schedule(arm) for arm in np.unique(rows["arm"])[::-1].tolist()}


def _actual(rows: pd.DataFrame, start: float, arm: float) -> dict[str, float]:
    change, error = actual_change(rows, start, arm)
    return {"arm": arm, "compared_with": start, "actual": change, "actual_std_error": error}
