"""The chance of each bin, and its derivatives.

Plans in a cell have the CDF Phi(h(s)), where s = a + b g(price) + v(quantity) - x'gamma. Both v and
h rise, each being the integral of the exponential of a spline.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri

from nlpricing.common.arrays import Array, integrate
from nlpricing.estimators.likelihood.bins import Bins
from nlpricing.model.demand import perceived_price
from nlpricing.model.index import bent
from nlpricing.model.scale import NODES

UTILITY_TERMS, TYPE_TERMS = 8, 8

LEVEL, RESPONSE, LOG_NOISE, CURVATURE = range(4)
UTILITY = slice(4, 4 + UTILITY_TERMS)
TYPES = slice(UTILITY.stop, UTILITY.stop + TYPE_TERMS - 1)
SHIFTS = slice(TYPES.stop, None)
"""The places of a, b, log sigma, r, the two splines' coefficients and gamma among the parameters."""

SCORES = np.linspace(-8, 8, 161)
"""The values of s at which h is tabulated. Its spline spans -3 to 3, and it is straight beyond."""
_STRAY = 0.002
"""The share of rows that ignore the model, so that a few odd ones cannot dominate the fit."""


def _cubic_splines(x: Array, terms: int) -> Array:
    """Return B-splines with even knots on [0, 1], held constant outside it."""
    distance = np.abs(x.clip(0, 1)[:, None] * (terms - 3) + 1 - np.arange(terms))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


SUM_TO_ZERO = np.vstack([np.eye(TYPE_TERMS - 1), -np.ones(TYPE_TERMS - 1)])
"""From free coefficients to h's own. Their zero sum fixes the scale of s."""
_TYPE_BASIS = _cubic_splines((SCORES + 3) / 6, TYPE_TERMS) @ SUM_TO_ZERO


def _from_middle(slopes: Array, x: Array, middle: int) -> Array:
    total = integrate(slopes, x)
    return total - total[..., middle, None]


