"""A menu of plans, of which each buyer pays the cheapest."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_PLANS
from nlpricing.model.blocks import Blocks
from nlpricing.model.derived import Equivalent, rates_times, rescaled
from nlpricing.model.jumps import Jumps
from nlpricing.model.schedule import Picker, Schedule

_CURVED = np.geomspace(1e-6, 1e9, 601)
"""The quantities between which curved plans are searched for a crossing."""
_ROUNDING = 1e-11


@dataclass(frozen=True, init=False)
class Menu(Equivalent):
    """A menu of plans. Each buyer pays the one that is cheapest for the quantity bought.

    Args:
        plans: The schedules, in a list or under their names. Of two that cost the same, a buyer
            is counted on the earlier. `Fit.plan_shares` predicts how many are on each.

    Example:
        >>> import nlpricing as nlp
        >>> menu = nlp.Menu([nlp.Blocks([], [3]), nlp.Blocks([], [1], fixed=40)])
        >>> menu.payment([10, 30]).tolist(), menu.kink_points()
        ([30.0, 70.0], (20.0,))
    """

    plans: tuple[Schedule, ...]
    names: tuple[Hashable, ...]

    def __init__(self, plans: Iterable[Schedule] | Mapping[Any, Schedule]) -> None:
        if isinstance(plans, str) or not isinstance(plans, Iterable):
            raise SettingsError(f"`plans` is a list of schedules, as in [a, b], not {plans!r}.")
        named = dict(plans) if isinstance(plans, Mapping) else dict(enumerate(plans, start=1))
        if not named:
            raise SettingsError("The menu is empty. Give `plans` at least one schedule.")
        if len(named) > MAX_PLANS:
            raise SettingsError(f"A menu may have at most {MAX_PLANS} plans, not {len(named):,}.")
        for name, plan in named.items():
            if not isinstance(plan, Schedule):
                raise SettingsError(f"Plan {name!r} of the menu is not a schedule: {plan!r}.")
        object.__setattr__(self, "plans", tuple(named.values()))
        object.__setattr__(self, "names", tuple(named))

    def for_row(self, row: Mapping[Any, Any]) -> Schedule:
        return self._mapped(lambda plan: plan.for_row(row)) if self._pickers() else self

    def rate_sheet(self) -> dict[str, Any]:
        sheets = [plan.rate_sheet() for plan in self.plans]
        return {"plans": dict(zip(self.names, sheets, strict=True))} if all(sheets) else {}

    def in_words(self) -> str:
        pairs = zip(self.names, self.plans, strict=True)
        plans = " ".join(f"Plan {name}: {plan.in_words()}" for name, plan in pairs)
        return f"Each buyer pays the cheapest plan. {plans}"

    @cached_property
    def _envelope(self) -> "_Cheapest":
        return _Cheapest(self.plans)

    @cached_property
    def _equivalent(self) -> Schedule:
        envelope = self._envelope
        if not envelope.straight:
            return envelope
        limits, jumps = envelope.limits, dict(envelope.bill_jumps(np.inf))
        rates = envelope.marginal(np.append(limits, np.inf).clip(max=2 * limits.max(initial=1)))
        fee = float(envelope.payment(0.0))
        return Blocks(limits, rates, fee, jumps=[jumps.get(limit, 0.0) for limit in limits])

    def _mapped(self, change: Callable[[Schedule], Schedule]) -> "Menu":
        return Menu(dict(zip(self.names, map(change, self.plans), strict=True)))

    def _plans(self) -> tuple[tuple[Hashable, ...], Array, Array]:
        return self.names, self._envelope.limits, self._envelope.cheapest

    def _pickers(self) -> tuple[Picker, ...]:
        return tuple(picker for plan in self.plans for picker in plan._pickers())

    def _with_pickers(self, find: Callable[[Picker], Hashable]) -> Schedule:
        return self._mapped(lambda plan: plan._with_pickers(find))

    def _sizes(self, columns: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        return {name: size for plan in self.plans for name, size in plan._sizes(columns).items()}

    def _rescaled(self, money: float, limits: float) -> Schedule:
        return self._mapped(lambda plan: rescaled(plan, money, limits))

    def _rates_times(self, factor: float) -> Schedule:
        return self._mapped(lambda plan: rates_times(plan, factor))

    def _omits_fee(self) -> bool:
        return all(plan._omits_fee() for plan in self.plans)


class _Cheapest(Schedule):
    """The lower envelope of plans. Up to `limits[k]`, and beyond the last, `cheapest[k]` holds."""

    def __init__(self, plans: tuple[Schedule, ...]) -> None:
        self._members = plans
        self.straight = all(plan._pieces() is not None for plan in plans)
        self._own_jumps = [dict(plan.bill_jumps(_CURVED[-1])) for plan in plans]
        pairs = zip(plans, self._own_jumps, strict=True)
        own = [[*plan.kink_points(), *jumps] for plan, jumps in pairs]
        stated = np.unique(np.concatenate(own))
        crossings = self._crossings(stated)
        # A crossing at a limit, or of three plans at once, must leave no sliver.
        apart = np.diff(crossings, prepend=0) > 1e-9 * crossings
        apart &= ~np.isclose(crossings[:, None], stated, rtol=1e-9, atol=0).any(axis=1)
        limits = np.union1d(stated, crossings[apart])
        ends = np.concatenate([[0], limits, [2 * limits.max(initial=1)]])
        cheapest = self._cheapest_at((ends[1:] + ends[:-1]) / 2)
        kept = np.diff(cheapest) != 0
        kept |= np.array([x in own[plan] for x, plan in zip(limits, cheapest, strict=False)], bool)
        self.limits, self.cheapest = limits[kept], cheapest[np.append(kept, True)]

    def _bills(self, q: Array) -> Array:
        with np.errstate(all="ignore"):
            bills = np.array([plan.payment(q) for plan in self._members])
        return np.where(np.isnan(bills), np.inf, bills)

    def _cheapest_at(self, q: Array) -> Array:
        bills = self._bills(q)
        least = bills.min(axis=0)
        return np.asarray((bills <= least + _ROUNDING * np.abs(least)).argmax(axis=0))

    def _crossings(self, stated: Array) -> Array:
        """Return where any two plans cost the same, between quantities that no limit parts."""
        ends = np.unique([0, *stated, *(_CURVED[-1:] if self.straight else _CURVED)])
        lows, highs, found = np.nextafter(ends[:-1], np.inf), ends[1:], [np.zeros(0)]
        starts, stops = self._bills(lows), self._bills(highs)
        firsts, seconds = np.triu_indices(len(self._members), 1)
        with np.errstate(invalid="ignore"):
            gaps = starts[firsts] - starts[seconds]
            crossings = gaps * (stops[firsts] - stops[seconds]) < 0
        if self.straight:
            rates = np.array([plan.marginal(highs) for plan in self._members])
            slopes = rates[firsts] - rates[seconds]
            pairs, stretch = np.nonzero(crossings & (slopes != 0))
            return np.sort(ends[stretch] - gaps[pairs, stretch] / slopes[pairs, stretch])
        for pair in np.flatnonzero(crossings.any(axis=1)):
            one, two, crossed = (
                self._members[firsts[pair]],
                self._members[seconds[pair]],
                crossings[pair],
            )
            low, high, gap = ends[:-1][crossed], highs[crossed], gaps[pair, crossed]
            for _ in range(60):
                middle = (low + high) / 2
                same = (one.payment(middle) - two.payment(middle)) * gap > 0
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            found.append(high)
        return np.sort(np.concatenate(found))

    def _of_cheapest(self, curve: str, q: ArrayLike) -> Array:
        q = np.asarray(q, float)
        chosen, values = self.cheapest[np.searchsorted(self.limits, q)], np.empty(q.shape)
        for place in np.unique(chosen):
            values[chosen == place] = getattr(self._members[place], curve)(q[chosen == place])
        return values

    def payment(self, q: ArrayLike) -> Array:
        return self._of_cheapest("payment", q)

    def marginal(self, q: ArrayLike) -> Array:
        return self._of_cheapest("marginal", q)

    def kink_points(self) -> tuple[float, ...]:
        return tuple(self.limits.tolist())

    def bill_jumps(self, top: float) -> Jumps:
        jumps = []
        for limit, before, after in zip(
            self.limits, self.cheapest, self.cheapest[1:], strict=False
        ):
            paid = float(self._members[before].payment(limit))
            beyond = self._members[after].payment(limit) + self._own_jumps[after].get(limit, 0.0)
            if limit < top and abs(beyond - paid) > 1e-8 * abs(paid):
                jumps.append((float(limit), float(beyond - paid)))
        return tuple(jumps)
