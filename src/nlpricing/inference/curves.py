"""Every curve of a fit, written once for the estimate and for its draws: one row per draw."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from nlpricing.common.arrays import Array, interpolate, make_increasing
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import bad_argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.market import Market
from nlpricing.estimators.solution import Solution
from nlpricing.inference.bands import Interval, band
from nlpricing.inference.shocks import Shocks
from nlpricing.model.demand import Demand
from nlpricing.model.perception import SHARP, Perception, average_price
from nlpricing.model.scale import NODES, RANKS
from nlpricing.model.schedule import Schedule, rate_changes
from nlpricing.samples.kernel import local_line

_DENSITY_BANDWIDTH, _PAPERS_BANDWIDTH = 0.12, 0.25
"""Bandwidths for L's slope, times n^(-1/5). The paper's estimators leave L rough."""


@dataclass(frozen=True)
class GroupCurves:
    """The curves of one group in one solution."""

    analysis: Analysis
    solution: Solution
    group: int

    @property
    def _market(self) -> Market:
        return self.analysis.markets[self.group]

    @property
    def _demand(self) -> Demand:
        return self.solution.demands[self.group]

    @property
    def _types(self) -> Array:
        return self._demand.type_quantile

    def type_quantile(self, ranks: Array) -> Array:
        ranks = self._demand.among_occupied(ranks)
        inside = (ranks >= self._demand.lowest_rank) & (ranks <= 1)
        types = interpolate(ranks, RANKS, self._types)
        # A fitted tail goes on below the lowest rank that the data identify.
        return np.where(inside, types if self._demand.noise is None else types.clip(0), np.nan)

    def unconstrained_types(self, ranks: Array) -> Array:
        """Return the type quantile as the data give it, before it is made to rise."""
        return interpolate(ranks, RANKS, self._demand.unconstrained)

    def type_cdf(self, types: Array, add_shock: bool = False) -> Array:
        if not add_shock:
            below = interpolate(types, make_increasing(self._types), RANKS)
            return self._where_known(types, below + self._demand.vacant * (1 - below))
        table = self._shocks().type_cdf(self.solution, self.group)
        return np.where(np.isnan(types), np.nan, interpolate(types, table.x, table.values))

    def type_density(self, types: Array) -> Array:
        rising = make_increasing(self._types)
        factor = _DENSITY_BANDWIDTH if self.analysis.can.smooths_utility else _PAPERS_BANDWIDTH
        slope = local_line(len(RANKS), factor * self._market.size ** (-1 / 5))[1]
        rise = rising @ slope
        density = np.divide(RANKS @ slope, rise, out=np.full(rise.shape, np.nan), where=rise > 0)
        density *= 1 - self._demand.vacant
        outside = (types < rising[:, :1]) | (types > rising[:, -1:])
        return self._where_known(types, np.where(outside, 0.0, interpolate(types, rising, density)))

    def _where_known(self, types: Array, values: Array) -> Array:
        """Of those who never buy, only the share is known."""
        some_never_buy = self._demand.lowest_rank + self._demand.vacant > 0
        return np.where(types < 0, np.nan, values) if some_never_buy else values

    def shock_density(self, shocks: Array) -> Array:
        table = self._shocks().density(self.solution)
        return np.where(np.isnan(shocks), np.nan, interpolate(shocks, table.x, table.values))

    def _shocks(self) -> Shocks:
        if self.analysis.first_step is None:
            raise SettingsError(
                "Known schedules have no price shock. Pass payment= and a price model to get one."
            )
        return Shocks(self.analysis, self.analysis.first_step)

    def _inside(self, q: Array) -> Array:
        bottom, top = self._demand.support
        return (q >= bottom - 1e-12 * top) & (q <= top + 1e-12 * top)

    def _on_quantities(self, q: Array, values: Array) -> Array:
        read = interpolate(q, self._demand.scale.quantities, values)
        return np.where(self._inside(q), read, np.nan)

    def marginal_utility(self, q: Array) -> Array:
        return self._on_quantities(q, self._demand.marginal_utility)

    def utility(self, q: Array) -> Array:
        identified = self._demand.identified
        start = self._demand.utility(np.array(identified[:1])) if identified else 0.0
        return np.where(self._inside(q), self._demand.utility(q) - start, np.nan)

    def marginal_price(self, q: Array, regime: Hashable | None = None) -> Array:
        schedule = self.solution.schedules[self.group][self.analysis.regime_index(regime)]
        defined = np.isfinite(q) & (q >= 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            price = schedule.marginal(np.where(defined, q, self._market.scale.top))
        price = np.where(defined & np.isfinite(price), price, np.nan)
        return np.broadcast_to(price, (len(self._types), len(q)))

    def elasticity(
        self,
        q: Array,
        kind: str = "level",
        regime: Hashable | None = None,
        target: Schedule | None = None,
    ) -> Array:
        """Return -g' tau (the change in P') / (q m'), where m' = g' tau P'' - u''."""
        if kind not in ("level", "curvature", "target"):
            raise bad_argument("kind", f'is "level", "curvature" or "target", not {kind!r}.')
        if (kind == "target") != isinstance(target, Schedule):
            raise SettingsError('Give a schedule as `target` with kind="target", and only then.')
        index = self.analysis.regime_index(regime)
        if target is not None and target._pickers():
            target = self.analysis.mean_of(target, self.group, index)
        schedule, tau = self.solution.schedules[self.group][index], self.solution.tau[:, [index]]
        demand, bought = self._demand, self._bought(q, index)
        q = np.where(bought, q, self._market.scale.top)
        with np.errstate(divide="ignore", invalid="ignore"):
            seen = demand.perception
            change = price = seen.price(schedule, q)
            # A step down, since a user's function may be undefined above the largest quantity.
            dim = price - schedule.marginal(q)
            dim = dim - seen.price(schedule, q * (1 - 1e-6)) + schedule.marginal(q * (1 - 1e-6))
            bend = schedule.marginal_slope(q) + dim / (q * 1e-6)
            if kind == "curvature":
                change = _change_under_power(schedule, q, price, seen)
            elif target is not None:
                change = change - seen.price(target, q)
            pull = demand.side * tau
            if demand.index is not None:
                pull = pull * demand.index.slope(pull * price)
            slope = pull * bend - self._utility_curvature(q)
            elasticity = np.where(slope > 0, -pull * change / (q * slope), np.nan) + 0.0
        # Buyers who bunch at a limit, as those who mainly heed it do, ignore a small change.
        at_kink = np.isin(q, schedule.kink_points()) & (seen.blur <= SHARP)
        at_jump = np.isin(q, [*dict(self._market.jumps_of(schedule))]) & (seen.jump_blur <= SHARP)
        elasticity = np.where((at_kink | at_jump) & (seen.average < 0.5), 0.0, elasticity)
        return np.where(bought, elasticity, np.nan)

    def _utility_curvature(self, q: Array) -> Array:
        slope = local_line(len(NODES), self.analysis.estimators[self.group].slope_bandwidth)[1]
        marginal, slope = self._demand.marginal_utility, slope / self._demand.scale.stretch(NODES)
        # Both steps are linear, so the one on fewer rows comes first.
        if len(marginal) < len(slope):
            return self._on_quantities(q, marginal @ slope)
        return marginal @ self._on_quantities(q, slope)

    def _bought(self, q: Array, regime: int) -> Array:
        """Say which quantities lie in the regime's support, and in no hole of it."""
        if self._demand.noise is not None:
            return (q > 0) & self._inside(q)
        scale, distribution = self._market.scale, self._market.regimes[regime]
        low, high = scale.to_quantity(np.array([distribution.low, distribution.high]))
        rows = distribution.sample.thinned(256)
        z = scale.to_unit(rows)
        gaps = np.diff(z)
        # A hole is far wider than the gaps on either side of it.
        nearby = np.convolve(gaps, np.ones(11), "same") - gaps
        holes = np.flatnonzero((gaps > 3 * nearby) & (gaps > max(0.03, 3 * distribution.step)))
        holes = holes[(holes >= 5) & (holes < len(gaps) - 5)]
        in_hole = ((q[:, None] > rows[holes]) & (q[:, None] < rows[holes + 1])).any(axis=1)
        # No one buys around a limit at which the rate falls, however narrow that hole is.
        schedule, every = self._market.schedules[regime], distribution.sample.quantity
        for kink, rise in rate_changes(schedule):
            if rise < 0 and 0 < (row := np.searchsorted(every, kink)) < len(every):
                in_hole |= (q > every[row - 1]) & (q < every[row]) | (q == kink)
        return (q > 0) & (q >= low) & (q <= high * (1 + 1e-12)) & ~in_hole


def curve_values(
    analysis: Analysis,
    solution: Solution | None,
    curve: str,
    x: Array,
    group: Hashable | None = None,
    **options: Any,
) -> Array:
    """Return one of `GroupCurves` by its name and a group's label, with one row per draw."""
    common = group is None and curve in ("shock_density", "marginal_price")
    index = analysis.group_indices(None)[0] if common else analysis.group_index(group)
    if solution is None:
        raise SettingsError("Bands need bootstrap draws. Pass draws=499, say, to estimate.")
    return np.asarray(getattr(GroupCurves(analysis, solution, index), curve)(x, **options))


def curve_estimate(
    analysis: Analysis, curve: str, x: Array, group: Hashable | None = None, **options: Any
) -> Array:
    """Return the estimate of a curve, in the shape of x."""
    values = curve_values(analysis, analysis.point, curve, x.ravel(), group, **options)
    return np.array(values[0]).reshape(x.shape)


def curve_band(
    analysis: Analysis,
    curve: str,
    x: Array,
    level: float,
    uniform: bool = False,
    group: Hashable | None = None,
    **options: Any,
) -> Interval:
    """Return a curve with its band: pointwise, or `uniform` over all of x."""
    estimate = curve_estimate(analysis, curve, x, group, **options)
    draws = curve_values(analysis, analysis.draws, curve, x, group, **options)
    lower, upper = band(estimate, draws, level, uniform)
    if curve.endswith(("cdf", "density")):
        lower = np.maximum(lower, 0)
    if curve == "type_cdf":
        upper = np.minimum(upper, 1)
    return Interval(estimate, lower, upper)


def _change_under_power(schedule: Schedule, q: Array, price: Array, seen: Perception) -> Array:
    """Return the derivative of the perceived `price` in s, at s = 1, when the bill is P^s."""
    bill, fee = schedule.payment(q), schedule.payment(np.zeros(1))
    if not np.any(seen.average):
        return price * (1 + np.log(bill))
    at_margin = price - seen.average * average_price(schedule, q)
    by_average = (xlogy(bill, bill) - xlogy(fee, fee)) / q
    return at_margin + xlogy(at_margin, bill) + seen.average * by_average
