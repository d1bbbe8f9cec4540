"""Estimated buyers under a regime's own tariff, against which others are judged."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.mixture import Part
from nlpricing.estimators.model_error import Correction, IntervalKind
from nlpricing.estimators.solution import Solution, batches
from nlpricing.inference.shocks import Shocks
from nlpricing.model.noise import SLIGHT_SPREAD
from nlpricing.model.population import Choices, Population
from nlpricing.model.rank_shift import corrected, shifted
from nlpricing.model.schedule import Schedule
from nlpricing.policy.billed import DECILES, rows_of
from nlpricing.policy.segment import AS_TODAY, Reaction, Scenario, Segment

_MOST_KEPT = 2500
"""So many draws of today's buyers, some 60 MB, are kept for the next proposal."""
_ERRORS = ndtri((np.arange(16) + 0.5) / 16)


class Baseline(Segment):
    """A part of an estimated group's buyers. Its ranks are those of their types."""

    def __init__(
        self,
        analysis: Analysis,
        solution: Solution,
        group: int,
        regime: int,
        part: Part,
        correction: Correction | None,
        scenario: Scenario = AS_TODAY,
    ) -> None:
        self.part, self._correction = part, correction
        self.rows, demand = rows_of(analysis, group, regime, part), solution.demands[group]
        if (moved := group in scenario.shifts) and demand.shifts is not None:
            to_terms, to_cells = scenario.shifts[group]
            demand = replace(demand, shifts=demand.shifts + demand.shifts @ to_terms @ to_cells)
        self.population = part.population(demand, solution.tau[:, [regime]])
        self.shares, self.side = self.population.shares, demand.side
        self.noisy = demand.noise is not None and demand.noise[0, 0] > SLIGHT_SPREAD
        self.from_rows = analysis.request.top_code is None
        pairs = zip(analysis.tariffs[group], solution.schedules[group], strict=True)
        self._redrawn = list(pairs) if analysis.first_step else []
        self._tau = float(analysis.point.tau[0, regime])
        self.before = self.choose(self.rows.tariff)
        self.quantity, self.payment = corrected(self.population, self.before)
        """What each rank buys and pays today."""
        schedule = solution.schedules[group][regime]
        self.shock = _mean_shock(analysis, self.population, schedule, self.before, group, regime)
        self.levels = np.stack([self.quantity, self.payment + self.quantity * self.shock], axis=1)
        if moved:
            observed = Baseline(analysis, solution, group, regime, part, correction)
            self.drift = self.levels - observed.levels

    def by_use(self, response: Array, reaction: Reaction, tariff: Schedule) -> Array:
        """Noise takes some of each type's purchases into other deciles, with their response."""
        if not self.noisy or not self.from_rows:
            return self.by_decile(response)
        demand, schedule = self.population.demand, self.part.schedule(tariff)
        noise, cap = np.asarray(demand.noise)[0], demand.cap or np.inf
        errors = np.exp(noise * (_ERRORS - noise / 2))
        old, new = (
            np.outer(x, errors).ravel() for x in (self._plans(self.before), reaction.planned())
        )
        order = old.argsort(kind="stable")
        shares = self.shares.repeat(len(errors))[order] / len(errors)
        # The row of the same rank in quantity moves by as much.
        rows = self.rows.slices(edges := np.append(0, np.cumsum(shares))).clip(0)
        moved = (rows + (new.clip(max=cap) - old.clip(max=cap))[order]).clip(0, cap)
        added = schedule.payment(moved) - schedule.payment(rows)
        # A few errors stand for all, so those who respond, and can go further, make up the total.
        room = np.abs(added) * (moved > 0) * (new[order] < cap) + 1e-200
        added += (response @ self.shares - added @ shares) * room / (room @ shares)
        return 10 * np.diff(np.interp(DECILES, edges, np.append(0, np.cumsum(shares * added))))

    def _plans(self, choices: Choices) -> Array:
        if choices.error is None:
            return choices.planned
        return shifted(self.population, choices.error, choices.quantity, choices.planned)[0]

    def metered(self, meter: Schedule) -> Array:
        return self._metered(self.before, meter)

    def _metered(self, choices: Choices, meter: Schedule) -> Array:
        return corrected(self.population, self.population.keep(choices, meter))[1]

    def react(self, tariff: Schedule) -> Reaction:
        after = self.choose(tariff)
        return Reaction(
            self.changes(after),
            partial(self._metered, after),
            partial(self.population.leaves_range, self.before, after),
            partial(self.plan_shares, after, tariff),
            partial(self._plans, after),
        )

    def choose(self, tariff: Schedule) -> Choices:
        schedule = self.part.schedule(tariff)
        # An estimated schedule is its own counterfactual in each draw, not a fixed curve.
        own = (redrawn for fitted, redrawn in self._redrawn if schedule is fitted)
        choices = self.population.choose(next(own, schedule))
        if self._correction is None:
            return choices
        return replace(choices, error=self.part.size * self._correction(schedule, self._tau))

    def changes(self, after: Choices) -> Array:
        """Return the change in each of OUTCOMES, with axes draw, outcome, rank."""
        buyers, before = self.population, self.before
        (bought, paid), gain = corrected(buyers, after), buyers.gain(before, after)
        if after.error is not None:
            # The surplus is that of buyers whose tastes lie between those of the two corrections.
            both = before.quantity + after.quantity
            [gain] = shifted(buyers, buyers.mean(bought + self.quantity - both), both, gain)
        quantity = bought - self.quantity
        return np.stack([quantity, paid - self.payment + quantity * self.shock, gain], axis=1)

    def plan_shares(self, choices: Choices, tariff: Schedule) -> dict[Hashable, Array]:
        """Return the share of these buyers on each of a menu's plans, in each draw."""
        buyers = self.population
        shares = buyers.on_plans(choices, self.part.schedule(tariff))
        if shares and choices.error is not None:
            moved = shifted(buyers, choices.error, choices.quantity, *shares.values())
            shares = dict(zip(shares, moved, strict=True))
        return {name: buyers.mean(share) for name, share in shares.items()}


