"""Count one group's rows in bins. After this pass, no cost depends on the number of rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from nlpricing.common.arrays import Array
from nlpricing.common.naming import bad_argument
from nlpricing.common.text import number
from nlpricing.estimators.market import Market
from nlpricing.model.scale import Scale
from nlpricing.samples.heaps import steps_with_strays
from nlpricing.samples.sample import Sample

_EDGE_RANKS = np.concatenate([[0.003, 0.01], np.arange(1, 32) / 32, [0.985, 0.995, 0.999]])
"""The edges' ranks among positive quantities. The tails get more: they weigh much in the mean."""
_AROUND_A_LIMIT = np.array([0.93, 0.98, 1.02, 1.07])
"""These edges show how far noise has spread the buyers who planned to stop at the limit."""
_CLEARANCE = 0.009
"""No edge is nearer than this share to a limit, where it would cut through those who bunch."""
_MOST_LIMITS = 12


@dataclass(frozen=True)
class Bins:
    """Bin k holds the quantities from `edges[k - 1]` to `edges[k]`; the first starts at zero."""

    market: Market
    edges: Array
    scale: Scale
    """The planned quantities that the model allows: those bought, and some way beyond."""
    identified: tuple[float, float]
    bulk: tuple[float, float]
    """The quantities between which there are rows enough to shape marginal utility."""
    readings: Array | None
    jitter: float = 0.0
    """The spread, in logs, by which rows and model alike are scattered over neighbouring bins."""

    @cached_property
    def scatter(self) -> Array:
        """The chance that the jitter takes a row from each bin to each. End bins keep theirs."""
        if not self.jitter:
            return np.eye(len(self.edges) + 1)
        logs = np.log(self.edges)
        middles = np.concatenate([[-np.inf], (logs[1:] + logs[:-1]) / 2, [np.inf]])
        return np.diff(ndtr((logs - middles[:, None]) / self.jitter), prepend=0, append=1)

    @cached_property
    def zeros(self) -> Array:
        """Each regime's share of rows that are zero."""
        return np.array([regime.sample.cdf(np.zeros(1))[0] for regime in self.market.regimes])

    @property
    def steady_zeros(self) -> float:
        """The largest share of rows that could be zero in every regime, but for sampling error."""
        sizes = np.array([regime.size for regime in self.market.regimes])
        most = self.zeros + 1.5 * np.sqrt(self.zeros * (1 - self.zeros) / sizes)
        return float(min(most.min(), np.average(self.zeros, weights=sizes)))

    @cached_property
    def _rows(self) -> list[tuple[Array, Array]]:
        """For each regime, each row's place in the table of cells by bins, and its weight."""
        width, rows = len(self.edges) + 1, []
        for regime, cell in zip(self.market.regimes, self.market.cells.of_row, strict=True):
            sample = regime.sample
            ends = np.searchsorted(sample.quantity, self.edges)
            bins = np.repeat(np.arange(width), np.diff(ends, prepend=0, append=len(sample)))
            rows.append((cell * width + bins, sample.shares * sample.size))
        return rows

    def _tabulate(self, power: int) -> Array:
        size = len(self.market.cells.mass) * (len(self.edges) + 1)
        total = sum(np.bincount(place, weight**power, size) for place, weight in self._rows)
        return np.reshape(total, (len(self.market.cells.mass), -1))

    @cached_property
    def counts(self) -> Array:
        """The counts by cell and bin. A regime's add up to its number of independent buyers."""
        return self._tabulate(1) @ self.scatter

    @cached_property
    def _by_buyer(self) -> sparse.csr_array | None:
        samples = [regime.sample for regime in self.market.regimes]
        if samples[0].buyer is None:
            return None
        buyer = np.concatenate([np.asarray(sample.buyer) for sample in samples])
        place, weight = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        return sparse.csr_array((weight, (buyer, place)), (buyer.max() + 1, self.counts.size))

    def covariance(self, scores: Array) -> Array:
        """Return the covariance of the sum of the rows' scores, given by cell, bin and term.

        Buyers are independent. Without them, rows are.
        """
        scores = (self.scatter @ scores).reshape(self.counts.size, -1)
        if self._by_buyer is None:
            return scores.T * self._tabulate(2).ravel() @ scores
        total = np.zeros((scores.shape[1],) * 2)
        for start in range(0, self._by_buyer.shape[0], 1 << 14):
            sums = self._by_buyer[start : start + (1 << 14)] @ scores
            total += sums.T @ sums
        return total


