"""What a report needs from a Fit beyond its public methods. No other module here reaches in."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.display import tables
from nlpricing.fit import Fit
from nlpricing.model.scale import RANKS
from nlpricing.model.schedules import Schedule
from nlpricing.policy.counterfactual import changes, check_purchases
from nlpricing.samples.sample import Panel, Sample


def panel(fit: Fit) -> Panel:
    """Return every usable row, those of skipped groups included."""
    return fit._analysis.request.panel


def covariate_value(fit: Fit) -> float | None:
    return fit._analysis.at


def samples(fit: Fit, group: Hashable) -> dict[Hashable, Sample]:
    """Return an estimated group's sample in each regime, weighted as the estimator saw it."""
    regimes = fit._analysis.markets[fit._index(group)].regimes
    return {label: regime.sample for label, regime in zip(fit.regimes, regimes, strict=True)}


def unreproduced(fit: Fit, group: Hashable, baseline: Hashable) -> list[Diagnostic]:
    return check_purchases(fit._analysis, fit._index(group), fit.regimes.index(baseline))


def unconstrained_types(fit: Fit, group: Hashable, ranks: Array) -> Array:
    """Return the type quantile as the data give it, before it is made to rise."""
    types = fit._analysis.point.curves[fit._index(group)].unconstrained[0]
    return np.interp(ranks, RANKS, types)


def draws(fit: Fit, curve: str, x: Array, group: Hashable, **options: Any) -> Array:
    return fit._bootstrap(curve, x, group, **options)


def counterfactual(
    fit: Fit,
    schedule: Schedule,
    baseline: Hashable,
    groups: Sequence[Hashable],
    by: str | None,
    level: float,
) -> tuple[pd.DataFrame, Array, list[Diagnostic]]:
    """Return the changes in some groups, the share outside the range in each part, and doubts."""
    analysis, regime = fit._analysis, fit.regimes.index(baseline)
    places = [fit._index(group) for group in groups]
    request = tables.Evaluation(schedule, regime, places, by, level)
    table, doubts = tables.counterfactual(analysis, fit._redrawn, request, ())
    outside = np.array(
        [changes(analysis, analysis.point, place, schedule, regime).outside[0] for place in places]
    )
    if by != "group":
        buyers = [samples(fit, group)[baseline].total_weight for group in groups]
        outside = np.average(outside, axis=0, weights=buyers)
    return table, outside if by == "decile" else np.atleast_1d(outside.mean(axis=-1)), doubts
