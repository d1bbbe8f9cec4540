"""Each group's buyers in a regime, from whichever model the group has."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.assumed.assumption import Assumption
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.estimators.solution import Solution
from nlpricing.model.derived import rates_times
from nlpricing.model.schedule import Schedule
from nlpricing.policy.baseline import baselines, drawn_baselines
from nlpricing.policy.rebilled import AssumedGroup
from nlpricing.policy.segment import AS_TODAY, Scenario, Segment


def segments(
    analysis: Analysis,
    solution: Solution,
    group: int,
    regime: int,
    *tariffs: Schedule,
    scenario: Scenario = AS_TODAY,
) -> list[Segment]:
    """Return the parts that the tariffs call for, in the estimate or in one draw of it."""
    if group in analysis.markets:
        return [*baselines(analysis, solution, group, regime, *tariffs, scenario=scenario)]
    return [*assumed_group(analysis, group, regime, *tariffs).segments(scenario.factors.get(group))]


def drawn_segments(
    analysis: Analysis,
    draws: Solution,
    group: int,
    regime: int,
    tariff: Schedule,
    interval: IntervalKind | None,
    scenario: Scenario,
) -> Iterator[tuple[slice, int, Segment]]:
    """Yield the same in many draws: which draws, the part's place, and its buyers."""
    if group in analysis.markets:
        each = drawn_baselines(analysis, draws, group, regime, tariff, interval, scenario)
        places = cycle(range(len(analysis.parts(group, regime, tariff))))
        yield from ((rows, next(places), buyers) for rows, buyers in each)
        return
    assumed, factors = assumed_group(analysis, group, regime, tariff), scenario.factors.get(group)
    for place, buyers in enumerate(assumed.drawn(len(draws.tau), analysis.request.seed, factors)):
        yield slice(None), place, buyers


def assumed_group(analysis: Analysis, group: int, regime: int, *tariffs: Schedule) -> AssumedGroup:
    parts = analysis.parts(group, regime, *tariffs)

    def calibrated() -> AssumedGroup:
        assumption = analysis.request.assumed.get(group) or borrowed(analysis, regime)
        return AssumedGroup(analysis, group, regime, parts, assumption)

    return analysis.kept(("assumed", group, regime, *parts[0].row), calibrated)


def borrowed(analysis: Analysis, regime: int) -> Assumption:
    """Return what a skipped group is given: the others' elasticity, from none to twice that."""

    def of_the_others() -> Assumption:
        rise = total = 0.0
        for group in set(analysis.billed_groups(None, regime)) - set(analysis.skipped):
            if not len(analysis.sample(group, regime)):
                continue
            dearer = rates_times(analysis.tariffs[group][regime], 1.01)
            for each in segments(analysis, analysis.point, group, regime):
                rise += each.rows.weight * each.react(dearer).changes[0, 0] @ each.shares
                total += each.rows.weight * each.today[0].mean()
        side = -1 if analysis.request.role == "seller" else 1
        # Two digits, so that the reader of a report can assume the same.
        size = float(f"{np.clip(-side * 100 * rise / (total or 1), 0, 2):.2g}")
        return Assumption(*sorted([0.0, -2 * side * size]))

    return analysis.kept(("borrowed", regime), of_the_others)
