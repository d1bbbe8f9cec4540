"""The errors of several estimators on the same draws, and the ratios between them."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import pandas as pd

from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.study import Study
from nlpricing.replication.simulation.summaries import COLUMNS, Figure, mean, ratio_of_means

CURVES = ("type_quantile", "type_quantile_inner", "utility")


def add_ratios(study: Study, path: Path, summary: pd.DataFrame, falls: bool) -> pd.DataFrame:
    """Return each curve's errors, and the ratios between them, on the draws where none failed."""
    counts = summary.drop_duplicates(["design", "estimator", "n"])
    counts = counts[["design", "estimator", "n", "replications", "failed"]]
    rows = []
    for design, recipes in study.designs.items():
        cells = {n: read_cell(path, design, n) for n in study.sizes}
        # A researcher's function stands apart: its failures must not thin the others' draws.
        ours = [recipe.name for recipe in recipes if recipe.function is None]
        rivals = [[recipe.name] for recipe in recipes if recipe.function is not None]
        for curve, names in product(CURVES, filter(None, [ours, *rivals])):
            errors = {n: _paired(cell, curve, names) for n, cell in cells.items()}
            rows += [
                (design, estimator, n, curve, "", statistic, *figure)
                for estimator, n, statistic, figure in _ratios(errors, falls)
            ]
    figures = pd.DataFrame(rows, columns=COLUMNS).merge(counts, how="left")
    return pd.concat([figures, summary[summary["statistic"] == "failed"]], ignore_index=True)


def _paired(cell: pd.DataFrame, curve: str, names: list[str]) -> pd.DataFrame:
    """Return each replication's largest error, by estimator, where all of them succeeded."""
    errors = cell.filter(regex=rf"^{curve}(@|$)").astype(float).mean(axis=1)
    table = cell.assign(error=errors).pivot(index="index", columns="estimator", values="error")
    return table[names].dropna()


def _ratios(errors: dict[int, pd.DataFrame], falls: bool) -> Iterator[tuple[str, int, str, Figure]]:
    errors = {n: table for n, table in errors.items() if len(table)}
    for n, table in errors.items():
        each = {name: table[name].to_numpy() for name in table}
        for name, values in each.items():
            yield name, n, "mean_max_error", mean(values)
        fixed = [values for name, values in each.items() if name.startswith("fixed_")]
        for name in [name for name in each if fixed and not name.startswith("fixed_")]:
            best = min(fixed, key=lambda values: values.sum())
            yield name, n, "ratio_to_best_fixed", ratio_of_means(each[name], best, paired=True)
        for other, statistic in (("iterative", "iterative"), ("sieve_equal", "equal_weights")):
            if {"sieve", other} <= each.keys():
                ratio = ratio_of_means(each["sieve"], each[other], paired=True)
                yield "sieve", n, f"ratio_to_{statistic}", ratio
    if falls and len(errors) > 1:
        small, large = errors[min(errors)], errors[max(errors)]
        for name in small:
            fall = ratio_of_means(small[name].to_numpy(), large[name].to_numpy(), paired=False)
            yield name, max(errors), "fall", fall
