"""Seeded random markets that resemble water bills, some of which break the model on purpose."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy import special

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.model.schedule import Schedule
from nlpricing.model.schedules import Blocks, Smooth
from nlpricing.replication.simulation.true_buyers import (
    RANKS,
    Noise,
    NoiseLaw,
    Outcomes,
    TrueBuyers,
    Utility,
)

SOUND = ("exact", "noisy", "rounded", "zeros", "panel", "control", "sellers")
BROKEN = ("heavy_tails", "additive_noise", "drift")
KINDS = (*SOUND, *BROKEN)

TYPE_LAWS = ("log-normal", "gamma", "bounded", "mixture")
TARIFF_SHAPES = ("flat", "rising", "falling", "smooth")
BILLS_A_HOME = 12
SMALLEST_CHANGE = 0.05
"""Errors are shares of the true change, so a proposal moves quantity and revenue by this much."""

_NOISE_LAWS: dict[str, NoiseLaw] = {"heavy_tails": "student", "additive_noise": "additive"}
_TOWNS_AND_PERIODS = tuple(itertools.product(("control", "treated"), ("before", "after")))


@dataclass(frozen=True, eq=False)
class RandomMarket:
    """A population, the tariffs that it faced, and a proposal. The last regime is the baseline."""

    kind: str
    key: tuple[int, ...]
    buyers: TrueBuyers
    schedules: dict[str, Schedule]
    shifts: dict[str, float]
    """How far tastes have moved in each regime, by a town, a common shock or a drift."""
    proposal: Schedule
    price_range: tuple[float, float]
    """The lowest and highest marginal price that ranks 5% to 95% paid in any regime."""
    type_law: str
    tariff_shape: str
    elasticity: float
    """The elasticity of mean quantity, at a flat price in the middle of the range."""
    same_homes: bool
    """Whether a panel follows the same homes through every regime."""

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
            "control": {"shifters": ["town", "period"]},
            "sellers": {"role": "seller"},
        }
        columns = {"quantity": "quantity", "regime": "regime", "prices": self.schedules}
        return columns | known.get(self.kind, {})

    def sample(self, rows: int = 5000, replication: int = 0) -> pd.DataFrame:
        """Draw `rows` bills in each regime."""
        rng = np.random.default_rng([*self.key, 1, replication])
        home = np.arange(rows) // (BILLS_A_HOME if self.kind == "panel" else 1)
        ranks = rng.uniform(size=(len(self.schedules), rows))
        regimes = []
        for position, (label, schedule) in enumerate(self.schedules.items()):
            street = 0 if self.same_homes else position
            planned = self.buyers.plan(schedule, ranks[street, home], self.shifts[label])
            bought = self.buyers.noise.draw(planned, rng)
            columns: dict[str, Any] = {
                "quantity": bought.round() if self.kind == "rounded" else bought,
                "regime": label,
                "home": street * rows + home,
            }
            if self.kind == "control":
                columns["town"], columns["period"] = _TOWNS_AND_PERIODS[position]
            regimes.append(pd.DataFrame(columns))
        return pd.concat(regimes, ignore_index=True)

    def outcomes(self, schedule: Schedule, baseline: str | None = None) -> Outcomes:
        """Return the true outcomes of the baseline regime's buyers, at each of `RANKS`."""
        return self.buyers.outcomes(schedule, shift=self.shifts[baseline or self.baseline])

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
    shapes = (*TARIFF_SHAPES, "mixed")
    return utilities[number % len(utilities)], shapes[(number + KINDS.index(kind)) % len(shapes)]


def _draw_market(
    kind: str, key: tuple[int, ...], utility: Utility, shape: str, rng: np.random.Generator
) -> RandomMarket:
    """Draw all but the proposal, for which the baseline's own tariff stands in."""
    low = rng.uniform(1, 3)
    prices = (low, low * rng.uniform(1.6, 2.8))
    type_law = TYPE_LAWS[rng.integers(len(TYPE_LAWS))]
    elasticity = rng.uniform(0.2, 1.2)
    buyers = _draw_buyers(kind, utility, type_law, elasticity, prices, rng)
    usual = buyers.plan(Blocks([], [buyers.price]))
    usual = usual[usual > 0]

    fee = round(rng.uniform(0, 0.3) * buyers.price * usual.mean(), 2)
    shapes = rng.choice(TARIFF_SHAPES, 4) if shape == "mixed" else [shape] * 4
    tariffs = [_draw_tariff(str(each), prices, usual, fee, rng) for each in shapes]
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
    paid = [
        tariff.marginal(buyers.plan(tariff, np.linspace(0.05, 0.95, 91), shift_of[label]))
        for label, tariff in schedules.items()
    ]
    return RandomMarket(
        kind=kind,
        key=key,
        buyers=buyers,
        schedules=schedules,
        shifts=shift_of,
        proposal=schedules[labels[-1]],
        price_range=(float(np.min(paid)), float(np.max(paid))),
        type_law=type_law,
        tariff_shape=shape,
        elasticity=elasticity if buyers.sellers else -elasticity,
        same_homes=kind == "panel" and rng.uniform() < 0.5,
    )