def bins_of(market: Market) -> Bins:
    samples = [regime.sample for regime in market.regimes]
    pooled, zeros = _positive_quantiles(samples), any(sample.zeros for sample in samples)
    least, tenth, median, most = np.quantile(pooled, [0, 0.1, 0.5, 1]).tolist()

    # An empty bin at each end keeps the model from placing buyers where there are none.
    below, above = _neighbours(samples, np.array([least, most * (1 - 1e-6)]))
    first = max(least - max((above[0] - least) / 2, _CLEARANCE * least), least / 2)
    last = most + max((most - below[1]) / 2, _CLEARANCE * most)
    first, bottom = (
        (least / 2, 0.0) if zeros else (first, max((3 * first - median) / 2, first / 1.5))
    )
    top = (3 * last - median) / 2
    readings = market.readings
    if (ceiling := market.ceiling) and most >= ceiling * (1 - 1e-6) and readings is None:
        last = _top_edge(samples, ceiling, real=ceiling == market.cap)
        most, top = ceiling, _beyond_top_code(pooled, last)
    inner = _inner_edges(market, pooled)
    edges = np.unique([first, *inner[(inner > first) & (inner < last)], last])

    # The scale is that of log(q + knee), which must stay finite at a quantity of zero.
    knee = tenth if zeros else tenth / 10
    scale = Scale(bottom, top, (top - bottom) / (bottom + knee))
    low, high = np.quantile(pooled.clip(max=last), [0.003, 0.997]).tolist()
    identified, bulk = (least * (not zeros), most), (low * (not zeros), high)
    return Bins(market, edges, scale, identified, bulk, readings)


def _inner_edges(market: Market, pooled: Array) -> Array:
    """Return edges halfway between neighbouring quantities, so that no reading lies on one."""
    kinks = np.concatenate(market.limits)
    kinks = np.unique(kinks[(kinks >= pooled[0]) & (kinks <= pooled[-1])])
    kinks = kinks[:: max(-(-len(kinks) // _MOST_LIMITS), 1)]
    wanted = np.append(np.quantile(pooled, _EDGE_RANKS), np.outer(kinks, _AROUND_A_LIMIT))
    samples = [regime.sample for regime in market.regimes]
    edges = np.mean(_neighbours(samples, wanted), axis=0)
    for low, high in steps_with_strays(samples):
        edges[(wanted >= low * (1 - 1e-9)) & (wanted < high * (1 - 1e-9))] = (low + high) / 2
    return edges[(np.abs(edges[:, None] - kinks) > _CLEARANCE * kinks).all(axis=1)]


def _positive_quantiles(samples: list[Sample]) -> Array:
    """Return evenly spaced quantiles of all regimes' positive quantities, without wild ones."""
    ranks, parts, weights = (np.arange(1000) + 0.5) / 1000, [], []
    for sample in samples:
        if (positive := 1 - sample.cdf(np.zeros(1))[0]) > 1e-12:
            # Quantities that were bought, never means of two, so that ties stay ties.
            rows = np.searchsorted(
                sample.quantity, sample.quantile(1 - positive * (1 - ranks)) * (1 - 1e-9)
            )
            rows = np.concatenate([[sample.zeros], rows.clip(sample.zeros, len(sample) - 1), [-1]])
            parts.append(sample.winsorised[rows])
            weights.append(np.pad(np.full(len(ranks), positive * sample.size), 1))
    q, weight = np.concatenate(parts), np.concatenate(weights)
    order = np.argsort(q, kind="stable")
    places = np.searchsorted(
        np.cumsum(weight[order]) / weight.sum(), np.linspace(0, 1, 1001) - 1e-9
    )
    return np.append(q[order][places[:-1]], q.max())


def _neighbours(samples: list[Sample], q: Array) -> tuple[Array, Array]:
    """Return the largest quantity bought up to each q, and the smallest one above it."""
    below, above = np.zeros(len(q)), np.full(len(q), np.inf)
    for sample in samples:
        # Readings that differ by a rounding error are one reading.
        bought, row = sample.quantity, np.searchsorted(sample.quantity, q * (1 + 1e-9), "right")
        below = np.maximum(below, np.where(row > 0, bought[row - 1], 0))
        above = np.minimum(above, np.where(row < len(bought), bought[row % len(bought)], np.inf))
    return below, above


def _top_edge(samples: list[Sample], top_code: float, real: bool) -> float:
    just_below = np.array([top_code * (1 - 1e-6)])
    censored = np.mean([1 - sample.cdf(just_below)[0] for sample in samples])
    if censored > 0.5 and not real:
        raise bad_argument(
            "top_code",
            f"is {number(top_code)}, and {censored:.0%} of rows lie at or above it, so "
            f"most quantities would be unknown. Give the value at which the file cuts them off.",
        )
    return float(top_code + _neighbours(samples, just_below)[0][0]) / 2


def _beyond_top_code(pooled: Array, edge: float) -> float:
    """Return where a log-normal tail through the quantities below the top code would end."""
    seen = np.clip(np.mean(pooled < edge), 0.02, 0.998)
    slope = np.log(edge / np.quantile(pooled, seen / 2)) / (ndtri(seen) - ndtri(seen / 2))
    return float(edge * max(np.exp(slope * (4 - ndtri(seen))), 1.5))
