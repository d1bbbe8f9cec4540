"""What each type would buy, pay and gain under another schedule."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.estimators.analysis import Analysis, Solution
from nlpricing.estimators.arguments import for_groups
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.inference.bands import Interval, band
from nlpricing.inference.shocks import Shocks
from nlpricing.model.population import Choices, Population
from nlpricing.model.rank_shift import corrected, shifted
from nlpricing.model.schedule import Schedule

OUTCOMES = ("quantity", "revenue", "surplus")

Proposal = Mapping[int, Schedule]
"""The new schedule of each group that is evaluated, by the group's position."""


def proposal_of(analysis: Analysis, schedule: object, groups: Sequence[int]) -> Proposal:
    """Give some groups one schedule, or each its own from a mapping of their labels."""
    schedules = [schedule] * len(groups)
    if isinstance(schedule, Mapping):
        schedules = for_groups(schedule, [analysis.panel.groups[group] for group in groups])
    proposal = {g: s for g, s in zip(groups, schedules, strict=True) if isinstance(s, Schedule)}
    if len(proposal) < len(groups):
        raise SettingsError("A counterfactual takes an nlp.Polynomial, Smooth or Blocks.")
    return proposal


class Baseline:
    """One group's buyers under a regime's own schedule, against which others are judged.

    With an `interval`, the solution holds draws, and the correction is drawn along with them.
    """

    def __init__(
        self,
        analysis: Analysis,
        solution: Solution,
        group: int,
        regime: int,
        interval: IntervalKind | None = None,
    ) -> None:
        self.population = solution.population(group, regime)
        self._redrawn = list(
            zip(analysis.point.schedules[group], solution.schedules[group], strict=True)
        )
        self._correction = analysis.correction(group, *(solution, interval) if interval else ())
        self._tau = float(analysis.point.tau[0, regime])
        self.before = self.choose(analysis.point.schedules[group][regime])
        self.quantity, self.payment = corrected(self.population, self.before)
        """What each rank buys and pays today."""
        self.weight = analysis.sample(group, regime).total_weight
        schedule = solution.schedules[group][regime]
        self.shock = _mean_shock(analysis, self.population, schedule, self.before, group, regime)

    def choose(self, schedule: Schedule) -> Choices:
        # An estimated schedule is its own counterfactual in each draw, not a fixed curve.
        own = (redrawn for fitted, redrawn in self._redrawn if schedule is fitted)
        choices = self.population.choose(next(own, schedule))
        return replace(choices, error=self._correction and self._correction(schedule, self._tau))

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


@dataclass(frozen=True)
class Effects:
    """Mean changes per buyer, with axes draw, group, decile of type, outcome."""

    changes: Array
    outside: Array
    """The share pushed outside the identified range, with axes draw, group, decile, and one."""
    weights: Array
    """Each group's weight in the baseline regime."""

    def averaged(self, values: Array, by: str | None) -> Array:
        """Average `changes` or `outside` over all but `by`, which is None, "group" or "decile"."""
        if by != "group":
            values = np.average(values, axis=1, weights=self.weights)
        if by != "decile":
            values = values.mean(axis=-2)
        return values.reshape(len(values), -1)


def effects(
    analysis: Analysis,
    solution: Solution,
    proposal: Proposal,
    regime: int,
    interval: IntervalKind | None = None,
) -> Effects:
    """Solve every type's problem under both schedules, at the baseline regime's tau."""
    changes, outside, weights = [], [], []
    for group, schedule in proposal.items():
        baseline = Baseline(analysis, solution, group, regime, interval)
        buyers, after = baseline.population, baseline.choose(schedule)
        changes.append(buyers.by_decile(baseline.changes(after)).swapaxes(1, 2))
        outside.append(buyers.by_decile(buyers.leaves_range(baseline.before, after))[..., None])
        weights.append(baseline.weight)
    return Effects(np.stack(changes, axis=1), np.stack(outside, axis=1), np.array(weights))


@dataclass(frozen=True)
class Prediction:
    """A proposal's effects from a baseline regime: in the estimate, and in any draws."""

    proposal: Proposal
    regime: int
    labels: Sequence[Hashable]
    """The labels of the proposal's groups."""
    point: Effects
    draws: Effects | None

    def changes(self, level: float, by: str | None = None) -> Interval:
        """Return the change in each of OUTCOMES, for all buyers or `by` "group" or "decile"."""
        estimate = self.point.averaged(self.point.changes, by)[0]
        if self.draws is None:
            return Interval(estimate, *np.full((2, len(estimate)), np.nan))
        draws = self.draws.averaged(self.draws.changes, by)
        return Interval(estimate, *band(estimate, draws, level, uniform=False))

    def change(self, outcome: str, level: float) -> Interval:
        """Return the change in one of OUTCOMES, for all buyers."""
        return Interval(*np.array(self.changes(level))[:, OUTCOMES.index(outcome)])


def predict(
    analysis: Analysis,
    schedule: object,
    groups: Sequence[int],
    regime: int,
    interval: IntervalKind,
    draws: Solution | None = None,
) -> Prediction:
    """Evaluate a schedule in some groups, with the fit's own draws unless others are given."""
    proposal, draws = proposal_of(analysis, schedule, groups), draws or analysis.draws
    point = effects(analysis, analysis.point, proposal, regime)
    redrawn = effects(analysis, draws, proposal, regime, interval) if draws else None
    return Prediction(proposal, regime, [analysis.panel.groups[g] for g in groups], point, redrawn)


def observed_prices(analysis: Analysis, group: int, regime: int = -1) -> tuple[float, float]:
    """Return the range of marginal prices that a group faced, in a regime's money."""
    low, high = analysis.markets[group].price_range()
    tau = float(analysis.point.tau[0, regime])
    return low / tau, high / tau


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
