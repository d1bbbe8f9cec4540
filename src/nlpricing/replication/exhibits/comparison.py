"""Set every published number beside ours, with a verdict and a reason."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.replication.exhibits.order import PUBLISHED_TABLES
from nlpricing.replication.exhibits.published_summary import PRINTED_TO, our_value
from nlpricing.replication.exhibits.run_size import NOT_JUDGED, too_small

BY_CONSTRUCTION, BY_ERRORS, BY_MARGIN = "zero by construction", "within errors", "within margin"
AGREES = (BY_CONSTRUCTION, BY_ERRORS, BY_MARGIN)
ASSESSMENTS = (*AGREES, "better", "worse", "unavailable")

TITLES = {table: exhibit.title for table, exhibit in PUBLISHED_TABLES.items()}

BOUNDED = "bounded"
"""The first step cut off at the true value: a diagnosis, and no estimator."""
READINGS = {
    "apart": ("simresults_x", "iv_apart", "prices fitted in each regime apart"),
    "joint": ("simresults_x", "iv_joint", "prices fitted jointly"),
    "apart_with_shock": ("simresults_x", "iv_apart", "fitted apart, shock added back"),
    "joint_with_shock": ("simresults_x", "iv_joint", "fitted jointly, shock added back"),
    BOUNDED: ("simresults_x_iv", BOUNDED, "cut off at the truth (a diagnosis)"),
}
"""Other ways to read a published table: the table, our estimator, and a title."""

OUR_SETTING = {
    "simresults": ("accuracy",),
    "simresults-tik": ("accuracy", "tikhonov"),
    "simresults_x_iv": ("first_step",),
    "simresults_x": ("covariates",),
}
"""The keys of the config's `comparison` that name our estimators for each simulated table."""

_KEYS = ["design", "estimator", "target", "statistic", "group", "n"]


def verdict(published: float, value: float, mc_se: float, settings: Mapping[str, Any]) -> str:
    margin = max(settings["standard_errors"] * mc_se, settings["relative_margin"] * abs(published))
    if abs(value - published) <= margin:
        return "reproduced"
    return "lower" if value < published else "higher"


def assessment(published: float, value: float, mc_se: float, settings: Mapping[str, Any]) -> str:
    """Say on what ground a number agrees, or else whether ours is the smaller error in size."""
    mc_se = np.nan_to_num(mc_se)
    if np.isnan(value):
        return "unavailable"
    if published == 0 and value == 0:
        return BY_CONSTRUCTION
    if abs(value - published) <= settings["standard_errors"] * mc_se:
        return BY_ERRORS
    if verdict(published, value, mc_se, settings) == "reproduced":
        return BY_MARGIN
    return "better" if abs(value) < abs(published) else "worse"


