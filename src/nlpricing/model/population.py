"""Buyers who face one schedule, by rank: what each would buy, pay and gain under any schedule."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from nlpricing.common.arrays import (
    Array,
    interpolate,
    interpolate_into,
    make_increasing,
    read_at,
    row_of,
)
from nlpricing.common.compiled import Matrix, Vector, compiled
from nlpricing.common.errors import SettingsError
from nlpricing.common.text import number
from nlpricing.model.choice import choice_grid, iron, iron_in_money, worth_of
from nlpricing.model.demand import Demand
from nlpricing.model.jumps import jumps_passed
from nlpricing.model.noise import among_noises, mean_excess, reading_shares, share_above
from nlpricing.model.perception import around_jumps, blurred_jumps, blurred_kinks
from nlpricing.model.scale import RANKS, Scale
from nlpricing.model.schedule import Schedule
from nlpricing.model.within_reach import as_billed, as_planned

_POINTS = legendre.leggauss(2)[0]
"""Those of Gauss's rule, which weighs the two alike."""
_NEVER_BUYS = -1e100


@cache
def ranks_and_shares(per_decile: int) -> tuple[Array, Array]:
    """Return ranks and the share of buyers that each stands for.

    They crowd towards the top of the last decile, where a few buyers can hold much of the mean.
    """
    edges = np.linspace(0, 1, 10 * per_decile + 1)
    edges[-per_decile - 1 :] = 1 - np.linspace(1, 0, per_decile + 1) ** 2 / 10
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


@dataclass(frozen=True)
class Choices:
    """Each rank's plan, and its expected purchase and bill. Axes: draw, rank."""

    planned: Array
    quantity: Array
    payment: Array
    prices: Array
    """tau times the price that is heeded, along the scale; a row, or one per draw."""
    error: Array | None = None
    """What a prediction adds to the mean quantity of these choices, in each draw."""