def normal_scores(parameters: Array) -> Array:
    """Return h at SCORES, for one vector of parameters or a row per draw."""
    return _from_middle(np.exp(parameters[..., TYPES] @ _TYPE_BASIS.T), SCORES, len(SCORES) // 2)


@dataclass(frozen=True)
class Chances:
    """Axes: cell, bin and, for the derivatives, parameter."""

    values: Array
    derivatives: Array


class Model:
    """One group's model, for buyers who respond to the marginal price or to the `average` one."""

    def __init__(self, bins: Bins, average: bool) -> None:
        market, scale = bins.market, bins.scale
        self.bins, self.cells, self.average = bins, market.cells, average
        self.low, self.high = sorted(market.side * price for price in market.price_range(average))
        kinks = np.array([k for each in market.schedules for k in each._kinks if not average])
        kinks = kinks[(kinks > scale.bottom) & (kinks < scale.top)]
        # Every other node is enough. Those who stop at a limit fall between its two sides.
        self._q = q = np.unique([*scale.quantities[::2], *kinks, *kinks * (1 + 1e-7)])
        self._widths = np.gradient(q)
        self.prices = market.side * np.array(
            [
                tau * perceived_price(schedule, np.maximum(q, q[1] / 2), average)
                for tau, schedule in zip(market.tau[0], market.schedules, strict=True)
            ]
        )
        self._scaled_prices = (self.prices - self.low) / (self.high - self.low)

        self._z = scale.to_unit(q)
        self._bulk = scale.to_unit(np.array(bins.bulk))
        self._basis = self._utility_basis(self._z)
        self._shares = bins.counts.sum(axis=0) / bins.counts.sum()
        median = bins.edges[
            np.searchsorted(np.cumsum(self._shares[:-2]), 0.5 + self._shares[0] / 2 - 1e-9)
        ]
        self._middle = int(np.searchsorted(scale.quantities[::2], median).clip(0, len(NODES) // 2))
        self._stray = _STRAY * (0.99 * self._shares + 0.01 / len(self._shares))

        # A plan is at the bottom, between two nodes, or at the top.
        planned = np.concatenate([q[:1], (q[1:] + q[:-1]) / 2, q[-1:]]).clip(1e-12 * q[1])
        self._distances = np.log(bins.edges / planned[:, None])
        # Half its cell's width blurs a plan enough for the likelihood to be smooth.
        spread = np.pad(np.diff(q), 1) / planned / 2
        self._least_variance = (spread.clip(0.002, 0.3) ** 2)[:, None]

    def _utility_basis(self, z: Array) -> Array:
        low, high = self._bulk
        return _cubic_splines((z - low) / max(high - low, 0.05), UTILITY_TERMS)

    def disutility(self, parameters: Array) -> Array:
        """Return a + v at NODES, for a row of parameters per draw."""
        slopes = np.exp(parameters[:, UTILITY] @ self._utility_basis(NODES).T)
        return parameters[:, [LEVEL]] + _from_middle(slopes, NODES, 2 * self._middle)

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
        z = self.bins.scale.to_unit(self.bins.edges) - NODES[2 * self._middle]
        slope, level = np.polyfit(z, ndtri(below), 1, w=np.sqrt(below * (1 - below)))
        parameters = np.zeros(SHIFTS.start + self.cells.design.shape[1])
        parameters[[LEVEL, RESPONSE]] = level - 0.1, 0.2
        parameters[UTILITY] = np.log(max(slope, 0.5))
        return parameters

    def chances(self, parameters: Array) -> Chances:
        marginal, by_parameter = self._marginal_types(parameters)
        regime, design = self.cells.regime, self.cells.design
        place = (marginal[regime] - (design @ parameters[SHIFTS])[:, None] - SCORES[0]) / (
            SCORES[1] - SCORES[0]
        )
        place = place.clip(0, len(SCORES) - 1 - 1e-9)
        left = place.astype(np.intp)
        part = place - left

        slopes = np.exp(_TYPE_BASIS @ parameters[TYPES])
        table = _from_middle(
            np.vstack([slopes, slopes * _TYPE_BASIS.T]), SCORES, len(SCORES) // 2
        ).T
        rise = np.diff(table, axis=0)[left]
        read = table[left] + rise * part[..., None]
        score = read[..., 0].clip(-9, 9)
        below, density = ndtr(score), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        pull = density * rise[..., 0] / (SCORES[1] - SCORES[0])

        blur, by_noise = self._blur(np.exp(2 * parameters[LOG_NOISE]))
        # Summing by parts turns the masses of the plans into their CDF.
        steps = -np.diff(blur, axis=0)
        derivatives = np.empty((len(regime), blur.shape[1], len(parameters)))
        derivatives[..., : TYPES.start] = steps.T @ (pull[..., None] * by_parameter[regime])
        derivatives[..., LOG_NOISE] = by_noise[-1] - below @ np.diff(by_noise, axis=0)
        derivatives[..., TYPES] = steps.T @ (density[..., None] * read[..., 1:])
        derivatives[..., SHIFTS] = -derivatives[..., [LEVEL]] * design[:, None]
        derivatives *= 1 - _STRAY
        values = np.maximum(below @ steps + blur[-1], 0)
        return Chances((1 - _STRAY) * values + self._stray, derivatives)

    def _marginal_types(self, parameters: Array) -> tuple[Array, Array]:
        """Return a + b g + v by regime and node, ironed, and its derivatives."""
        response, curvature = parameters[[RESPONSE, CURVATURE]]
        slopes = np.exp(self._basis @ parameters[UTILITY])
        middle = np.searchsorted(self._z, NODES[2 * self._middle] - 1e-12)
        v = _from_middle(np.vstack([slopes, slopes * self._basis.T]), self._z, int(middle))
        index, less, more = bent(self._scaled_prices, curvature + _NUDGES)
        marginal = parameters[LEVEL] + response * index + v[0]
        derivatives = np.zeros((*marginal.shape, TYPES.start))
        derivatives[..., LEVEL], derivatives[..., RESPONSE] = 1, index
        derivatives[..., CURVATURE] = response * (more - less) / np.ptp(_NUDGES)
        derivatives[..., UTILITY] = v[1:].T
        for regime in np.flatnonzero((np.diff(marginal) < 0).any(axis=1)):
            # As `iron_in_money` does: a unit of g is worth exp(r g) in money.
            plain = isotonic_regression(marginal[regime], weights=self._widths).x
            halfway = index[regime] + (plain - marginal[regime]) / (2 * response)
            weights = self._widths * np.exp(curvature * (halfway.clip(0, 1) - 0.5))
            ironed = isotonic_regression(marginal[regime], weights=weights)
            sums = np.add.reduceat(derivatives[regime] * weights[:, None], ironed.blocks[:-1])
            marginal[regime] = ironed.x
            derivatives[regime] = np.repeat(
                sums / ironed.weights[:, None], np.diff(ironed.blocks), 0
            )
        return marginal, derivatives

    def _blur(self, variance: float) -> tuple[Array, Array]:
        """Return the chance of each bin given each plan, and its derivative in log sigma."""
        spread = np.sqrt(variance + self._least_variance)
        score = ((self._distances + variance / 2) / spread).clip(-9, 9)
        below = np.zeros((2, len(score), score.shape[1] + 2))
        below[0, :, 1:-1], below[0, :, -1] = ndtr(score), 1
        below[1, :, 1:-1] = (
            np.exp(-(score**2) / 2)
            * (1 - score / spread)
            * (variance / spread / np.sqrt(2 * np.pi))
        )
        chances, derivatives = np.diff(below)
        return chances, derivatives


_NUDGES = np.array([0, -1e-4, 1e-4])[:, None, None]
