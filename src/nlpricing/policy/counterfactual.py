"""What each type would buy, pay and gain under another schedule."""

from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array, integrate, interpolate, make_increasing
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import SettingsError
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis, Solution
from nlpricing.estimators.market import Curves
from nlpricing.inference.shocks import Shocks
from nlpricing.model.choice import best_quantity, choice_grid
from nlpricing.model.scale import RANKS, Scale
from nlpricing.model.schedules import Schedule

OUTCOMES = ("quantity", "revenue", "surplus")
NOT_REPRODUCED = "purchases_not_reproduced"
_RANKS = (np.arange(500) + 0.5) / 500


@dataclass(frozen=True)
class Changes:
    """Mean changes per buyer, with axes draw, decile of type, outcome."""

    by_decile: Array
    outside: Array
    """By draw and decile, the share of buyers pushed outside the identified range."""


def changes(
    analysis: Analysis, solution: Solution, group: int, schedule: Schedule, baseline: int
) -> Changes:
    """Solve every type's problem under both schedules, at the baseline regime's tau.

    A buyer who would leave the identified range is held at its end.
    """
    scale, old = analysis.markets[group].scale, solution.schedules[baseline]
    # An estimated schedule is its own counterfactual in each draw, not a fixed curve.
    for fitted, redrawn in zip(analysis.point.schedules, solution.schedules, strict=True):
        schedule = redrawn if schedule is fitted else schedule
    grid, utility, types = _tastes(scale, solution.curves[group], schedule._kinks + old._kinks)
    tau = solution.tau[:, [baseline]]
    before, after = (_choose(offer, grid, utility, types, tau) for offer in (old, schedule))
    change = after - before
    if analysis.first_step is not None:
        change[..., 1] += change[..., 0] * _mean_shock(
            analysis, old, group, baseline, before[..., 0]
        )

    edges = grid[[0, -1]] if scale.bottom > 0 else grid[-1:]
    outside = np.isin(after[..., 0], edges) & (change[..., 0] != 0)
    deciles = (len(types), 10, -1)
    return Changes(change.reshape(*deciles, 3).mean(axis=2), outside.reshape(deciles).mean(axis=2))


def check_purchases(analysis: Analysis, group: int, baseline: int) -> list[Diagnostic]:
    """Compare each rank's global optimum with its purchase. Estimation uses only local optima.

    The baseline must be matched buyer by buyer, and every regime in the mean, which a tail of a
    few buyers can drive.
    """
    market, point, panel = analysis.markets[group], analysis.point, analysis.request.panel
    for regime in sorted(range(len(market.regimes)), key=lambda regime: regime != baseline):
        schedule = point.schedules[regime]
        tastes = _tastes(market.scale, point.curves[group], schedule._kinks)
        predicted = _choose(schedule, *tastes, point.tau[:, [regime]])[0, :, 0]
        observed = market.regimes[regime].sample.quantile(_RANKS)
        # A miss is by half or more; near zero, by half the median.
        allowed = np.maximum(np.minimum(predicted, observed), np.median(observed)) / 2
        share = np.mean(np.abs(predicted - observed) > allowed)
        noise = observed.std() / np.sqrt(market.regimes[regime].size)
        if regime == baseline and share > 0.1:
            miss = f"{share:.0%} of them would take a quantity far from the one observed"
        elif abs(predicted.mean() - observed.mean()) > 0.1 * observed.mean() + 3 * noise:
            means = number(predicted.mean()), number(observed.mean())
            miss = "they would take {} on average, not {}".format(*means)
        else:
            continue
        message = (
            f"If buyers with the estimated tastes chose freely in regime "
            f"{panel.regimes[regime]!r}, {miss}. Such estimates cannot predict the effect of "
            f"another tariff."
        )
        return [Diagnostic(NOT_REPRODUCED, "warning", message, panel.groups[group])]
    return []


def _tastes(scale: Scale, curves: Curves, kinks: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Return the quantities to choose from, their utility, and the types who choose."""
    grid = choice_grid(scale.quantities, kinks)
    utility = integrate(interpolate(grid, scale.quantities, curves.marginal_utility), grid)
    return grid, utility, interpolate(_RANKS, RANKS, make_increasing(curves.type_quantile))


def _choose(schedule: Schedule, grid: Array, utility: Array, types: Array, tau: Array) -> Array:
    """Return quantity, payment and surplus in money, with axes draw, type, outcome."""
    payment = np.broadcast_to(schedule.payment(grid), utility.shape)
    if not np.isfinite(payment).all():
        raise SettingsError(
            f"The schedule {schedule!r} has no finite payment for some quantities from "
            f"{number(grid[0])} to {number(grid[-1])}. Define it over that whole range."
        )
    net_cost = tau * payment - utility
    q = np.array([best_quantity(e, grid, cost) for e, cost in zip(types, net_cost, strict=True)])
    surplus = (q * types - interpolate(q, grid, net_cost)) / tau
    return np.stack([q, interpolate(q, grid, payment), surplus], axis=-1)


def _mean_shock(analysis: Analysis, old: Schedule, group: int, baseline: int, q: Array) -> Array:
    """Return the mean of eta at each rank, which a buyer keeps and pays on every unit."""
    assert analysis.first_step is not None
    shock = Shocks(analysis, analysis.first_step, 0).mean_by_rank(group, baseline, _RANKS)
    # A draw that raises the fitted schedule lowers the residuals by as much.
    q = np.maximum(q, analysis.markets[group].regimes[baseline].sample.quantile(np.array([0.05])))
    return shock + (analysis.point.schedules[baseline].payment(q) - old.payment(q)) / q
