"""The probability of each bin, and its derivatives.

The buyer with normal score Z plans the q at which a + b g(price) + v(q) - x'gamma = l(Z). Both v
and l rise, each being the integral of the exponential of a spline. A change in the units of types
then moves the two splines along a straight line, which keeps the likelihood close to quadratic.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import ndtri

from nlpricing.common.arrays import (
    Array,
    integrate,
    interpolate,
    interpolate_into,
)
from nlpricing.common.compiled import Matrix, compiled
from nlpricing.estimators.likelihood.bins import Bins
from nlpricing.estimators.likelihood.noise_kernel import NoiseKernel
from nlpricing.estimators.likelihood.prices import NodePrices
from nlpricing.model.choice import iron_in_money, worth_of
from nlpricing.model.index import PriceIndex, index_slope, price_index
from nlpricing.model.scale import NODES

UTILITY_TERMS, TYPE_TERMS = 10, 14
"""The number of B-splines in v and in l: enough to follow two-humped types."""

LEVEL, RESPONSE, LOG_NOISE, CURVATURE, BLUR, AVERAGE = range(6)
UTILITY = slice(6, 6 + UTILITY_TERMS)
TYPES = slice(UTILITY.stop, UTILITY.stop + TYPE_TERMS)
"""The places among the parameters of a, b, log sigma, r, s, w and the splines."""

LARGEST_CURVATURE = 30.0
"""The |r| past which the index loses its precision. It is all but a step by then."""

SCORES = np.linspace(-6, 6, 241)
"""The normal scores at which l is tabulated."""
_LEAST_SLOPE = 0.01
"""A floor on l's slope, which is about one. It would sink without end where types are bounded."""
_CONTAMINATION = 0.002
"""The share of rows that ignore the model, so that a few odd ones cannot dominate the fit."""


def _cubic_splines(x: Array, terms: int) -> Array:
    """Return B-splines with even knots on [0, 1], held constant outside it."""
    knots = np.arange(-3, terms + 1) / (terms - 3)
    return np.asarray(scipy.interpolate.BSpline(knots, np.eye(terms), 3)(x.clip(0, 1)))


def _from_middle(slopes: Array, x: Array, middle: int) -> Array:
    total = integrate(slopes, x)
    return total - total[..., middle, None]


@compiled
def _ranks(types: Matrix, table: Matrix) -> tuple[Array, Array, Array]:
    """Return the share of buyers below each type, and its derivatives in the type and in l's terms.

    The table holds l at SCORES, and then its derivative in each term.
    """
    below, pull = np.empty(types.shape), np.empty(types.shape)
    by_terms = np.empty((len(types), types.shape[1], len(table) - 1))
    scores, width = np.empty(types.shape[1]), SCORES[1] - SCORES[0]
    for cell in range(len(types)):
        interpolate_into(scores, types[cell], table[0], SCORES)
        for node in range(len(scores)):
            score = scores[node]
            place = (score - SCORES[0]) / width
            left = min(int(place), len(SCORES) - 2) if place > 0 else 0
            below[cell, node] = math.erfc(-score / math.sqrt(2)) / 2
            density = math.exp(-score * score / 2) / math.sqrt(2 * np.pi)
            pull[cell, node] = density * width / max(table[0, left + 1] - table[0, left], 1e-12)
            for term in range(1, len(table)):
                rise = (table[term, left + 1] - table[term, left]) * (place - left)
                by_terms[cell, node, term - 1] = -pull[cell, node] * (table[term, left] + rise)
    return below, pull, by_terms


@dataclass(frozen=True)
class BinProbabilities:
    """Axes: cell, bin and, for the derivatives, parameter."""

    values: Array
    derivatives: Array


