"""What a tariff does to a part of the buyers: the rows billed anew, plus a model's response.

The model is estimated or assumed. Either way, it says only what responding adds to the new bills.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.mixture import Part
from nlpricing.model.schedule import Schedule
from nlpricing.policy.billed import BilledRows

HEAVY_LOSS = 0.2
"""A loss of surplus, as a share of today's bill, at which a buyer is said to be hit hard."""


@dataclass(frozen=True)
class Scenario:
    """What holds beside the new tariff. Groups are keyed by their position."""

    leaving: float | None = None
    shifters: Mapping[int, float] = field(default_factory=dict)
    """The chosen value, or label's code, by the shifter's position."""
    shifts: Mapping[int, tuple[Array, Array]] = field(default_factory=dict)
    """For estimated groups, two matrices whose product with the cells' shifts is their change."""
    factors: Mapping[int, Array] = field(default_factory=dict)
    """For the others, the factor on demand in each case that is solved."""


AS_TODAY = Scenario()


def leaving_in_words(leaving: float | None) -> str:
    if not leaving:
        return ""
    return (
        f"It was assumed that {10 * leaving:.3g}% leave for each 10% of today's bill that they "
        f"lose in surplus."
    )


class Reaction(NamedTuple):
    """A model's own account of a new tariff. Arrays have axes draw, any outcome, and rank."""

    changes: Array
    """In quantity, bill and surplus."""
    metered: Callable[[Schedule], Array]
    """Gives what another schedule would charge for the new quantities."""
    outside: Callable[[], Array]
    """Marks those who are pushed beyond the identified range."""
    plans: Callable[[], dict[Hashable, Array]]
    """Gives the share on each plan of a menu."""
    planned: Callable[[], Array]


class Anchor(NamedTuple):
    """The rise in bills if nobody responded: the model's by rank, and the rows' by decile."""

    modelled: Array
    billed: Array


class Segment(ABC):
    """Buyers of one group who face one schedule today and one under any proposal, by rank."""

    part: Part
    rows: BilledRows
    shares: Array
    """Those of the ranks, of which each decile has as many."""
    side: int
    levels: Array
    """The model's quantity and bill under today's tariff, with axes draw, outcome, rank."""
    drift: Array | None = None
    """How much of `levels` is due to shifters that were set."""
    from_rows = True
    """False where the rows do not show all that was bought."""
    noisy = False
    """Whether the ranks are those of types, and differ from those of the rows' quantities."""

    @abstractmethod
    def react(self, tariff: Schedule) -> Reaction: ...

    @abstractmethod
    def metered(self, meter: Schedule) -> Array:
        """Return what a schedule would charge for today's quantities."""

    def in_draws(self, values: Array) -> Array:
        """Turn the first axis into draws, if it holds other cases."""
        return values

    def by_decile(self, values: Array) -> Array:
        deciles = values.reshape(*values.shape[:-1], 10, -1)
        return 10 * np.vecdot(deciles, self.shares.reshape(10, -1))

    def by_use(self, response: Array, reaction: Reaction, tariff: Schedule) -> Array:
        """Share out the estimate's response in bills among the deciles of quantity."""
        return self.by_decile(response)

    @cached_property
    def today(self) -> Array:
        """Each decile's mean quantity and bill, as two rows."""
        return self.rows.today if self.from_rows else self.by_decile(self.levels[0])

    @cached_property
    def _bills(self) -> Array:
        return self.metered(self.part.schedule(self.rows.tariff))[0]

    def anchor(self, tariff: Schedule, exact: bool = True) -> Anchor:
        modelled = self.metered(self.part.schedule(tariff))[0] - self._bills
        billed = self.rows.rise(tariff, exact) if self.from_rows else self.by_decile(modelled)
        return Anchor(modelled, billed)

    def spread(self, billed: Array, modelled: Array) -> Array:
        """Return what each rank's amount lacks of the rows', which are by decile of quantity."""
        gaps = billed - self.by_decile(modelled)
        if not self.noisy:
            return np.repeat(gaps, len(self.shares) // 10, axis=-1)
        sizes = self.levels[0, 0] + 1e-300
        return np.asarray(gaps.mean(axis=-1, keepdims=True) * sizes / (sizes @ self.shares))


class Outcome:
    """`point` is the estimate under today's shifters, and `buyers` is it or some other case."""

    def __init__(
        self,
        point: Segment,
        buyers: Segment,
        tariff: Schedule,
        anchor: Anchor,
        leaving: float | None = None,
    ) -> None:
        self._point, self.buyers, self.anchor, self._leaving = point, buyers, anchor, leaving
        self.reaction, self._tariff = buyers.react(tariff), tariff
        gap = point.spread(anchor.billed, anchor.modelled)
        self._stayers = self.reaction.changes + np.outer([0, 1, -buyers.side], gap)

    def among(self, buyers: Segment) -> "Outcome":
        """Return the same in some draws, which keep the estimate's gap to the rows."""
        other = Outcome(self._point, buyers, self._tariff, self.anchor, self._leaving)
        other._to_use = self._to_use
        return other

    @cached_property
    def _to_use(self) -> Array:
        """What turns the response by decile of type into that by decile of quantity."""
        response = self.response[0]
        by_use = self._point.by_use(response, self.reaction, self._tariff)
        return np.asarray(by_use - self._point.by_decile(response))

    @cached_property
    def _losses(self) -> Array:
        """Each rank's loss of surplus, as a share of today's bill."""
        loss, bill = -self.reaction.changes[:, 2], self.buyers.levels[:, 1]
        least = 1e-9 * np.abs(bill).max() + 1e-200
        return np.asarray(np.maximum(loss - least, 0) / np.maximum(bill, least))

    @cached_property
    def staying(self) -> Array | float:
        return (1 - self._leaving * self._losses).clip(0) if self._leaving else 1.0

    @cached_property
    def _after(self) -> Array:
        gaps = self._point.spread(self._point.today, self._point.levels[0])
        return np.asarray(self.buyers.levels + gaps + self._stayers[:, :2])

    @property
    def changes(self) -> Array:
        """The changes in quantity, revenue and surplus, with axes draw, decile of type, outcome."""
        changes, drift = self._stayers, self.buyers.drift
        if self._leaving or drift is not None:
            changes = changes.copy()
            changes[:, :2] += 0 if drift is None else drift
        if self._leaving:
            changes[:, :2] -= (1 - np.asarray(self.staying))[:, None] * self._after
            # One who leaves at some loss has an alternative that costs just that much.
            reach = self._leaving * self._losses
            changes[:, 2] *= np.where(reach < 1, 1 - reach / 2, 1 / (2 * np.maximum(reach, 1)))
        return self.buyers.in_draws(self.buyers.by_decile(changes).swapaxes(1, 2))

    @property
    def response(self) -> Array:
        """What responding adds to the bill of one who stays, by rank."""
        drift = 0 if self.buyers.drift is None else self.buyers.drift[:, 1]
        return np.asarray(self.reaction.changes[:, 1] + drift - self.anchor.modelled)

    @property
    def bills(self) -> Array:
        """The change in the bills of those who stay, with axes draw, decile of quantity."""
        bills = self.buyers.by_decile(self.response) + self._to_use + self.anchor.billed
        return self.buyers.in_draws(bills)

    @property
    def hit_hard(self) -> Array:
        """The share with a HEAVY_LOSS, and what they take and pay afterwards per buyer of all."""
        shares = self.buyers.shares * (self._losses[0] > HEAVY_LOSS)
        return np.append(shares.sum(), self._after[0] @ shares)
