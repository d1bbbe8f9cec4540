"""Charges on top of a schedule."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.model.amounts import amount
from nlpricing.model.derived import Equivalent, rates_times, rescaled, weighted_sum
from nlpricing.model.schedule import Picker, Schedule
from nlpricing.model.schedules import Polynomial


@dataclass(frozen=True)
class Surcharged(Equivalent):
    """A schedule with charges on top: the bill is (P(q) + per_unit q) (1 + percent / 100).

    Args:
        schedule: Any schedule. Its fixed fee and its minimum bill come before the charges.
        per_unit: An amount on every unit, such as a fuel or drought surcharge.
        percent: A percentage of the whole bill, such as a tax: 5 for 5%. It counts as revenue.

    Example:
        >>> import nlpricing as nlp
        >>> tariff = nlp.Surcharged(nlp.Blocks([], [2], fixed=10), per_unit=0.5, percent=25)
        >>> tariff.payment([4]).tolist(), tariff.marginal([4]).tolist()
        ([25.0], [3.125])
    """

    schedule: Schedule
    per_unit: float = 0.0
    percent: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.schedule, Schedule):
            raise SettingsError(f"Surcharged takes a schedule first, not {self.schedule!r}.")
        for name in ("per_unit", "percent"):
            object.__setattr__(self, name, amount(getattr(self, name), name))
        if self.percent <= -100:
            raise SettingsError(f"`percent` is {self.percent:g}, which leaves no bill to pay.")

    @cached_property
    def _equivalent(self) -> Schedule:
        if self._pickers():
            return self.schedule  # It has no bill of its own, and says so.
        parts = self.schedule, Polynomial([self.per_unit])
        return weighted_sum(parts, np.full(2, 1 + self.percent / 100))

    def for_row(self, row: Mapping[Any, Any]) -> Schedule:
        return replace(self, schedule=self.schedule.for_row(row)) if self._pickers() else self

    def rate_sheet(self) -> dict[str, Any]:
        if not (sheet := self.schedule.rate_sheet()):
            return {}
        # Charges on charges come to one of each kind.
        inner = sheet.pop("percent", 0.0)
        charges = {
            "per_unit": sheet.pop("per_unit", 0.0) + self.per_unit / (1 + inner / 100),
            "percent": inner + self.percent + inner * self.percent / 100,
        }
        return sheet | {key: value for key, value in charges.items() if value}

    def in_words(self) -> str:
        charges = [f"{self.per_unit:,.10g} a unit"] * bool(self.per_unit)
        charges += [f"{self.percent:,.10g}% of the bill"] * bool(self.percent)
        return self.schedule.in_words() + f" On top, {' and then '.join(charges)}." * bool(charges)

    def _pickers(self) -> tuple[Picker, ...]:
        return self.schedule._pickers()

    def _with_pickers(self, find: Callable[[Picker], Hashable]) -> Schedule:
        return replace(self, schedule=self.schedule._with_pickers(find))

    def _sizes(self, columns: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        return self.schedule._sizes(columns)

    def _variants(self) -> list[tuple[dict[Hashable, Hashable], Schedule]]:
        return [(labels, replace(self, schedule=x)) for labels, x in self.schedule._variants()]

    def _with_each(self, change: Callable[[Schedule], Schedule]) -> Schedule:
        return replace(self, schedule=self.schedule._with_each(change))

    def _rescaled(self, money: float, limits: float) -> Schedule:
        inner = rescaled(self.schedule, money, limits)
        return Surcharged(inner, money * self.per_unit, self.percent)

    def _rates_times(self, factor: float) -> Schedule:
        return Surcharged(rates_times(self.schedule, factor), factor * self.per_unit, self.percent)

    def _plans(self) -> tuple[tuple[Hashable, ...], Array, Array] | None:
        return self.schedule._plans()

    def _omits_fee(self) -> bool:
        return self.schedule._omits_fee()
