"""Draw the parts of a random market: its buyers, its tariffs and its way of reporting."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nlpricing.common.arrays import Array
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedule import Schedule
from nlpricing.model.schedules import Smooth
from nlpricing.replication.simulation.true_buyers import RANKS, Noise, NoiseLaw, TrueBuyers, Utility

_NOISE_LAWS: dict[str, NoiseLaw] = {"heavy_tails": "student", "additive_noise": "additive"}
_PRORATED = 0.01


class Group(NamedTuple):
    """Buyers of one sort, and their share of each regime."""

    buyers: TrueBuyers
    shares: dict[str, float]


class Heaps(NamedTuple):
    """Readings in whole units, with a `share` at multiples of `step` and a few prorated."""

    share: float
    step: int

    def report(self, bought: Array, rng: np.random.Generator) -> Array:
        heaped, prorated, period = rng.uniform(size=(3, len(bought)))
        step = np.where(heaped < self.share, self.step, 1)
        readings = step * (bought / step).round()
        return np.asarray(readings * np.where(prorated < _PRORATED, 0.9 + 0.2 * period, 1))


def draw_buyers(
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
    least = 0.1 if kind in ("panel", "turnover", *_NOISE_LAWS) else 0.0
    size = 0.0 if kind == "exact" else rng.uniform(least, 0.3)
    noise = Noise(size, _NOISE_LAWS.get(kind, "normal"), unit=np.median(gross) - offset)
    return TrueBuyers(utility, ranks, sizes, price, slope, offset, noise, kind == "sellers")


def draw_groups(
    kind: str, buyers: TrueBuyers, regimes: Sequence[str], rng: np.random.Generator
) -> tuple[Group, ...]:
    """Draw those who differ from the market's ordinary `buyers`."""

    def steady(share: float, **changes: Any) -> Group:
        return Group(replace(buyers, **changes), dict.fromkeys(regimes, share))

    if kind == "blurred":
        return (steady(1, doubt=rng.uniform(0.1, 0.5)),)
    if kind == "average_price":
        return (steady(1 if rng.uniform() < 0.3 else rng.uniform(0.3, 1), heeded="average"),)
    if kind == "varied":
        if rng.uniform() < 0.5:
            return (steady(0.5, heeded="none"),)
        gap = rng.uniform(0.5, 0.8)
        return tuple(
            steady(1 / 3, ranks=3 * buyers.ranks - third, slope=buyers.slope * factor)
            for third, factor in enumerate((1 - gap, 1, 1 + gap))
        )
    if kind == "turnover":
        size, arrivals = rng.uniform(0.5, 0.8), rng.uniform(0.05, 0.15)
        slope = buyers.slope * (size if buyers.utility == "linear" else 1)
        new = replace(buyers, sizes=size * buyers.sizes, offset=size * buyers.offset, slope=slope)
        return (Group(new, {label: arrivals * age for age, label in enumerate(regimes)}),)
    return ()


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


def draw_tariff(
    shape: str,
    prices: tuple[float, float],
    usual: Array,
    fee: float,
    unit: int,
    rng: np.random.Generator,
) -> Schedule:
    """Draw a tariff with rates within `prices`, and limits in `unit`s among `usual` quantities."""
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
    limits = np.maximum((np.quantile(usual, ranks) / unit).round(), 1)
    limits[1:] = np.maximum(limits[1:], limits[:-1] + 1)
    return Blocks(unit * limits, rates[::-1] if shape == "falling" else rates, fee)
