"""The buyers of several groups as one body, by decile: their bills, and what changes."""

from collections.abc import Iterable

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.solution import Solution
from nlpricing.model.schedule import Schedule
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
        leaving: float | None = None,
    ) -> None:
        self._parts = [x for group in groups for x in segments(analysis, solution, group, regime)]
        weights = np.array([each.rows.weight for each in self._parts])
        self._shares, self._leaving = weights / weights.sum(), leaving
        self.today = self._pooled([each.today.T for each in self._parts])
        """The quantity and the bill in the baseline regime."""

    def changes(self, tariff: Schedule) -> Array:
        """Return the changes in quantity, revenue, surplus and the bills of those who stay."""
        each = (Outcome(x, x, tariff, x.anchor(tariff, False), self._leaving) for x in self._parts)
        return self._pooled([np.column_stack([x.changes[0], x.bills[0]]) for x in each])

    def _pooled(self, by_part: list[Array]) -> Array:
        return np.tensordot(self._shares, by_part, 1)
