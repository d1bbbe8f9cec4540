"""Put a design's rates and limits into today's tariff, which keeps all that was not asked for."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.model.blocks import Blocks
from nlpricing.model.menu import Menu
from nlpricing.model.schedule import Schedule
from nlpricing.model.volume import Volume
from nlpricing.policy.goal import Goal
from nlpricing.samples.periods import TODAY
from nlpricing.tariffs.by_row import By


class StatedTiers(NamedTuple):
    """A schedule's limits and rates as it states them. A menu has a tier for each plan."""

    form: str
    limits: Sequence[float]
    rates: Array
    plans: dict[Hashable, dict] | None = None
    """The rate sheets of those that are ever the cheapest, in the order in which they take over."""

    @classmethod
    def of(cls, schedule: Schedule) -> "StatedTiers":
        """A schedule that states no rates in numbers has none here."""
        sheet = schedule.rate_sheet()
        if "plans" in sheet and not schedule._pickers() and (plans := schedule._plans()):
            names, limits, cheapest = plans
            firsts = np.sort(np.unique(cheapest, return_index=True)[1])
            in_turn = {names[plan]: sheet["plans"][names[plan]] for plan in cheapest[firsts]}
            rates = [_rates(plan)[-1:] for plan in in_turn.values()]
            if all(map(len, rates)):
                return cls("menu", limits[firsts[1:] - 1].tolist(), np.concatenate(rates), in_turn)
        form = "menu" if "plans" in sheet else "volume" if "volume" in sheet else "blocks"
        return cls(form, sheet.get("limits", ()), _rates(sheet))


def _rates(sheet: dict) -> Array:
    rates = sheet.get("rates", [sheet["rate"]] if "rate" in sheet else [])
    return np.array([] if any(isinstance(rate, str) for rate in rates) else rates, float)


