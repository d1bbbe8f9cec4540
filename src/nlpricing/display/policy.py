"""Proposals side by side, bill impacts and a designed tariff, as labelled tables."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from textwrap import fill

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import NotIdentifiedError, SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.text import number, terminal_text
from nlpricing.diagnostics.predictions import check_proposal
from nlpricing.display import tables
from nlpricing.estimators.analysis import Analysis
from nlpricing.inference.bands import band
from nlpricing.model.schedules import Blocks
from nlpricing.policy.clientele import Clientele
from nlpricing.policy.counterfactual import OUTCOMES, Effects, Proposal, effects
from nlpricing.policy.design import Designer, single_draws
from nlpricing.policy.goal import CONSTRAINTS, MEASURES, OBJECTIVES, Goal
from nlpricing.policy.search import TOLERANCE, Trial
from nlpricing.policy.tariffs import Tariffs

OWN_DRAWS = 199
"""A design needs draws, so it takes these where the fit has none."""

_THIN_PROFIT = 0.02
_BINDS = 1e-3
_GAIN = ("estimate", "lower", "upper", "optimism")


def differences(
    points: Mapping[Hashable, Effects], draws: Mapping[Hashable, Effects] | None, level: float
) -> pd.DataFrame:
    """Set each proposal against each earlier one. Their errors are shared, and largely cancel."""

    def gap(held: Mapping[Hashable, Effects], first: Hashable, second: Hashable) -> Array:
        return held[second].averaged(held[second].changes - held[first].changes, None)

    rows = []
    for first, second in combinations(points, 2):
        estimate = gap(points, first, second)[0]
        lower = upper = higher = np.full(len(OUTCOMES), np.nan)
        if draws is not None:
            gaps = gap(draws, first, second)
            (lower, upper), higher = band(estimate, gaps, level, False), (gaps > 0).mean(axis=0)
        cells = zip(OUTCOMES, estimate, lower, upper, higher, strict=True)
        rows += [(second, first, *cell) for cell in cells]
    columns = ["proposal", "against", "outcome", "estimate", "lower", "upper", "share_higher"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:3])


def bill_impacts(
    analysis: Analysis, proposal: Proposal, regime: int, draws: Effects | None, level: float
) -> pd.DataFrame:
    """Return each decile's mean bill. `draws` are the proposal's effects in the fit's draws."""
    buyers = Clientele(analysis, analysis.point, list(proposal), regime)
    quantity, today = buyers.today.T
    unmoved, after, more = buyers.bill_impacts(proposal).T
    lower = upper = np.full(len(today), np.nan)
    if draws is not None:
        rises = draws.averaged(draws.changes[..., [OUTCOMES.index("revenue")]], "decile")
        lower, upper = band(after - today, rises, level, uniform=False)
    columns = {
        "bill_today": today,
        "bill_no_response": unmoved,
        "bill_after": after,
        "share_paying_more": more.round(12),
        "change": after - today,
        "lower": lower,
        "upper": upper,
        "quantity_today": quantity,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, 11, name="decile"))


