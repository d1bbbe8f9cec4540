"""Tests of two conjectures about why published numbers differ from ours."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.replication.exhibits.comparison import AGREES, BOUNDED, assessment
from nlpricing.replication.exhibits.run_size import NOT_JUDGED, large_enough
from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.study import Study
from nlpricing.replication.simulation.summaries import COLUMNS, coefficient_figures

_KEYS = ["design", "n", "target", "statistic"]


def bounded_first_step(
    study: Study, path: Path, estimator: str, published: pd.DataFrame
) -> pd.DataFrame:
    """Summarise the first step with each estimate cut off at its true value.

    The side that is kept is the side of the published bias.
    """
    biases = published.query("table == 'simresults_x_iv' and statistic == 'bias'")
    rows = []
    for n in study.sizes:
        runs = read_cell(path, "covariates", n)
        runs = runs[runs["estimator"] == estimator]
        done = runs[runs["failure"] == ""]
        for target, side in biases.groupby("target")["published"].mean().items():
            if target not in done or done[target].isna().all():
                continue
            errors = done[target].to_numpy(float)
            counts = (len(runs), len(runs) - len(done))
            for statistic, figure in coefficient_figures(np.where(errors * side > 0, errors, 0)):
                rows.append(("covariates", BOUNDED, n, target, "", statistic, *figure, *counts))
    return pd.DataFrame(rows, columns=[*COLUMNS, "replications", "failed"])


def bound_table(
    bounded: pd.DataFrame, published: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    printed = published.query("table == 'simresults_x_iv' and published != 0")
    return _against(bounded, printed, settings).assign(uses="the truth")


def constant_table(
    summary: pd.DataFrame, study: Study, published: pd.DataFrame, config: Mapping[str, Any]
) -> pd.DataFrame:
    """Set the Tikhonov estimator under each constant against its two published numbers."""
    settings = config["comparison"]
    method = config["estimators"][settings["tikhonov"]]["method"]
    constants = {
        recipe.name: recipe.settings.tikhonov_constant
        for recipe in study.designs.get("design1", ())
        if recipe.method == method
    }
    ours = summary[summary["estimator"].isin(constants)]
    printed = published[published["estimator"].isin([method])].replace(
        {"statistic": {"bias": "max_bias", "std_dev": settings["std_dev_column"]}}
    )
    table = _against(ours, printed, settings)
    return table.assign(constant=table["estimator"].map(constants))


def tikhonov_finding(constants: pd.DataFrame) -> str:
    """Say whether the constant, which the paper does not give, can explain its numbers."""
    if constants.empty or (constants["assessment"] == NOT_JUDGED).any():
        return "The cause is unknown."
    agreed = constants["assessment"].isin(AGREES).groupby(constants["constant"])
    fitting = agreed.all() & (constants.groupby("constant")["statistic"].nunique() == 2)
    sizes = ", ".join(f"{n:,}" for n in constants["n"].unique())
    if fitting.any():
        return (
            f"The paper gives no Tikhonov constant. At n = {sizes}, a constant of "
            f"{fitting.idxmax():g} gives both published numbers."
        )
    return (
        f"The cause is unknown. The paper gives no Tikhonov constant, but none of the "
        f"{len(fitting)} that we tried gives both published numbers at n = {sizes}."
    )


def _against(
    ours: pd.DataFrame, printed: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    table = ours.merge(printed[[*_KEYS, "published"]].astype({"n": int}), on=_KEYS)
    judged = [
        assessment(row.published, row.value, row.mc_se, settings)
        if large_enough(row.replications)
        else NOT_JUDGED
        for row in table.itertuples()
    ]
    return table.assign(assessment=pd.Series(judged, dtype=str))


def beside_published(table: pd.DataFrame) -> pd.DataFrame:
    """Return ours, the published number and their ratio, as one figure a row, for print."""
    ratio = {"value": table["value"] / table["published"]}
    ratio["mc_se"] = table["mc_se"] / table["published"].abs()
    return pd.concat(
        [
            table.assign(source="published", digits=4, value=table["published"], mc_se=np.nan),
            table.assign(source="ours", digits=4),
            table.assign(source="ratio", digits=2, **ratio),
        ]
    ).sort_index(kind="stable")
