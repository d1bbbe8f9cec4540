"""The model at each rank, tau_j P_j'(Q_j) - u'(Q_j) = L, as moments that are free of L."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from nlpricing.common.arrays import SLACK, Array, interpolate, make_increasing
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES, RANKS
from nlpricing.samples.binning import Distribution

_WINDOWS = 20
_LEFT_OUT = 1e-9
_EVEN = np.linspace(0, 1, len(RANKS))
_BRIDGE = np.minimum.outer(RANKS, RANKS) - np.outer(RANKS, RANKS)
RANK_WIDTHS = np.gradient(RANKS)


def quantile_function(distribution: Distribution) -> Array:
    """Return Q at RANKS, in z. Only rounding is smoothed, so kinks and holes stay sharp."""
    mass, cells = distribution.mass, distribution.cells
    if distribution.step:
        mass = _diffuse(mass, distribution.step * cells / 2)
    cdf = np.zeros((len(mass), cells + 2))
    np.cumsum(mass, axis=1, out=cdf[:, 1:])
    edges = np.clip((np.arange(cells + 2) - 0.5) / cells, 0, 1)
    z = np.clip(interpolate(SLACK * RANKS, cdf, edges), distribution.low, distribution.high)
    z[:, 0], z[:, -1] = distribution.low, distribution.high
    return z


def _diffuse(mass: Array, cells: float) -> Array:
    """Spread masses with the lattice's own Gaussian, sharpened so as to add no variance."""
    ends = np.ones(mass.shape[1])
    ends[[0, -1]] = 2
    decay = cells**2 * (1 - np.cos(np.linspace(0, np.pi, len(ends))))
    damping = np.exp(-decay) * (1 + decay)
    return np.maximum(fft.idct(fft.dct(mass * ends, 1) * damping, 1) / ends, 0)


def rank_windows(size: float) -> Array:
    """Return overlapping triangular windows on RANKS, narrower in the tails.

    They stop three rows short of each end, where a sample quantile is biased.
    """
    edge = 2 / np.pi * np.arcsin(np.sqrt(min(3 / size, 0.05)))
    peaks, spacing = np.linspace(edge, 1 - edge, _WINDOWS + 2, retstep=True)
    return np.maximum(1 - np.abs(_EVEN - peaks[1:-1, None]) / spacing, 0) * RANK_WIDTHS


def _terms(basis: Array, z: Array) -> Array:
    """Return the basis at z along a new last axis, and then a zero for the price."""
    position = z * (len(NODES) - 1)
    left = np.minimum(position.astype(np.intp), len(NODES) - 2)
    table = np.column_stack([basis, np.zeros(len(basis))])
    terms = np.diff(table, axis=0).take(left, axis=0)
    terms *= (position - left)[..., None]
    terms += table.take(left, axis=0)
    return terms


@dataclass(frozen=True)
class RankEquations:
    """Axes: draw, regime, rank. The last axis of `terms` is the basis at Q_j, then tau P'."""

    basis: Array
    terms: Array
    weights: Array
    """The regime's size; next to nothing where its quantile sits on a kink."""

    @classmethod
    def of(cls, market: Market, basis: Array, slips: Array | None = None) -> "RankEquations":
        """Read the equations at each regime's quantiles, moved by any `slips` in z."""
        z = np.stack([quantile_function(regime) for regime in market.regimes], axis=1)
        if slips is not None:
            z = (z + slips).clip(0, 1)
        terms, weights = _terms(basis, z), np.ones(z.shape)
        for index, regime in enumerate(market.regimes):
            terms[:, index, :, -1] = market.price(index, z[:, index])
            for kink in market.schedules[index]._kinks:
                if market.scale.bottom <= kink <= market.scale.top:
                    # At a kink the condition is an inequality. Binning and rounding blur the kink.
                    away = np.abs(z[:, index] - market.scale.to_unit(np.array(kink))) - regime.step
                    weights[:, index] = np.minimum(weights[:, index], away * regime.cells - 1.5)
            weights[:, index] = np.maximum(weights[:, index], _LEFT_OUT) * regime.size
        return cls(basis, terms, weights)

    def implied(
        self, coefficients: Array, effects: Array, sizes: Array, share: float
    ) -> "RankEquations":
        """Move the first draw's quantiles a share of the way to where a fit would put them.

        None moves by more than three standard errors, so a fit that the data contradict does not
        take their place. The prices are left out.
        """
        types = make_increasing(self.terms[0] @ np.append(-coefficients, 1))
        moved = []
        for z, own, size in zip(self.terms[0, :, :, 0], types, sizes, strict=True):
            reach = 3 * np.sqrt(RANKS * (1 - RANKS) / size)
            low, high = np.interp([RANKS - reach, RANKS + reach], RANKS, z)
            moved.append(z + share * (np.interp(effects, own, z).clip(low, high) - z))
        return replace(self, terms=_terms(self.basis, np.array([moved])))

    @property
    def _shares(self) -> Array:
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def moments(self, windows: Array) -> Array:
        """Remove each rank's fixed effect and sum over windows: axes draw, moment, term."""
        if self.terms.shape[1] == 2:
            # Two regimes' deviations from their mean mirror each other, which halves the work.
            gap = self.terms[:, 0] - self.terms[:, 1]
            gap *= (self.weights[:, 0] * self._shares[:, 1])[..., None]
            half = windows @ gap
            return np.concatenate([half, -half], axis=1)
        within = self.terms - np.einsum("bjr,bjrk->brk", self._shares, self.terms)[:, None]
        within *= self.weights[..., None]
        return (windows @ within).reshape(len(within), -1, within.shape[-1])

    def covariance(self, windows: Array, type_slope: Array, sizes: Array) -> Array:
        """Return the covariance of the first draw's moments, given L' at RANKS.

        In each regime the equation's error is L' times a Brownian bridge over the root of n.
        """
        weights, shares = self.weights[0], self._shares[0]
        total = np.zeros((len(sizes) * len(windows),) * 2)
        for regime, size in enumerate(sizes):
            effect = weights * ((np.arange(len(sizes)) == regime)[:, None] - shares[regime])
            loading = (effect[:, None] * windows * type_slope).reshape(len(total), -1)
            total += loading @ _BRIDGE @ loading.T / size
        return total

    def fixed_effects(self, coefficients: Array) -> Array:
        """Return L up to a constant, bridged over ranks at which every regime is on a kink."""
        signed = np.column_stack([-coefficients, np.ones(len(coefficients))])
        effects = ((self.terms @ signed[:, None, :, None])[..., 0] * self._shares).sum(axis=1)
        seen = self.weights.sum(axis=1) > 1
        for draw in np.flatnonzero(~seen.all(axis=1) & seen.any(axis=1)):
            effects[draw] = np.interp(RANKS, RANKS[seen[draw]], effects[draw, seen[draw]])
        return effects
