"""The tariffs that the data can judge, as points of a unit cube: rates first, then limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.model.blocks import Blocks
from nlpricing.model.scale import Scale
from nlpricing.policy.counterfactual import observed_prices
from nlpricing.policy.goal import Goal
from nlpricing.policy.template import StatedTiers, Template

NARROWEST = 0.005
"""The least width of a block on the scale. It is about one cell of the estimated demand."""

ASSUMED_REACH = 3
"""Under an assumed elasticity above -1, profit rises with the rates for ever. This bounds them."""

_TOUCHES = 1e-3
"""A search can stall this short of a bound, as a share of the range."""

_RANKS = np.linspace(0.005, 0.995, 199)
_DIRECTIONS = {"any": 0, "increasing": 1, "decreasing": -1}


@dataclass(frozen=True)
class TariffSpace:
    """Rates lie within `prices`, and limits on `scale`, which spans the identified range."""

    blocks: int
    direction: int
    """One if rates may only rise, minus one if they may only fall, and otherwise zero."""
    prices: tuple[float, float]
    scale: Scale
    template: Template
    usual: Array
    """Quantities that buyers take today, in order. Starting limits are spread among them."""
    pinned: Array | None = None
    """The limits on the scale, if only the rates are free."""
    assumed: bool = False
    """Whether the response is assumed, so that `prices` reach beyond those observed."""

    @classmethod
    def observed(
        cls, analysis: Analysis, goal: Goal, groups: Sequence[int], regime: int
    ) -> "TariffSpace":
        """Span the prices and quantities that any of the groups met."""
        template = Template(analysis, goal, groups, regime)
        # A tariff that has jumps of its own needs no rate that stands for one.
        rates_only = template.form == "volume" or template.is_like_today
        modelled = [group for group in groups if group not in analysis.skipped]
        spans = [_span(analysis, group, regime, rates_only) for group in modelled]
        prices, ends = (np.array([span[place] for span in spans]) for place in (0, 1))
        if assumed := not any(group in analysis.markets for group in groups):
            prices = prices * [1 / ASSUMED_REACH, ASSUMED_REACH]
        usual = np.concatenate([analysis.sample(g, regime).quantile(_RANKS) for g in modelled])
        pinned = template.keeps_limits or template.held is not None
        falling = template.form == "menu" and not template.keeps_allowances
        return cls(
            template.blocks,
            _DIRECTIONS["decreasing" if falling else goal.shape],
            (template.stated(prices.min()), template.stated(prices.max())),
            Scale(float(ends.min()), float(ends.max()), max(span[2] for span in spans)),
            template,
            np.sort(usual[usual > 0]),
            np.arange(1, template.blocks) / template.blocks if pinned else None,
            assumed,
        )

    def tiers(self, point: Array) -> Blocks:
        """Return the typical buyer's limits and rates, which `template` makes a tariff of."""
        rates = np.interp(point[: self.blocks], [0, 1], self.prices)
        held = self.template.held
        return Blocks(self.scale.to_quantity(point[self.blocks :]) if held is None else held, rates)

    @property
    def limits(self) -> int:
        """The number of limits that are designed."""
        free = not self.template.keeps_limits and self.template.held is None
        return (self.blocks - 1) * free

    @property
    def bounds(self) -> Array:
        """The least and the most of each coordinate, as two rows."""
        margin = np.repeat([0, NARROWEST], [self.blocks, self.blocks - 1])
        bounds = np.array([margin, 1 - margin])
        if self.pinned is not None:
            bounds[:, self.blocks :] = self.pinned.clip(NARROWEST, 1 - NARROWEST)
        return bounds

    @property
    def order(self) -> tuple[Array, Array]:
        """A and b such that A x >= b keeps the limits apart and the rates in shape."""
        steps = np.diff(np.eye(2 * self.blocks - 1), axis=0)
        rates = self.direction * steps[: (self.blocks - 1) * abs(self.direction)]
        limits = steps[self.blocks :]
        return np.vstack([rates, limits]), np.repeat([0, NARROWEST], [len(rates), len(limits)])

    def nearest(self, point: Array) -> Array:
        """Move a point into the bounds and into order."""
        rates, limits = np.split(point.clip(*self.bounds), [self.blocks])
        if self.direction:
            rates = self.direction * np.maximum.accumulate(self.direction * rates)
        room = NARROWEST * np.arange(self.blocks - 1)
        first = np.maximum.accumulate(limits - room).clip(max=1 - NARROWEST * len(room))
        return np.concatenate([rates, first + room])

    def directions(self, point: Array, runs: int, near: float) -> Array:
        """Return rows that mark free coordinates which move together, in `runs` of neighbours.

        Rates that are `near` a bound move apart from their run, which they would hold up.
        """
        rates, run = point[: self.blocks], np.arange(self.blocks) * runs // self.blocks
        labels = np.append(run, runs + run[:-1] if self.pinned is None else np.nan * run[:-1])
        if runs < self.blocks:
            labels[: self.blocks] = np.select([rates < near, rates > 1 - near], [-2, -1], run)
        return np.asarray(labels == np.unique(labels[~np.isnan(labels)])[:, None], float)

    def steps(self, point: Array, directions: Array, most: float) -> Array:
        """Return a step in each direction, to the side with more room, that passes no limit."""
        rates, limits = np.split(point, [self.blocks])
        room = np.concatenate([rates, 1 - rates, 0.8 * np.diff(limits, prepend=0, append=1)])
        own, others = np.split(directions, [self.blocks], axis=1)
        growth = np.hstack([own, -own, np.diff(others, prepend=0, append=0)])
        below, above = (np.where(side * growth > 0, room, np.inf).min(axis=1) for side in (1, -1))
        return np.where(above > below, above, -below).clip(-most, most)

    def starts(self, count: int) -> list[Array]:
        """Return the tariff most like today's, and `count` at random: the same in every call."""
        generator, points = np.random.default_rng(0), [self._like_today()]
        even = np.arange(1, self.blocks) / self.blocks
        for turn in range(count):
            rates = generator.random(self.blocks)
            # Many random rates hardly ever rise or fall throughout, as the best often do.
            if direction := self.direction or turn % 3 - 1:
                rates = np.sort(rates)[::direction]
            ranks = np.sort(generator.random(self.blocks - 1)) if turn % 2 else even
            limits = np.quantile(self.usual, ranks)
            points.append(np.concatenate([rates, self.scale.to_unit(limits)]))
        return [self.nearest(point) for point in points]

    def merged(self, point: Array) -> Iterator[Array]:
        """Yield each way to join two blocks, with the fullest one then halved to keep the count."""
        rates, limits = np.split(point, [self.blocks])
        usual = self.scale.to_unit(self.usual)
        for limit, side in np.ndindex(self.blocks - 1, 2):
            kept, edges = np.delete(rates, limit + side), np.delete(limits, limit)
            homes = np.searchsorted(edges, usual)
            fullest = np.bincount(homes).argmax()
            edges = np.insert(edges, fullest, np.median(usual[homes == fullest]))
            yield np.concatenate([np.insert(kept, fullest, kept[fullest]), edges])

    def split(self, point: Array) -> Array:
        """Return a tariff of fewer blocks as the same tariff with as many as this class has.

        A block is halved first if it is large and its rate is far from its neighbours'.
        """
        rates, limits = np.split(point, [len(point) // 2 + 1])
        idle = np.flatnonzero(np.diff(rates) == 0)
        rates, edges = np.delete(rates, idle), np.r_[0, np.delete(limits, idle), 1]
        usual = self.scale.to_unit(self.usual)
        while len(rates) < self.blocks:
            widths, homes = np.diff(edges), np.searchsorted(edges[1:-1], usual)
            # Width counts too, since a new tariff moves buyers to where none are today.
            sizes = np.bincount(homes, minlength=len(rates)) / len(usual) + widths
            jumps = np.abs(np.diff(rates, prepend=rates[0], append=rates[-1]))
            # Among equal rates the largest block goes first.
            promise = sizes * (jumps[1:] + jumps[:-1] + 1 / self.blocks**2)
            block = np.where(widths > 2 * NARROWEST, promise, 0).argmax()
            low, high = edges[block : block + 2]
            middle = np.median([*usual[homes == block], (low + high) / 2])
            edges = np.insert(edges, block + 1, middle.clip(low + NARROWEST, high - NARROWEST))
            rates = np.insert(rates, block, rates[block])
        return np.append(rates, edges[1:-1])

    def smoothed(self, point: Array) -> Array:
        """Return a tariff of fewer blocks with as many as this class has, and its steps evened."""
        rates, limits = np.split(point, [len(point) // 2 + 1])
        edges = np.r_[0, limits, 1]
        finer = self.split(point)[self.blocks :]
        old, new = ((x[1:] + x[:-1]) / 2 for x in (edges, np.r_[0, finer, 1]))
        return np.append(np.interp(new, old, rates), finer)

    def with_round_limits(self, schedule: Blocks) -> Iterator["TariffSpace"]:
        """Yield classes that share a tariff's limits, to more and more digits."""
        for digits in range(3 * (self.limits > 0)):
            limits = np.round(schedule.limits, self._decimals(schedule)[0] + digits)
            yield replace(self, pinned=self.scale.to_unit(limits))

    def rounded(self, schedule: Blocks) -> Iterator[Blocks]:
        """Yield a tariff with more and more digits, also rounded down and up to keep a floor."""
        (low, high), decimals = self.prices, self._decimals(schedule)
        sides = (0, -1, 1)
        # Between a floor and a ceiling, some rates must go up and others down.
        mixed = np.unique(np.random.default_rng(0).choice([-1, 1], (24, self.blocks)), axis=0)
        ways = [*product(range(1, 6), sides, sides), *product((4, 5), (0,), mixed)]
        for digits, limits_side, rates_side in ways:
            for_limits, for_rates = np.add(decimals, digits)
            step, half = 0.499 / 10.0 ** np.array([for_limits, for_rates])
            limits = np.add(schedule.limits, limits_side * step).round(for_limits)
            limits = limits if self.template.held is None else self.template.held
            rates = np.clip(np.add(schedule.rates, rates_side * half), low + half, high - half)
            yield Blocks(limits, rates.round(for_rates).clip(low, high))

    def _decimals(self, schedule: Blocks) -> list[int]:
        """The place of the first digit of the narrowest block, and of the span of prices."""
        limits = schedule.limits if self.template.held is None else ()
        widths = np.diff([self.scale.bottom, *limits, self.scale.top])
        return [int(-np.floor(np.log10(size))) for size in (widths.min(), np.ptp(self.prices) or 1)]

    def _like_today(self) -> Array:
        """Today's tariff itself where it is of this class, so that no design does worse."""
        _, own, stated, _ = self.template.tiers
        if self.template.keeps_limits:
            return np.append(np.interp(stated, self.prices, [0, 1]), np.asarray(self.pinned))
        limits = [q for q in own if self.scale.bottom < q < self.scale.top][: self.blocks - 1]
        spare = np.linspace(0, 1, self.blocks - len(limits) + 1)[1:-1]
        edges = np.sort([self.usual[0], *limits, *np.quantile(self.usual, spare), self.usual[-1]])
        edges[[0, -1]] = self.scale.bottom, self.scale.top
        if (held := self.template.held) is not None:
            edges = np.array([0, *held, 1.01 * held.max(initial=self.scale.top)])
        middles = (edges[1:] + edges[:-1]) / 2
        if len(stated):  # Under a minimum bill, the first units' marginal price is not this.
            rates = stated[np.searchsorted(own, middles)]
        else:
            rates = np.array([*map(self.template.stated, self.template.typical.marginal(middles))])
        places = np.interp(rates, self.prices, [0, 1])
        return np.concatenate([places, self.scale.to_unit(edges[1:-1])])

    def bounds_that_bind(self, point: Array) -> Iterator[str]:
        """Say where the data, and not the goal, stopped the search."""
        rates, limits = np.split(point, [self.blocks])
        less = " before the charges on top" * (self.template.stated(1) != 1)
        for end, word in enumerate(("lowest", "highest")):
            if len(held := np.flatnonzero(np.abs(rates - end) < _TOUCHES) + 1):
                names = " and ".join(", ".join(map(str, held)).rsplit(", ", 1))
                reach = ("a third of ", "three times ")[end] * self.assumed
                who = "An elasticity that was assumed" if self.assumed else "The data"
                yield (
                    f"A bound binds: the rate of block{'s' * (len(held) > 1)} {names} is {reach}"
                    f"the {word} marginal price observed, {number(self.prices[end])}{less}. "
                    f"{who} cannot judge a rate beyond it."
                )
        jumps = np.abs(np.diff(rates)) > _TOUCHES
        for end, word, q in ((0, "bottom", self.scale.bottom), (1, "top", self.scale.top)):
            if (np.abs(limits[jumps] - end) < NARROWEST + _TOUCHES).any():
                yield (
                    f"A bound binds: a limit lies at the {word} of the identified range of "
                    f"quantities, {number(q)}. The data cannot judge a limit beyond it."
                )
        if not jumps.all() and self.limits:
            fewer = argument("blocks", jumps.sum() + 1)
            yield f"Neighbouring blocks have the same rate, so {fewer} would do."
        elif len(thin := np.flatnonzero(np.diff(limits) < 2 * NARROWEST)):
            fewer = argument("blocks", self.blocks - 1)
            yield f"Block {thin[0] + 2} holds next to nothing. Try {fewer}."


def _span(
    analysis: Analysis, group: int, regime: int, rates_only: bool
) -> tuple[tuple[float, float], tuple[float, float], float]:
    """Return the prices and the quantities that a group met, and the bend of their scale."""
    if (demand := analysis.point.demands.get(group)) is not None:
        return (
            observed_prices(analysis, group, regime, rates_only),
            demand.support,
            demand.scale.bend,
        )
    q, tariff = analysis.sample(group, regime).quantile(_RANKS), analysis.tariffs[group][regime]
    q = q[q > 0] if q.any() else np.ones(1)
    schedules = [part.schedule(tariff) for part in analysis.parts(group, regime)]
    prices = np.array([each.marginal(q) for each in schedules])
    if prices.any() and not any(0 in StatedTiers.of(each).rates for each in schedules):
        prices = prices[prices != 0]  # Units under a minimum bill are free at no rate of zero.
    scale = Scale.around(0, q[-1], q[len(q) // 20], q[len(q) // 2])
    return (np.min(prices), np.max(prices)), (0, q[-1]), scale.bend