@dataclass(frozen=True, eq=False, repr=False)
class BestTariff:
    """What `Fit.design` returns. All changes are per buyer, from the baseline regime.

    Attributes:
        schedule: The tariff, an `nlp.Blocks`.
        table: Its counterfactual, as `Fit.counterfactual` gives it.
        gain: The changes in profit, buyers' surplus and welfare, with intervals. A search favours
            a tariff whose errors flatter it, so that `optimism` has been taken off.
        constraints: Each constraint's limit and estimate as shares of the baseline, whether it
            binds, and the share of draws in which it holds.
        notes: Sentences on the bounds that bind.
        diagnostics: Doubts about the counterfactual.
    """

    schedule: Blocks
    table: pd.DataFrame
    gain: pd.DataFrame
    constraints: pd.DataFrame
    notes: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...]
    _designer: Designer
    _chosen: Trial

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The most surplus at each profit, under the other constraints and with no correction."""
        designer, rows = self._designer, []
        for trial in designer.frontier(self._chosen):
            profit, surplus, _, _, quantity, *_ = trial.measures * designer.measure.units
            rows.append((profit, surplus, quantity, trial.schedule, trial is self._chosen))
        return pd.DataFrame(rows, columns=["profit", "surplus", "quantity", "schedule", "chosen"])

    def __repr__(self) -> str:
        goal, tariff = self._designer.goal, self.schedule
        blocks = {"from": (0, *tariff.limits), "rate": tariff.rates}
        least = f" and a minimum bill of {number(tariff.minimum)}" * bool(tariff.minimum)
        parts = [
            f"The tariff with the most {goal.objective}, at a fixed fee of "
            f"{number(tariff.fixed)}{least}",
            pd.DataFrame(blocks).to_string(index=False, float_format=lambda x: number(x, 4)),
        ]
        for title, table in (
            ("Changes per buyer", self.table),
            ("Gains per buyer, less the search's optimism", self.gain),
            ("Constraints, as shares of the baseline", self.constraints.round(4)),
        ):
            if len(table):
                parts.append(f"{title}\n{table.to_string(float_format=number, index_names=False)}")
        remarks = (*self.diagnostics, *self.notes)
        return "\n\n".join([*parts, *(fill(terminal_text(remark), 100) for remark in remarks)])


def design(
    analysis: Analysis,
    goal: Goal,
    groups: Sequence[int],
    regime: int,
    found: Sequence[Diagnostic],
    level: float,
) -> BestTariff:
    """Design one tariff for some groups, given what was `found` about the fit."""
    labels = [analysis.panel.groups[group] for group in groups]
    _check_fit(analysis, labels, found)
    tariffs = Tariffs.observed(analysis, goal, groups, regime)
    designer = Designer(goal, tariffs, Clientele(analysis, analysis.point, groups, regime))
    chosen = designer.best()
    schedule = chosen.schedule
    proposal = dict.fromkeys(groups, schedule)

    draws = analysis.draws or analysis.draw(OWN_DRAWS, analysis.request.seed)
    point, redrawn = (effects(analysis, s, proposal, regime) for s in (analysis.point, draws))
    measures = designer.measure.of(np.average(redrawn.changes, axis=1, weights=redrawn.weights))
    optimism = designer.optimism(chosen, single_draws(analysis, draws, groups, regime))
    corrected = (
        np.array([chosen.measures, *band(chosen.measures, measures, level, False)]) - optimism
    )
    gain = np.transpose([*corrected, optimism])[: len(OBJECTIVES)] * designer.measure.turnover
    notes = *tariffs.bounds_that_bind(chosen.point), *_notes_on_profit(designer)
    doubts = check_proposal(analysis, proposal, regime, found, designed=True)
    return BestTariff(
        schedule,
        tables.counterfactual(point, redrawn, labels, None, level),
        pd.DataFrame(gain, pd.Index(OBJECTIVES, name="outcome"), _GAIN),
        _constraints(goal, chosen.measures, measures),
        (*notes, *goal.percentages()),
        tuple(doubts),
        designer,
        chosen,
    )


def _check_fit(analysis: Analysis, labels: Sequence[Hashable], found: Sequence[Diagnostic]) -> None:
    if any(demand.side < 0 for demand in analysis.point.demands.values()):
        raise SettingsError(
            "A design's objectives and constraints are those of a firm that sells to buyers, and "
            "this fit is of sellers. Compare pay schedules with `counterfactual`."
        )
    for finding in found:
        if finding.level == "contradiction" and finding.group in (None, *labels):
            others = finding.group is not None and len(labels) > 1
            mend = f" Design for another group, with {argument('design.group')}."
            raise NotIdentifiedError(
                f"The data contradict the model, so no tariff can be designed on this fit. "
                f"{finding}{mend * others}"
            )


def _constraints(goal: Goal, estimate: Array, draws: Array) -> pd.DataFrame:
    rows = []
    for name, limit in goal.constraints.items():
        sign, own = CONSTRAINTS[name], name == MEASURES
        worst, floor = estimate[own].min(), sign * limit
        holds = draws[:, own].min(axis=1) >= floor - TOLERANCE
        rows.append((name, float(limit), sign * worst, worst - floor < _BINDS, holds.mean()))
    columns = ["constraint", "limit", "estimate", "binds", "share_of_draws"]
    return pd.DataFrame(rows, columns=columns).set_index("constraint")


def _notes_on_profit(designer: Designer) -> Iterator[str]:
    """A cost above every price, or a share of a loss, may not be what was meant."""
    cost, highest = designer.goal.marginal_cost, designer.tariffs.prices[1]
    if cost > highest:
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