class Population:
    """`tau` is a column: one row, or one per draw. `mix` has their shares of the cells."""

    def __init__(self, demand: Demand, mix: Array, tau: Array, per_decile: int = 50) -> None:
        self.demand, self.tau = demand, tau
        self.ranks, self.shares = ranks_and_shares(per_decile)
        ranks = demand.among_occupied(self.ranks)
        self.types = interpolate(ranks, RANKS, _shifted_types(demand, mix))
        self.types[:, ranks < 0] = _NEVER_BUYS

    def choose(self, schedule: Schedule) -> Choices:
        """Solve every type's problem. One who would leave the scale is held at its end."""
        grid, place, prices = self._solve(schedule)
        return Choices(*self._purchases(grid, place), self._bills(schedule, grid, place), prices)

    def recorded(self, schedule: Schedule, top_code: float | None) -> Array:
        """Return each rank's expected purchase, as a file with this top code would show it."""
        planned, quantity = self._purchases(*self._solve(schedule)[:2])
        if self.demand.noise is None or top_code is None or top_code >= (self.demand.cap or np.inf):
            return quantity
        return planned - mean_excess(top_code, planned, self.demand.noise)

    def _solve(self, schedule: Schedule) -> tuple[Array, Array, Array]:
        """Return a grid, each rank's fractional place in it, and the prices that are heeded."""
        demand, seen = self.demand, self._as_planned(schedule)
        grid, jumps = self._grid(schedule), seen.bill_jumps(demand.scale.top)
        payment = np.atleast_2d(seen.payment(grid))
        if not np.isfinite(payment).all():
            raise SettingsError(
                f"The schedule {schedule!r} has no finite payment for some quantities from "
                f"{number(grid[0])} to {number(grid[-1])}. Define it over that whole range."
            )
        widths, cells = np.diff(grid), np.arange(len(grid) - 1) + 0.5
        middles = grid[:-1] + widths / 2
        perception = demand.perception
        price = np.diff(payment - jumps_passed(jumps, grid)) / widths
        price = price + blurred_kinks(seen, middles, perception.blur)
        price = price + blurred_jumps(jumps, grid[:-1], grid[1:], perception.jump_blur)
        price = demand.side * self.tau * perception.mixed(price, seen, middles)
        value = interpolate(middles, demand.scale.quantities, demand.marginal_utility)
        if demand.index is None:
            marginal_types = iron(price - value, widths)
        else:
            marginal_types = iron_in_money(demand.index, price, value, widths)
        place = interpolate(self.types, marginal_types, cells)
        place[self.types < marginal_types[:, :1]] = 0
        place[self.types > marginal_types[:, -1:]] = len(cells)
        return grid, place, price

    def keep(self, before: Choices, schedule: Schedule) -> Choices:
        """Return the bills under a schedule if nobody changed their plan."""
        grid = self._grid(schedule)
        place = np.interp(before.planned, grid, np.arange(len(grid)))
        return replace(before, payment=self._bills(schedule, grid, place))

    def _as_planned(self, schedule: Schedule) -> Schedule:
        return as_planned(schedule, self.demand.cap, self.demand.readings)

    def _grid(self, schedule: Schedule) -> Array:
        scale, schedule = self.demand.scale, self._as_planned(schedule)
        jumps = tuple(limit for limit, _ in schedule.bill_jumps(scale.top))
        return _grid(scale, tuple(schedule.kink_points()), jumps)

    def _purchases(self, grid: Array, place: Array) -> tuple[Array, Array]:
        """Return the plans at fractional places in the grid, and the mean purchases."""
        demand, planned = self.demand, read_at(grid[None], place)
        if demand.noise is None:
            return planned, planned
        if demand.readings is not None:
            shares = reading_shares(demand.readings, grid, demand.noise)
            return planned, read_at(shares @ demand.readings, place)
        if demand.cap is not None:
            return planned, planned - mean_excess(demand.cap, planned, demand.noise)
        return planned, planned

    def _bills(self, schedule: Schedule, grid: Array, place: Array) -> Array:
        demand = self.demand
        if demand.noise is None:
            bills = np.atleast_2d(schedule.payment(grid))
        elif demand.readings is not None:
            shares = reading_shares(demand.readings, grid, demand.noise)
            bills = shares @ schedule.payment(demand.readings)
        else:
            with among_noises((demand.whole or demand).noise):
                bills = as_billed(schedule, demand.cap).expected_payment(grid, demand.noise[:, 0])
        return read_at(bills, place)

    def gain(self, before: Choices, after: Choices) -> Array:
        """Return the change in surplus: what the units added are worth, less the bill's rise."""
        demand = self.demand
        start, end = (each.planned.clip(max=demand.cap or np.inf) for each in (before, after))
        moved = end - start
        if demand.index is None:
            worth = self.types * moved + demand.utility(end) - demand.utility(start)
        else:
            ends = [np.c_[each.prices.min(1), each.prices.max(1)] for each in (before, after)]
            worth, offered = np.zeros(moved.shape), np.hstack(np.broadcast_arrays(*ends))
            for point in _POINTS:
                q = start + moved * ((1 + point) / 2)
                value = read_at(demand.marginal_utility, demand.scale.position(q))
                value += self.types
                worth += worth_of(demand.index, value, offered)
            worth *= moved / len(_POINTS)
        return worth / self.tau - demand.side * (after.payment - before.payment)

    def leaves_range(self, before: Choices, after: Choices) -> Array:
        """Mark the ranks that a change pushes past either end of the identified range."""
        return np.logical_or(*self.pushed_past_ends(before, after))

    def pushed_past_ends(self, before: Choices, after: Choices) -> tuple[Array, Array]:
        """Mark those pushed below the range, and those above it. Zero and a cap are no ends."""
        bottom, top = self.demand.support
        old, new = before.planned, after.planned
        # One who is at an end already does not move, and is held there all the same.
        ends = before.prices[:, [0, -1]]
        rise = (after.prices[:, [0, -1]] - ends) / (np.abs(ends).max() + 1e-300)
        below = (new <= bottom * (1 + 1e-6)) & ((new < old) | (rise[:, :1] > 1e-6)) & (bottom > 0)
        above = (new >= top * (1 - 1e-6)) & ((new > old) | (rise[:, 1:] < -1e-6))
        return below, above & (top < (self.demand.cap or np.inf))

    def share_below(self, choices: Choices, q: Array) -> Array:
        """Return the CDF of purchases at each q, in the first draw."""
        planned, noise = choices.planned[0], self.demand.noise
        if noise is None:
            return (planned <= q[:, None] * (1 + 1e-6)) @ self.shares
        above = share_above(np.maximum(q, 1e-300)[:, None], planned, noise[0]) @ self.shares
        return 1 - above * (q < (self.demand.cap or np.inf))

    def on_plans(self, choices: Choices, schedule: Schedule) -> dict[Hashable, Array]:
        """Return each rank's chance of ending on each of a menu's plans."""
        if (plans := schedule._plans()) is None:
            return {}
        (names, limits, cheapest), demand = plans, self.demand
        planned, above = choices.planned, [np.ones(choices.planned.shape)]
        if demand.readings is not None:
            # A purchase passes a limit when it is recorded as a reading beyond it.
            edges = np.concatenate(
                [[0], (demand.readings[1:] + demand.readings[:-1]) / 2, [np.inf]]
            )
            limits = edges[np.searchsorted(demand.readings, limits, "right")]
        for limit in limits:
            passes = planned > limit
            if demand.noise is not None:
                passes = share_above(max(limit, 1e-300), planned, demand.noise)
            above.append(passes * (limit < (demand.cap or np.inf)))
        within = -np.diff(np.array(above, float), axis=0, append=0)
        return {name: within[cheapest == plan].sum(axis=0) for plan, name in enumerate(names)}

    def mean(self, values: Array) -> Array:
        """Average over the last axis, which is the ranks'."""
        return values @ self.shares