def baselines(
    analysis: Analysis,
    solution: Solution,
    group: int,
    regime: int,
    *tariffs: Schedule,
    scenario: Scenario = AS_TODAY,
) -> Iterator[Baseline]:
    """Yield a group's buyers, in the parts that the regime's tariff and any others call for."""
    correction = analysis.correction(group)
    for part in analysis.parts(group, regime, *tariffs):
        yield Baseline(analysis, solution, group, regime, part, correction, scenario)


def drawn_baselines(
    analysis: Analysis,
    solution: Solution,
    group: int,
    regime: int,
    tariff: Schedule,
    interval: IntervalKind | None,
    scenario: Scenario,
) -> Iterator[tuple[slice, Baseline]]:
    """Yield the same for one batch of a solution's rows after another.

    With an `interval`, the solution holds draws, and the correction is drawn along with them.
    """
    parts = analysis.parts(group, regime, tariff)

    def solved() -> Iterator[tuple[slice, Baseline]]:
        correction = analysis.correction(group, *(solution, interval) if interval else ())
        for rows in batches(len(solution.tau)):
            some = analysis.take(solution, [group], rows)
            own = correction and partial(correction, rows=rows)
            for part in parts:
                yield rows, Baseline(analysis, some, group, regime, part, own, scenario)

    many = len(solution.tau) * len(parts) * len(analysis.markets) > _MOST_KEPT
    if many or scenario.shifters or solution is not analysis.draws:
        return solved()
    key = ("drawn", group, regime, interval, *parts[0].row)
    return iter(analysis.kept(key, lambda: list(solved())))


def _mean_shock(
    analysis: Analysis, buyers: Population, old: Schedule, before: Choices, group: int, regime: int
) -> Array | float:
    """Return the mean of eta at each rank, which a buyer keeps and pays on every unit."""
    if analysis.first_step is None:
        return 0.0
    shock = Shocks(analysis, analysis.first_step).mean_by_rank(group, regime, buyers.ranks)
    # A draw that raises the fitted schedule lowers the residuals by as much.
    q = np.maximum(before.planned, analysis.sample(group, regime).quantile(np.array([0.05])))
    return shock + (analysis.point.schedules[group][regime].payment(q) - old.payment(q)) / q
