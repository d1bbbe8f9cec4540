"""What every price schedule says about itself. No other code asks for a schedule's class."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.model.jumps import Jumps, find_jumps, jumps_passed
from nlpricing.model.noise import mean_excess, mean_of_smooth, share_above

_LEAST_NOISE = 1e-12
"""The closed forms divide by the noise."""

Row: TypeAlias = Mapping[Hashable, Any]
"""One buyer's value in each column."""


class Picker(NamedTuple):
    """A column on which a schedule depends. Without a `name`, it is found by what it holds."""

    name: Hashable | None
    holds: Literal["labels", "months", "numbers"]
    labels: tuple[Hashable, ...] = ()


class Pieces(NamedTuple):
    """A bill made of straight pieces: fee + rate q, with a rise and a jump beyond each limit."""

    fee: float
    rate: float
    limits: Array
    rises: Array
    jumps: Array


# All members are methods with long names, so that none collides with a subclass's own fields.
class Schedule(ABC):
    """A price schedule. A fixed fee is paid whatever the quantity.

    A subclass needs only `payment` and `marginal`. If its marginal price jumps anywhere, it should
    also give `kink_points`. The other methods have defaults that follow from these three, and
    find any jump in the bill itself.

    Example:
        >>> import numpy as np
        >>> import nlpricing as nlp
        >>> class Allowance(nlp.Schedule):
        ...     def payment(self, q):
        ...         return 2 * np.maximum(np.asarray(q, float) - 10, 0)
        ...     def marginal(self, q):
        ...         return 2.0 * (np.asarray(q, float) > 10)
        ...     def kink_points(self):
        ...         return (10.0,)
        >>> Allowance().expected_payment([10], noise=0.1).round(3).tolist()
        [0.798]
    """

    @abstractmethod
    def payment(self, q: ArrayLike) -> Array:
        """Return P(q), the whole bill."""

    @abstractmethod
    def marginal(self, q: ArrayLike) -> Array:
        """Return P'(q), the price of one more unit."""

    def kink_points(self) -> tuple[float, ...]:
        """Return the positive quantities at which the marginal price jumps, in order."""
        return ()

    def bill_jumps(self, top: float) -> Jumps:
        """Return each quantity below `top` just beyond which the bill jumps, with the jump.

        By default they are the changes in `payment` that `marginal` does not account for.
        """
        return find_jumps(self.payment, self.marginal, top)

    def marginal_slope(self, q: ArrayLike) -> Array:
        """Return P''(q), away from the kinks. By default it is a finite difference."""
        q = np.asarray(q, float)
        # A step down, since a user's function may be undefined above the largest quantity.
        with np.errstate(divide="ignore", invalid="ignore"):
            return (self.marginal(q) - self.marginal(q * (1 - 1e-6))) / (q * 1e-6)

    def expected_payment(self, planned: ArrayLike, noise: ArrayLike) -> Array:
        """Return the mean bill of one who plans q and buys q exp(noise Z - noise**2 / 2).

        Z is standard normal. With several values of `noise`, the result has a row for each.
        """
        q = np.ravel(np.asarray(planned, float))
        sigma = np.maximum(np.reshape(noise, (-1, 1)), _LEAST_NOISE)
        jumps = self.bill_jumps(float(q.max(initial=0) * np.exp(3 * sigma.max())))
        bills = self._mean_of_smooth_part(q, sigma, jumps)
        for limit, jump in jumps:
            bills += jump * share_above(limit, q, sigma)
        for kink, rise in rate_changes(self):
            bills += rise * mean_excess(kink, q, sigma)
        return bills.reshape(np.shape(noise) + np.shape(planned))

    def rate_sheet(self) -> dict[str, Any]:
        """Return the schedule's keys and values in a tariffs file; none if no file can hold it."""
        return {}

    def in_words(self) -> str:
        """Spell the schedule out, so that the reader of a report can check it."""
        return repr(self)

    def for_row(self, row: Mapping[Any, Any]) -> "Schedule":
        """Return the schedule of one buyer, given that buyer's value in each column.

        It is the schedule itself, unless that depends on a column, as `By` and `Scaled` do.
        """
        return self

    def _pickers(self) -> tuple[Picker, ...]:
        """Return the columns that `for_row` reads."""
        return ()

    def _with_pickers(self, find: Callable[[Picker], Hashable]) -> "Schedule":
        """Return the same schedule, with each column under the name that `find` gives it."""
        return self

    def _sizes(self, columns: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        """Return the numbers, such as budgets, by which rows' schedules differ, under any names."""
        return {}

    def _variants(self) -> list[tuple[dict[Hashable, Hashable], "Schedule"]]:
        """Return each schedule that a label picks, with the labels that lead to it by column."""
        return [({}, self)]

    def _with_each(self, change: Callable[["Schedule"], "Schedule"]) -> "Schedule":
        """Change each innermost schedule, and keep the columns and the charges around it."""
        return change(self)

    def _rescaled(self, money: float, limits: float) -> "Schedule | None":
        """Multiply every amount of money, and every limit; None if the form has no such twin."""
        return None

    def _with_rates(self, rates: Array) -> "Schedule | None":
        """Return the tiers at other rates; None if the form has no tiers."""
        return None

    def _rates_times(self, factor: float) -> "Schedule | None":
        """Multiply every price per unit, and nothing else; None if the form has no such twin."""
        return None

    def _pieces(self) -> Pieces | None:
        """Return the bill as straight pieces; None if it may be curved."""
        return None

    def _plans(self) -> "tuple[tuple[Hashable, ...], Array, Array] | None":
        """Return a menu's names, the quantities at which the cheapest changes, and which it is."""
        return None

    def _omits_fee(self) -> bool:
        """Say whether there is no fixed fee, and nobody said that there is none."""
        return bool(self.payment(0.0) == 0)

    def _mean_of_smooth_part(self, planned: Array, noise: Array, jumps: Jumps) -> Array:
        """Integrate the bill that is left when the jumps and the changes of rate are taken off."""
        changes = rate_changes(self)

        def smooth(q: Array) -> Array:
            bends = sum(rise * np.maximum(q - kink, 0) for kink, rise in changes)
            return self.payment(q) - bends - jumps_passed(jumps, q)

        return mean_of_smooth(smooth, planned, noise)


def rate_changes(schedule: Schedule) -> list[tuple[float, float]]:
    """Return each kink, with the rise in the marginal price there."""
    if not len(kinks := np.array(schedule.kink_points(), float)):
        return []
    below, above = (schedule.marginal(np.nextafter(kinks, side)) for side in (-np.inf, np.inf))
    return list(zip(kinks.tolist(), (above - below).tolist(), strict=True))