@lru_cache(maxsize=64)
def _grid(scale: Scale, kinks: tuple[float, ...], jumps: tuple[float, ...]) -> Array:
    nodes = scale.quantities
    if jumps:
        nodes = np.union1d(nodes, around_jumps(np.array(jumps)).clip(nodes[0], nodes[-1]))
    return choice_grid(nodes, (*kinks, *jumps))


def _shifted_types(demand: Demand, mix: Array) -> Array:
    """Return the quantiles of e + x'gamma at RANKS."""
    types = make_increasing(demand.type_quantile)
    if demand.shifts is None or demand.stretches is None:
        return types
    levels = np.asarray((demand.whole or demand).shifts).mean(axis=0)
    (shifts, stretches), shares = _merged([demand.shifts, demand.stretches], levels, mix)
    return _mixed_quantiles(types, shifts, stretches, shares, RANKS)


@compiled
def _mixed_quantiles(
    types: Matrix, shifts: Matrix, stretches: Matrix, shares: Vector, ranks: Vector
) -> Array:
    """Tabulate the mixture's CDF from the lowest cell's types to the highest's, and invert it."""
    count, quantiles = len(ranks), np.empty(types.shape)
    cells, mixed = np.empty((len(shares), count)), np.empty(count)
    below, total = np.empty(count), np.empty(count)
    for draw in range(len(types)):
        shift, stretch = row_of(shifts, draw), row_of(stretches, draw)
        for i in range(count):
            low, high = np.inf, -np.inf
            for cell in range(len(shares)):
                cells[cell, i] = own = types[draw, i] * stretch[cell] + shift[cell]
                low, high = min(low, own), max(high, own)
            mixed[i], total[i] = low + (high - low) * i / (count - 1), 0.0
        for cell in range(len(shares)):
            interpolate_into(below, mixed, cells[cell], ranks)
            for i in range(count):
                total[i] += shares[cell] * below[i]
        interpolate_into(quantiles[draw], ranks, total, mixed)
    return quantiles


def _merged(
    values: list[Array], level: Array, shares: Array, most: int = 24
) -> tuple[Array, Array]:
    """Merge cells whose mean shifts are close, so that the cost is bounded."""
    kept = np.array([each[:, shares > 0] for each in values])
    level, shares = level[shares > 0], shares[shares > 0]
    if len(shares) <= most:
        return kept, shares
    part = ((level - level.min()) / (np.ptp(level) + 1e-300) * (most - 1)).round()
    members = (part[:, None] == np.unique(part)) * shares[:, None]
    return kept @ members / members.sum(axis=0), members.sum(axis=0)
