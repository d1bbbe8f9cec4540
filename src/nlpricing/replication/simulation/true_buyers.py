"""The buyers of a synthetic market, and what they truly do under any schedule.

This is the yardstick for the estimators, so it uses none of their code.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.polynomial import hermite_e
from numpy.typing import ArrayLike
from scipy import special

from nlpricing.common.arrays import Array
from nlpricing.model.schedule import Schedule

Utility = Literal["linear", "log", "constant elasticity"]
NoiseLaw = Literal["normal", "student", "additive"]
Heeded = Literal["marginal", "average", "none"]

RANKS = (np.arange(4000) + 0.5) / 4000
"""The ranks of type over which a true mean is taken."""
_NOISE_RANKS = (np.arange(10_000) + 0.5) / 10_000


class Outcomes(NamedTuple):
    """Expected values per row, zeros included. Surplus has a meaning only in differences."""

    quantity: Array
    revenue: Array
    surplus: Array


@dataclass(frozen=True)
class Noise:
    """How a purchase departs from the plan. Whoever plans to buy nothing buys nothing."""

    size: float = 0.0
    law: NoiseLaw = "normal"
    unit: float = 1.0
    """The quantity of which `size` is a share, where the noise is additive."""

    @cached_property
    def _quantiles(self) -> Array:
        if self.law == "additive":
            return np.asarray(self.size * self.unit * special.ndtri(_NOISE_RANKS))
        # The table cuts off Student's tails, without which the mean purchase would be infinite.
        scores = (
            special.stdtrit(4, _NOISE_RANKS) / np.sqrt(2)
            if self.law == "student"
            else special.ndtri(_NOISE_RANKS)
        )
        factors = np.exp(self.size * scores)
        return np.asarray(factors / factors.mean())

    def _apply(self, planned: Array, shocks: Array) -> Array:
        if self.law == "additive":
            return np.where(planned > 0, np.maximum(planned + shocks, 0), 0)
        return planned * shocks

    def draw(self, planned: Array, rng: np.random.Generator) -> Array:
        shocks = np.interp(rng.uniform(size=planned.shape), _NOISE_RANKS, self._quantiles)
        return self._apply(planned, shocks)

    def expected(self, planned: Array, schedule: Schedule) -> tuple[Array, Array]:
        """Return the expected purchase and payment of each plan."""
        if self.size == 0:
            return planned, schedule.payment(planned)
        # Both are smooth in the plan, so a short table of them is enough.
        plans = np.maximum(planned.max() * np.linspace(0, 1, 200) ** 2, 1e-9)
        bought = self._apply(plans[:, None], self._quantiles.reshape(100, -1).mean(axis=1))
        quantity = np.interp(planned, plans, bought.mean(axis=1))
        payment = np.interp(planned, plans, schedule.payment(bought).mean(axis=1))
        return quantity * (planned > 0), np.where(planned > 0, payment, schedule.payment(0.0))


@dataclass(frozen=True, eq=False)
class TrueBuyers:
    """At a flat price p, the plan q solves h(q + offset) = h(size) + shift - slope (g(p) - price).

    "linear" has h(q) = q and g(p) = p, and "log" has h = log: both are the paper's model.
    "constant elasticity" has h = log and g(p) = price (1 + log(p / price)). For sellers the last
    term changes sign.
    """

    utility: Utility
    ranks: Array
    sizes: Array
    """The quantile, at `ranks`, of what buyers plan at `price`, before the offset is taken off."""
    price: float
    slope: float
    offset: float = 0.0
    noise: Noise = Noise()
    sellers: bool = False
    heeded: Heeded = "marginal"
    """The price that buyers plan on. Those who heed none always plan as at `price`."""
    doubt: float = 0.0
    """Buyers plan against the bill E P(q exp(doubt Z - doubt**2 / 2)), whatever the noise is."""

    def type_quantile(self, ranks: ArrayLike, shift: float = 0.0) -> Array:
        """Return L in money, up to a constant that `marginal_utility` takes back."""
        sizes = np.interp(np.asarray(ranks, float), self.ranks, self.sizes)
        return (self._h(sizes) + shift) / self.slope

    def marginal_utility(self, q: ArrayLike) -> Array:
        """Return u', such that a plan solves g(P'(q)) - u'(q) = L. Sellers face -g."""
        return self._sign * self.price - self._h(np.asarray(q, float) + self.offset) / self.slope

    def plan(self, schedule: Schedule, ranks: ArrayLike = RANKS, shift: float = 0.0) -> Array:
        """Return each rank's global optimum, zero included, at the prices that it perceives."""
        kinks = np.array(schedule.kink_points())
        grid = self.sizes[-1] * np.geomspace(1e-6, 30, 4000)
        q = np.sort(np.concatenate([grid, kinks, kinks]))
        above_kink = np.append(False, np.diff(q) == 0)
        price = self._perceived_price(schedule, np.where(above_kink, q * (1 + 1e-12), q))
        # Value is linear in the taste, so ironing the indifferent taste finds the global optimum.
        gain, common = self._marginal_value(q)
        indifferent = (self._sign * price - common) / gain
        ironed = scipy.optimize.isotonic_regression(indifferent, weights=gain * np.gradient(q)).x
        return np.asarray(np.interp(self._taste(ranks, shift), ironed, q, left=0.0))

    def outcomes(
        self, schedule: Schedule, ranks: ArrayLike = RANKS, shift: float = 0.0
    ) -> Outcomes:
        """Return what each rank buys, pays and keeps. A seller's revenue is the pay."""
        planned = self.plan(schedule, ranks, shift)
        quantity, payment = self.noise.expected(planned, schedule)
        return Outcomes(quantity, payment, self.value(planned, ranks, shift) - self._sign * payment)

    def value(self, q: Array, ranks: ArrayLike, shift: float = 0.0) -> Array:
        """Return what `q` is worth in money to each rank, up to a constant of the rank."""
        taste, gross = self._taste(ranks, shift), q + self.offset
        if self.utility == "constant elasticity":
            return np.asarray(taste * self.price * special.boxcox(gross, 1 - self._power))
        area = gross**2 / 2 if self.utility == "linear" else special.xlogy(gross, gross) - gross
        return np.asarray((taste + self._sign * self.price) * q - area / self.slope)

    @property
    def _sign(self) -> int:
        return -1 if self.sellers else 1

    @property
    def _power(self) -> float:
        return self._sign / (self.slope * self.price)

    def _perceived_price(self, schedule: Schedule, q: Array) -> Array:
        if self.heeded == "none":
            return np.full(q.shape, self.price)
        if self.heeded == "average":
            return np.asarray((schedule.payment(q) - schedule.payment(0.0)) / q)
        return _expected_price(schedule, q, self.doubt) if self.doubt else schedule.marginal(q)

    def _h(self, gross: ArrayLike) -> Array:
        return np.asarray(gross if self.utility == "linear" else np.log(gross))

    def _taste(self, ranks: ArrayLike, shift: float) -> Array:
        """Return the transform of the type that multiplies a function of q in the value."""
        types = self.type_quantile(ranks, shift)
        if self.utility == "constant elasticity":
            return np.asarray(self._sign * np.exp(self._sign * types / self.price))
        return types

    def _marginal_value(self, q: Array) -> tuple[Array, Array]:
        """Return a and b, where one more unit is worth a * taste + b."""
        if self.utility == "constant elasticity":
            return self.price * (q + self.offset) ** -self._power, np.zeros(q.shape)
        return np.ones(q.shape), self.marginal_utility(q)


def _expected_price(schedule: Schedule, q: Array, doubt: float) -> Array:
    """Return the slope of the expected bill, which is E P'(q exp(doubt Z + doubt**2 / 2))."""
    scores, weights = hermite_e.hermegauss(9)
    weights, median = weights / weights.sum(), q * np.exp(doubt**2 / 2)
    nodes = median[:, None] * np.exp(doubt * scores)
    price = schedule.marginal(nodes) @ weights
    # Quadrature is poor at a step, so each kink gets its exact chance of being passed.
    for kink in schedule.kink_points():
        rise = schedule.marginal(kink * (1 + 1e-12)) - schedule.marginal(kink)
        price += rise * (special.ndtr(np.log(median / kink) / doubt) - (nodes > kink) @ weights)
    return np.asarray(price)
