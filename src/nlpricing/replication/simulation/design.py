"""A synthetic market whose truth is known, and how to draw buyers from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nlpricing.common.arrays import Array, integrate
from nlpricing.model.choice import choice_grid, iron
from nlpricing.model.schedule import Schedule

Curve = Callable[[Array, float], Array]
"""A function of quantities or ranks, and of the buyer's group or covariate x."""

_COVARIATE_NODES = np.linspace(0, 1, 21)


@dataclass(frozen=True, eq=False)
class Design:
    """A synthetic market: a buyer of type e maximises u(q) + q e - tau P(q).

    Each curve takes a numpy array and the buyer's x, which is 0 without groups or a covariate.

    Attributes:
        title: The name in tables and figures.
        marginal_utility: u'(q, x), finite from 0 to `largest`.
        type_quantile: The type at (rank, x). It rises from 0 at rank 0, and is finite at rank 1.
        schedules: One for each regime. Regimes are numbered from 1, and the last is the reference.
        largest: No buyer wants more than this; by default 1.
        tau: By regime, where it is not 1.
        group_shares: For each regime, the probabilities of x = 0, 1, ...
        continuous: Whether x is uniform on [0, 1].
        shock: The standard deviation of a shock to prices, and its correlation with the normal
            score of the buyer's rank. Samples then have a column `payment`.
        taste: By regime, a factor on the types, which breaks the model.
        proposal: A schedule whose change in revenue the task `coverage` predicts.
    """

    title: str
    marginal_utility: Curve
    type_quantile: Curve
    schedules: tuple[Schedule, ...]
    largest: float = 1.0
    tau: Mapping[int, float] = field(default_factory=dict)
    group_shares: tuple[tuple[float, ...], ...] = ()
    continuous: bool = False
    shock: tuple[float, float] | None = None
    taste: Mapping[int, float] = field(default_factory=dict)
    proposal: Schedule | None = None

    @property
    def prices(self) -> dict[Any, Schedule]:
        return dict(enumerate(self.schedules, start=1))

    @property
    def taus(self) -> dict[Any, float]:
        return {regime: self.tau.get(regime, 1.0) for regime in self.prices}

    @property
    def scored_at(self) -> list[float]:
        """The values of x at which estimates are set against the truth."""
        if self.continuous:
            return [0.25, 0.5, 0.75]
        return list(range(len(self.group_shares[0]))) if self.group_shares else [0]

    @cached_property
    def _demands(self) -> dict[tuple[int, float, float], Callable[[Array], Array]]:
        return {}

    @cached_property
    def _utilities(self) -> dict[float, Array]:
        return {}

    @cached_property
    def _nodes(self) -> Array:
        """Even on a scale that is linear up to a quantity of one and logarithmic beyond."""
        return np.minimum(np.sinh(np.linspace(0, np.arcsinh(self.largest), 8001)), self.largest)

    def utility(self, q: Array, x: float = 0) -> Array:
        """Return u, zero at the smallest quantity bought in any regime."""
        if x not in self._utilities:
            table = integrate(self.marginal_utility(self._nodes, x), self._nodes)
            self._utilities[x] = table - np.interp(self.bottom(x), self._nodes, table)
        return np.interp(q, self._nodes, self._utilities[x])

    def bottom(self, x: float = 0) -> float:
        return min(self.quantity(regime, np.zeros(1), x)[0] for regime in self.prices)

    def demand(self, schedule: Schedule, tau: float, types: Array, x: float = 0) -> Array:
        """Return each type's global optimum."""
        key = (id(schedule), tau, x)
        if (known := self._demands.get(key)) is None:
            known = self._solve(schedule, tau, x)
            if schedule in (*self.schedules, self.proposal):
                self._demands[key] = known
        return known(types)

    def _solve(self, schedule: Schedule, tau: float, x: float) -> Callable[[Array], Array]:
        grid = choice_grid(self._nodes, schedule.kink_points())
        net_cost = tau * schedule.payment(grid) - integrate(self.marginal_utility(grid, x), grid)
        widths = np.diff(grid)
        marginal_types = iron((np.diff(net_cost) / widths)[None], widths)[0]
        middles = grid[:-1] + widths / 2
        return lambda types: np.interp(types, marginal_types, middles, grid[0], grid[-1])

    def quantity(self, regime: int, ranks: Array, x: float = 0) -> Array:
        """Return the true quantile function of quantities in a regime."""
        types = self.type_quantile(ranks, x) * self.taste.get(regime, 1.0)
        return self.demand(self.prices[regime], self.taus[regime], types, x)

    @cached_property
    def revenue_change(self) -> float:
        """The true change in revenue per buyer under the proposal."""
        assert self.proposal is not None
        types = self.type_quantile((np.arange(20_000) + 0.5) / 20_000, 0)
        new, old = (
            schedule.payment(self.demand(schedule, 1.0, types)).mean()
            for schedule in (self.proposal, self.schedules[-1])
        )
        return float(new - old)

    def sample(self, n: int, generator: np.random.Generator) -> pd.DataFrame:
        """Draw n buyers in each regime: columns regime, quantity, and any of x and payment."""
        parts = [self.buyers(regime, n, generator) for regime in self.prices]
        return pd.DataFrame(
            {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}, copy=False
        )

    def buyers(self, regime: int, n: int, generator: np.random.Generator) -> dict[str, Array]:
        """Draw one regime of `sample`, as its columns."""
        ranks = generator.random(n)
        columns: dict[str, Array] = {"regime": np.full(n, regime)}
        # Ranks in order are looked up several times as fast.
        q, order = np.zeros(n), ranks.argsort()
        if self.continuous:
            columns["x"] = generator.random(n)
            place = columns["x"][order] * (len(_COVARIATE_NODES) - 1)
            for node, at in enumerate(_COVARIATE_NODES):
                near = np.abs(place - node) < 1
                share, rows = 1 - np.abs(place[near] - node), order[near]
                q[rows] += share * self.quantity(regime, ranks[rows], at)
        elif self.group_shares:
            shares = self.group_shares[regime - 1]
            columns["x"] = generator.choice(len(shares), n, p=shares)
            groups = columns["x"][order]
            for group in range(len(shares)):
                rows = order[groups == group]
                q[rows] = self.quantity(regime, ranks[rows], group)
        else:
            q[order] = self.quantity(regime, ranks[order])
        columns["quantity"] = q
        if self.shock is not None:
            spread, correlation = self.shock
            own = np.sqrt(1 - correlation**2) * generator.standard_normal(n)
            shock = spread * (correlation * ndtri(ranks) + own)
            columns["payment"] = self.prices[regime].payment(q) + q * shock
        return columns
