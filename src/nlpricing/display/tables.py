"""A fit's results as labelled tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import SettingsError
from nlpricing.estimators.analysis import Analysis, Solution
from nlpricing.inference.bands import band
from nlpricing.model.schedules import Schedule
from nlpricing.policy.counterfactual import OUTCOMES, changes, check_purchases

OUTSIDE_MATTERS = 0.02


@dataclass(frozen=True)
class Evaluation:
    """A counterfactual to tabulate. Regimes and groups are given by position."""

    schedule: Schedule
    baseline: int
    groups: Sequence[int]
    by: str | None
    level: float


def counterfactual(
    analysis: Analysis, redrawn: Solution | None, request: Evaluation, found: Sequence[Diagnostic]
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    """Return the changes per buyer, and the doubts about them."""
    if request.by not in (None, "group", "decile"):
        raise SettingsError(f'`by` is None, "group" or "decile", not {request.by!r}.')
    labels = [analysis.request.panel.groups[group] for group in request.groups]
    buyers = [
        analysis.markets[g].regimes[request.baseline].sample.total_weight for g in request.groups
    ]

    def evaluate(solution: Solution) -> tuple[Array, Array]:
        each = [
            changes(analysis, solution, group, request.schedule, request.baseline)
            for group in request.groups
        ]
        values = np.stack([part.by_decile for part in each], axis=1)
        if request.by != "group":
            values = np.average(values, axis=1, weights=buyers)
        if request.by != "decile":
            values = values.mean(axis=-2)
        return values.reshape(len(values), -1), np.array([part.outside.mean() for part in each])

    estimate, outside = evaluate(analysis.point)
    lower = upper = np.full(estimate.shape[1], np.nan)
    if redrawn is not None:
        lower, upper = band(estimate[0], evaluate(redrawn)[0], request.level, uniform=False)
    index = pd.Index(OUTCOMES, name="outcome")
    if request.by is not None:
        outer = pd.Index(labels, dtype=object) if request.by == "group" else range(1, 11)
        index = pd.MultiIndex.from_product([outer, index], names=[request.by, "outcome"])
    table = pd.DataFrame({"estimate": estimate[0], "lower": lower, "upper": upper}, index=index)
    table.attrs["outside_share"] = float(np.average(outside, weights=buyers))

    doubts = [
        Diagnostic(
            "outside_identified_range",
            "warning",
            f"The new schedule pushes {share:.0%} of buyers outside the identified range of "
            f"quantities. They are held at its end, so their response is understated.",
            label,
        )
        for label, share in zip(labels, outside, strict=True)
        if share > OUTSIDE_MATTERS
    ]
    message = "The data contradict the model, so this counterfactual cannot be trusted."
    contradicted = {finding.group for finding in found if finding.level == "contradiction"}
    doubts += [
        Diagnostic("contradicted_counterfactual", "contradiction", message, label)
        for label in labels
        if label in contradicted
    ]
    for group, label in zip(request.groups, labels, strict=True):
        doubts += (
            [] if label in contradicted else check_purchases(analysis, group, request.baseline)
        )
    return table, doubts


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
    labels = [analysis.request.panel.groups[index] for index in analysis.estimators]
    table = pd.DataFrame(
        [estimator.tuning for estimator in analysis.estimators.values()],
        index=pd.Index(labels, name="group", dtype=object),
    )
    if analysis.covariate is not None:
        table["covariate"], table["covariate_bandwidth"] = analysis.at, analysis.covariate.bandwidth
    return table
