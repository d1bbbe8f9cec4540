"""Set an estimate against a design's truth. A score is named `target`, or `target@where`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.run import run
from nlpricing.inference.bands import band
from nlpricing.inference.curves import GroupCurves, curve_estimate, curve_values
from nlpricing.policy.counterfactual import predict
from nlpricing.prices.first_step import FirstStep
from nlpricing.replication.simulation.design import Design

PERCENTS = np.arange(1, 100)
_RANKS = PERCENTS / 100
POINTWISE = np.array([1, *range(5, 100, 5), 99])
"""The percents at which errors are kept one by one."""
COVERED = (5, 10, 25, 50, 75, 90, 95)


@dataclass(frozen=True)
class Truth:
    """The true curves at PERCENTS of the rank, of the type's range, and of the way up to q99."""

    type_range: float
    type_quantile: Array
    types: Array
    type_cdf: Array
    quantities: Array
    utility: Array


@cache
def truth(design: Design, x: float = 0) -> Truth:
    ranks, fine = PERCENTS / 100, np.linspace(0, 1, 20_001) ** 2
    types = design.type_quantile(fine, x)
    top = design.quantity(len(design.schedules), np.array([0.99]), x)[0]
    q = np.linspace(design.bottom(x), top, 100)[1:]
    levels = types[-1] * ranks
    cdf = np.interp(levels, types, fine)
    return Truth(types[-1], design.type_quantile(ranks, x), levels, cdf, q, design.utility(q, x))


def held_utility(fit: Analysis, q: Array, group: float | None = None) -> Array:
    """Return u, held flat beyond the identified range, so that falling short counts as error."""
    bottom, top = fit.support(group)
    return _curves(fit, group).utility(np.minimum(np.maximum(q, bottom), top))[0]


def _curves(fit: Analysis, group: float | None = None) -> GroupCurves:
    return GroupCurves(fit, fit.point, fit.group_index(group))


def curve_errors(
    true: Truth, where: str, type_quantile: Array | None = None, utility: Array | None = None
) -> dict[str, float]:
    """Return each curve's largest absolute error; for L, as a share of the range of types."""
    scores = {}
    if type_quantile is not None:
        error = np.abs(type_quantile - true.type_quantile) / true.type_range
        scores[f"type_quantile{where}"] = error.max()
    if utility is not None:
        scores[f"utility{where}"] = np.abs(utility - true.utility).max()
    if type_quantile is not None and not where:
        scores["type_quantile_inner"] = error[4:-4].max()
    return scores


def largest_errors(design: Design, fit: Analysis) -> Iterator[dict[str, float]]:
    """Yield the error of tau, and then the largest error of each curve in each group."""
    yield {"tau": abs(fit.point.tau[0, 0] - design.taus[1])}
    for x in design.scored_at:
        true, group = truth(design, x), x if design.group_shares else None
        local = run(replace(fit.request, at=x)) if design.continuous else fit
        where = f"@{x}" if len(design.scored_at) > 1 else ""
        curves = _curves(local, group)
        estimate = curves.type_quantile(_RANKS)[0]
        yield curve_errors(true, where, estimate, held_utility(local, true.quantities, group))
        if design.group_shares:
            cdf = curves.type_cdf(true.types)
            yield {f"type_cdf{where}": np.abs(cdf - true.type_cdf).max()}
        # Taste alone has the design's distribution only where the shock leaves quantities alone.
        if design.shock and design.shock[1] == 0 and fit.first_step is not None:
            cdf = curves.type_cdf(true.types, add_shock=True)
            yield {f"type_cdf_with_shock{where}": np.abs(cdf - true.type_cdf).max()}


def pointwise_errors(design: Design, fit: Analysis, utility: bool) -> dict[str, float]:
    true, at = truth(design), POINTWISE - 1
    types = _curves(fit).type_quantile(POINTWISE / 100)[0]
    errors = {"type_quantile_error": types - true.type_quantile[at]}
    if utility:
        errors["utility_error"] = held_utility(fit, true.quantities[at]) - true.utility[at]
    return {
        f"{name}@{percent}": value
        for name, values in errors.items()
        for percent, value in zip(POINTWISE.tolist(), values.tolist(), strict=True)
    }


def coefficient_errors(design: Design, step: FirstStep) -> dict[str, float]:
    """Return the error of theta_jk, regime j's coefficient of q^(k+1). A power left out is zero."""
    scores = {"cragg_donald": min(step.strength)} if step.instrumented else {}
    for (regime, schedule), form, place in zip(
        design.prices.items(), step.forms, step.places, strict=True
    ):
        sheet = schedule.rate_sheet()
        fitted = dict(zip(form.names, step.coefficients[place], strict=True))
        for k, true in enumerate(sheet.get("coefficients") or [sheet["rate"]]):
            scores[f"theta_{regime}{k}"] = fitted.get(f"q^{k + 1}" if k else "q", 0.0) - true
    return scores


@cache
def _utility_by_rank(design: Design) -> tuple[Array, Array]:
    """Return the reference regime's quantities at PERCENTS of the rank, and their utility."""
    q = design.quantity(len(design.schedules), PERCENTS / 100)
    return q, design.utility(q)


def coverage(design: Design, fit: Analysis, level: float, counterfactual: bool) -> dict[str, float]:
    """Say where the intervals hold the truth, and whether the uniform bands do from 5% to 95%."""
    true, inner, at = truth(design), slice(4, 95), np.array(COVERED) - 5
    q, utility = _utility_by_rank(design)
    scores = {} if counterfactual else pointwise_errors(design, fit, utility=True)
    for curve, x, values in (
        ("type_quantile", PERCENTS / 100, true.type_quantile),
        # A band is for the utility gained since the bottom of the support, as the fit places it.
        ("utility", q, utility - design.utility(np.array(fit.support()[0]))),
    ):
        estimate, values = curve_estimate(fit, curve, x[inner]), values[inner]
        draws = curve_values(fit, fit.draws, curve, x[inner])
        lower, upper = band(estimate[at], draws[:, at], level, uniform=False)
        holds = zip(COVERED, (lower <= values[at]) & (values[at] <= upper), strict=True)
        scores |= {f"{curve}_covered@{percent}": float(held) for percent, held in holds}
        if curve == "type_quantile":
            scores["type_quantile_width"] = (upper - lower)[COVERED.index(50)] / true.type_range
        lower, upper = band(estimate, draws, level, uniform=True)
        scores[f"{curve}_covered@uniform"] = float(((lower <= values) & (values <= upper)).all())
    if counterfactual and design.proposal is not None:
        prediction = predict(fit, design.proposal, [0], fit.regime_index(None), "confidence")
        _, least, most = prediction.change("revenue", level)
        scores["revenue_covered"] = float(least <= design.revenue_change <= most)
    return scores
