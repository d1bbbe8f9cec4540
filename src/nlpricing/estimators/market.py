"""What every estimator takes: one group's distributions and prices."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from nlpricing.common.arrays import (
    Array,
    draws_in,
    interpolate_into,
    row_of,
)
from nlpricing.common.compiled import Matrix, compiled
from nlpricing.common.errors import SettingsError
from nlpricing.estimators.mixture import FacedTariffs, Mixture, Offer, Part
from nlpricing.model.demand import Demand
from nlpricing.model.jumps import Jumps
from nlpricing.model.perception import USUAL_BLUR, average_price, blurred_jumps
from nlpricing.model.scale import NODES, RANKS, Scale
from nlpricing.model.schedule import Row, Schedule, rate_changes
from nlpricing.model.within_reach import as_planned
from nlpricing.samples.binning import Distribution
from nlpricing.samples.cohorts import Turnover
from nlpricing.samples.sample import Shifter
from nlpricing.samples.shifters import Cells, cells_of

_FEW_READINGS = 12
"""With no more values than this, the mean of readings is far from the mean of purchases."""


@dataclass(frozen=True)
class Market:
    """One group's distributions and prices in each regime. The last regime is the reference.

    Where a panel has very many regimes, those of its market are pools of them.
    """

    scale: Scale
    regimes: Sequence[Distribution]
    schedules: Sequence[Schedule]
    """Each regime's schedule, or the mean of those that its rows faced."""
    tau: Array
    """One column per regime; one row, or one per draw."""
    generator: np.random.Generator | None = None
    """Random numbers, for an estimator whose draws need some of their own."""
    shifters: Sequence[Shifter] = ()
    top_code: float | None = None
    side: int = 1
    """Minus one where the schedules are pay."""
    cap: float | None = None
    labels: Sequence[Hashable] = ()
    faced: FacedTariffs | None = None
    """The rows' own schedules; None where each regime has just one."""
    common: Row = field(default_factory=dict)
    """The group's label, under the name of its column."""

    @property
    def pooled(self) -> bool:
        return self.regimes[0].sample.origin is not None

    @cached_property
    def mixture(self) -> Mixture:
        samples = [regime.sample for regime in self.regimes]
        return Mixture(samples, self.cells, self.shifters, self.common)

    @cached_property
    def offers(self) -> list[Offer]:
        """Each schedule that buyers faced, with those buyers, in the order of the regimes."""
        if self.faced is None:
            return [Offer(j, Part(self.cells.mix[j]), x) for j, x in enumerate(self.schedules)]
        return [
            replace(offer, schedule=as_planned(offer.schedule, None, self.readings))
            for offer in self.mixture.offers(self.faced)
        ]

    def only(self, regimes: Sequence[int]) -> "Market":
        """Return the market of some of its pools."""
        names = ("regimes", "schedules", "labels")
        kept: dict[str, Any] = {x: [getattr(self, x)[j] for j in regimes] for x in names}
        return replace(self, tau=self.tau[:, regimes], **kept)

    @property
    def ceiling(self) -> float | None:
        """The quantity beyond which nothing is seen of what buyers wanted."""
        return min(filter(None, (self.top_code, self.cap)), default=None)

    @property
    def draws(self) -> int:
        return len(self.regimes[0].mass)

    @property
    def size(self) -> float:
        """The harmonic mean of the regimes' effective sizes."""
        return len(self.regimes) / sum(1 / regime.size for regime in self.regimes)

    @cached_property
    def cells(self) -> Cells:
        return cells_of([regime.sample for regime in self.regimes], self.shifters)

    @cached_property
    def readings(self) -> Array | None:
        """The values that a purchase can take, where there are only a few."""
        samples = [regime.sample for regime in self.regimes]
        if self.top_code is not None or len(np.unique(samples[0].thinned(512))) > _FEW_READINGS:
            return None
        values = np.unique(np.concatenate([np.unique(sample.quantity) for sample in samples]))
        return values if len(values) <= _FEW_READINGS else None

    def at_readings(self) -> "Market":
        """Return the market with any jump made the price of a step, if readings are few."""
        if not any(self.jumps) or self.readings is None:
            return self
        return replace(self, schedules=[as_planned(x, None, self.readings) for x in self.schedules])

    @cached_property
    def turnover(self) -> Turnover | None:
        """Who is seen in which regimes; None unless the buyers are named."""
        samples = [regime.sample for regime in self.regimes]
        if samples[0].buyer is None:
            return None
        buyers = [np.asarray(sample.buyer) for sample in samples]
        levels = np.vstack(self.node_prices) @ np.gradient(self.pooled_cdf)
        if not self.pooled:
            return Turnover(buyers, levels)
        # Pools are in no order of time, so runs of the panel's regimes take their place.
        origin = np.unique(np.concatenate([x.origin for x in samples]), return_inverse=True)[1]
        run, buyer = origin * len(samples) // (origin.max() + 1), np.concatenate(buyers)
        means = np.bincount(run, levels.repeat([len(x) for x in samples])) / np.bincount(run)
        return Turnover([buyer[run == each] for each in range(len(samples))], means)

    def with_shifter(self, shifter: Shifter, values: Sequence[Array]) -> "Market":
        """Return the market with one more shifter, given its value in each regime's rows."""
        pairs = zip(self.regimes, values, strict=True)
        regimes = [replace(each, sample=each.sample.with_shifter(own)) for each, own in pairs]
        return replace(self, regimes=regimes, shifters=(*self.shifters, shifter))

    def with_cohorts(self) -> "Market":
        """Add when accounts came and went as shifters, as finely as the limit on cells allows."""
        if self.turnover is None or not self.turnover.matters:
            return self
        for cohorts in self.turnover.cohorts([each.sample for each in self.regimes]):
            market = self
            for shifter, values in cohorts:
                market = market.with_shifter(shifter, values)
            with suppress(SettingsError):
                return market if market.cells.design.size else self
        return self

    @property
    def flat(self) -> bool:
        """Whether each regime has one price for all the units that anyone bought."""
        return all(np.ptp(price) <= 1e-9 * np.abs(price).max() for price in self.node_prices)

    @cached_property
    def rises(self) -> bool:
        """Whether buyers may bunch: among the quantities bought, a rate rises or a bill jumps."""
        for schedule, regime, jumps in zip(self.schedules, self.regimes, self.jumps, strict=True):
            either_way = [(limit, self.side) for limit, _ in jumps]
            kinks, rises = np.reshape(rate_changes(schedule) + either_way, (-1, 2)).T
            below, upto = regime.sample.cdf(kinks * 0.99), regime.sample.cdf(kinks * 1.01)
            if ((self.side * rises > 0) & (upto > 0.02) & (below < 0.98)).any():
                return True
        return False

    def price(self, regime: int, z: Array) -> Array:
        """Return tau P'(q) at z, with one row or one per draw. Any jump is spread over it."""
        return self._prices([regime], z)[0]

    def _prices(self, regimes: Sequence[int], z: Array) -> list[Array]:
        prices = finite_marginals([self.schedules[regime] for regime in regimes], self.scale, z)
        for place, regime in enumerate(regimes):
            price = prices[place]
            if self.jumps[regime]:
                price = price + self._spread_jumps(self.jumps[regime], self.scale.to_quantity(z))
            prices[place] = self.tau[:, regime, None] * price
        return prices

    @cached_property
    def jumps(self) -> list[Jumps]:
        """Each regime's jumps, up to well beyond what was bought."""
        return list(map(self.jumps_of, self.schedules))

    def jumps_of(self, schedule: Schedule) -> Jumps:
        return schedule.bill_jumps(self.cap or 2 * self.scale.top)

    @cached_property
    def limits(self) -> list[list[float]]:
        """Each regime's quantities at which the rate changes or the bill jumps."""
        pairs = zip(self.schedules, self.jumps, strict=True)
        return [sorted({*each.kink_points(), *dict(jumps)}) for each, jumps in pairs]

    def _spread_jumps(self, jumps: Jumps, q: Array) -> Array | float:
        return blurred_jumps(jumps, q, q + 1e-6 * self.scale.top, USUAL_BLUR)

    @cached_property
    def node_prices(self) -> list[Array]:
        """Each regime's tau P' at NODES."""
        return self._prices(range(len(self.regimes)), NODES)

    @cached_property
    def node_cdfs(self) -> list[Array]:
        """Each regime's unsmoothed CDF at NODES, in the first draw."""
        return [regime.cdf(NODES)[0] for regime in self.regimes]

    @cached_property
    def pooled_cdf(self) -> Array:
        """The mean of `node_cdfs`."""
        return np.mean(self.node_cdfs, axis=0)

    @cached_property
    def node_gap(self) -> Array:
        return self.node_prices[1] - self.node_prices[0]

    def price_range(self, average: bool = False, jumps: bool = True) -> tuple[float, float]:
        """Return the lowest and highest tau P' that buyers faced, or the same for average prices.

        The outer 0.5% of each regime's buyers are too few to show a response. Any `jumps` count as
        a price on the units around them.
        """
        faced, ranks = [], np.linspace(0.005, 0.995, 199)
        bought = [regime.sample.quantile(ranks) for regime in self.regimes]
        for offer in self.offers:
            q, schedule = bought[offer.regime], offer.schedule
            # One who stops at a limit has turned down the next rate.
            q = np.maximum(np.append(q, q * (1 + 1e-9)), self.scale.quantities[1] / 2)
            price = average_price(schedule, q) if average else schedule.marginal(q)
            if jumps and not average:
                price = price + self._spread_jumps(self.jumps_of(schedule), q)
            faced.append(self.tau[0, offer.regime] * price)
        return float(np.min(faced)), float(np.max(faced))

    def price_gap(self, z: Array) -> Array:
        """Return the second regime's tau P' less the first's."""
        first, second = self._prices((0, 1), z)
        return second - first


