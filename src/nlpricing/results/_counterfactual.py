"""What each type would buy, pay and gain under another schedule."""

from dataclasses import dataclass

import numpy as np

from nlpricing._arrays import Array, integrate, interpolate, make_increasing
from nlpricing._errors import SettingsError
from nlpricing.estimation._analysis import Analysis, Solution
from nlpricing.estimation._scale import RANKS
from nlpricing.estimation._shocks import Shocks
from nlpricing.market._choice import best_quantity, choice_grid
from nlpricing.market._schedules import Schedule

OUTCOMES = ("quantity", "revenue", "surplus")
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
    scale, curves = analysis.markets[group].scale, solution.curves[group]
    old = solution.schedules[baseline]
    # An estimated schedule is its own counterfactual in each draw, not a fixed curve.
    for fitted, redrawn in zip(analysis.point.schedules, solution.schedules, strict=True):
        schedule = redrawn if schedule is fitted else schedule
    grid = choice_grid(scale.quantities, schedule._kinks + old._kinks)
    utility = integrate(interpolate(grid, scale.quantities, curves.marginal_utility), grid)
    types = interpolate(_RANKS, RANKS, make_increasing(curves.type_quantile))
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


def _choose(schedule: Schedule, grid: Array, utility: Array, types: Array, tau: Array) -> Array:
    """Return quantity, payment and surplus in money, with axes draw, type, outcome."""
    payment = np.broadcast_to(schedule.payment(grid), utility.shape)
    if not np.isfinite(payment).all():
        raise SettingsError(
            f"The schedule {schedule!r} has no finite payment for some quantities from "
            f"{grid[0]:.4g} to {grid[-1]:.4g}. Define it over that whole range."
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
