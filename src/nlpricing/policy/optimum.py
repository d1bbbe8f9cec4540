"""Design a tariff on a fit: the search, then its gain less optimism, and its constraints."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import KINDS, Diagnostic, cannot_predict, gravest_first
from nlpricing.common.errors import NotIdentifiedError, SettingsError
from nlpricing.common.naming import argument, way_forward
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.solution import OWN_DRAWS
from nlpricing.inference.bands import band
from nlpricing.policy.counterfactual import Prediction, predict
from nlpricing.policy.design import Designer, single_draws
from nlpricing.policy.goal import CONSTRAINTS, MEASURES, OBJECTIVES, Goal
from nlpricing.policy.pooled_buyers import PooledBuyers
from nlpricing.policy.search import TOLERANCE, Trial
from nlpricing.policy.segment import leaving_in_words
from nlpricing.policy.shifts import scenario_of
from nlpricing.policy.tariffs import TariffSpace

_THIN_PROFIT = 0.02
_BINDS = 1e-3
GAIN = ("estimate", "lower", "upper", "optimism")


class Constraint(NamedTuple):
    """A constraint's limit and estimate, as shares of the baseline."""

    constraint: str
    limit: float
    estimate: float
    binds: bool
    share_of_draws: float


@dataclass(frozen=True)
class Optimum:
    """The chosen tariff, and what it is predicted to do."""

    designer: Designer
    chosen: Trial
    prediction: Prediction
    gain: Array
    """A row for each of OBJECTIVES, and a column for each of GAIN."""
    constraints: list[Constraint]
    notes: tuple[str, ...]


def optimise(
    analysis: Analysis,
    goal: Goal,
    groups: Sequence[int],
    regime: int,
    found: Sequence[Diagnostic],
    level: float,
) -> Optimum:
    """Design one tariff for some groups, given what was `found` about the fit."""
    _check_fit(analysis, [analysis.panel.groups[g] for g in groups if g in analysis.markets], found)
    tariffs = TariffSpace.observed(analysis, goal, groups, regime)
    scenario = scenario_of(analysis, groups, regime, None, goal.leaving)
    buyers = PooledBuyers(analysis, analysis.point, groups, regime, goal)
    chosen = (designer := Designer(goal, tariffs, buyers)).best()

    draws = analysis.draws or analysis.draw(OWN_DRAWS, analysis.request.seed)
    prediction = predict(analysis, chosen.schedule, groups, regime, "prediction", draws, scenario)
    redrawn = prediction.draws
    assert redrawn is not None
    changes = np.concatenate([redrawn.changes, redrawn.bills[..., None]], axis=-1)
    measures = designer.measure.of(np.average(changes, axis=1, weights=redrawn.weights))
    # A search cannot favour the sampling errors of an elasticity that has none.
    optimism = np.zeros(len(MEASURES))
    if not tariffs.assumed:
        each = single_draws(analysis, draws, groups, regime, goal)
        optimism = designer.optimism(chosen, each)
    corrected = (
        np.array([chosen.measures, *band(chosen.measures, measures, level, False)]) - optimism
    )
    gain = np.transpose([*corrected, optimism])[: len(OBJECTIVES)] * designer.measure.turnover
    notes = (
        *filter(None, [prediction.assumed, leaving_in_words(goal.leaving)]),
        *tariffs.bounds_that_bind(chosen.point),
        *_notes_on_profit(designer),
        *tariffs.template.notes(),
        *goal.percentages(),
    )
    constraints = list(_constraints(goal, chosen.measures, measures))
    return Optimum(designer, chosen, prediction, gain, constraints, notes)


def _check_fit(analysis: Analysis, labels: Sequence[Hashable], found: Sequence[Diagnostic]) -> None:
    if analysis.request.role == "seller":
        raise SettingsError(
            "A design's objectives and constraints are those of a firm that sells to buyers, and "
            "this fit is of sellers. Compare pay schedules with `counterfactual`."
        )
    if not (grave := [x for x in found if cannot_predict(x) and x.group in (None, *labels)]):
        return
    finding = gravest_first(grave)[0]
    why = "The data contradict the model"
    if finding.level != "contradiction":
        why = f"The estimates cannot predict, since {KINDS[finding.code].cause}"
    others = finding.group is not None and {x.group for x in grave} < set(labels)
    mend = f" Or design for another group, with {argument('design.group')}."
    raise NotIdentifiedError(
        f"{why}, so no tariff can be designed on this fit. {finding} {way_forward()}{mend * others}"
    )


def _constraints(goal: Goal, estimate: Array, draws: Array) -> Iterator[Constraint]:
    for name, limit in goal.constraints.items():
        sign, own = CONSTRAINTS[name], name == MEASURES
        worst, floor = estimate[own].min(), sign * limit
        holds = draws[:, own].min(axis=1) >= floor - TOLERANCE
        yield Constraint(name, float(limit), sign * worst, worst - floor < _BINDS, holds.mean())


def _notes_on_profit(designer: Designer) -> Iterator[str]:
    """A cost above every price, or a share of a loss, may not be what was meant."""
    cost, highest = designer.goal.marginal_cost, designer.tariffs.prices[1]
    if cost > highest and not designer.tariffs.assumed:
        yield (
            f"The marginal cost, {number(cost)}, is above the highest marginal price observed, "
            f"{number(highest)}. Check that it is in the same money and units as the rates."
        )
    share, measure = designer.goal.revenue_change, designer.measure
    if share and measure.profit < _THIN_PROFIT * measure.turnover:
        floor = share * measure.units[MEASURES == "revenue_change"].item()
        yield (
            f"Today's profit is {number(measure.profit)} per buyer, so "
            f"{argument('revenue_change', share)} asks for a change of at least "
            f"{number(floor, signed=True)}."
        )
