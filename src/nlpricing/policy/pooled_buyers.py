"""The buyers of several groups as one body, by decile: their bills, and what changes."""

from collections.abc import Iterable

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.solution import Solution
from nlpricing.model.schedule import Schedule
from nlpricing.policy.goal import Goal
from nlpricing.policy.segment import Outcome
from nlpricing.policy.segments import segments


class PooledBuyers:
    """The buyers of the estimate, or of one draw. A row pools one decile of every part."""

    def __init__(
        self,
        analysis: Analysis,
        solution: Solution,
        groups: Iterable[int],
        regime: int,
        goal: Goal | None = None,
    ) -> None:
        self._parts = [x for group in groups for x in segments(analysis, solution, group, regime)]
        weights = np.array([each.rows.weight for each in self._parts])
        self._shares, self._leaving = weights / weights.sum(), goal.leaving if goal else None
        self._limits_bills = goal is None or goal.bill_increase is not None
        self.today = self._pooled([each.today.T for each in self._parts])
        """The quantity and the bill in the baseline regime."""

    def changes(self, tariff: Schedule) -> Array:
        """Return the changes in quantity, revenue, surplus and the bills of those who stay."""
        each = (Outcome(x, x, tariff, x.anchor(tariff, False), self._leaving) for x in self._parts)
        return self._pooled(list(map(self._columns, each)))

    def _columns(self, outcome: Outcome) -> Array:
        changes = outcome.changes[0]
        # The bills take time, and a goal without a ceiling on them never reads them.
        return np.column_stack([changes, outcome.bills[0] if self._limits_bills else changes[:, 1]])

    def _pooled(self, by_part: list[Array]) -> Array:
        return np.tensordot(self._shares, by_part, 1)