class Model:
    """One group's model, with the price index set on the range of marginal or `average` prices.

    A `vacant` share of rows is zero at any price, and the types are those of the others. With
    `lognormal`, v's spline is the constant that its first coefficient gives.
    """

    def __init__(
        self, bins: Bins, average: bool, vacant: float = 0.0, lognormal: bool = False
    ) -> None:
        self.lognormal = lognormal
        market, scale, self.vacant = bins.market, bins.scale, vacant
        self.bins, self.cells = bins, market.cells
        self.shifts = slice(TYPES.stop, TYPES.stop + self.cells.design.shape[1])
        self.stretches = slice(self.shifts.stop, self.shifts.stop + self.cells.stretch.shape[1])
        """The places of gamma, and of the like coefficients in the log of the types' spread."""
        self.prices = NodePrices(bins, average)
        self._q = q = self.prices.nodes
        self._noise_kernel = NoiseKernel(q, bins.edges, bins.scatter)
        self._widths = np.gradient(q)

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

    def start(self) -> Array:
        """Return the log-normal model through the pooled counts, with a small response."""
        below = np.cumsum(self._shares)[:-1].clip(1e-3, 1 - 1e-3)
        z = self.bins.scale.to_unit(self.bins.edges) - self._z[self._middle]
        root = np.sqrt(below * (1 - below))
        slope, level = np.linalg.lstsq(np.column_stack([z * root, root]), ndtri(below) * root)[0]
        parameters = np.zeros(self.stretches.stop)
        parameters[[LEVEL, RESPONSE]] = level - SCORES[self._middle_score] - 0.1, 0.2
        parameters[UTILITY] = np.log(max(slope, 0.5))
        return parameters

    def probabilities(self, parameters: Array) -> BinProbabilities:
        marginal, by_parameter = self._marginal_types(parameters)
        offer, design = self.prices.of_cell, self.cells.design
        slopes = np.exp(self._type_basis @ parameters[TYPES])
        table = np.vstack([_LEAST_SLOPE + slopes, slopes * self._type_basis.T])
        table = _from_middle(table, SCORES, self._middle_score)
        shrink = np.exp(-self.cells.stretch @ parameters[self.stretches])[:, None]
        shifted = shrink * (marginal[offer] - (design @ parameters[self.shifts])[:, None])
        below, pull, by_types = _ranks(shifted, table)

        noise_kernel, by_noise = self._noise_kernel(np.exp(parameters[LOG_NOISE]))
        # Summing by parts turns the masses of the plans into their CDF.
        steps = noise_kernel[:-1] - noise_kernel[1:]
        derivatives = np.empty((len(offer), noise_kernel.shape[1], len(parameters)))
        derivatives[..., : TYPES.start] = steps.T @ (
            (shrink * pull)[..., None] * by_parameter[offer]
        )
        derivatives[..., LOG_NOISE] = by_noise[-1] - below @ (by_noise[1:] - by_noise[:-1])
        derivatives[..., TYPES] = steps.T @ by_types
        derivatives[..., self.shifts] = -derivatives[..., LEVEL, None] * design[:, None]
        by_stretch = -(pull * shifted) @ steps
        derivatives[..., self.stretches] = by_stretch[..., None] * self.cells.stretch[:, None]
        modelled = (1 - _CONTAMINATION) * (1 - self.vacant)
        derivatives *= modelled
        values = np.maximum(below @ steps + noise_kernel[-1], 0)
        return BinProbabilities(modelled * values + self._unmodelled, derivatives)

    def _marginal_types(self, parameters: Array) -> tuple[Array, Array]:
        """Return a + b g + v by offer and node, ironed, and its derivatives."""
        response, curvature = parameters[[RESPONSE, CURVATURE]]
        slopes = np.exp(self._basis @ parameters[UTILITY])
        v = _from_middle(np.vstack([slopes, slopes * self._basis.T]), self._z, self._middle)
        prices, by_perception = self.prices.scaled(parameters[BLUR], parameters[AVERAGE])
        index, less, more = price_index(prices, curvature + _DIFFERENCE_STEPS)
        marginal = response * index + v[0]
        if len(holes := (marginal[:, 1:] < marginal[:, :-1]).any(axis=1).nonzero()[0]):
            prices = prices.copy()
            prices[holes], ironed = self._ironed(prices[holes], v[0], response, curvature)
            index, less, more = price_index(prices, curvature + _DIFFERENCE_STEPS)
        slope = index_slope(prices, curvature)
        derivatives = np.zeros((*marginal.shape, TYPES.start))
        derivatives[..., LEVEL], derivatives[..., RESPONSE] = 1, index
        derivatives[..., CURVATURE] = response * (more - less) / (2 * _DIFFERENCE)
        derivatives[..., BLUR : AVERAGE + 1] = response * slope[..., None] * by_perception
        derivatives[..., UTILITY] = v[1:].T
        for row, offer in enumerate(holes):
            # A hole's type moves with the mean over its units, weighted by their worth in money.
            starts = np.flatnonzero(np.diff(ironed[row], prepend=-np.inf) > 0)
            weights = self._widths / slope[offer]
            sums = np.add.reduceat(derivatives[offer] * weights[:, None], starts)
            means = sums / np.add.reduceat(weights, starts)[:, None]
            derivatives[offer] = np.repeat(means, np.diff(starts, append=len(weights)), 0)
            marginal[offer] = ironed[row]
        return parameters[LEVEL] + marginal, derivatives

    def _ironed(
        self, prices: Array, v: Array, response: float, curvature: float
    ) -> tuple[Array, Array]:
        """Return what each unit is worth to the buyer who is indifferent to it, and b g + v."""
        sign = np.where(response < 0, -1.0, 1.0)
        index = PriceIndex(0.0, 1.0, 0.5, np.array(curvature), sign)
        unit = index.money_per_unit / max(abs(response), 1e-9)
        value = index(np.zeros(1)) - unit * v
        ironed = iron_in_money(index, prices, value, self._widths)
        return worth_of(index, ironed + value, prices), ironed / unit


_DIFFERENCE = 1e-4
_DIFFERENCE_STEPS = np.array([0, -_DIFFERENCE, _DIFFERENCE])[:, None, None]
