"""Set every published number beside ours, with a verdict and a reason."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

VERDICTS = ("reproduced", "lower", "higher", "unavailable")

TITLES = {
    "simresults": "Errors in Designs 1 and 2",
    "simresults-tik": "Iterative against Tikhonov",
    "summstats": "Summary statistics",
    "simresults_x_iv": "First step",
    "simresults_x": "Errors by group",
}
"""The paper's tables, by their LaTeX labels."""


def verdict(published: float, value: float, mc_se: float, settings: Mapping[str, Any]) -> str:
    margin = max(settings["standard_errors"] * mc_se, settings["relative_margin"] * abs(published))
    if abs(value - published) <= margin:
        return "reproduced"
    return "lower" if value < published else "higher"


def compare(
    published: pd.DataFrame, summary: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """Return the published rows with the columns value, mc_se, verdict and note added."""
    ours = summary.set_index(["design", "estimator", "target", "statistic", "group", "n"])
    added = []
    for row in published.fillna({"group": ""}).itertuples():
        if row.table == "summstats":
            note = "Needs the mail carrier's confidential data. Our summary table is synthetic."
            added.append((np.nan, np.nan, "unavailable", note))
            continue
        estimator, statistic = _counterpart(row, settings)
        key = (row.design, estimator, row.target, statistic, row.group, int(row.n))
        if key not in ours.index:
            note = f"This config has no result for {estimator} on {row.design} at n = {row.n:.0f}."
            added.append((np.nan, np.nan, "unavailable", note))
            continue
        value, mc_se, failed = ours.loc[key, ["value", "mc_se", "failed"]]
        outcome = verdict(row.published, value, np.nan_to_num(mc_se), settings)
        notes = [
            _setting(row, estimator, statistic),
            "" if outcome == "reproduced" else _reason(row, outcome, estimator, statistic),
            f"{failed:.0f} failed replications are left out." if failed else "",
        ]
        added.append((value, mc_se, outcome, " ".join(filter(None, notes))))
    columns = pd.DataFrame(added, columns=["value", "mc_se", "verdict", "note"])
    return pd.concat([published.astype({"n": "Int64"}), columns], axis=1)


def verdict_counts(comparison: pd.DataFrame) -> pd.DataFrame:
    counts = pd.crosstab(comparison["table"], comparison["verdict"])
    counts = counts.reindex(index=list(TITLES), columns=list(VERDICTS), fill_value=0)
    counts = counts.rename(index=TITLES, columns=str.capitalize)
    return counts.rename_axis(index="Table", columns=None).reset_index()


def _counterpart(row: Any, settings: Mapping[str, Any]) -> tuple[str, str]:
    """Return the estimator and the statistic of ours that stand for a published number."""
    if row.table == "simresults-tik":
        estimator = settings["tikhonov" if row.estimator == "tikhonov" else "accuracy"]
        return estimator, "max_bias" if row.statistic == "bias" else settings["std_dev_column"]
    key = {"simresults": "accuracy", "simresults_x_iv": "first_step", "simresults_x": "covariates"}
    return settings[key[row.table]], row.statistic


def _setting(row: Any, estimator: str, statistic: str) -> str:
    if statistic == "max_bias":
        return "Ours is the largest pointwise bias."
    if row.statistic == "std_dev" and statistic == "mean_max_error":
        return "Ours is the mean largest error, which the printed column repeats."
    if estimator == "iv_apart" and row.target in ("theta_12", "theta_21"):
        return "Zero by construction: this power is left out, as the published zeros imply."
    if estimator == "known_prices":
        return "Ours uses known prices; the paper describes estimated ones."
    return ""


def _reason(row: Any, outcome: str, estimator: str, statistic: str) -> str:
    """Say what is known about a gap. Each reason is set out in docs/differences.md."""
    if row.table == "simresults_x_iv" and estimator == "iv_apart":
        return (
            "2SLS is close to unbiased here. The published bias is two thirds of the standard "
            "deviation at every n, the mark of a one-sided bound at the true value, which also "
            "narrows the spread. No estimator can use such a bound."
        )
    if row.design == "design2" and row.target == "type_quantile" and outcome == "lower":
        return (
            "The published error does not fall with n. Design 2 leaves a hole in the quantities of "
            "regime 1, and our steps never enter it; how the paper treats it is unknown."
        )
    if row.design == "design2" and row.target == "utility":
        return (
            "The cause is unknown. We simulate the global optimum, which leaves a hole in regime "
            "1; the paper does not say which root of the first-order condition it took."
        )
    if statistic == "max_bias":
        return 'The paper does not define "Bias", so the cause is unknown.'
    if row.estimator == "tikhonov":
        return "The paper gives no Tikhonov constant; the sensitivity table shows its effect."
    return (
        "The cause is unknown. The paper states neither its grid of ranks nor how it "
        "treats the ends of the support; the sensitivity table shows our alternatives."
    )
