"""What a tariff is chosen for, and how well a schedule serves that."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.settings import is_count, is_number
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import listing
from nlpricing.samples.periods import TODAY

OBJECTIVES = ("profit", "surplus", "welfare")
SHAPES = ("any", "increasing", "decreasing")
FORMS = ("blocks", "volume", "menu")
MOST_BLOCKS = 50
"""Such a tariff is as good as a smooth one."""

CONSTRAINTS = {"revenue_change": 1, "quantity_change": -1, "bill_increase": -1}
"""One for a floor, and minus one for a ceiling."""

MEASURES = np.array([*OBJECTIVES, "revenue_change", "quantity_change", *["bill_increase"] * 10])
"""What is measured of a schedule, signed so that more is better. Each decile has its own bill."""

LEAST_BASE = 1e-3
"""A baseline profit or bill counts as at least this share of the turnover, since it can be zero."""


@dataclass(frozen=True)
class Goal:
    """The arguments of `Fit.design` that need no fit to be checked."""

    objective: str
    blocks: int | None
    """None where held limits say how many there are."""
    marginal_cost: float
    revenue_change: float | None = None
    quantity_change: float | None = None
    bill_increase: float | None = None
    shape: str = "any"
    fixed: float | None = None
    form: str | None = None
    """One of FORMS; None for today's."""
    limits: Sequence[float] | str | None = None
    """The limits to hold, or TODAY; None to design them."""
    leaving: float | None = None

    def __post_init__(self) -> None:
        self._check_limits()
        words = {"objective": OBJECTIVES, "shape": SHAPES}
        for name, known in (words if self.form is None else words | {"form": FORMS}).items():
            if not isinstance(value := getattr(self, name), str) or value not in known:
                raise bad_argument(name, f"must be one of {listing(known)}, not {value!r}.")
        if not is_count(self.blocks, 1, MOST_BLOCKS) and (self.blocks, self.limits) != (
            None,
            TODAY,
        ):
            raise bad_argument(
                "blocks", f"must be a whole number from 1 to {MOST_BLOCKS}, not {self.blocks!r}."
            )
        if not is_number(self.marginal_cost):
            raise bad_argument(
                "marginal_cost",
                f"must be one finite number, the cost of one more unit, not "
                f"{self.marginal_cost!r}.",
            )
        if self.fixed is not None and not is_number(self.fixed):
            raise bad_argument("fixed", f"must be one finite number, not {self.fixed!r}.")
        for name, share in self.constraints.items():
            # A loss can grow by more than its own size. A quantity or a bill cannot fall by more.
            if not is_number(share) or (share < -1 and CONSTRAINTS[name] < 0):
                raise bad_argument(
                    name,
                    f"must be a share of the baseline, such as -0.1 for a fall of 10%, "
                    f"not {share!r}.",
                )

    def _check_limits(self) -> None:
        if self.limits is None or (isinstance(self.limits, str) and self.limits == TODAY):
            return
        given = [*self.limits] if isinstance(self.limits, Iterable) else [self.limits]
        if not all(map(is_number, given)) or (np.diff([0, *given]) <= 0).any():
            raise bad_argument(
                "limits",
                f"takes where each block but the last ends, as positive numbers in rising order, "
                f'or "{TODAY}", not {self.limits!r}.',
            )
        if self.blocks not in (None, len(given) + 1):
            raise SettingsError(
                f"{argument('limits', given)} makes {len(given) + 1} blocks, and there is also "
                f"{argument('blocks', self.blocks)}. Leave that out, or make the two agree."
            )
        object.__setattr__(self, "limits", tuple(map(float, given)))
        object.__setattr__(self, "blocks", len(given) + 1)

    @property
    def constraints(self) -> dict[str, float]:
        """The limits that were given."""
        return {name: limit for name in CONSTRAINTS if (limit := getattr(self, name)) is not None}

    def percentages(self) -> Iterator[str]:
        """Point out the limits that are so large that they may have been meant as percentages."""
        for name, limit in self.constraints.items():
            if abs(limit) >= 1:
                yield (
                    f"{argument(name, limit)} means {limit:.0%}. For {limit:g}%, give "
                    f"{limit / 100:g}."
                )

    @property
    def floors(self) -> Array:
        """The least that each of MEASURES may be."""
        given = {name: CONSTRAINTS[name] * limit for name, limit in self.constraints.items()}
        return np.array([given.get(name, -np.inf) for name in MEASURES], dtype=float)


class Buyers(Protocol):
    """A `PooledBuyers`, or in a simulation the true buyers."""

    today: Array

    def changes(self, schedule: Schedule) -> Array:
        """Return each decile's change in quantity, revenue, surplus and the bill."""


class OutcomeMeasure:
    """Gives a schedule's MEASURES, which are free of units."""

    def __init__(self, buyers: Buyers, marginal_cost: float, price: float) -> None:
        self._buyers, self._cost = buyers, marginal_cost
        self.quantity, revenue = buyers.today.mean(axis=0)
        self.profit = revenue - marginal_cost * self.quantity
        self.turnover = price * self.quantity
        """Today's mean quantity at `price`: the unit of OBJECTIVES, as today's bill can be zero."""
        profit, *bills = np.abs([self.profit, *buyers.today[:, 1]]).clip(LEAST_BASE * self.turnover)
        self.units = np.array([*[self.turnover] * 3, profit, -self.quantity, *np.negative(bills)])

    def __call__(self, schedule: Schedule) -> Array:
        return self.of(self._buyers.changes(schedule))

    def of(self, changes: Array) -> Array:
        """Measure changes by decile and outcome, which may have a leading axis of draws."""
        quantity, revenue, surplus, _ = changes.mean(axis=-2).T
        profit = revenue - self._cost * quantity
        means = np.array([profit, surplus, profit + surplus, profit, quantity]).T
        return np.concatenate([means, changes[..., 3]], axis=-1) / self.units