def _draw_buyers(
    kind: str,
    utility: Utility,
    type_law: str,
    elasticity: float,
    prices: tuple[float, float],
    rng: np.random.Generator,
) -> TrueBuyers:
    ranks, sizes = _draw_sizes(type_law, rng)
    sizes *= rng.uniform(10, 25) / np.interp(0.5, ranks, sizes)
    price, reach = (prices[1] + prices[0]) / 2, (prices[1] - prices[0]) / 2
    gross = np.interp(RANKS, ranks, sizes)
    offset = float(np.quantile(gross, rng.uniform(0.1, 0.45))) if kind == "zeros" else 0.0
    mean = np.maximum(gross - offset, 0).mean()
    response = ((gross > offset) * (1 if utility == "linear" else gross)).mean()
    slope = elasticity * mean / (price * response)
    if utility == "linear" and kind != "zeros":
        # A need that everyone has keeps the lowest type buying at the highest price.
        slope = elasticity * mean / (price - elasticity * reach)
        offset = -slope * reach
    least = 0.1 if kind in ("panel", "heavy_tails", "additive_noise") else 0.0
    size = 0.0 if kind == "exact" else rng.uniform(least, 0.3)
    noise = Noise(size, _NOISE_LAWS.get(kind, "normal"), unit=np.median(gross) - offset)
    return TrueBuyers(utility, ranks, sizes, price, slope, offset, noise, kind == "sellers")


def _draw_sizes(law: str, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return ranks, and at each the quantile of a law of buyers' sizes."""
    scores = np.linspace(-4.5, 4.5, 1801)
    ranks, spread = special.ndtr(scores), rng.uniform(0.3, 0.6)
    if law == "log-normal":
        return ranks, np.exp(spread * scores)
    if law == "gamma":
        return ranks, special.gammaincinv(spread**-2, ranks)
    if law == "bounded":
        return ranks, rng.uniform(0.05, 0.3) + special.betaincinv(*rng.uniform(1, 3, 2), ranks)
    # Small homes, and homes with gardens.
    share, gap = rng.uniform(0.2, 0.5), rng.uniform(2, 3.5)
    scores = np.linspace(-4.5, 4.5 + gap, 1801)
    ranks = (1 - share) * special.ndtr(scores) + share * special.ndtr(scores - gap)
    return ranks, np.exp(0.6 * spread * scores)


def _draw_tariff(
    shape: str, prices: tuple[float, float], usual: Array, fee: float, rng: np.random.Generator
) -> Schedule:
    """Draw a tariff with rates within `prices`, and limits among the `usual` quantities."""
    count = {"flat": 1, "rising": int(rng.integers(2, 4))}.get(shape, 2)
    # Rates lie at least a fifth of the range apart, so that every limit is a real kink.
    places = np.sort(rng.uniform(0, 1 - 0.2 * (count - 1), count)) + 0.2 * np.arange(count)
    rates = prices[0] + (prices[1] - prices[0]) * places
    if shape == "smooth":
        (first, last), middle = rng.permutation(rates), np.median(usual)
        return Smooth(lambda q: last + (first - last) / (1 + q / middle), fee)
    ranks = 0.15 + 0.7 * (np.arange(count - 1) + rng.uniform(0.15, 0.85, count - 1)) / max(
        count - 1, 1
    )
    limits = np.maximum(np.quantile(usual, ranks).round(), 1)
    limits[1:] = np.maximum(limits[1:], limits[:-1] + 1)
    return Blocks(limits, rates[::-1] if shape == "falling" else rates, fee)


def _tariffs_differ(market: RandomMarket) -> bool:
    """Tariffs that move mean quantity by less than a proposal does would teach too little."""
    means = [market.buyers.plan(tariff).mean() for tariff in market.schedules.values()]
    return bool(np.ptp(means) >= SMALLEST_CHANGE * np.mean(means))


def _with_proposals(market: RandomMarket, rng: np.random.Generator) -> Iterator[RandomMarket]:
    current = market.schedules[market.baseline]
    usual = market.buyers.plan(current, shift=market.shifts[market.baseline])
    while True:
        shape = "flat" if rng.uniform() < 0.25 else "rising"
        fee = float(current.payment(0.0))
        yield replace(
            market, proposal=_draw_tariff(shape, market.price_range, usual[usual > 0], fee, rng)
        )


def _proposal_matters(market: RandomMarket) -> bool:
    before, after = market.means(market.schedules[market.baseline]), market.means(market.proposal)
    changes = [after[name] / before[name] - 1 for name in ("quantity", "revenue")]
    return min(map(abs, changes)) >= SMALLEST_CHANGE
