"""Choose a block tariff, find how much the choice flatters itself, and trace the alternatives."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.progress import Stage, counted
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.solution import Solution
from nlpricing.policy.goal import CONSTRAINTS, MEASURES, Buyers, Goal, OutcomeMeasure
from nlpricing.policy.pooled_buyers import PooledBuyers
from nlpricing.policy.search import TOLERANCE, Search, Trial
from nlpricing.policy.tariffs import TariffSpace

REPEATS = 16
"""The draws in which the search is repeated. They give the optimism to about a third of itself."""

FRONTIER_POINTS = 9


class Designer:
    """Searches a class of tariffs for the one that serves a goal best among some buyers."""

    def __init__(self, goal: Goal, tariffs: TariffSpace, buyers: Buyers) -> None:
        self.goal, self.tariffs = goal, tariffs
        self.measure = OutcomeMeasure(buyers, goal.marginal_cost, max(map(abs, tariffs.prices)))
        self.search = self._raising([goal.objective], goal.floors)

    def best(self) -> Trial:
        """Return the best tariff that meets the constraints, or say which could be met."""
        found = self.search.run()
        if self.search.shortfall(found):
            found = self.search.run(self._feasible())
        # Round numbers cost a little, which must not make the choice worse than today's tariff.
        today = self.search.attempt(self.tariffs.starts(0)[0])
        rounded = self.search.round_limits(found)
        return self.search.best(map(self.search.tidy, (rounded, today)))

    def optimism(self, chosen: Trial, redrawn: Iterable[Buyers]) -> Array:
        """Return the amount by which each of MEASURES is overstated at the chosen tariff.

        Each draw stands for a new sample, and the estimate for the truth. A draw's error at the
        chosen tariff has a mean of zero and is most of the noise, so it is taken off.
        """
        excesses, centre = [], self.search.attempt(chosen.point)
        for buyers in redrawn:
            search = Designer(self.goal, self.tariffs, buyers).search
            start = search.attempt(chosen.point)
            winner = search.maximise(start, steps=5)
            real = self.search.attempt(winner.point)
            excesses.append(winner.measures - real.measures - (start.measures - centre.measures))
        return np.asarray(np.mean(excesses, axis=0))

    def frontier(self, chosen: Trial) -> list[Trial]:
        """Return tariffs by rising profit, each with the most surplus that its profit allows.

        The constraints on quantity and on bills stay. The chosen tariff is always among them.
        """
        floors = replace(self.goal, revenue_change=None).floors
        searches = [self._raising([name], floors) for name in ("surplus", "profit")]
        ends = [search.tidy(search.run(chosen)) for search in searches]
        trials = [chosen, *ends]
        # From the top down, so that each start already meets its floor.
        lowest, highest = (end.measures[0] for end in ends)
        profits = np.linspace(lowest, highest, FRONTIER_POINTS)[-2:0:-1]
        for profit in counted(profits, Stage.FRONTIER, "points"):
            search = self._raising(["surplus"], np.append(profit, floors[1:]))
            below = min(trials, key=lambda t: (t.measures[0] > profit, -t.measures[0]))
            optima = [search.maximise(start, steps=10) for start in (search.best(trials), below)]
            trials.append(search.tidy(search.finish(search.best(optima), steps=4)))
        kept, most = [], -np.inf
        for trial in sorted(trials, key=lambda trial: tuple(-trial.measures[:2])):
            repeats = np.allclose(trial.measures[:2], chosen.measures[:2], rtol=0, atol=1e-4)
            if trial is chosen or (trial.measures[1] > most and not repeats):
                kept.append(trial)
                most = max(most, trial.measures[1])
        return kept[::-1]

    def _raising(self, names: Sequence[str], floors: Array) -> Search:
        return Search(self.tariffs, self.measure, floors, np.isin(MEASURES, names))

    def _feasible(self) -> Trial:
        """Loosen each constraint as little as the others allow; failing that, all alike."""
        given = self.goal.constraints
        nearest: list[dict[str, float]] = []
        for names in [*([name] for name in given), list(given)]:
            if nearest and (len(names) > 1 or len(given) == 1):
                break
            search = self._raising(names, self.goal.floors)
            trial = search.run()
            if not self.search.shortfall(trial):
                return trial
            if not search.shortfall(trial):
                nearest.append({n: _loosened(n, given[n], search.objective(trial)) for n in names})
        low, high = map(number, self.tariffs.prices)
        typical = self.tariffs.template.typical
        fee = typical.rate_sheet().get("fixed", float(typical.payment(0.0)))
        fee = fee if self.goal.fixed is None else self.goal.fixed
        shape = "" if self.goal.shape == "any" else f"{self.goal.shape} "
        within = "from" if self.tariffs.assumed else "within the prices observed,"
        raise SettingsError(
            f"No tariff of {self.tariffs.blocks} block{'s' * (self.tariffs.blocks > 1)} meets "
            f"{_spelled(given)} with a fixed fee of {number(fee)} and {shape}rates "
            f"{within} {low} to {high}. The nearest that can be met: "
            f"{', or '.join(_spelled(given | limits) for limits in nearest)}."
            + "".join(f" {doubt}" for doubt in self.goal.percentages())
        )


def single_draws(
    analysis: Analysis, draws: Solution, groups: Sequence[int], regime: int, goal: Goal
) -> Iterator[Buyers]:
    """Yield the buyers of each of the first draws."""
    # Rows that are picked are copied, so the rest of a group's draws need not stay in memory.
    first = analysis.take(draws, groups, np.arange(min(len(draws.tau), REPEATS)))
    for row in counted(range(len(first.tau)), Stage.OPTIMISM, "draws"):
        draw = analysis.take(first, groups, np.array([row]))
        yield PooledBuyers(analysis, draw, groups, regime, goal)


def _loosened(name: str, limit: float, objective: float) -> float:
    """Round away from the constraint's edge, so that the value as printed can be met."""
    sign = CONSTRAINTS[name]
    return float(sign * np.floor(1000 * (sign * limit + objective + TOLERANCE)) / 1000 + 0.0)


def _spelled(limits: dict[str, float]) -> str:
    return " and ".join(argument(name, limit) for name, limit in limits.items())