class Template:
    """Calling it turns the limits and rates of the typical buyer into everyone's tariff.

    Fees, minimum bills and charges on top stay. So do the proportions between the rates and the
    limits of one row's schedule and another's. Groups get the same rates and limits.
    """

    def __init__(self, analysis: Analysis, goal: Goal, groups: Sequence[int], regime: int) -> None:
        self._goal, self._column = goal, analysis.panel.group_column
        self._today = {analysis.panel.groups[g]: analysis.tariffs[g][regime] for g in groups}
        self._parts = [(analysis.tariffs[g][regime], analysis.parts(g, regime)) for g in groups]
        faced = [[(x.schedule(tariff), x.share) for x in parts] for tariff, parts in self._parts]
        self._by_row = any(each._pickers() for each in self._today.values())
        self.typical = faced[0][0][0]
        """The schedule that the search starts from, and whose rates and limits it sets."""
        self._holds = goal.limits == TODAY
        if self._by_row or self._holds:
            each = (pair for own in faced for pair in own)
            self.typical = max(
                each, key=lambda pair: (len(StatedTiers.of(pair[0]).rates), pair[1])
            )[0]
        self.tiers = StatedTiers.of(self.typical)
        self.form = goal.form or self.tiers.form
        self.blocks = int(goal.blocks or len(self.tiers.rates))
        self.is_like_today = self.form == self.tiers.form and len(self.tiers.rates) == self.blocks
        if self._holds and not (self.is_like_today and self.blocks):
            raise SettingsError(
                f"{argument('limits', TODAY)} holds today's {len(self.tiers.rates) or 'missing'} "
                f"tiers and their form. Leave out {argument('blocks')} and {argument('form')}, or "
                f"give the limits as numbers."
            )
        pickers = [picker for each in self._today.values() for picker in each._pickers()]
        self._names = list(dict.fromkeys(str(picker.name) for picker in pickers))
        sized = any(picker.holds == "numbers" for picker in pickers)
        if sized and self.tiers.form == "menu":
            raise SettingsError(
                "Today's menu has limits that are multiples of a column, which a design cannot "
                "keep. Compare proposals of your own."
            )
        # Fees decide where a plan takes over, and no column scales them.
        self._scales_limits = self._by_row and not (sized and self.form == "menu")
        differ = any(len({tuple(StatedTiers.of(x).limits) for x, _ in own}) > 1 for own in faced)
        differ = self._holds or (differ and goal.limits is None)
        self.keeps_limits = differ and self.is_like_today and self.form != "menu"
        """Whether every schedule keeps its own limits, and only the rates are designed."""
        self.held = (
            None
            if goal.limits is None
            else np.array(self.tiers.limits if self._holds else goal.limits, float)
        )
        """The typical buyer's limits, if the goal holds them."""
        if self.form == "menu" and goal.shape == "increasing":
            raise SettingsError(
                f"Larger buyers take a plan only if its rate is lower, so a menu cannot have "
                f"{argument('shape', 'increasing')}. Leave that out, or design "
                f"{argument('form', 'blocks')}."
            )
        self._check_it_reaches_everyone()

    def _check_it_reaches_everyone(self) -> None:
        count = self.blocks
        low, high = (Blocks(range(1, count), np.full(count, rate)) for rate in (1, 2))
        for tariff, parts in self._parts:
            one, two = self._changed(tariff, low), self._changed(tariff, high)
            unmoved = (x.schedule(tariff) for x in parts if x.schedule(one) == x.schedule(two))
            # Those who pay only a fee today go on doing so.
            if tariff._pickers() and any(StatedTiers.of(each).rates.any() for each in unmoved):
                raise SettingsError(
                    f"Today's tariff has formulas, or a menu whose plans depend on a column. Of "
                    f"these a design can change only rates that are numbers. Give "
                    f"{argument('blocks', max(len(self.tiers.rates), 1))} and neither "
                    f"{argument('fixed')} nor {argument('form')}, or compare proposals of your own."
                )

    def stated(self, price: float) -> float:
        """Return the rate at which the typical buyer pays a price, charges on top included."""
        sheet = self.typical.rate_sheet()
        return float(price / (1 + sheet.get("percent", 0) / 100) - sheet.get("per_unit", 0))

    @property
    def keeps_allowances(self) -> bool:
        plans = (self.tiers.plans or {}).values()
        return self.is_like_today and any(plan.get("limits") for plan in plans)

    def __call__(self, tiers: Blocks) -> Schedule:
        tariffs = {label: self._changed(today, tiers) for label, today in self._today.items()}
        first, *others = tariffs.values()
        return first if all(each == first for each in others) else By(self._column, tariffs)

    def _changed(self, today: Schedule, tiers: Blocks) -> Schedule:
        return today._with_each(lambda old: self._one(old, tiers))

    def _one(self, old: Schedule, tiers: Blocks) -> Schedule:
        own, rates, limits = StatedTiers.of(old), np.array(tiers.rates), np.array(tiers.limits)
        count, fixed = len(own.rates), self._goal.fixed
        kept = self.is_like_today and own.form == self.form and 0 < count <= len(rates)
        if old._pickers():
            able = kept and fixed is None and (self.keeps_limits or len(rates) == 1)
            return (able and old._with_rates(self._in_step(own, rates[:count]))) or old
        sheet = old.rate_sheet()
        fixed = sheet.get("fixed", float(old.payment(0.0))) if fixed is None else fixed
        if kept and self.keeps_limits:
            rates, limits = rates[:count], np.array(own.limits)
        elif self._scales_limits and len(own.limits) and len(self.tiers.limits):
            limits = _short(limits * _middle(own.limits) / _middle(self.tiers.limits))
        rates, kept = self._in_step(own, rates), kept and count == len(rates)
        if self.form == "menu":
            return _menu(own.plans if kept else None, limits, rates, fixed)
        jumps = sheet.get("jumps") if kept else None
        if self.form == "volume":
            return Volume(limits, rates, fixed, jumps)
        return Blocks(limits, rates, fixed, sheet.get("minimum", 0.0), jumps)

    def _in_step(self, own: StatedTiers, rates: Array) -> Array:
        """Keep the ratios of a schedule's rates to the typical buyer's."""
        count = min(len(own.rates), len(self.tiers.rates))
        if not (self._by_row or self._holds) or not count:
            return rates
        old, typical = own.rates[:count], self.tiers.rates[:count]
        ratios = np.divide(old, typical, out=np.ones(count), where=typical != 0)
        ratios = ratios if count == len(rates) else ratios.mean()
        return rates if np.all(ratios == 1) else _short(rates * ratios)

    def notes(self) -> Iterator[str]:
        """Say what stayed as it is, and what could not."""
        first, *others = self._today.values()
        by_group = self._holds and any(each != first for each in others)
        if names := self._names or [str(self._column)] * by_group:
            limits = "stay as they are" if self.keeps_limits else "keep their ratios"
            yield (
                f"The tariff differs by {' and '.join(names)}, as today's does. "
                + f"Its limits {limits}. " * (self._scales_limits or by_group)
                + "Each schedule's rates keep their ratio to those of the commonest, which alone "
                "are held within the bounds on prices."
            )
        sheet = self.typical.rate_sheet()
        if sheet.get("minimum") and self.form != "blocks":
            yield "Today's minimum bill has no place in this form of tariff, and is left out."
        if (
            any(plan.get("limits") for plan in sheet.get("plans", {}).values())
            and not self.is_like_today
        ):
            yield (
                f"Today's plans have allowances, and these have none. To keep them, design a menu "
                f"with {argument('blocks', len(self.tiers.rates))}."
            )
        unstated = not len(self.tiers.rates) and self.typical.bill_jumps(1e6)
        if (sheet.get("jumps") and not self.is_like_today) or (unstated and "plans" not in sheet):
            yield (
                "Today's bill jumps at a limit, and no tariff in the search does. To keep the "
                "jump, design as many blocks as there are today, or compare proposals of your own."
            )


def _middle(limits: Sequence[float]) -> float:
    return float(np.exp(np.log(limits).mean()))


def _short(values: Array) -> Array:
    """Drop the digits that no rate sheet would print."""
    return np.array([float(f"{value:.6g}") for value in values])


def _menu(today: dict[Hashable, dict] | None, limits: Array, rates: Array, fixed: float) -> Menu:
    """Set each plan's fee so that it takes over at its limit. Plans keep their allowances."""
    plans: dict[Hashable, Schedule] = {}
    least = min(fixed, 0)  # No plan pays its buyers, unless the first does.
    sheets = today or {name: {"rate": 1.0} for name in range(1, len(rates) + 1)}
    for place, (name, sheet) in enumerate(sheets.items()):
        old = _rates(sheet)
        own = np.append(_short(old[:-1] * rates[place] / (old[-1] or np.inf)), rates[place])
        if place:
            at, before = limits[place - 1], list(plans.values())[-1]
            fixed = float(before.payment(at) - Blocks(sheet.get("limits", ()), own).payment(at))
            fixed = max(fixed, least)
        plans[name] = Blocks(sheet.get("limits", ()), own, _short(np.array([fixed]))[0])
    return Menu(plans)