def compare(
    published: pd.DataFrame,
    summary: pd.DataFrame,
    settings: Mapping[str, Any],
    tikhonov_finding: str,
    observed: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return the published rows, with our value and its verdict, and those of other readings.

    `observed` is the application's summary table, if it was made from real data.
    """
    ours = summary.set_index(_KEYS)[["value", "mc_se", "failed", "replications"]].to_dict("index")
    added = [
        _beside_observed(row, observed, settings)
        if row.table == "summstats"
        else _beside(row, ours, settings, tikhonov_finding)
        for row in published.fillna({"group": ""}).itertuples()
    ]
    others = [f"{column}_{name}" for name in READINGS for column in ("value", "assessment")]
    columns = ["value", "mc_se", "verdict", "note", "assessment", *others]
    return published.astype({"n": "Int64"}).join(pd.DataFrame(added, columns=columns))


def _beside_observed(
    row: Any, observed: pd.DataFrame | None, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Judge a statistic of the data. It has no Monte Carlo error, and no gap makes it better."""
    missing = {"verdict": "unavailable", "assessment": "unavailable"}
    if observed is None:
        note = "Needs the mail carrier's confidential data. Our summary table is synthetic."
        return missing | {"note": note}
    if np.isnan(value := our_value(observed, row)):
        note = f"Your table has no {row.target} for {row.group} in {row.design}."
        return missing | {"note": f"{note} Name its codes under `application.labels`."}
    if round(abs(value - row.published), 9) <= PRINTED_TO:
        note = "From your table. It agrees to the printed digits."
        return {"value": value, "verdict": "reproduced", "assessment": BY_ERRORS, "note": note}
    found = verdict(row.published, value, 0, settings)
    return {
        "value": value,
        "verdict": found,
        "assessment": BY_MARGIN if found == "reproduced" else "worse",
        "note": "From your table. The same rows would give the printed digits, so check the units "
        "and the sample rules.",
    }


def _beside(
    row: Any, ours: Mapping[Any, Any], settings: Mapping[str, Any], tikhonov_finding: str
) -> dict[str, Any]:
    missing = {"verdict": "unavailable", "assessment": "unavailable"}
    estimator, statistic = _counterpart(row, settings)

    def find(estimator: str, target: str) -> tuple[float, float, int, int]:
        found = ours.get((row.design, estimator, target, statistic, row.group, int(row.n)))
        return tuple(found.values()) if found else (np.nan, np.nan, 0, 0)

    value, mc_se, failed, replications = find(estimator, row.target)
    if np.isnan(value):
        note = f"This config has no result for {estimator} on {row.design} at n = {row.n:.0f}."
        return missing | {"note": note}
    cells: dict[str, Any] = {
        "value": value,
        "mc_se": mc_se,
        "verdict": verdict(row.published, value, np.nan_to_num(mc_se), settings),
        "assessment": assessment(row.published, value, mc_se, settings),
    }
    for name, (table, other, _) in READINGS.items():
        if table == row.table:
            shocked = name.endswith("_with_shock") and row.target == "type_cdf"
            figure = find(other, "type_cdf_with_shock" if shocked else row.target)[:2]
            cells[f"value_{name}"] = figure[0]
            cells[f"assessment_{name}"] = assessment(row.published, *figure, settings)
    if reason := too_small(replications):
        judged = [key for key in cells if key.startswith(("verdict", "assessment"))]
        cells |= {key: NOT_JUDGED for key in judged if cells[key] != "unavailable"}
    elif cells["verdict"] != "reproduced":
        reason = _reason(row, cells, tikhonov_finding)
    notes = [
        _setting(row, estimator, statistic),
        reason,
        f"Failed replications, which are left out: {failed:.0f}." if failed else "",
    ]
    return cells | {"note": " ".join(filter(None, notes))}


def is_judged(comparison: pd.DataFrame) -> bool:
    return not (comparison["assessment"] == NOT_JUDGED).any()


def assessment_counts(comparison: pd.DataFrame) -> pd.DataFrame:
    """Count the cells of each published table, of all five, and under each other reading.

    A run that is too small to judge has a row for each table that says so, and no count.
    """
    if not is_judged(comparison):
        return pd.DataFrame({"Table": TITLES.values(), "Assessment": NOT_JUDGED})
    parts = {
        title: comparison.loc[comparison["table"] == table, "assessment"]
        for table, title in TITLES.items()
    }
    parts["All"] = comparison["assessment"]
    for name, (table, _, title) in READINGS.items():
        parts[f"{TITLES[table]}: {title}"] = comparison[f"assessment_{name}"]
    rows = [
        {"Table": title} | {word.capitalize(): int((cells == word).sum()) for word in ASSESSMENTS}
        for title, cells in parts.items()
    ]
    return pd.DataFrame(rows)


def legend(settings: Mapping[str, Any]) -> str:
    return (
        f"A cell is zero by construction where the estimator cannot err, so it is no evidence. "
        f"Any other agrees within {settings['standard_errors']:g} of our Monte Carlo standard "
        f"errors, or only within a margin of {100 * settings['relative_margin']:g}% of the "
        f"published number, or not at all. Then ours is better or worse, as our error or bias is "
        f"smaller or larger in size. The lines after All judge one table again in other ways."
    )


def _counterpart(row: Any, settings: Mapping[str, Any]) -> tuple[str, str]:
    """Return the estimator and the statistic of ours that stand for a published number."""
    estimator = settings[OUR_SETTING[row.table][row.estimator == "tikhonov"]]
    if row.table == "simresults-tik":
        return estimator, "max_bias" if row.statistic == "bias" else settings["std_dev_column"]
    return estimator, row.statistic


def _setting(row: Any, estimator: str, statistic: str) -> str:
    if statistic == "max_bias":
        return "Ours is the largest pointwise bias."
    if row.statistic == "std_dev" and statistic == "mean_max_error":
        return "Ours is the mean largest error, which the printed column repeats."
    if row.target == "tau":
        return "Zero by construction: tau is a ratio of two known prices."
    if estimator == "iv_apart" and row.target in ("theta_12", "theta_21"):
        return "Zero by construction: this power is left out, as the published zeros imply."
    if estimator == "known_prices":
        return "Ours uses known prices; the paper describes estimated ones."
    return ""


def _reason(row: Any, cells: Mapping[str, Any], tikhonov_finding: str) -> str:
    """Say what is known about a gap. Each reason is set out in docs/differences.md."""
    if row.table == "simresults_x_iv" and row.published:
        diagnosis = "Cut off at the true value, which no estimator can know, our estimates"
        if cells[f"assessment_{BOUNDED}"] in AGREES:
            return f"{diagnosis} give the published number. Such a bound would explain this gap."
        ratio = cells[f"value_{BOUNDED}"] / row.published
        return (
            f"{diagnosis} give {ratio:.1f} times the published number. Such a bound alone does "
            f"not explain this gap."
        )
    if row.design == "design2" and row.target == "type_quantile" and cells["verdict"] == "lower":
        return (
            "The published error does not fall with n. Design 2 leaves a hole in the quantities of "
            "regime 1, and our steps never enter it; how the paper treats it is unknown."
        )
    if row.design == "design2" and row.target == "utility":
        return (
            "The cause is unknown. We simulate the global optimum, which leaves a hole in regime "
            "1; the paper does not say which root of the first-order condition it took."
        )
    if row.estimator == "tikhonov":
        return tikhonov_finding
    if row.statistic == "bias":
        return 'The paper does not define "Bias", so the cause is unknown.'
    return (
        "The cause is unknown. The paper states neither its grid of ranks nor how it "
        "treats the ends of the support; the sensitivity table shows our alternatives."
    )
