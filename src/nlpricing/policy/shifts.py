"""What the shifters do to demand: their effects, and a prediction at chosen values of them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nlpricing.common.arrays import Array, interpolate
from nlpricing.common.errors import NotIdentifiedError, SettingsError
from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.settings import is_number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.assumed.assumption import even_scores
from nlpricing.estimators.assumed.poisson import ShifterRegression
from nlpricing.estimators.solution import OWN_DRAWS, Solution, batches
from nlpricing.model.derived import rescaled
from nlpricing.model.population import Population
from nlpricing.policy.rebilled import CASES
from nlpricing.policy.segment import Scenario
from nlpricing.policy.segments import segments
from nlpricing.samples.labels import find_label, label_key, listing
from nlpricing.samples.terms import Terms

_NODES = 15
_SMALL_STEP = 0.05
"""In standard deviations of a shifter."""


def check_leaving(leaving: object) -> None:
    if not (leaving is None or (is_number(leaving) and leaving >= 0)):
        raise bad_argument(
            "leaving",
            f"is the share who leave for each share of today's bill that they lose: a number of "
            f"zero or more, not {leaving!r}.",
        )


def scenario_of(
    analysis: Analysis, groups: Sequence[int], regime: int, shifters: object, leaving: Any
) -> Scenario:
    """Check the arguments of a counterfactual, and find what the shifters' values do."""
    check_leaving(leaving)
    if not (chosen := _chosen(analysis, shifters)):
        return Scenario(leaving)
    shifts, factors, totals = {}, {}, []
    for group in (group for group in groups if group not in analysis.skipped):
        if group in analysis.markets:
            terms = _terms(analysis, group)
            if (move := terms.set_to(chosen)) is None:
                raise _unknown_effect(analysis, chosen, [group])
            shifts[group] = terms.inverse.T, move.T
            factor = 1 + _estimated(analysis, analysis.point, group, regime, [move]).item()
        elif (fit := _regression(analysis, group, regime)) and (
            move := fit.terms.set_to(chosen)
        ) is not None:
            assumed = analysis.request.assumed[group]
            factors[group] = fit.factors([move], assumed.at(CASES))[:, 0]
            factors[group][-1] += fit.factors([move], assumed.at(np.zeros(OWN_DRAWS)), True).std()
            factor = factors[group][0]
        else:
            continue
        totals.append(_total(analysis, group, regime) * np.array([factor, 1]))
    if not totals:
        raise _unknown_effect(analysis, chosen, groups)
    # A group with too few rows to show the effect takes that of the others.
    others = np.full(len(CASES), np.divide(*np.sum(totals, axis=0)))
    factors = {group: factors.get(group, others) for group in groups if group not in shifts}
    return Scenario(leaving, chosen, shifts, factors)


def shifter_effects(
    analysis: Analysis, groups: Sequence[int], regime: int
) -> tuple[list[tuple[Hashable, Hashable]], Array]:
    """Return each shifter with each label or None, and the effects: the estimate, then its draws.

    An effect is a share of mean quantity, over the groups whose rows show it.
    """
    shifters = {place: each for place, each in enumerate(analysis.panel.shifters) if not each.rows}
    asked = [(place, code) for place, x in shifters.items() for code in range(len(x.labels) or 1)]
    draws = analysis.draws or analysis.draw(OWN_DRAWS, analysis.request.seed)
    sums, weights = np.zeros((1 + len(draws.tau), len(asked))), np.zeros(len(asked))
    for group in (group for group in groups if group not in analysis.skipped):
        fit = None if group in analysis.markets else _regression(analysis, group, regime)
        if fit is None and group not in analysis.markets:
            continue
        terms = fit.terms if fit else _terms(analysis, group)
        steps = [1.0 if shifters[x].labels else _SMALL_STEP * terms.spread(x) for x, _ in asked]
        found = [
            terms.set_to({x: code}) if shifters[x].labels else terms.moved_by(x, step)
            for (x, code), step in zip(asked, steps, strict=True)
        ]
        known, moves = np.array([x is not None for x in found]), [x for x in found if x is not None]
        if not moves:
            continue
        if fit:
            scores = even_scores(len(draws.tau), analysis.request.seed)
            assumed = analysis.request.assumed[group]
            each = (
                fit.factors(moves, assumed.at(np.zeros(1))),
                fit.factors(moves, assumed.at(scores), True),
            )
            shares = np.vstack(each) - 1
        else:
            parts = (analysis.take(draws, [group], rows) for rows in batches(len(draws.tau)))
            solutions = (analysis.point, *parts)
            shares = np.vstack([_estimated(analysis, x, group, regime, moves) for x in solutions])
        sums[:, known] += (
            (total := _total(analysis, group, regime)) * shares / np.array(steps)[known]
        )
        weights[known] += total
    names = [(shifters[x].name, (shifters[x].labels or [None])[code]) for x, code in asked]
    return names, sums / np.where(weights > 0, weights, np.nan)


