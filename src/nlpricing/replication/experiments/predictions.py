"""Predict every arm of every experiment, by each method that can."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.errors import ModelWarning
from nlpricing.estimation import estimate
from nlpricing.fit import Fit
from nlpricing.model.blocks import Blocks
from nlpricing.replication.exhibits.tables import write_csv
from nlpricing.replication.experiments.catalogue import EXPERIMENTS, Experiment
from nlpricing.replication.experiments.rivals import actual_change, rival_changes
from nlpricing.replication.experiments.score import LEVEL, with_held

_DRAWS = 499
Records = Iterator[dict[str, Any]]


def write_arms(folder: Path | str, seed: int, path: Path | str) -> None:
    """Write a row for each experiment, arm and method, from the files in `folder`."""
    records = []
    with warnings.catch_warnings():
        # Every prediction is scored, whatever doubts come with it.
        warnings.simplefilter("ignore", ModelWarning)
        for name, experiment in EXPERIMENTS.items():
            predict = _from_flat_arms if experiment.fitted_on else _each_left_out
            records += [{"experiment": name, **row} for row in predict(experiment, folder, seed)]
    write_csv(with_held(pd.DataFrame(records)), path)


def _each_left_out(experiment: Experiment, folder: Path | str, seed: int) -> Records:
    rows = experiment.rows(folder)
    arms = np.unique(rows["arm"]).tolist()
    for arm in arms:
        start = arms[-1] if arm == arms[0] else arms[0]
        others, actual = rows[rows["arm"] != arm], _actual(rows, start, arm)
        yield actual | _predicted(_fit(experiment, others, seed), experiment.schedule(arm), start)
        for method, change in rival_changes(others, start, arm).items():
            yield {**actual, "method": method, "estimate": change}


def _from_flat_arms(experiment: Experiment, folder: Path | str, seed: int) -> Records:
    """Fit the first arm, which is flat, with those of another experiment, and predict the rest."""
    source, rows = EXPERIMENTS[str(experiment.fitted_on)], experiment.rows(folder)
    start, *arms = np.unique(rows["arm"]).tolist()
    fit = _fit(source, pd.concat([source.rows(folder), rows[rows["arm"] == start]]), seed)
    for arm in arms:
        yield _actual(rows, start, arm) | _predicted(fit, experiment.schedule(arm), start)


def _fit(experiment: Experiment, rows: pd.DataFrame, seed: int) -> Fit:
    # The cheapest arm is last, and so the reference, as free care is in `snakemake experiment`.
    prices = {arm: experiment.schedule(arm) for arm in np.unique(rows["arm"])[::-1].tolist()}
    options: dict[str, Any] = {"draws": _DRAWS, "seed": seed, **experiment.options}
    return estimate(rows, quantity="quantity", regime="arm", prices=prices, **options)


def _predicted(fit: Fit, schedule: Blocks, start: float) -> dict[str, Any]:
    prediction, confidence = (
        fit.counterfactual(schedule, baseline=start, level=LEVEL, interval=kind).loc["quantity"]
        for kind in ("prediction", "confidence")
    )
    bounds = confidence[["lower", "upper"]].add_suffix("_confidence")
    return {"method": "default", **prediction, **bounds}


def _actual(rows: pd.DataFrame, start: float, arm: float) -> dict[str, float]:
    change, error = actual_change(rows, start, arm)
    return {"arm": arm, "compared_with": start, "actual": change, "actual_std_error": error}
