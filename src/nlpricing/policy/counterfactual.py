"""What each type would buy, pay and gain under another schedule."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import Error, SettingsError
from nlpricing.common.progress import Stage, counted
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.arguments import for_groups
from nlpricing.estimators.assumed.assumption import in_words
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.estimators.solution import Solution
from nlpricing.inference.bands import Interval, band
from nlpricing.model.schedule import Schedule
from nlpricing.policy.segment import AS_TODAY, Outcome, Scenario, Segment
from nlpricing.policy.segments import drawn_segments, segments
from nlpricing.samples.labels import match_labels
from nlpricing.tariffs.by_row import By

OUTCOMES = ("quantity", "revenue", "surplus")

Proposal = Mapping[int, Schedule]
"""The new schedule of each group that is evaluated, by the group's position."""


def proposal_of(
    analysis: Analysis, schedule: object, groups: Sequence[int], regime: int
) -> Proposal:
    """Give some groups one schedule, or each its own from a mapping of their labels.

    A skipped group for which the proposal has nothing keeps today's tariff.
    """
    labels, proposal = analysis.panel.groups, {}
    if isinstance(schedule, Mapping) and all(x is None for x in match_labels(labels, [*schedule])):
        schedule = By(None, schedule)
    places = match_labels(labels, [*schedule]) if isinstance(schedule, Mapping) else []
    for group in groups:
        try:
            tariff = schedule
            if isinstance(schedule, Mapping):
                known = places[group]
                tariff = (
                    for_groups(schedule, [labels[group]])[0]
                    if known is None
                    else [*schedule.values()][known]
                )
            if not isinstance(tariff, Schedule):
                raise SettingsError(
                    "A counterfactual takes an nlp.Polynomial, Smooth or Blocks, or any other "
                    "schedule."
                )
            if tariff._pickers():
                tariff = tariff._with_pickers(analysis.mixture(group, regime).finder)
            for part in analysis.parts(group, regime, tariff) if group in analysis.skipped else ():
                part.schedule(tariff)
        except Error:
            if group not in analysis.skipped:
                raise
            tariff = analysis.tariffs[group][regime]
        proposal[group] = tariff
    return proposal


@dataclass(frozen=True)
class Effects:
    """Mean changes per buyer, with axes draw, group, decile of type, outcome."""

    changes: Array
    outside: Array
    """The share pushed outside the identified range, with axes draw, group, decile, and one."""
    weights: Array
    """Each group's weight in the baseline regime: its number of bills, unless rows have weights."""
    today: Array
    """Each group's mean quantity and bill."""
    bills: Array
    """The change in the bills of those who stay, with axes draw, group, decile of quantity."""
    hit_hard: Array
    """`Outcome.hit_hard` of all buyers, in the estimate."""
    plans: dict[Hashable, Array]
    """The share of all buyers on each plan of a menu, in each draw."""

    def averaged(self, values: Array, by: str | None) -> Array:
        """Average `changes` or `outside` over all but `by`, which is None, "group" or "decile"."""
        if by != "group":
            values = np.einsum("dg...,g->d...", values, self.weights / self.weights.sum())
        if by != "decile":
            values = values.mean(axis=-2)
        return values.reshape(len(values), -1)


def outcomes(
    analysis: Analysis,
    group: int,
    regime: int,
    tariff: Schedule,
    scenario: Scenario,
    exact: bool = True,
) -> Iterator[tuple[Segment, Outcome]]:
    """Yield each part of a group as it is today, with the estimate of what a tariff does to it."""
    moved = today = segments(analysis, analysis.point, group, regime, tariff)
    if scenario.shifters:
        moved = segments(analysis, analysis.point, group, regime, tariff, scenario=scenario)
    for each, buyers in zip(today, moved, strict=True):
        yield each, Outcome(each, buyers, tariff, each.anchor(tariff, exact), scenario.leaving)


def effects(
    analysis: Analysis,
    solution: Solution,
    proposal: Proposal,
    regime: int,
    interval: IntervalKind | None = None,
    scenario: Scenario = AS_TODAY,
    exact: bool = True,
) -> Effects:
    """Bill the rows anew, and add each type's response, at the baseline regime's tau."""
    changes = np.zeros((len(solution.tau), len(proposal), 10, len(OUTCOMES)))
    outside, bills = np.zeros((*changes.shape[:-1], 1)), np.zeros(changes.shape[:-1])
    weights, today, hit = np.zeros(len(proposal)), np.zeros((len(proposal), 2)), np.zeros(3)
    plans: dict[Hashable, Array] = {}
    stage = Stage.INTERVALS if interval else Stage.PREDICTING
    for place, (group, tariff) in enumerate(counted(proposal.items(), stage)):
        parts = list(outcomes(analysis, group, regime, tariff, scenario, exact))
        weights[place] = sum(each.rows.weight for each, _ in parts)
        for each, outcome in parts:
            today[place] += each.rows.weight / weights[place] * each.today.mean(axis=1)
            hit += each.rows.weight * outcome.hit_hard
        found: Iterable[tuple[slice, Outcome]] = [(slice(None), x) for _, x in parts]
        if solution is not analysis.point:
            drawn = drawn_segments(analysis, solution, group, regime, tariff, interval, scenario)
            found = ((rows, parts[part][1].among(buyers)) for rows, part, buyers in drawn)
        for rows, outcome in found:
            buyers, reaction = outcome.buyers, outcome.reaction
            share = buyers.rows.weight / weights[place]
            changes[rows, place] += share * outcome.changes
            bills[rows, place] += share * outcome.bills
            pushed = buyers.in_draws(buyers.by_decile(reaction.outside()))
            outside[rows, place] += share * pushed[..., None]
            for name, on_it in reaction.plans().items():
                total = plans.setdefault(name, np.zeros(len(changes)))
                total[rows] += buyers.in_draws(on_it) * buyers.rows.weight
    plans = {name: total / weights.sum() for name, total in plans.items()}
    return Effects(changes, outside, weights, today, bills, hit / weights.sum(), plans)


@dataclass(frozen=True)
class Prediction:
    """A proposal's effects from a baseline regime: in the estimate, and in any draws."""

    proposal: Proposal
    regime: int
    labels: Sequence[Hashable]
    """The labels of the proposal's groups."""
    point: Effects
    draws: Effects | None
    scenario: Scenario = AS_TODAY
    assumed: str = ""
    """A sentence on any elasticity that was assumed."""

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
    scenario: Scenario = AS_TODAY,
) -> Prediction:
    """Evaluate a schedule in some groups, with the fit's own draws unless others are given."""
    proposal, draws = proposal_of(analysis, schedule, groups, regime), draws or analysis.draws
    for name in [x.name for tariff in proposal.values() for x in tariff._pickers()]:
        if name in [analysis.panel.shifters[place].name for place in scenario.shifters]:
            raise SettingsError(f"Column {name!r} picks each row's schedule, so it cannot be set.")
    point = effects(analysis, analysis.point, proposal, regime, None, scenario)
    redrawn = effects(analysis, draws, proposal, regime, interval, scenario) if draws else None
    labels = [analysis.panel.groups[group] for group in groups]
    words = in_words(analysis.request.assumed, analysis.panel, groups)
    return Prediction(proposal, regime, labels, point, redrawn, scenario, words)


def observed_prices(
    analysis: Analysis, group: int, regime: int = -1, rates_only: bool = False
) -> tuple[float, float]:
    """Return the range of marginal prices that a group faced, in a regime's money."""
    low, high = analysis.markets[group].price_range(jumps=not rates_only)
    tau = float(analysis.point.tau[0, regime])
    return low / tau, high / tau
