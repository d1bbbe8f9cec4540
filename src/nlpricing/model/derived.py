"""Schedules made from others: in other units, or as the mean of several."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.model.blocks import Blocks
from nlpricing.model.jumps import Jumps
from nlpricing.model.schedule import Pieces, Schedule

_MOST_LIMITS = 24
"""A mean of tariffs has all their limits, and each costs time in every step. More are merged."""


class Equivalent(Schedule):
    """A form whose bills are those of another schedule."""

    @property
    @abstractmethod
    def _equivalent(self) -> Schedule: ...

    def payment(self, q: ArrayLike) -> Array:
        return self._equivalent.payment(q)

    def marginal(self, q: ArrayLike) -> Array:
        return self._equivalent.marginal(q)

    def kink_points(self) -> tuple[float, ...]:
        return self._equivalent.kink_points()

    def bill_jumps(self, top: float) -> Jumps:
        return self._equivalent.bill_jumps(top)

    def marginal_slope(self, q: ArrayLike) -> Array:
        return self._equivalent.marginal_slope(q)

    def expected_payment(self, planned: ArrayLike, noise: ArrayLike) -> Array:
        return self._equivalent.expected_payment(planned, noise)

    def _pieces(self) -> Pieces | None:
        return self._equivalent._pieces()


def rescaled(schedule: Schedule, money: float = 1.0, limits: float = 1.0) -> Schedule:
    """Multiply a schedule's amounts of money by one factor, and its limits by another."""
    if money == limits == 1:
        return schedule
    own = schedule._rescaled(money, limits)
    return _Rescaled(schedule, money, limits) if own is None else own


def rates_times(schedule: Schedule, factor: float) -> Schedule:
    """Multiply every price per unit. Fees, minimum bills and limits stay."""
    if (own := schedule._rates_times(factor)) is not None:
        return own
    if schedule._pickers():
        return schedule._with_each(lambda each: rates_times(each, factor))
    fee = Blocks([], [0], float(schedule.payment(0.0)))
    scaled = weighted_sum([schedule, fee], np.array([factor, 1 - factor]))
    return _RatesTimes(scaled.schedules, scaled.weights) if isinstance(scaled, _Sum) else scaled


@dataclass(frozen=True)
class _Rescaled(Schedule):
    """The price of unit q is `money` times the other schedule's price of unit q / `stretch`."""

    schedule: Schedule
    money: float
    stretch: float

    def payment(self, q: ArrayLike) -> Array:
        bill = self.stretch * self.schedule.payment(np.divide(q, self.stretch))
        return self.money * (bill + (1 - self.stretch) * self.schedule.payment(0.0))

    def marginal(self, q: ArrayLike) -> Array:
        own, kinks = np.divide(q, self.stretch), self.schedule.kink_points()
        # The division's rounding must not carry a quantity across a kink.
        for kink, moved in zip(kinks, self.kink_points(), strict=True):
            below, above = np.nextafter(kink, [-np.inf, np.inf])
            own = np.where(np.greater(q, moved), np.maximum(own, above), own)
            own = np.where(np.less(q, moved), np.minimum(own, below), own)
        return self.money * self.schedule.marginal(own)

    def kink_points(self) -> tuple[float, ...]:
        return tuple(self.stretch * kink for kink in self.schedule.kink_points())

    def bill_jumps(self, top: float) -> Jumps:
        jumps = self.schedule.bill_jumps(top / self.stretch)
        return tuple((self.stretch * at, self.stretch * self.money * by) for at, by in jumps)


def weighted_sum(schedules: Sequence[Schedule], weights: Array) -> Schedule:
    """Return the schedule whose bill is the weighted sum of others' bills."""
    pieces = [own for each in schedules if (own := each._pieces()) is not None]
    if len(pieces) < len(schedules):
        return _Sum(tuple(schedules), tuple(weights.tolist()))
    fee, rate = weights @ [own[:2] for own in pieces]
    limits, rises, jumps = np.hstack([own[2:] for own in pieces])
    each = np.repeat(weights, [len(own.limits) for own in pieces])
    limits, place = np.unique(limits, return_inverse=True)
    rises, jumps = (np.bincount(place, each * x, len(limits)) for x in (rises, jumps))
    if len(schedules) > 2 and len(limits) > _MOST_LIMITS:
        limits, rises, jumps = _merged(limits, rises, jumps)
    return Blocks(limits, np.cumsum([rate, *rises]), fee, jumps=jumps)


def mean_schedule(schedules: Sequence[Schedule], weights: Array) -> Schedule:
    """Return the mean bill of buyers who face these schedules in these proportions."""
    if all(each is schedules[0] for each in schedules):
        return schedules[0]
    return weighted_sum(schedules, weights / weights.sum())


def _merged(limits: Array, rises: Array, jumps: Array) -> list[Array]:
    """Join runs of neighbouring limits at their centre of gravity."""
    run = np.arange(len(limits)) * _MOST_LIMITS // len(limits)
    weights = np.abs(rises) + np.abs(jumps) / limits + 1e-12
    centres = np.bincount(run, weights * limits) / np.bincount(run, weights)
    # On a common grid, many means share their limits, and with them the cost of a blur.
    centres, place = np.unique(np.exp(np.log(centres).round(2)), return_inverse=True)
    return [centres, np.bincount(place[run], rises), np.bincount(place[run], jumps)]


@dataclass(frozen=True)
class _Sum(Schedule):
    schedules: tuple[Schedule, ...]
    weights: tuple[float, ...]

    def _total(self, curve: str, q: ArrayLike) -> Array:
        pairs = zip(self.weights, self.schedules, strict=True)
        return np.asarray(sum(weight * getattr(each, curve)(q) for weight, each in pairs))

    def payment(self, q: ArrayLike) -> Array:
        return self._total("payment", q)

    def marginal(self, q: ArrayLike) -> Array:
        return self._total("marginal", q)

    def kink_points(self) -> tuple[float, ...]:
        return tuple(sorted({kink for each in self.schedules for kink in each.kink_points()}))

    def bill_jumps(self, top: float) -> Jumps:
        total: dict[float, float] = {}
        for weight, each in zip(self.weights, self.schedules, strict=True):
            for limit, jump in each.bill_jumps(top):
                total[limit] = total.get(limit, 0.0) + weight * jump
        return tuple(sorted(total.items()))


@dataclass(frozen=True)
class _RatesTimes(_Sum):
    """A schedule times a factor, and then what restores its fee."""

    def in_words(self) -> str:
        return (
            f"Prices per unit are {self.weights[0]:.6g} times these: {self.schedules[0].in_words()}"
        )
