"""Block tariffs whose limits, rates and fee are formulas in a row's columns, as budgets are."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.model.amounts import fee_in_words, is_unsaid
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedule import Picker, Schedule
from nlpricing.samples.labels import listing
from nlpricing.tariffs.by_row import RowTariff, size_in
from nlpricing.tariffs.formulas import (
    Formula,
    columns_of,
    combined,
    formula_text,
    renamed,
    value_of,
)

_Change = Callable[[Formula], Formula]


class Tiers(NamedTuple):
    """One charge for use. A tier whose limit is no higher than an earlier one has no units."""

    limits: tuple[Formula, ...]
    rates: tuple[Formula, ...]


def tariff_of(charges: Iterable[Tiers], fixed: Formula, minimum: Formula = 0.0) -> Schedule:
    """Return the sum of charges for use and a fee: plain blocks, if no column matters."""
    tariff = FormulaBlocks(gathered(charges), fixed, minimum)
    return tariff if tariff._pickers() else tariff.for_row({})


def gathered(charges: Iterable[Tiers]) -> tuple[Tiers, ...]:
    """Add up the charges that have the same limits, or none."""
    rates: dict[tuple[Formula, ...], tuple[Formula, ...]] = {}
    for limits, own in sorted(charges, key=lambda tiers: not tiers.limits):
        if not limits:
            limits = next(iter(rates), ())
            own *= len(limits) + 1
        pairs = zip(rates.get(limits, [0.0] * len(own)), own, strict=True)
        rates[limits] = tuple(combined("+", *pair) for pair in pairs)
    return tuple(map(Tiers._make, rates.items())) or (Tiers((), (0.0,)),)


@dataclass(frozen=True)
class FormulaBlocks(RowTariff):
    """Blocks that differ by row. There are several charges if their limits have no one order."""

    charges: tuple[Tiers, ...]
    fixed: Formula
    minimum: Formula

    def for_row(self, row: Mapping[Any, Any]) -> Blocks:
        sizes = {name: size_in(row, name) for name in self._columns}

        def number(formula: Formula) -> float:
            if not np.isfinite(value := value_of(formula, sizes.__getitem__)):
                raise DataError(
                    f"The tariff's {formula_text(formula, 'g')} has no finite value where the row "
                    f"has {listing(f'{name} = {size:g}' for name, size in sizes.items())}."
                )
            return value

        ends = [np.maximum.accumulate([0.0, *map(number, each.limits)]) for each in self.charges]
        limits = np.unique(np.concatenate(ends))
        rates = np.zeros(len(limits))
        for each, own in zip(self.charges, ends, strict=True):
            rates += np.take(
                list(map(number, each.rates)), np.searchsorted(own[1:], limits, "right")
            )
        return Blocks(limits[1:], rates, number(self.fixed), number(self.minimum))

    def rate_sheet(self) -> dict[str, Any]:
        def entry(formula: Formula) -> float | str:
            return formula if isinstance(formula, float) else f"={formula_text(formula)}"

        first, *others = (
            {"limits": list(map(entry, limits)), "rates": list(map(entry, rates))}
            for limits, rates in self.charges
        )
        optional = {"minimum": entry(self.minimum), "plus": others}
        return {**first, "fixed": entry(self.fixed), **{k: v for k, v in optional.items() if v}}

    def in_words(self) -> str:
        def words(formula: Formula) -> str:
            return formula_text(formula, ",.10g" if isinstance(formula, float) else "g")

        charges = []
        for limits, rates in self.charges:
            ends = [*(f" up to {words(limit)}" for limit in limits), " above" * bool(limits)]
            charges.append("; ".join(words(x) + end for x, end in zip(rates, ends, strict=True)))
        fee = f"A fixed fee of {words(self.fixed)}" if self.fixed else fee_in_words(0)
        minimum = f" A minimum bill of {words(self.minimum)}." * bool(self.minimum)
        return f"{fee}. Per unit, {'. Also per unit, '.join(charges)}.{minimum}"

    @cached_property
    def _formulas(self) -> list[Formula]:
        amounts = [x for limits, rates in self.charges for x in (*limits, *rates)]
        return [x for x in (*amounts, self.fixed, self.minimum) if not isinstance(x, float)]

    @cached_property
    def _columns(self) -> list[Hashable]:
        return list(dict.fromkeys(name for each in self._formulas for name in columns_of(each)))

    def _mapped(self, money: _Change, limit: _Change) -> "FormulaBlocks":
        charges = (Tiers(tuple(map(limit, x)), tuple(map(money, y))) for x, y in self.charges)
        fixed = self.fixed if self._fee_is_unsaid else money(self.fixed)
        return FormulaBlocks(tuple(charges), fixed, money(self.minimum))

    def _pickers(self) -> tuple[Picker, ...]:
        return tuple(Picker(name, "numbers") for name in self._columns)

    def _with_pickers(self, find: Callable[[Picker], Hashable]) -> Schedule:
        names = {picker.name: find(picker) for picker in self._pickers()}

        def change(formula: Formula) -> Formula:
            return renamed(formula, names.__getitem__)

        return self._mapped(change, change)

    def _sizes(self, columns: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        # Bills without a column may all be of other classes; `for_row` refuses any that are not.
        if not columns.keys() >= set(self._columns):
            return {}
        return {formula_text(each): value_of(each, columns.__getitem__) for each in self._formulas}

    def _rescaled(self, money: float, limits: float) -> Schedule:
        return self._mapped(
            lambda x: combined("*", float(money), x), lambda x: combined("*", float(limits), x)
        )

    def _with_rates(self, rates: Array) -> Schedule:
        first, *others = self.charges
        return replace(self, charges=(Tiers(first.limits, tuple(map(float, rates))), *others))

    def _rates_times(self, factor: float) -> Schedule:
        def times(rates: Iterable[Formula]) -> tuple[Formula, ...]:
            return tuple(combined("*", float(factor), rate) for rate in rates)

        return replace(self, charges=tuple(Tiers(x.limits, times(x.rates)) for x in self.charges))

    @property
    def _fee_is_unsaid(self) -> bool:
        return isinstance(self.fixed, float) and is_unsaid(self.fixed)

    def _omits_fee(self) -> bool:
        return self._fee_is_unsaid and not self.minimum


@dataclass(frozen=True)
class Unreadable(RowTariff):
    """A part of a rate file that cannot be expressed. It is an error only if a bill needs it."""

    reason: str

    def for_row(self, row: Mapping[Any, Any]) -> Schedule:
        self._needs_a_row()

    def _needs_a_row(self) -> NoReturn:
        raise SettingsError(self.reason)

    def rate_sheet(self) -> dict[str, Any]:
        return {"unreadable": self.reason}

    def in_words(self) -> str:
        return f"Not read. {self.reason}"

    def _with_each(self, change: Callable[[Schedule], Schedule]) -> Schedule:
        return self

    def _rescaled(self, money: float, limits: float) -> Schedule:
        return self

    def _omits_fee(self) -> bool:
        return False
