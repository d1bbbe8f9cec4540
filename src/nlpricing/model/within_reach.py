"""A schedule as it applies to buyers who cannot take every quantity: under a cap, or with few."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.model.blocks import Blocks
from nlpricing.model.jumps import Jumps
from nlpricing.model.schedule import Schedule


@dataclass(frozen=True)
class _Capped(Schedule):
    """Another schedule up to the cap, and one rate beyond it."""

    schedule: Schedule
    cap: float
    rate: float

    def payment(self, q: ArrayLike) -> Array:
        within = np.minimum(q, self.cap)
        return np.asarray(self.schedule.payment(within) + self.rate * (q - within))

    def marginal(self, q: ArrayLike) -> Array:
        rates = self.schedule.marginal(np.minimum(q, self.cap))
        return np.where(np.asarray(q) > self.cap, self.rate, rates)

    def kink_points(self) -> tuple[float, ...]:
        kinks = [kink for kink in self.schedule.kink_points() if kink < self.cap]
        return (*kinks, *[self.cap] * bool(self.rate != self.schedule.marginal(self.cap)))

    def bill_jumps(self, top: float) -> Jumps:
        return self.schedule.bill_jumps(min(top, self.cap))


def as_planned(schedule: Schedule, cap: float | None, readings: Array | None = None) -> Schedule:
    """Return the schedule that buyers weigh.

    Beyond a cap it goes on at the last rate, so that nothing there draws a buyer. Among a few
    `readings`, a jump is the price of the step that passes it, wherever in the step it lies.
    """
    if readings is not None and schedule.bill_jumps(2 * readings[-1]):
        bills = schedule.payment(readings)
        rates = np.diff(bills) / np.diff(readings)
        schedule = Blocks(readings[1:-1], rates, bills[0] - rates[0] * readings[0])
    return schedule if cap is None else _Capped(schedule, cap, float(schedule.marginal(cap)))


def as_billed(schedule: Schedule, cap: float | None) -> Schedule:
    """Charge nothing for what a buyer would have taken beyond the cap."""
    return schedule if cap is None else _Capped(schedule, cap, 0.0)
