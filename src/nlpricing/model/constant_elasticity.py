"""Buyers who plan size x (p / price)^e at a marginal price p, and their best plans."""

from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.text import number
from nlpricing.model.perception import average_price
from nlpricing.model.schedule import Schedule

_NODES = np.geomspace(1e-7, 1e3, 600)
"""In units of the largest purchase. Along a block, the plan between two nodes is exact."""


@dataclass(frozen=True)
class ConstantElasticity:
    """A negative `elasticity` is that of buyers, and a positive one that of sellers."""

    elasticity: float
    price: float
    """The lowest rate that is paid today. A free unit counts as a tenth of it."""
    largest: float
    """Today's largest purchase."""
    average: bool = False
    """Whether the average price is heeded in place of the marginal one."""

    def plans(self, schedule: Schedule, sizes: Array) -> Array:
        """Return each size's global optimum."""
        if not self.elasticity:
            return sizes
        q, needed, starts = self._first_order_condition(schedule)
        # On a stretch where larger buyers take more, one plan is best; the stretches then compete.
        stretches = zip(np.split(needed, starts), np.split(np.log(q), starts), strict=True)
        logs = np.log(sizes)
        plans = np.exp([np.interp(logs, x, y) for x, y in stretches])
        if len(plans) == 1:
            return np.asarray(plans[0])
        # The logarithm's rounding must not carry a plan across a jump.
        plans = plans.clip(q[np.append(0, starts), None], q[np.append(starts, 0) - 1, None])
        surplus = (self.worth(plans, sizes) - schedule.payment(plans)) * -np.sign(self.elasticity)
        return np.asarray(plans[surplus.argmax(axis=0), np.arange(len(sizes))])

    def worth(self, q: Array, sizes: Array) -> Array:
        """Return what q is worth to a buyer, or costs a seller, beyond the size itself."""
        if not self.elasticity:
            return np.zeros(np.shape(q))
        with np.errstate(over="ignore"):
            return np.asarray(self.price * sizes * boxcox(q / sizes, 1 + 1 / self.elasticity))

    def log_size(self, schedule: Schedule, q: Array) -> Array:
        """Return the log size of one for whom the last of q units is just worth its price."""
        price = average_price(schedule, q) if self.average else schedule.marginal(q)
        return np.asarray(np.log(q) - self.elasticity * np.log(np.maximum(price / self.price, 0.1)))

    @np.errstate(invalid="ignore")
    def _first_order_condition(self, schedule: Schedule) -> tuple[Array, Array, Array]:
        """Return quantities, the log size that stops at each, and where each stretch starts."""
        q = self.largest * _NODES
        jumps = np.array([limit for limit, _ in schedule.bill_jumps(q[-1])])
        limits = np.append(schedule.kink_points(), jumps)
        q = np.unique([*q, *limits * (1 - 1e-12), *limits * (1 + 1e-12)])
        price = schedule.marginal(q)
        # A curve need not be defined, or make sense, beyond what anyone has bought.
        if (past := np.flatnonzero(~(price >= 0) & (q > self.largest))).size:
            q = q[: past[0]]
        needed = self.log_size(schedule, q)
        if not np.isfinite(needed).all():
            raise SettingsError(
                f"The schedule {schedule!r} has no finite price for some quantities up to "
                f"{number(self.largest)}. Define it over that whole range."
            )
        falls = np.flatnonzero(np.diff(needed) < 0) + 1
        starts = np.union1d(falls, np.searchsorted(q, jumps[jumps < q[-1]]))
        # Nobody stops within a fall, so only its ends are kept.
        within = np.isin(np.arange(len(q)), falls[np.isin(falls + 1, falls)])
        within[np.searchsorted(q, limits[limits < q[-1]])] = False
        within[np.searchsorted(q, limits[limits < q[-1]]) - 1] = False
        kept = np.flatnonzero(~within)
        return q[kept], needed[kept], np.unique(np.searchsorted(kept, starts))
