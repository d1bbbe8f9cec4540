"""What the report reads of a fit beyond its public methods. Groups and regimes go by label."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.diagnostics.predictions import check_proposal
from nlpricing.diagnostics.verdict import Verdict
from nlpricing.display import policy, tables, totals
from nlpricing.estimators.assumed.assumption import Assumption, in_words
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.fit import Fit, Label
from nlpricing.inference.curves import curve_values
from nlpricing.inference.fitted import fitted_cdf
from nlpricing.inference.hypotheses import Test
from nlpricing.model.schedule import Schedule
from nlpricing.policy.counterfactual import Prediction, predict
from nlpricing.policy.goal import Goal
from nlpricing.policy.rescale import Rescaling, RevenueTarget, rescaling
from nlpricing.policy.segment import AS_TODAY, Scenario
from nlpricing.policy.segments import assumed_group
from nlpricing.policy.shifts import scenario_of
from nlpricing.samples.sample import Panel, Sample


class DetailedFit(Fit):
    """A Fit for the package's own report, so that the report needs nothing of the core."""

    @property
    def can(self) -> Capabilities:
        return self._analysis.can

    @property
    def why(self) -> str:
        """A sentence on why this estimator ran."""
        return self._analysis.request.why

    @property
    def panel(self) -> Panel:
        """The rows of every group, skipped ones too."""
        return self._analysis.panel

    @property
    def estimated(self) -> list[Label]:
        return [self.panel.groups[place] for place in self._analysis.markets]

    @property
    def assumed(self) -> dict[Label, Assumption]:
        return {self.panel.groups[place]: x for place, x in self._analysis.request.assumed.items()}

    @property
    def assumed_in_words(self) -> str:
        """A sentence on what was assumed; none if all was estimated."""
        return in_words(self._analysis.request.assumed, self.panel, range(len(self.panel.groups)))

    @property
    def draw_count(self) -> int:
        return 0 if self._draws is None else len(self._draws.tau)

    @property
    def covariate_at(self) -> float | None:
        return self._analysis.at

    @property
    def perceived_prices(self) -> set[str]:
        """The price that has the more weight, in each group."""
        demands = self._analysis.point.demands.values()
        return {
            "average" if np.all(demand.perception.average > 0.5) else "marginal"
            for demand in demands
        }

    @property
    def price_levels(self) -> dict[Hashable, float]:
        """Each regime's, over the reference regime's; none if they were not given."""
        money = self._analysis.request.money or ()
        return {regime: 1 / factor for regime, factor in zip(self.regimes, money, strict=False)}

    @property
    def in_folds(self) -> bool:
        """Whether the regimes are so many that they were pooled, and validated in folds."""
        return any(market.pooled for market in self._analysis.markets.values())

    def mean_schedule(
        self, group: Label, regime: Label, tariff: Schedule | None = None
    ) -> Schedule:
        """Return the mean schedule of a regime's buyers, under its own tariff or another.

        Without a group it is that of the first, for schedules that all groups share.
        """
        analysis = self._analysis
        each = [self._cell(x, regime) for x in (self.groups if group is None else [group])]
        place, index = next((x for x in each if len(analysis.sample(*x))), each[0])
        tariff = analysis.point.schedules[place][index] if tariff is None else tariff
        return analysis.mean_of(tariff, place, index)

    def tuning_of(self, group: Label, baseline: Label = None) -> dict[str, float]:
        analysis, (place, regime) = self._analysis, self._cell(group, baseline)
        if place in analysis.markets:
            return analysis.estimators[place].tuning
        return (
            assumed_group(analysis, place, regime).tuning
            if len(analysis.sample(place, regime))
            else {}
        )

    def sample(self, group: Label, regime: Label) -> Sample:
        """Return a group's rows in a regime, weighted as any estimator saw them."""
        return self._analysis.sample(*self._cell(group, regime))

    def fitted_cdf(self, group: Label, regime: Label, q: Array) -> Array:
        """Return the distribution of purchases that the estimates imply."""
        return fitted_cdf(self._analysis, *self._cell(group, regime), q)

    def marginal_price(self, q: Array, regime: Label, group: Label) -> Array:
        return self._estimate("marginal_price", q, group, regime=regime)

    def unconstrained_types(self, ranks: Array, group: Label) -> Array:
        """Return the type quantile as the data give it, before it is made to rise."""
        return self._estimate("unconstrained_types", ranks, group)

    def draws_of(self, curve: str, x: Array, group: Label, **options: Any) -> Array:
        """Return a curve in each draw."""
        return curve_values(self._analysis, self._draws, curve, x, group, **options)

    def findings(self, baseline: Label) -> tuple[Diagnostic, ...]:
        """Return every finding, with those that need refits, gravest first."""
        return self._review.findings(self._analysis.regime_index(baseline))

    def judged(self, group: Label, baseline: Label, extra: Sequence[Diagnostic]) -> Verdict:
        """Return the verdict, given `extra` findings from outside the fit."""
        return self._review.verdict(group, self._analysis.regime_index(baseline), extra)

    @property
    def joint_test(self) -> Test | None:
        """The specification test of all groups, if the regimes allow one."""
        return self._review.joint_test

    def test_of(self, group: Label) -> Test | None:
        return self._review.tests.get(self.panel.groups.index(group))

    def validation(self, groups: Sequence[Label], level: float) -> pd.DataFrame:
        """Validate some groups together. `tested` says whether the regime tests any of them."""
        places, held_out = self._cells(groups, None)[0], self._review.held_out
        table = tables.validation(self._analysis, held_out(places), level)
        table["tested"] = np.any(
            [[not each.note for each in held_out([g])] for g in places], axis=0
        )
        return table

    def billed(self, baseline: Label) -> list[Label]:
        """Return the groups that a total covers."""
        return [self.panel.groups[place] for place in self._billed(baseline, None)[0]]

    def scenario(
        self, groups: Sequence[Label], baseline: Label, shifters: object, leaving: object
    ) -> Scenario:
        return scenario_of(self._analysis, *self._cells(groups, baseline), shifters, leaving)

    def prediction(
        self,
        schedule: object,
        groups: Sequence[Label],
        baseline: Label,
        scenario: Scenario = AS_TODAY,
        interval: IntervalKind = "prediction",
    ) -> Prediction:
        cells = self._cells(groups, baseline)
        return predict(self._analysis, schedule, *cells, interval, None, scenario)

    def todays(self, groups: Sequence[Label], baseline: Label) -> Schedule:
        return self._todays(*self._cells(groups, baseline))

    def rescaling(
        self,
        tariff: object,
        groups: Sequence[Label],
        baseline: Label,
        target: RevenueTarget,
        scenario: Scenario,
    ) -> Rescaling:
        return rescaling(self._analysis, tariff, *self._cells(groups, baseline), target, scenario)

    def impacts(self, prediction: Prediction, level: float) -> dict[str, pd.DataFrame]:
        """Return who pays what, in three tables."""
        return {
            "bill_impacts": totals.bill_impacts(self._analysis, prediction, level).reset_index(),
            "by_tier": totals.by_tier(self._analysis, prediction).reset_index(),
            "typical_bills": totals.typical_bills(self._analysis, prediction),
        }

    def shifts(self, groups: Sequence[Label], baseline: Label, level: float) -> pd.DataFrame:
        """Return the table of `shifter_effects`."""
        return totals.shifter_effects(self._analysis, *self._cells(groups, baseline), level)

    def doubts(self, prediction: Prediction, cost: float | None) -> list[Diagnostic]:
        """A designed tariff comes with its marginal `cost`."""
        return list(check_proposal(self._analysis, prediction, (), cost))

    def best_tariff(self, goal: Goal, baseline: Label, level: float) -> policy.BestTariff:
        """Design one tariff for all groups."""
        return self._design(goal, baseline, None, level)

    def _cell(self, group: Label, regime: Label) -> tuple[int, int]:
        return self._place[group], self._analysis.regime_index(regime)

    def _cells(self, groups: Sequence[Label], regime: Label) -> tuple[list[int], int]:
        return [self._place[group] for group in groups], self._analysis.regime_index(regime)

    @cached_property
    def _place(self) -> dict[Label, int]:
        return {label: place for place, label in enumerate(self.panel.groups)}