@np.errstate(divide="ignore", invalid="ignore")
def finite_marginals(schedules: Sequence[Schedule], scale: Scale, z: Array) -> list[Array]:
    """Return each P' at z. A pole at a quantity of zero is read half a cell above it."""
    q, prices = scale.to_quantity(z), []
    for schedule in schedules:
        price = schedule.marginal(q)
        if np.count_nonzero(np.isfinite(price)) < np.size(price):
            price = schedule.marginal(scale.to_quantity(np.maximum(z, NODES[1] / 2)))
        prices.append(price)
    return prices


def demand_from_types(market: Market, type_quantile: Array, cdfs: Sequence[Array]) -> Demand:
    """Complete L with u' = tau P' - L(G), given each regime's CDF at NODES.

    The equation holds only where a regime's buyers are, so regimes are weighted by their density.
    """
    parts = [
        _weighted_marginal_utility(type_quantile, cdf, price, regime.size)
        for regime, price, cdf in zip(market.regimes, market.node_prices, cdfs, strict=True)
    ]
    total, weights = (reduce(np.add, each) for each in zip(*parts, strict=True))
    return Demand(market.scale, type_quantile, total / weights, type_quantile)


@compiled
def _weighted_marginal_utility(
    type_quantile: Matrix, cdfs: Matrix, prices: Matrix, size: float
) -> tuple[Array, Array]:
    """Return one regime's u' at NODES times its weight there, and that weight."""
    shape, last = (draws_in(len(type_quantile), len(cdfs)), cdfs.shape[1]), cdfs.shape[1] - 1
    weighted, weights = np.empty(shape), np.empty(shape)
    for draw in range(len(weights)):
        cdf, price, own = row_of(cdfs, draw), row_of(prices, draw), weighted[draw]
        interpolate_into(own, cdf, RANKS, row_of(type_quantile, draw))
        for i in range(last + 1):
            slope = (cdf[min(i + 1, last)] - cdf[max(i - 1, 0)]) * (0.5 if 0 < i < last else 1.0)
            weights[draw, i] = size * (abs(slope) + 1e-12)
            own[i] = weights[draw, i] * (price[i] - own[i])
    return weighted, weights
