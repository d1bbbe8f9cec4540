"""The lowest type, from which all types are measured, and how well the data know it."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.market import Market
from nlpricing.estimators.sieve import constants
from nlpricing.estimators.sieve.rank_equations import RankEquations, along
from nlpricing.model.scale import NODES, RANKS


class Origin:
    """The type at the bottom of the support, held to within one gap of the lowest buyer's.

    A support can reach far below the lowest buyer, where u' is only extrapolated. The gap is the
    mean distance between the lowest buyers' types, plus what half a rounding step can hide.
    """

    def __init__(self, market: Market, effects: Array, marginal_utility: Array) -> None:
        first = [
            market.scale.to_unit(regime.sample.quantile(np.array([0.5 / regime.size])))
            for regime in market.regimes
        ]
        self._z = np.maximum(first, [[regime.low] for regime in market.regimes])[None]
        rows, total = constants.LOWEST_ROWS, sum(regime.size for regime in market.regimes)
        lowest = self._lowest_buyer(market, marginal_utility, effects[:1])[0]
        spacing = abs(np.interp(rows / total, RANKS, effects) - lowest) / rows
        half_steps = np.array([[0, regime.step / 2] for regime in market.regimes])
        hidden = np.ptp(along(marginal_utility, self._z + half_steps), axis=-1).mean()
        self._gap = float(spacing + hidden)

    def _lowest_buyer(self, market: Market, marginal_utility: Array, at_bottom: Array) -> Array:
        """One who is bunched at a kink reveals no type. If all are, the bottom stands in."""
        equations = RankEquations.at(market, self._z)
        seen = equations.weights[0, :, 0] > 1
        types = equations.types(marginal_utility)[:, seen, 0]
        return types.min(axis=1) if seen.any() else at_bottom

    def lowest_type(
        self, market: Market, marginal_utility: Array, at_bottom: Array, normals: Array
    ) -> Array:
        """Return it for each draw. No multiplier moves a sample's minimum, so `normals` do."""
        lowest = self._lowest_buyer(market, marginal_utility, at_bottom)
        error = constants.ORIGIN_ERROR * self._gap * normals
        return np.asarray(at_bottom.clip(lowest - self._gap, lowest) + error)

    def extrapolate(self, marginal_utility: Array, normals: Array) -> Array:
        """Give u' an error below the smallest purchase that is as large as its rise there.

        No row shows whether u' has a pole at zero, and utility sums it from the bottom.
        """
        first = self._z.min(keepdims=True)
        rise = (marginal_utility - along(marginal_utility, first)[:, 0]) * (first[0] > NODES)
        return np.asarray(marginal_utility + rise * np.maximum(normals, -1)[:, None])