def _chosen(analysis: Analysis, given: object) -> dict[int, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise bad_argument(
            "scenario.shifters", f"takes values by name, as in rain=0, not {given!r}."
        )
    shifters, chosen = analysis.panel.shifters, {}
    places = {label_key(each.name): place for place, each in enumerate(shifters) if not each.rows}
    for name, value in given.items():
        if (place := places.get(label_key(name))) is None:
            raise _unknown_shifter(analysis, name)
        if labels := shifters[place].labels:
            chosen[place] = float(find_label(value, labels, f"label of shifter {name!r} called"))
            continue
        try:
            chosen[place] = float(value)
        except (TypeError, ValueError):
            chosen[place] = np.nan
        if not np.isfinite(chosen[place]):
            raise SettingsError(
                f"Shifter {name!r} holds numbers, so it cannot be set to {value!r}."
            )
    return chosen


def _unknown_shifter(analysis: Analysis, name: Hashable) -> SettingsError:
    shifters = analysis.panel.shifters
    if any(label_key(name) in map(label_key, each.rows[0]) for each in shifters if each.rows):
        return SettingsError(f"Column {name!r} picks each row's schedule, so it cannot be set.")
    known = [each.name for each in shifters if not each.rows]
    return SettingsError(
        f"There is no shifter {name!r}. {f'The fit has {listing(known)}. ' * bool(known)}To learn "
        f"its effect, give its column to the fit in {argument('shifters')}."
    )


def _unknown_effect(
    analysis: Analysis, chosen: Mapping[int, float], groups: Sequence[int]
) -> NotIdentifiedError:
    labels = [analysis.panel.groups[group] for group in groups]
    return NotIdentifiedError(
        f"The rows{f' of group {listing(labels)}' * (labels != [None])} do not show the effect of "
        f"setting {listing(analysis.panel.shifters[place].name for place in chosen)}: they are too "
        f"few, lack that value, or have another shifter that moves with it. Set both, or fit "
        f"without one."
    )


def _terms(analysis: Analysis, group: int) -> Terms:
    market = analysis.markets[group]
    return analysis.kept(("terms", group), lambda: Terms(market.cells, market.shifters))


def _total(analysis: Analysis, group: int, regime: int) -> float:
    parts = segments(analysis, analysis.point, group, regime)
    return float(sum(each.rows.weight * each.today[0].mean() for each in parts))


def _estimated(
    analysis: Analysis, solution: Solution, group: int, regime: int, moves: Sequence[Array]
) -> Array:
    """Return the shares by which some moves of the terms change mean quantity, in each draw."""
    demand, mix = solution.demands[group], analysis.markets[group].mixture.mix_of(regime)
    if demand.shifts is None or demand.stretches is None:
        return np.zeros((demand.draws, len(moves)))
    coefficients, used = demand.shifts @ _terms(analysis, group).inverse.T, mix > 0
    shifts = [
        demand.shifts[:, used] + coefficients @ move[used].T for move in (0 * moves[0], *moves)
    ]
    # One table of the mean quantity at each shift serves every cell under every move.
    grid = np.linspace(np.min(shifts, axis=(0, 2)), np.max(shifts, axis=(0, 2)) + 1e-12, _NODES).T
    types = demand.type_quantile * (demand.stretches @ mix)[:, None]
    unshifted = replace(demand, type_quantile=types, shifts=None)
    buyers = Population(unshifted, mix, solution.tau[:, [regime]], 10)
    buyers.types = (buyers.types[:, None] + grid[..., None]).reshape(demand.draws, -1)
    bought = buyers.recorded(solution.schedules[group][regime], None)
    table = buyers.mean(bought.reshape(demand.draws, _NODES, -1))
    today, *moved = (interpolate(each, grid, table) @ mix[used] for each in shifts)
    return np.asarray(np.transpose(moved / np.maximum(today, 1e-300)) - 1)


def _regression(analysis: Analysis, group: int, regime: int) -> ShifterRegression | None:
    samples = analysis.panel.samples[group]
    if sum(len(x) - x.zeros for x in samples) < analysis.request.settings.min_rows:
        return None

    def fitted() -> ShifterRegression:
        offsets = np.fromiter(_price_effects(analysis, group, regime), float)
        centre = analysis.request.assumed[group].centre
        return ShifterRegression(samples, analysis.panel.shifters, regime, offsets, centre)

    return analysis.kept(("regression", group, regime), fitted)


def _price_effects(analysis: Analysis, group: int, regime: int) -> Iterator[float]:
    """Yield the log of the factor by which each regime's tariff would move mean quantity."""
    parts, tau = segments(analysis, analysis.point, group, regime), analysis.point.tau[0]
    for tariff, own in zip(analysis.tariffs[group], tau / tau[regime], strict=True):
        each = (
            x.rows.weight * x.react(rescaled(tariff, own)).changes[0, 0] @ x.shares for x in parts
        )
        yield float(
            np.log1p(sum(each) / (sum(x.rows.weight * x.today[0].mean() for x in parts) or 1))
        )
