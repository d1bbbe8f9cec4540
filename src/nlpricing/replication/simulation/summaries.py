"""Summarise replications, with a Monte Carlo standard error on every figure."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.replication.simulation.records import KEYS, read_cell
from nlpricing.replication.simulation.study import Study

TEST_LEVEL = 0.05
COLUMNS = ["design", "estimator", "n", "target", "group", "statistic", "value", "mc_se"]
Figure = tuple[float, float]


def mean(values: Array) -> Figure:
    count = len(values)
    return values.mean(), values.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan


def root_mean_square(values: Array) -> Figure:
    """By the delta method, which holds for errors that are not normal."""
    square, error = mean(values**2)
    return np.sqrt(square), error / (2 * np.sqrt(square)) if square else 0.0


def std_dev(values: Array) -> Figure:
    count = len(values)
    return root_mean_square((values - values.mean()) * np.sqrt(count / max(count - 1, 1)))


def quantile(values: Array, share: float) -> Figure:
    """The error is half the spread of the order statistics one binomial error either side."""
    reach = np.sqrt(share * (1 - share) / len(values))
    low, middle, high = np.quantile(values, np.clip([share - reach, share, share + reach], 0, 1))
    return middle, (high - low) / 2


def median(values: Array) -> Figure:
    return quantile(values, 0.5)


def coefficient_figures(errors: Array) -> list[tuple[str, Figure]]:
    return [
        ("rmse", root_mean_square(errors)),
        ("bias", mean(errors)),
        ("std_dev", std_dev(errors)),
    ]


def _figures(scores: dict[str, Array]) -> Iterator[tuple[str, str, str, Figure]]:
    """Yield target, group, statistic and figure."""
    for name, values in scores.items():
        target, _, where = name.partition("@")
        if target.startswith("theta"):
            yield from ((target, where, *figure) for figure in coefficient_figures(values))
        elif target.endswith("_covered"):
            yield target.removesuffix("_covered"), where, "coverage", mean(values)
        elif target.endswith("_width"):
            yield target.removesuffix("_width"), "50", "median_width", median(values)
        elif target == "p_value":
            yield "specification_test", where, "rejection_rate", mean(values <= TEST_LEVEL + 1e-6)
        elif target == "cragg_donald":
            yield target, where, "median", median(values)
        elif not target.endswith("_error"):
            yield target, where, "mean_max_error", mean(values)
    if errors := [v for name, v in scores.items() if name.startswith("type_quantile_error@")]:
        biases = [(abs(bias), error) for bias, error in map(mean, errors)]
        yield "type_quantile", "", "max_bias", max(biases)
        yield "type_quantile", "", "max_std_dev", max(map(std_dev, errors))


def summarise(study: Study, path: Path | str) -> pd.DataFrame:
    """Return one row per figure, with the numbers of replications and of failures beside it."""
    rows = []
    for design, n in study.cells:
        cell = read_cell(path, design, n)
        for recipe in study.designs[design]:
            runs = cell[cell["estimator"] == recipe.name]
            done = runs[runs["failure"] == ""].drop(columns=list(KEYS)).dropna(axis=1, how="all")
            scores = {name: done[name].dropna().to_numpy(float) for name in done if len(done)}
            # An estimator that always fails still has a row, so that its failures are counted.
            figures = list(_figures(scores)) or [("all", "", "failed", (np.nan, np.nan))]
            counts = (len(runs), len(runs) - len(done))
            rows += [(design, recipe.name, n, *what, *figure, *counts) for *what, figure in figures]
    return pd.DataFrame(rows, columns=[*COLUMNS, "replications", "failed"])


def ratio_of_means(top: Array, bottom: Array, paired: bool) -> Figure:
    """Return the ratio, with the delta method's error. Paired values come from the same draws."""
    if min(len(top), len(bottom)) < 2:
        return np.nan, np.nan
    ratio = top.mean() / bottom.mean()
    if paired:
        return ratio, mean(top - ratio * bottom)[1] / bottom.mean()
    return ratio, np.hypot(mean(top)[1], ratio * mean(bottom)[1]) / bottom.mean()
