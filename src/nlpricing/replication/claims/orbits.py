"""The orbit sum on a design's true distributions: its bias, and the limit law of its error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize.elementwise import find_root

from nlpricing.common.arrays import Array
from nlpricing.replication.simulation.design import Design

Function = Callable[[Array], Array]

RANKS = np.concatenate([np.arange(1, 100) / 100, 1 - 0.5 ** np.arange(7, 31)])
"""The scored ranks, and then some that close in on one."""
SCORED = slice(99)


@dataclass(frozen=True)
class Orbits:
    """The orbits of RANKS, in a concave design whose second regime buys less than its first."""

    design: Design
    iterations: int

    def _type(self, regime: int, q: Array) -> Array:
        """Return the type that buys q."""
        price = self.design.taus[regime] * self.design.prices[regime].marginal(q)
        return price - self.design.marginal_utility(q, 0)

    def _quantile(self, ranks: Array) -> Array:
        return self.design.type_quantile(ranks, 0)

    @cached_property
    def _quantities(self) -> Array:
        """T^k q, with a row for each k from 0 to `iterations`."""
        bought = partial(_inverse, partial(self._type, 2), self.design.largest)
        rows = [bought(self._quantile(RANKS))]
        for _ in range(self.iterations):
            rows.append(bought(self._type(1, rows[-1])))
        return np.array(rows)

    @cached_property
    def _ranks(self) -> Array:
        return _inverse(self._quantile, 1.0, self._type(2, self._quantities))

    @cached_property
    def _gaps(self) -> Array:
        return self._type(2, self._quantities) - self._type(1, self._quantities)

    def bias(self) -> Array:
        """Return the absolute bias of the sum, with a row for each N and a column for each rank."""
        return np.abs(self._quantile(RANKS) - self._gaps.cumsum(axis=0))

    def bound(self) -> tuple[float, float]:
        """Return C / (1 - theta^kappa) and theta^kappa, of the bound in the proof of Lemma 4.1.

        They are the least that the paper's two assumptions allow on the scored ranks, with kappa
        the power at which the price gap leaves zero.
        """
        ranks, gaps = self._ranks[:, SCORED], self._gaps[:, SCORED]
        # Nearer to zero, a gap is lost in the rounding of the prices.
        clear = gaps > 1e-7
        theta = (ranks[1:] / np.where(clear, ranks, np.inf)[:-1]).max()
        ranks, gaps = ranks[clear], gaps[clear]
        lowest = ranks.argsort()[: len(ranks) // 10]
        kappa = np.polyfit(np.log(ranks[lowest]), np.log(gaps[lowest]), 1)[0]
        return (gaps / ranks**kappa).max() / (1 - theta**kappa), theta**kappa

    def limit_errors(self, draws: int, generator: np.random.Generator) -> Array:
        """Draw the limit of root n times the sum's error on empirical CDFs: by draw, N and rank.

        Each CDF errs by a Brownian bridge, and the chain rule carries that along the orbit.
        """
        ranks = np.maximum(self._ranks, 1e-300)
        per_rank = _slope(self._quantile, ranks, 1e-5 * ranks)
        more, less = (per_rank * _bridge(ranks, draws, generator) for _ in range(2))
        first, second = (_slope(partial(self._type, j), self._quantities, 1e-5) for j in (1, 2))
        terms, move = np.empty(less.shape), np.zeros((draws, len(RANKS)))
        for k in range(len(ranks)):
            arriving = first[k - 1] * move + more[:, k] if k else 0.0
            move = (arriving - less[:, k]) / second[k]
            terms[:, k] = (second[k] - first[k]) * move
        return terms.cumsum(axis=1)


def _inverse(rising: Function, top: float, values: Array) -> Array:
    """Return where on [0, top] a rising function takes each value."""
    values = np.clip(values, *rising(np.array([0, top])))
    found = find_root(lambda x, y: rising(x) - y, (0.0, top), args=(values,))
    return np.where(values > 1e-13, found.x, 0.0)


def _slope(function: Function, x: Array, step: Array | float) -> Array:
    return (function(x + step) - function(x - step)) / (2 * step)


def _bridge(ranks: Array, draws: int, generator: np.random.Generator) -> Array:
    """Draw a Brownian bridge at some ranks."""
    order = ranks.argsort(axis=None)
    at = np.append(ranks.ravel()[order], 1.0)
    steps = generator.standard_normal((draws, len(at))) * np.sqrt(np.diff(at, prepend=0))
    walk = steps.cumsum(axis=1)
    bridge = (walk - at * walk[:, -1:])[:, order.argsort()]
    return bridge.reshape(draws, *ranks.shape)
