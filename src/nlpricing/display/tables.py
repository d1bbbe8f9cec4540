"""A fit's results as labelled tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nlpricing.common.errors import SettingsError
from nlpricing.estimators.analysis import Analysis
from nlpricing.inference.bands import band
from nlpricing.inference.held_out import HeldOut
from nlpricing.policy.counterfactual import OUTCOMES, Prediction
from nlpricing.policy.segments import assumed_group

KEPT = "the other folds"
"""What a regime is compared with, where validation is in folds."""


def marked(table: pd.DataFrame, assumed: str) -> pd.DataFrame:
    """Show in a table's corner that it rests on an assumed elasticity."""
    if assumed:
        table.columns.name, table.attrs["assumed"] = "assumed elasticity", assumed
    return table


def counterfactual(prediction: Prediction, by: str | None, level: float) -> pd.DataFrame:
    """Return the changes per buyer."""
    point, labels = prediction.point, prediction.labels
    index = pd.Index(OUTCOMES, name="outcome")
    if by is not None:
        outer = pd.Index(labels, dtype=object) if by == "group" else range(1, 11)
        index = pd.MultiIndex.from_product([outer, index], names=[by, "outcome"])
    table = pd.DataFrame(prediction.changes(level, by)._asdict(), index=index)
    table.attrs["outside_share"] = point.averaged(point.outside, None).item()
    if point.plans:
        table.attrs["plans"] = {name: share.item() for name, share in point.plans.items()}
    bills, whole = float(point.weights.sum()), prediction.changes(level)
    today = (point.weights @ point.today).tolist()
    table.attrs |= {
        "bills": bills,
        "total_today": dict(zip(OUTCOMES, today, strict=False)),
        "total_change": dict(zip(OUTCOMES, (bills * whole.estimate).tolist(), strict=True)),
    }
    return marked(table, prediction.assumed)


def plan_shares(prediction: Prediction, level: float) -> pd.DataFrame:
    """Return the share of buyers on each plan of a menu; no rows for another tariff."""
    plans = prediction.point.plans
    estimate = np.array([share.item() for share in plans.values()])
    lower = upper = np.full(len(plans), np.nan)
    if plans and prediction.draws is not None:
        draws = np.transpose(list(prediction.draws.plans.values()))
        lower, upper = np.clip(band(estimate, draws, level, uniform=False), 0, 1)
    columns = {"estimate": estimate, "lower": lower, "upper": upper}
    table = pd.DataFrame(columns, index=pd.Index(list(plans), name="plan", dtype=object))
    return marked(table, prediction.assumed)


def validation(analysis: Analysis, results: Sequence[HeldOut], level: float) -> pd.DataFrame:
    """Return a row for each left-out regime."""
    regimes = analysis.panel.regimes
    estimate = np.array([each.estimate for each in results])
    lower, upper = band(estimate, np.transpose([each.draws for each in results]), level, False)
    columns = {
        "actual": [each.actual for each in results],
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "z": [each.z for each in results],
        "actual_std_error": [each.actual_error for each in results],
        "compared_with": [KEPT if each.start is None else regimes[each.start] for each in results],
        "note": [each.note for each in results],
    }
    return pd.DataFrame(columns, index=pd.Index(regimes, name="regime", dtype=object))


def first_step(analysis: Analysis) -> pd.DataFrame:
    step = analysis.first_step
    if step is None:
        raise SettingsError("The schedules were given, so there is no first step.")
    regimes = zip(
        analysis.request.panel.regimes, step.forms, step.places, step.strength, strict=True
    )
    rows = [
        (label, name, step.coefficients[place], step.standard_errors[place], strength)
        for label, form, places, strength in regimes
        for name, place in zip(form.names, places, strict=True)
    ]
    columns = ["regime", "term", "estimate", "std_error", "cragg_donald"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def tuning(analysis: Analysis) -> pd.DataFrame:
    chosen = {group: each.tuning for group, each in analysis.estimators.items()}
    regime = analysis.regime_index(None)
    for group in analysis.request.assumed.keys() & analysis.billed_groups(None, regime):
        chosen[group] = assumed_group(analysis, group, regime).tuning
    labels = [analysis.request.panel.groups[index] for index in sorted(chosen)]
    table = pd.DataFrame(
        [chosen[index] for index in sorted(chosen)], pd.Index(labels, name="group", dtype=object)
    )
    if analysis.covariate is not None:
        table["covariate"], table["covariate_bandwidth"] = analysis.at, analysis.covariate.bandwidth
    return table
