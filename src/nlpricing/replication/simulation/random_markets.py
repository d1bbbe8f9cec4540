"""Seeded random markets that resemble water bills, some of which break the model on purpose."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedule import Schedule
from nlpricing.replication.simulation.market_parts import (
    Group,
    Heaps,
    draw_buyers,
    draw_groups,
    draw_tariff,
)
from nlpricing.replication.simulation.true_buyers import RANKS, Outcomes, TrueBuyers, Utility

SOUND = ("exact", "noisy", "rounded", "zeros", "panel", "control", "sellers")
BROKEN = ("heavy_tails", "additive_noise", "drift")
AWKWARD = ("heaps", "blurred", "average_price", "turnover", "varied")
KINDS = (*SOUND, *BROKEN, *AWKWARD)
"""A kind's position seeds its markets, so a new kind goes last."""

TYPE_LAWS = ("log-normal", "gamma", "bounded", "mixture")
TARIFF_SHAPES = ("flat", "rising", "falling", "smooth")
BILLS_A_HOME = 12
SMALLEST_CHANGE = 0.05
"""Errors are shares of the true change, so a proposal moves quantity and revenue by this much."""

_MISPERCEIVED = ("blurred", "average_price")
"""These kinds need block tariffs, since everyone sees a flat price as it is."""
_TOWNS_AND_PERIODS = tuple(itertools.product(("control", "treated"), ("before", "after")))


@dataclass(frozen=True, eq=False)
class RandomMarket:
    """A population, the tariffs that it faced, and a proposal. The last regime is the baseline."""

    kind: str
    key: tuple[int, ...]
    buyers: TrueBuyers
    """The ordinary buyers, who fill the share of each regime that `groups` leave."""
    schedules: dict[str, Schedule]
    shifts: dict[str, float]
    """How far tastes have moved in each regime, by a town, a common shock or a drift."""
    proposal: Schedule
    price_range: tuple[float, float]
    """The lowest and highest marginal price that ranks 5% to 95% paid in any regime."""
    type_law: str
    tariff_shape: str
    elasticity: float
    """The elasticity of ordinary buyers' mean quantity, at a flat price in mid-range."""
    same_homes: bool
    """Whether a panel follows the same homes through every regime."""
    bills_a_home: int
    groups: tuple[Group, ...]
    heaps: Heaps | None
    limit_unit: int
    """Block limits are multiples of this."""

    @property
    def sound(self) -> bool:
        return self.kind in SOUND

    @property
    def baseline(self) -> str:
        return list(self.schedules)[-1]

    @property
    def arguments(self) -> dict[str, Any]:
        """What an analyst would tell `estimate` about a sample."""
        known: dict[str, dict[str, Any]] = {
            "panel": {"buyer": "home"},
            "turnover": {"buyer": "home"},
            "control": {"shifters": ["town", "period"]},
            "sellers": {"role": "seller"},
        }
        columns = {"quantity": "quantity", "regime": "regime", "prices": self.schedules}
        return columns | known.get(self.kind, {})

    def sample(self, rows: int = 5000, replication: int = 0) -> pd.DataFrame:
        """Draw `rows` bills in each regime."""
        rng = np.random.default_rng([*self.key, 1, replication])
        home = np.arange(rows) // self.bills_a_home
        ranks = rng.uniform(size=(len(self.schedules), rows))
        lots, new_ranks = np.random.default_rng([*self.key, 2, replication]).uniform(
            size=(2, *ranks.shape)
        )
        regimes = []
        for position, (label, schedule) in enumerate(self.schedules.items()):
            street = 0 if self.same_homes else position
            # An address keeps its lot, so a group that grows moves in where ordinary homes were.
            group = self._group_of(lots[street, home], label)
            rank = np.where(group == len(self.groups), ranks[street, home], new_ranks[street, home])
            planned = self._plan(schedule, group, rank, self.shifts[label])
            bought = self.buyers.noise.draw(planned, rng)
            if self.heaps:
                bought = self.heaps.report(bought, rng)
            columns: dict[str, Any] = {
                "quantity": bought.round() if self.kind == "rounded" else bought,
                "regime": label,
                "home": (street + len(ranks) * (group < len(self.groups))) * rows + home,
            }
            if self.kind == "control":
                columns["town"], columns["period"] = _TOWNS_AND_PERIODS[position]
            regimes.append(pd.DataFrame(columns))
        return pd.concat(regimes, ignore_index=True)

    def outcomes(self, schedule: Schedule, baseline: str | None = None) -> Outcomes:
        """Return the true outcomes of the baseline regime's buyers, at each of `RANKS`.

        Where there are groups, a rank's outcome is the mean over that rank of each.
        """
        label = baseline or self.baseline
        mix = [(group.buyers, group.shares[label]) for group in self.groups]
        mix.append((self.buyers, 1 - sum(share for _, share in mix)))
        parts = [
            share * np.array(buyers.outcomes(schedule, shift=self.shifts[label]))
            for buyers, share in mix
            if share > 0
        ]
        return Outcomes(*np.sum(parts, axis=0))

    def plans(
        self, schedule: Schedule, regime: str, ranks: Array = RANKS, shift: float = 0.0
    ) -> Array:
        """Return the plans of a cross-section of a regime's buyers."""
        # Multiples of the golden ratio spread each group evenly over the ranks.
        lots = np.arange(len(ranks)) * (1 + np.sqrt(5)) / 2 % 1
        return self._plan(schedule, self._group_of(lots, regime), ranks, shift)

    def means(self, schedule: Schedule, baseline: str | None = None) -> dict[str, float]:
        outcomes = self.outcomes(schedule, baseline)._asdict()
        return {name: float(values.mean()) for name, values in outcomes.items()}

    def truth(
        self, schedule: Schedule | None = None, baseline: str | None = None
    ) -> dict[str, float]:
        """Return the true mean changes under a schedule, by default the proposal."""
        before = self.means(self.schedules[baseline or self.baseline], baseline)
        after = self.means(schedule or self.proposal, baseline)
        return {name: after[name] - before[name] for name in before}

    def describe(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "utility": self.buyers.utility,
            "types": self.type_law,
            "tariffs": self.tariff_shape,
            "regimes": len(self.schedules),
            "elasticity": self.elasticity,
            "noise": self.buyers.noise.size,
        }

    def _group_of(self, lots: Array, regime: str) -> Array:
        """Return the position in `groups` of each uniform lot; ordinary buyers come after them."""
        shares = np.cumsum([group.shares[regime] for group in self.groups])
        return np.asarray(np.searchsorted(shares, lots, side="right"))

    def _plan(self, schedule: Schedule, group: Array, ranks: Array, shift: float) -> Array:
        everyone = [*(each.buyers for each in self.groups), self.buyers]
        return np.asarray(
            np.choose(group, [each.plan(schedule, ranks, shift) for each in everyone])
        )


