"""The price that buyers act on, which need not be the marginal price on the rate sheet."""

from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.model.jumps import Jumps
from nlpricing.model.noise import share_above
from nlpricing.model.schedule import Schedule, rate_changes

_CLOSEST = 2e-4
"""The least blur of a jump. It keeps an exact buyer on the better side of the limit."""
_AROUND_A_JUMP = np.exp(np.outer([-1, 1], _CLOSEST * 2.0 ** np.arange(8)).ravel())
USUAL_BLUR = 0.25
"""The median of the prior on s."""
SHARP = 1e-12
"""No blur, where a formula divides by it."""


@dataclass(frozen=True)
class Perception:
    """How buyers see a schedule. Each field is one number, or a column with a row per draw."""

    blur: Array | float = SHARP
    """s: buyers plan against the mean bill of q exp(s Z - s^2 / 2) at each kink."""
    average: Array | float = 0.0
    """w: the weight of the average price, against that of the marginal one."""
    jump_blur: Array | float = SHARP
    """s at a jump."""

    def price(self, schedule: Schedule, q: Array) -> Array:
        """Return the price that is heeded at positive quantities."""
        jumps = schedule.bill_jumps(3 * float(np.max(q, initial=0)))
        at_margin = schedule.marginal(q) + blurred_kinks(schedule, q, self.blur)
        at_margin = at_margin + blurred_jumps(jumps, q * (1 - 1e-6), q * (1 + 1e-6), self.jump_blur)
        return self.mixed(at_margin, schedule, q)

    def mixed(self, at_margin: Array, schedule: Schedule, q: Array) -> Array:
        """Move the price at the margin towards the average one."""
        if not np.any(self.average):
            return at_margin
        return at_margin + self.average * (average_price(schedule, q) - at_margin)

    def take(self, draws: Array | slice) -> "Perception":
        fields = (self.blur, self.average, self.jump_blur)
        return Perception(*(x[draws] if isinstance(x, np.ndarray) else x for x in fields))


def average_price(schedule: Schedule, q: Array) -> Array:
    """Return the bill per unit, without the fixed fee."""
    return (schedule.payment(q) - schedule.payment(np.zeros(1))) / q


def blurred_kinks(schedule: Schedule, q: Array, blur: Array | float) -> Array | float:
    """Return what the blur adds to the marginal price: each change of rate is felt before it."""
    if np.all(blur <= SHARP) or not (changes := rate_changes(schedule)):
        return 0.0
    spreads = np.reshape(blur, (-1, 1))
    added, dim = np.zeros((len(spreads), q.shape[-1])), spreads[:, 0] > SHARP
    # The slope of the mean excess over a limit is the chance of passing it from a higher plan.
    plans = q * np.exp(spreads[dim] ** 2)
    for kink, rise in changes:
        added[dim] += rise * (share_above(kink, plans, spreads[dim]) - (q > kink))
    return added


def felt_early(kinks: Array, q: Array, blurs: Array) -> Array:
    """Return `blurred_kinks` for a rise of one, with axes blur, kink, quantity."""
    spreads, kinks = np.reshape(blurs, (-1, 1, 1)), kinks[:, None]
    early = share_above(kinks, q * np.exp(spreads**2), spreads) - (q > kinks)
    return np.asarray(early * (spreads > SHARP))


def blurred_jumps(jumps: Jumps, low: Array, high: Array, blur: Array | float) -> Array | float:
    """Return what the jumps add to the expected bill from `low` to `high`, per unit."""
    spread = np.hypot(blur, _CLOSEST)
    return sum(
        jump * (share_above(limit, high, spread) - share_above(limit, low, spread)) / (high - low)
        for limit, jump in jumps
    )


def around_jumps(limits: Array) -> Array:
    """Return quantities that close in on each jump, so that a grid resolves any blur of it."""
    return np.outer(limits, _AROUND_A_JUMP).ravel()
