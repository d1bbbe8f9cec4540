"""The probability of each bin, and its derivatives.

The buyer with normal score Z plans the q at which a + b g(price) + v(q) - x'gamma = l(Z). Both v
and l rise, each being the integral of the exponential of a spline. A change in the units of types
then moves the two splines along a straight line, which keeps the likelihood close to quadratic.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri

from nlpricing.common.arrays import Array, integrate, interpolate
from nlpricing.estimators.likelihood.bins import Bins
from nlpricing.estimators.likelihood.noise_kernel import NoiseKernel, planning_nodes
from nlpricing.model.demand import perceived_price
from nlpricing.model.index import price_index
from nlpricing.model.scale import NODES

UTILITY_TERMS, TYPE_TERMS = 10, 14
"""The number of B-splines in v and in l: enough to follow two-humped types."""

LEVEL, RESPONSE, LOG_NOISE, CURVATURE = range(4)
UTILITY = slice(4, 4 + UTILITY_TERMS)
TYPES = slice(UTILITY.stop, UTILITY.stop + TYPE_TERMS)
SHIFTS = slice(TYPES.stop, None)
"""The places among the parameters of a, b, log sigma, r, the splines' coefficients and gamma."""

LARGEST_CURVATURE = 500.0
"""The |r| past which the index overflows. It is all but a step long before."""

SCORES = np.linspace(-6, 6, 241)
"""The normal scores at which l is tabulated."""
_LEAST_SLOPE = 0.01
"""A floor on l's slope, which is about one. It would sink without end where types are bounded."""
_CONTAMINATION = 0.002
"""The share of rows that ignore the model, so that a few odd ones cannot dominate the fit."""


def _cubic_splines(x: Array, terms: int) -> Array:
    """Return B-splines with even knots on [0, 1], held constant outside it."""
    knots = np.arange(-3, terms + 1) / (terms - 3)
    return np.asarray(BSpline(knots, np.eye(terms), 3)(x.clip(0, 1)))


def _from_middle(slopes: Array, x: Array, middle: int) -> Array:
    total = integrate(slopes, x)
    return total - total[..., middle, None]


@dataclass(frozen=True)
class BinProbabilities:
    """Axes: cell, bin and, for the derivatives, parameter."""

    values: Array
    derivatives: Array