def random_market(kind: str, number: int, seed: int = 1) -> RandomMarket:
    """Return one market of a kind. It depends on nothing but these three arguments."""
    if kind not in KINDS:
        raise SettingsError(f"There is no kind of market {kind!r}. Choose from {', '.join(KINDS)}.")
    key = (seed, KINDS.index(kind), number)
    rng = np.random.default_rng([*key, 0])
    utility, shape = forms_of(kind, number)
    while True:
        market = _draw_market(kind, key, utility, shape, rng)
        if _tariffs_differ(market):
            for candidate in itertools.islice(_with_proposals(market, rng), 20):
                if _proposal_matters(candidate):
                    return candidate


def forms_of(kind: str, number: int) -> tuple[Utility, str]:
    """Return the utility and the tariffs' shape. They take turns, so few markets hold them all."""
    utilities = get_args(Utility)[: 2 if kind == "exact" else 3]
    # A cycle of three shapes would always pair a shape with the same utility.
    blocks = ("rising", "falling", "rising", "mixed")
    shapes = blocks if kind in _MISPERCEIVED else (*TARIFF_SHAPES, "mixed")
    return utilities[number % len(utilities)], shapes[(number + KINDS.index(kind)) % len(shapes)]


def _draw_market(
    kind: str, key: tuple[int, ...], utility: Utility, shape: str, rng: np.random.Generator
) -> RandomMarket:
    """Draw all but the proposal, for which the baseline's own tariff stands in."""
    low = rng.uniform(1, 3)
    prices = (low, low * rng.uniform(1.6, 2.8))
    type_law = TYPE_LAWS[rng.integers(len(TYPE_LAWS))]
    elasticity = rng.uniform(0.2, 1.2)
    buyers = draw_buyers(kind, utility, type_law, elasticity, prices, rng)
    usual = buyers.plan(Blocks([], [buyers.price]))
    usual = usual[usual > 0]

    fee = round(rng.uniform(0, 0.3) * buyers.price * usual.mean(), 2)
    choices = TARIFF_SHAPES[:3] if kind in _MISPERCEIVED else TARIFF_SHAPES
    shapes = rng.choice(choices, 4) if shape == "mixed" else [shape] * 4
    unit = int(rng.choice([1, 5])) if kind == "heaps" else 1
    tariffs = [draw_tariff(str(each), prices, usual, fee, unit, rng) for each in shapes]
    # A shift of one `step` moves a typical purchase by its own size.
    step = usual.mean() if utility == "linear" else usual.mean() / (usual.mean() + buyers.offset)
    if kind == "control":
        town, shock = (
            step * rng.uniform(-0.1, 0.2),
            step * rng.choice([-1, 1]) * rng.uniform(0.05, 0.2),
        )
        labels = [" ".join(cell) for cell in _TOWNS_AND_PERIODS]
        tariffs, shifts = [tariffs[0]] * 3 + [tariffs[1]], [0, shock, town, town + shock]
    else:
        labels = list("ABCD"[: rng.integers(2, 5)])
        drift = step * rng.choice([-1, 1]) * rng.uniform(0.04, 0.1) if kind == "drift" else 0
        shifts = [drift * position for position in range(4)]
    schedules = dict(zip(labels, tariffs, strict=False))
    shift_of = {label: float(shift) for label, shift in zip(labels, shifts, strict=False)}
    bills = BILLS_A_HOME if kind == "panel" else 1
    market = RandomMarket(
        kind=kind,
        key=key,
        buyers=buyers,
        schedules=schedules,
        shifts=shift_of,
        proposal=schedules[labels[-1]],
        price_range=prices,
        type_law=type_law,
        tariff_shape=shape,
        elasticity=elasticity if buyers.sellers else -elasticity,
        same_homes=kind == "turnover" or (kind == "panel" and rng.uniform() < 0.5),
        bills_a_home=int(rng.integers(1, 4)) if kind == "turnover" else bills,
        groups=draw_groups(kind, buyers, labels, rng),
        heaps=Heaps(rng.uniform(0.1, 0.5), int(rng.choice([5, 10]))) if kind == "heaps" else None,
        limit_unit=unit,
    )
    paid = [
        tariff.marginal(market.plans(tariff, label, np.linspace(0.05, 0.95, 91), shift_of[label]))
        for label, tariff in schedules.items()
    ]
    return replace(market, price_range=(float(np.min(paid)), float(np.max(paid))))


def _tariffs_differ(market: RandomMarket) -> bool:
    """Tariffs that move mean quantity by less than a proposal does would teach too little."""
    tariffs = market.schedules.values()
    if market.kind in _MISPERCEIVED and not any(tariff.kink_points() for tariff in tariffs):
        return False
    means = [market.plans(tariff, market.baseline).mean() for tariff in tariffs]
    return bool(np.ptp(means) >= SMALLEST_CHANGE * np.mean(means))


def _with_proposals(market: RandomMarket, rng: np.random.Generator) -> Iterator[RandomMarket]:
    current = market.schedules[market.baseline]
    usual = market.plans(current, market.baseline, shift=market.shifts[market.baseline])
    while True:
        shape = "flat" if rng.uniform() < 0.25 else "rising"
        fee = float(current.payment(0.0))
        tariff = draw_tariff(
            shape, market.price_range, usual[usual > 0], fee, market.limit_unit, rng
        )
        yield replace(market, proposal=tariff)


def _proposal_matters(market: RandomMarket) -> bool:
    before, after = market.means(market.schedules[market.baseline]), market.means(market.proposal)
    changes = [after[name] / before[name] - 1 for name in ("quantity", "revenue")]
    return min(map(abs, changes)) >= SMALLEST_CHANGE
