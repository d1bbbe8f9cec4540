"""Scale all of a tariff's rates so that it raises a given revenue, after the response."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.settings import is_number
from nlpricing.estimators.analysis import Analysis
from nlpricing.model.derived import rates_times
from nlpricing.policy.counterfactual import effects, proposal_of
from nlpricing.policy.segment import Scenario
from nlpricing.tariffs.nested import mapped

_STEPS = np.geomspace(1, 100, 21)
"""The factors on the rates that are tried, up and down."""
_PAST_A_PEAK = 5
"""Past a peak of revenue lies an estimate's tail, which is no tariff to advise. An assumed response
is followed to this factor; at ten, its floor on prices gave targets that were missed by half."""


@dataclass(frozen=True)
class RevenueTarget:
    """A change as a share of today's revenue, or else the total of the baseline's bills."""

    revenue_change: float | None = None
    revenue: float | None = None

    def __post_init__(self) -> None:
        if (self.revenue_change is None) == (self.revenue is None):
            raise SettingsError(
                f"Give the target as one of {argument('revenue_change')}, a share of today's "
                f"revenue, and {argument('revenue')}, a sum."
            )
        for name, value in vars(self).items():
            if value is not None and not is_number(value):
                raise bad_argument(name, f"must be one finite number, not {value!r}.")

    def __str__(self) -> str:
        return next(argument(name, x) for name, x in vars(self).items() if x is not None)


def target_of(revenue_change: float | None, revenue: float | None) -> RevenueTarget | None:
    given = revenue_change is not None or revenue is not None
    return RevenueTarget(revenue_change, revenue) if given else None


@dataclass(frozen=True)
class Rescaling:
    factor: float
    backward: bool
    """Whether higher rates would raise less."""


def with_rates_times(tariff: Any, factor: float) -> Any:
    """Scale the rates of a tariff, or of each group's."""
    return mapped(tariff, lambda each: rates_times(each, factor))


def rescaling(
    analysis: Analysis,
    tariff: object,
    groups: Sequence[int],
    regime: int,
    target: RevenueTarget,
    scenario: Scenario,
) -> Rescaling:
    """Find the factor nearest to one, by preference where higher rates raise more."""
    proposal_of(analysis, tariff, groups, regime)  # It refuses what is no tariff.
    if target.revenue is not None and analysis.at is not None:
        raise bad_argument(
            "revenue",
            f"is for the bills as they are, and results are at one value of "
            f"{argument('covariate')}. Leave that out, or give {argument('revenue_change')}.",
        )

    @cache
    def totals(factor: float, exact: bool = False) -> tuple[float, float]:
        scaled = proposal_of(analysis, with_rates_times(tariff, factor), groups, regime)
        found = effects(analysis, analysis.point, scaled, regime, None, scenario, exact)
        today = found.weights @ found.today[:, 1]
        return float(today), float(today + found.weights @ found.changes[0, ..., 1].mean(axis=1))

    today = totals(1.0, True)[0]
    wanted = target.revenue or 0.0
    if target.revenue_change is not None:
        wanted = today * (1 + target.revenue_change)
        if today <= 0:
            problem = f"is a share of today's revenue, which is {today:,.2f}."
            raise bad_argument("revenue_change", f"{problem} Give a sum as {argument('revenue')}.")

    past_peak = 1 if any(group in analysis.markets for group in groups) else _PAST_A_PEAK

    def reaching(aim: float) -> Rescaling:
        if isinstance(found := _solve(lambda factor: totals(factor)[1], aim, past_peak), Rescaling):
            return found
        raise _out_of_reach(target, wanted, today, *found)

    # The search gives rows that differ in a budget one schedule, and is then set right.
    return reaching(2 * wanted - totals(reaching(wanted).factor, True)[1])


def _solve(
    revenue: Callable[[float], float], aim: float, past_peak: float
) -> Rescaling | tuple[float, float]:
    """Return the factor that reaches a revenue; failing that, the nearest with its revenue."""
    if abs(short := aim - revenue(1.0)) <= 1e-12 * abs(aim):
        return Rescaling(1.0, False)
    sign, tried = np.sign(short), [1.0]

    def lacking(factor: float) -> float:
        return float(sign * (aim - revenue(factor)))

    def between(near: float, far: float) -> Rescaling:
        factor = scipy.optimize.brentq(lacking, near, far, xtol=1e-10)
        return Rescaling(float(factor), bool(sign * (far - near) < 0))

    for steps in (_STEPS**sign, _STEPS**-sign):
        peaked = False
        for near, far in pairwise(steps.tolist()):
            if peaked and max(far, 1 / far) > past_peak:
                break
            if lacking(far) <= 0:
                return between(near, far)
            peaked |= lacking(far) > lacking(near) + 1e-9 * abs(aim)
            tried.append(far)
    best = min(tried, key=lacking)
    ends = np.clip([best / _STEPS[1], best * _STEPS[1]], 1 / _STEPS[-1], _STEPS[-1])
    peak = min(best, float(scipy.optimize.minimize_scalar(lacking, bounds=ends).x), key=lacking)
    if lacking(peak) > 0:
        return peak, revenue(peak)
    start = float(ends[int(sign < 0)])
    return between(start if lacking(start) > 0 else best, peak)


def _out_of_reach(
    target: RevenueTarget, wanted: float, today: float, factor: float, nearest: float
) -> SettingsError:
    if wanted < nearest:
        cause = "Fees and minimum bills are not scaled, and lower rates sell more units."
    elif factor > _STEPS[-2]:
        cause = f"Rates are scaled by at most {_STEPS[-1]:.0f} times."
    else:
        cause = "At higher rates, buyers cut back by as much as the rise brings in, or more."
    share = target.revenue_change
    slip = f" For {share:g}%, give {share / 100:g}." if share and abs(share) >= 1 else ""
    change = f", a change of {nearest / today - 1:+z.1%}" if today > 0 else ""
    return SettingsError(
        f"No scaling of the rates meets {target}. The nearest that is predicted is a revenue of "
        f"{nearest:,.0f}{change}, at {factor:.3g} times the rates. {cause}{slip}"
    )