class Model:
    """One group's model, for buyers who respond to the marginal price or to the `average` one.

    A `vacant` share of rows is zero at any price, and the types are those of the others. With
    `lognormal`, v's spline is the constant that its first coefficient gives.
    """

    def __init__(
        self, bins: Bins, average: bool, vacant: float = 0.0, lognormal: bool = False
    ) -> None:
        self.lognormal = lognormal
        market, scale, self.vacant = bins.market, bins.scale, vacant
        self.bins, self.cells, self.average = bins, market.cells, average
        self.low, self.high = sorted(market.side * price for price in market.price_range(average))
        kinks = np.array(
            [k for each in market.schedules for k in each.kink_points() if not average]
        )
        self._q = q = planning_nodes(scale.quantities[::4], bins.edges, np.unique(kinks))
        self._noise_kernel = NoiseKernel(q, bins.edges)
        self._widths = np.gradient(q)
        self.prices = market.side * np.array(
            [
                tau * perceived_price(schedule, np.maximum(q, scale.quantities[1] / 2), average)
                for tau, schedule in zip(market.tau[0], market.schedules, strict=True)
            ]
        )
        self._scaled_prices = (self.prices - self.low) / (self.high - self.low)

        self._z = scale.to_unit(q)
        self._bulk = scale.to_unit(np.array(bins.bulk))
        self._basis = self._utility_basis(self._z)
        shares = bins.counts.sum(axis=0) / bins.counts.sum()
        empty = vacant * (np.arange(len(shares)) == 0)
        self._unmodelled = (
            _CONTAMINATION * (0.99 * shares + 0.01 / len(shares)) + (1 - _CONTAMINATION) * empty
        )
        self._shares = np.maximum(shares - empty, 0) / (1 - vacant)
        zeros = np.maximum(bins.zeros - vacant, 0) / (1 - vacant)
        self.fewest_zeros = float(zeros.min())
        # Both curves are pinned amid the edges that buyers pass, where the data know them best.
        below = np.cumsum(self._shares[:-1])
        pinned = np.average(below, weights=self._shares[1:])
        median = bins.edges[np.abs(below - pinned).argmin()]
        self._middle = int(np.searchsorted(q, median).clip(0, len(q) - 1))
        self.log_slope = self._basis[self._middle]
        """The weights of v's coefficients in the log of its slope there."""
        self._middle_score = int(np.abs(SCORES - ndtri(pinned)).argmin())
        lowest, highest = ndtri([max(self.fewest_zeros, 0.002), 1 - 0.002 * (1 - np.mean(zeros))])
        basis = _cubic_splines((SCORES - lowest) / (highest - lowest), TYPE_TERMS)
        self._type_basis = basis - basis[self._middle_score]
        self.knot_spacings = (
            np.log1p(scale.bend) * max(np.ptp(self._bulk), 0.05) / (UTILITY_TERMS - 3),
            (highest - lowest) / (TYPE_TERMS - 3),
        )
        """The knots' spacing in v's spline, in log quantity, and in l's, in normal scores."""

    def _utility_basis(self, z: Array) -> Array:
        if self.lognormal:
            return np.tile(np.eye(UTILITY_TERMS)[0], (len(z), 1))
        low, high = self._bulk
        return _cubic_splines((z - low) / max(high - low, 0.05), UTILITY_TERMS)

    def disutility(self, parameters: Array) -> Array:
        """Return a + v at NODES, for a row of parameters per draw."""
        slopes = np.exp(parameters[:, UTILITY] @ self._utility_basis(NODES).T)
        v = integrate(slopes, NODES)
        return parameters[:, [LEVEL]] + v - interpolate(self._z[[self._middle]], NODES, v)

    def types(self, parameters: Array) -> Array:
        """Return l at SCORES, for a row of parameters per draw."""
        slopes = _LEAST_SLOPE + np.exp(parameters[:, TYPES] @ self._type_basis.T)
        return _from_middle(slopes, SCORES, self._middle_score)

    def mean_price(self) -> float:
        """Return the mean price that buyers faced."""
        market = self.bins.market
        faced = [
            np.interp(regime.sample.quantile(np.linspace(0.005, 0.995, 100)), self._q, prices)
            for regime, prices in zip(market.regimes, self.prices, strict=True)
        ]
        mean = np.average(np.mean(faced, axis=1), weights=[each.size for each in market.regimes])
        return float(np.clip(mean, self.low, self.high))

    def start(self) -> Array:
        """Return the log-normal model through the pooled counts, with a small response."""
        below = np.cumsum(self._shares)[:-1].clip(1e-3, 1 - 1e-3)
        z = self.bins.scale.to_unit(self.bins.edges) - self._z[self._middle]
        root = np.sqrt(below * (1 - below))
        slope, level = np.linalg.lstsq(np.column_stack([z * root, root]), ndtri(below) * root)[0]
        parameters = np.zeros(SHIFTS.start + self.cells.design.shape[1])
        parameters[[LEVEL, RESPONSE]] = level - SCORES[self._middle_score] - 0.1, 0.2
        parameters[UTILITY] = np.log(max(slope, 0.5))
        return parameters

    def probabilities(self, parameters: Array) -> BinProbabilities:
        marginal, by_parameter = self._marginal_types(parameters)
        regime, design = self.cells.regime, self.cells.design
        slopes = np.exp(self._type_basis @ parameters[TYPES])
        table = np.vstack([_LEAST_SLOPE + slopes, slopes * self._type_basis.T])
        table = _from_middle(table, SCORES, self._middle_score).T
        shifted = marginal[regime] - (design @ parameters[SHIFTS])[:, None]
        score = np.interp(shifted, table[:, 0], SCORES)
        place = (score - SCORES[0]) / (SCORES[1] - SCORES[0])
        left = place.astype(np.intp).clip(0, len(SCORES) - 2)
        rise = np.diff(table, axis=0)[left]
        by_types = table[left, 1:] + rise[..., 1:] * (place - left)[..., None]
        below, density = ndtr(score), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        pull = density * (SCORES[1] - SCORES[0]) / np.maximum(rise[..., 0], 1e-12)

        noise_kernel, by_noise = self._noise_kernel(np.exp(parameters[LOG_NOISE]))
        # Summing by parts turns the masses of the plans into their CDF.
        steps = -np.diff(noise_kernel, axis=0)
        derivatives = np.empty((len(regime), noise_kernel.shape[1], len(parameters)))
        derivatives[..., : TYPES.start] = steps.T @ (pull[..., None] * by_parameter[regime])
        derivatives[..., LOG_NOISE] = by_noise[-1] - below @ np.diff(by_noise, axis=0)
        derivatives[..., TYPES] = -steps.T @ (pull[..., None] * by_types)
        derivatives[..., SHIFTS] = -derivatives[..., [LEVEL]] * design[:, None]
        modelled = (1 - _CONTAMINATION) * (1 - self.vacant)
        derivatives *= modelled
        values = np.maximum(below @ steps + noise_kernel[-1], 0)
        return BinProbabilities(modelled * values + self._unmodelled, derivatives)

    def _marginal_types(self, parameters: Array) -> tuple[Array, Array]:
        """Return a + b g + v by regime and node, ironed, and its derivatives."""
        response, curvature = parameters[[RESPONSE, CURVATURE]]
        slopes = np.exp(self._basis @ parameters[UTILITY])
        v = _from_middle(np.vstack([slopes, slopes * self._basis.T]), self._z, self._middle)
        index, less, more = price_index(self._scaled_prices, curvature + _DIFFERENCE_STEPS)
        marginal = parameters[LEVEL] + response * index + v[0]
        derivatives = np.zeros((*marginal.shape, TYPES.start))
        derivatives[..., LEVEL], derivatives[..., RESPONSE] = 1, index
        derivatives[..., CURVATURE] = response * (more - less) / np.ptp(_DIFFERENCE_STEPS)
        derivatives[..., UTILITY] = v[1:].T
        for regime in np.flatnonzero((np.diff(marginal) < 0).any(axis=1)):
            # As `iron_in_money` does: a unit of g is worth exp(r g) in money.
            plain = isotonic_regression(marginal[regime], weights=self._widths).x
            halfway = index[regime] + (plain - marginal[regime]) / (2 * response)
            weights = self._widths * np.exp(curvature * (halfway.clip(0, 1) - 0.5))
            ironed = isotonic_regression(marginal[regime], weights=weights)
            # The weights move with r too.
            derivatives[regime, :, CURVATURE] += (marginal[regime] - ironed.x) * halfway.clip(0, 1)
            sums = np.add.reduceat(derivatives[regime] * weights[:, None], ironed.blocks[:-1])
            marginal[regime] = ironed.x
            derivatives[regime] = np.repeat(
                sums / ironed.weights[:, None], np.diff(ironed.blocks), 0
            )
        return marginal, derivatives


_DIFFERENCE_STEPS = np.array([0, -1e-4, 1e-4])[:, None, None]
