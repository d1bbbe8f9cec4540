"""The methods of a `Fit` that evaluate and choose tariffs."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from nlpricing.common.diagnostic import Diagnostic, cannot_predict
from nlpricing.common.errors import ModelWarning
from nlpricing.common.naming import bad_argument, way_forward
from nlpricing.diagnostics.assumed import RESPONSE_BORROWED, backward
from nlpricing.diagnostics.predictions import check_proposal
from nlpricing.diagnostics.review import Review
from nlpricing.display import policy, tables, totals
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.arguments import check_level
from nlpricing.estimators.model_error import IntervalKind, check_interval
from nlpricing.model.schedule import Schedule
from nlpricing.policy.counterfactual import Prediction, predict
from nlpricing.policy.goal import Goal
from nlpricing.policy.optimum import optimise
from nlpricing.policy.rescale import RevenueTarget, rescaling, with_rates_times
from nlpricing.policy.shifts import scenario_of
from nlpricing.tariffs.by_row import By

Label = Hashable | None
Tariff = Schedule | Mapping[Any, Schedule]


class TariffMethods:
    _analysis: Analysis
    _review: Review

    def counterfactual(
        self,
        schedule: Tariff,
        *,
        baseline: Label = None,
        group: Label = None,
        by: str | None = None,
        level: float = 0.9,
        interval: IntervalKind = "confidence",
        shifters: Mapping[Any, Any] | None = None,
        leaving: float | None = None,
    ) -> pd.DataFrame:
        """Return the change per buyer in quantity, revenue and surplus under a new schedule.

        The change is from the `baseline` regime, over all groups or in one `group`; `by` splits it
        by "group" or by "decile" of type. Intervals are NaN without draws or an assumed range.
        The table's `attrs` have the number of `bills`, their `total_today` and `total_change`, and
        the `outside_share` of buyers who are pushed outside the identified range.

        A "confidence" `interval` holds sampling error, as if the model were true. A "prediction"
        interval adds the model's own error, and is the one to quote for real buyers.

        `shifters` sets some for everyone, as {"rain": 0} does for a dry year. Quantity and revenue
        then change by that too, while surplus changes by the tariff alone. `leaving` is the share
        who leave for each share of today's bill that they lose in surplus; by default nobody can.
        """
        check_level(level)
        if by not in (None, "group", "decile"):
            raise bad_argument("by", f'is None, "group" or "decile", not {by!r}.')
        prediction = self._predict(schedule, baseline, group, interval, shifters, leaving)
        return tables.counterfactual(prediction, by, level)

    def bill_impacts(
        self,
        schedule: Tariff,
        *,
        baseline: Label = None,
        group: Label = None,
        level: float = 0.9,
        interval: IntervalKind = "confidence",
    ) -> pd.DataFrame:
        """Return who would pay more under a new schedule, by decile of quantity.

        The columns are the mean `bill_today`, `bill_no_response` if nobody changed what they buy,
        `bill_after` the response, and the `share_paying_more` after it. Then come the bill's
        `change` with its interval, and `quantity_today`. The first two come from the rows.
        For sellers the bill is their pay.

        >>> import numpy as np
        >>> import nlpricing as nlp
        >>> need = np.linspace(20, 40, 500)
        >>> bills = pd.DataFrame({"town": [1] * 500 + [2] * 500, "m3": [*need - 12, *need - 4]})
        >>> prices = {1: nlp.Blocks([], [3]), 2: nlp.Blocks([], [1])}
        >>> fit = nlp.estimate(bills, quantity="m3", regime="town", prices=prices)
        >>> fit.bill_impacts(nlp.Blocks([], [2])).iloc[0, :4].round().tolist()
        [17.0, 34.0, 26.0, 1.0]
        """
        check_level(level)
        prediction = self._predict(schedule, baseline, group, interval)
        return totals.bill_impacts(self._analysis, prediction, level)

    def totals(
        self,
        schedule: Tariff,
        *,
        baseline: Label = None,
        group: Label = None,
        shifters: Mapping[Any, Any] | None = None,
        leaving: float | None = None,
    ) -> pd.DataFrame:
        """Return the quantity and the revenue of all the baseline's bills, by class and tier.

        Each is given `today`, in today's tiers, and then in the new ones with `no_response` and
        `after` it. A class is a group, with any labels that pick its rows' schedules. The arguments
        are those of `counterfactual`, which has the intervals.
        """
        prediction = self._predict(schedule, baseline, group, "confidence", shifters, leaving)
        return totals.by_tier(self._analysis, prediction)

    def shifter_effects(
        self, *, baseline: Label = None, group: Label = None, level: float = 0.9
    ) -> pd.DataFrame:
        """Return what each shifter does, as a share of the baseline's mean quantity.

        A number's row, such as "rain", has the effect of one more unit. A label's row, such as
        "season=summer", has that of giving everyone the label, in place of the baseline's mix. It
        is NaN where other shifters hide it. A fit without draws takes 199 for the intervals.
        """
        check_level(level)
        return totals.shifter_effects(self._analysis, *self._billed(baseline, group), level)

    def plan_shares(
        self,
        schedule: Tariff,
        *,
        baseline: Label = None,
        group: Label = None,
        level: float = 0.9,
        interval: IntervalKind = "confidence",
    ) -> pd.DataFrame:
        """Return the share of buyers who would end on each plan of a `Menu`, with its interval.

        The arguments are those of `counterfactual`, whose table has these as `attrs["plans"]`.
        """
        check_level(level)
        shares = tables.plan_shares(self._predict(schedule, baseline, group, interval), level)
        if shares.empty:
            raise bad_argument("schedule", "has no plans. Give an nlp.Menu.")
        return shares

    def rescale(
        self,
        schedule: Tariff | None = None,
        *,
        revenue_change: float | None = None,
        revenue: float | None = None,
        baseline: Label = None,
        group: Label = None,
        shifters: Mapping[Any, Any] | None = None,
        leaving: float | None = None,
    ) -> Any:
        """Return a tariff with all its rates scaled to raise a given revenue, after the response.

        It is the baseline's tariff, unless a `schedule` is given. Fees, minimum bills and limits
        stay. The target is a `revenue_change`, as a share of today's, or the `revenue` of all the
        baseline's bills. The other arguments are those of `counterfactual`.

        Raises:
            SettingsError: No rates reach the target; the message gives the nearest that they do.

        >>> import nlpricing as nlp
        >>> bills = pd.DataFrame({"year": 2024, "m3": range(1, 101)})
        >>> today = {2024: nlp.Blocks([], [2])}
        >>> fit = nlp.estimate(bills, quantity="m3", regime="year", prices=today, elasticity=-0.5)
        >>> round(fit.rescale(revenue_change=0.1).rates[0], 2)
        2.42
        """
        target, (groups, regime) = (
            RevenueTarget(revenue_change, revenue),
            self._billed(baseline, group),
        )
        analysis, given = (
            self._analysis,
            self._todays(groups, regime) if schedule is None else schedule,
        )
        scenario = scenario_of(analysis, groups, regime, shifters, leaving)
        found = rescaling(analysis, given, groups, regime, target, scenario)
        scaled = with_rates_times(given, found.factor)
        self._predict(scaled, baseline, group, "confidence", shifters, leaving)  # For its doubts.
        _warn([backward(found.factor)] * found.backward, 3)
        for doubt in [x for x in self._findings(groups, regime) if cannot_predict(x)][:1]:
            words = f"These rates may well miss the target. {doubt} {way_forward()}"
            warnings.warn(words, ModelWarning, stacklevel=2)
        return scaled

    def design(
        self,
        objective: str,
        *,
        blocks: int | None = None,
        marginal_cost: float,
        revenue_change: float | None = None,
        quantity_change: float | None = None,
        bill_increase: float | None = None,
        shape: str = "any",
        fixed: float | None = None,
        baseline: Label = None,
        group: Label = None,
        level: float = 0.9,
        form: str | None = None,
        limits: Sequence[float] | str | None = None,
        leaving: float | None = None,
    ) -> policy.BestTariff:
        """Search the tariffs within the observed prices and quantities for the best one.

        What is not asked for stays as in the baseline: each row's fee and minimum bill, and any
        charges on top. So do limits that differ by row, if there are as many blocks as today.
        Under an assumed elasticity, rates may go from a third of the lowest to thrice the highest.

        Args:
            objective: "surplus" (the buyers'), "profit" (revenue less marginal cost) or "welfare".
            blocks: The number of rates, or of a menu's plans. Held `limits` make it needless.
            marginal_cost: The cost of one more unit.
            revenue_change: A floor on the change in profit, as a share of the baseline's.
            quantity_change: A ceiling on the change in mean quantity: -0.1 saves 10% or more.
            bill_increase: A ceiling on the rise in any decile's mean bill, after the response.
            shape: "any", or "increasing" or "decreasing" rates.
            fixed: The fixed fee; by default the baseline's. In a menu it is the first plan's.
            baseline: The regime from which changes are measured; by default the reference.
            group: One group to design for. By default all groups get one tariff.
            level: That of the prediction intervals. A fit without draws takes 199 for the purpose.
            form: "blocks", "volume" or "menu"; by default the baseline's.
            limits: The limits to hold, so that only rates are designed. With "today", every class
                holds its own, and their rates keep their ratios.
            leaving: As in `counterfactual`. The ceiling on bills is on those who stay.

        Returns:
            The `schedule`, its counterfactual `table`, the `gain` corrected for the search's
            optimism, the `constraints`, `notes` on bounds that bind, and the `frontier`.

        Raises:
            SettingsError: The constraints cannot be met; the message gives the nearest that can.
            NotIdentifiedError: The data contradict the model, or the fit cannot predict.

        >>> import numpy as np
        >>> import nlpricing as nlp
        >>> need = np.linspace(20, 40, 500)
        >>> bills = pd.DataFrame({"town": [1] * 500 + [2] * 500, "m3": [*need - 12, *need - 4]})
        >>> prices = {1: nlp.Blocks([], [3]), 2: nlp.Blocks([], [1])}
        >>> fit = nlp.estimate(bills, quantity="m3", regime="town", prices=prices)
        >>> best = fit.design("surplus", blocks=1, marginal_cost=0.5, quantity_change=-0.1)
        >>> round(best.table.estimate["quantity"].item(), 1)  # of 26 today
        -2.6
        """
        check_level(level)
        floors = revenue_change, quantity_change, bill_increase
        goal = Goal(objective, blocks, marginal_cost, *floors, shape, fixed, form, limits, leaving)
        best = self._design(goal, baseline, group, level)
        _warn(best.diagnostics, 3)
        return best

    def _billed(self, baseline: Label, group: Label) -> tuple[list[int], int]:
        regime = self._analysis.regime_index(baseline)
        return self._analysis.billed_groups(group, regime), regime

    def _predict(
        self,
        schedule: object,
        baseline: Label,
        group: Label,
        interval: IntervalKind,
        shifters: object = None,
        leaving: object = None,
    ) -> Prediction:
        check_interval(interval)
        analysis, (groups, regime) = self._analysis, self._billed(baseline, group)
        scenario = scenario_of(analysis, groups, regime, shifters, leaving)
        prediction = predict(analysis, schedule, groups, regime, interval, None, scenario)
        _warn(check_proposal(analysis, prediction, self._review.diagnostics), 4)
        return prediction

    def _findings(self, groups: Sequence[int], regime: int) -> tuple[Diagnostic, ...]:
        return self._review.findings(regime, [x for x in groups if x in self._analysis.markets])

    def _design(self, goal: Goal, baseline: Label, group: Label, level: float) -> policy.BestTariff:
        analysis, (groups, regime) = self._analysis, self._billed(baseline, group)
        found = self._findings(groups, regime)
        best = optimise(analysis, goal, groups, regime, found, level)
        doubts = check_proposal(analysis, best.prediction, found, goal.marginal_cost)
        return policy.best_tariff(best, doubts, level)

    def _todays(self, groups: Sequence[int], regime: int) -> Schedule:
        analysis = self._analysis
        own = {analysis.panel.groups[x]: analysis.tariffs[x][regime] for x in groups}
        first, *others = own.values()
        return first if all(x == first for x in others) else By(analysis.panel.group_column, own)


def _warn(doubts: Iterable[Diagnostic], depth: int) -> None:
    for doubt in doubts:
        # The fit has warned of each skipped group already.
        if (doubt.code, doubt.level) != (RESPONSE_BORROWED.code, "note"):
            warnings.warn(str(doubt), ModelWarning, stacklevel=depth)
