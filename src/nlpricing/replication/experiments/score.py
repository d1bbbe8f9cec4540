"""The score, from a table with a row for each experiment, arm and method."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean

LEVEL, Z = 0.9, 1.645
METHODS = {
    "default": "nlpricing",
    "interpolation": "Interpolation",
    "poisson_price": "Poisson on price",
    "poisson_log_price": "Poisson on log price",
}
SUMMARY = "all_flat"
"""Stands in the column of experiments for all those that the interpolation can predict."""


def with_held(arms: pd.DataFrame) -> pd.DataFrame:
    """Add whether the prediction and the confidence interval hold, where there is one."""
    error, held = arms["actual"] - arms["estimate"], {}
    for kind in ("", "_confidence"):
        half = arms[f"upper{kind}"].where(error > 0, arms[f"lower{kind}"]) - arms["estimate"]
        holds = error.abs() < np.hypot(half, Z * arms["actual_std_error"])
        held[f"held{kind}"] = holds.astype(float).where(half.notna())
    return arms.assign(**held)


def largest_change(arms: pd.DataFrame) -> pd.Series:
    """Return, for each row, the size of the largest actual change in its experiment."""
    return arms["actual"].abs().groupby(arms["experiment"]).transform("max")


def scores(arms: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each experiment and method, and then each method's summary."""
    largest = largest_change(arms)
    arms = arms.assign(
        miss=(arms["estimate"] - arms["actual"]).abs() / largest,
        width=(arms["upper"] - arms["lower"]) / largest,
    )
    each = pd.DataFrame(
        {"experiment": experiment, "method": method, **_over_arms(rows)}
        for (experiment, method), rows in arms.groupby(["experiment", "method"], sort=False)
    )
    rival = each[each["method"] == "interpolation"].set_index("experiment")["miss"]
    each.insert(4, "ratio", each["miss"] / each["experiment"].map(rival))
    ratios = each[each["experiment"].isin(rival.index)].groupby("method")["ratio"].agg(gmean)
    flat = arms[arms["experiment"].isin(rival.index)].assign(miss=np.nan)
    summary = pd.DataFrame(
        {"experiment": SUMMARY, "method": method, "ratio": ratios[method], **_over_arms(rows)}
        for method, rows in flat.groupby("method", sort=False)
    )
    return pd.concat([each, summary], ignore_index=True)


def _over_arms(rows: pd.DataFrame) -> dict[str, Any]:
    """An arm without a prediction leaves the score missing, since skipping it would flatter."""
    return {
        "arms": len(rows),
        "miss": rows["miss"].mean(skipna=False),
        "held": rows["held"].sum(skipna=False),
        "held_confidence": rows["held_confidence"].sum(skipna=False),
        "width": rows["width"].median(skipna=False),
    }
