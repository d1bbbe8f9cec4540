"""Small markets with closed forms, and the sampling error that tolerances are built from."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

import nlpricing as nlp

METHODS = ("sieve", "iterative", "tikhonov")
RANKS = np.linspace(0.05, 0.95, 19)


@dataclass(frozen=True)
class Market:
    """Each type's choice is found by search on a grid, with no code from the library."""

    marginal_utility: Callable
    type_quantile: Callable
    marginal_prices: tuple[Callable, ...]
    top: float
    taus: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)

    @property
    def prices(self):
        return {
            regime: price if isinstance(price, nlp.Schedule) else nlp.Smooth(price)
            for regime, price in enumerate(self.marginal_prices, start=1)
        }

    def demand(self, regime, ranks):
        edges = np.linspace(0, self.top, 4001)
        q = (edges[1:] + edges[:-1]) / 2
        slope = self.taus[regime - 1] * self.prices[regime].marginal(q) - self.marginal_utility(q)
        if (np.diff(slope) >= 0).all():
            return np.interp(self.type_quantile(ranks), slope, q)
        types = np.linspace(*self.type_quantile(np.array([0.0, 1.0])), 1001)
        best = edges[1:][(np.outer(types, edges[1:]) - np.cumsum(slope) * edges[1]).argmax(axis=1)]
        # Interpolating across a jump in demand would put buyers in the hole.
        jumps = np.flatnonzero(np.diff(best) > self.top / 20)
        middles = (types[jumps] + types[jumps + 1]) / 2
        types = np.insert(types, np.repeat(jumps + 1, 2), np.repeat(middles, 2))
        best = np.insert(best, np.repeat(jumps + 1, 2), best[np.ravel([jumps, jumps + 1], "F")])
        return np.interp(self.type_quantile(ranks), types, best)

    def sample(self, rows, seed=0):
        """Draw `rows` buyers in each regime. With no seed, ranks are even: no sampling error."""
        generator = np.random.default_rng(seed)
        frames = []
        for regime, n in zip(self.prices, np.broadcast_to(rows, len(self.prices)), strict=True):
            ranks = (np.arange(n) + 0.5) / n if seed is None else generator.random(n)
            frames.append(pd.DataFrame({"q": self.demand(regime, ranks), "regime": regime}))
        return pd.concat(frames, ignore_index=True)

    def fit(self, data, **options):
        return estimate(data, **{"prices": self.prices, **options})

    def error(self, fit, **options):
        """The largest error of the type quantile at RANKS, as a share of its range."""
        error = fit.type_quantile(RANKS, **options) - self.type_quantile(RANKS)
        return np.abs(error).max() / self.type_quantile(1.0)


def estimate(data, **options):
    """Fit, leaving doubts to be read from the diagnostics."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nlp.ModelWarning)
        return nlp.estimate(data, **{"quantity": "q", "regime": "regime", **options})


def codes(fit):
    """The codes of every diagnostic that is graver than a note."""
    return {finding.code for finding in fit.diagnostics if finding.level != "note"}


def sampling_error(rows):
    """A bound on the largest error of a type quantile with unit range.

    Its mean in the paper's first design is 2.3 / sqrt(n), with a standard deviation of about
    0.9 / sqrt(n). This is three of those above the mean.
    """
    return 5 / np.sqrt(rows)


def falling(q):
    return 2 - 2 * q


def concave(ranks):
    return ranks ** (2 / 3)


def reference(q):
    return 2 - q


def _hole(q):
    return 2 - q + 0.25 * np.sin(2 * np.pi * q)


def _linear(ranks):
    return 1.0 * ranks


BASIC = Market(falling, concave, (lambda q: 2 - 2 * q + q**2, reference), 1)
"""The paper's first design: demand is sqrt(e) in regime 1 and e in regime 2."""

SHAPES = {
    "first buys more": BASIC,
    "second buys more": Market(falling, concave, BASIC.marginal_prices[::-1], 1),
    "one crossing": Market(
        falling, _linear, (lambda q: 2 - q + 0.12 * np.sin(2 * np.pi * q), reference), 1
    ),
    "two crossings": Market(
        falling, _linear, (lambda q: 2 - q + 0.08 * np.sin(3 * np.pi * q), reference), 1
    ),
    "hole in first": Market(falling, concave, (_hole, reference), 1),
    "hole in second": Market(falling, concave, (reference, _hole), 1),
    "common bottom": Market(falling, concave, (lambda q: 2 - q / 2, reference), 1),
    "common top": Market(lambda q: 3 - 2 * q, concave, (lambda q: 1 - q / 2, lambda q: 2 - q), 2),
    "no common end": Market(
        lambda q: 10 - q, lambda a: 3 * a, (lambda q: 4 + 0 * q, lambda q: 5 + 0 * q), 20
    ),
    "curved": Market(
        lambda q: 2 * np.exp(-2 * q),
        _linear,
        (lambda q: 2 - 1.2 * q + 0.4 * q**2, lambda q: 2 + 0.2 * q),
        2,
    ),
}

THREE = Market(falling, concave, (BASIC.marginal_prices[0], lambda q: 2 - q / 2, reference), 1)

BLOCKS = Market(
    lambda q: 6 - 0.05 * q,
    lambda a: 2 * a,
    (nlp.Blocks([30], [5.0, 5.5]), nlp.Blocks([35], [5.2, 4.9], fixed=7), nlp.Blocks([], [5.4])),
    100,
)

SKEWED = Market(
    lambda q: 1 - 0.05 * np.log(q),
    lambda a: 0.6 * a,
    (lambda q: 1 + 0 * q, lambda q: 1 + 0.01 * np.log(q)),
    np.inf,
)


def skewed_sample(rows, seed):
    """Quantities in SKEWED: log-uniform from 1 to 160,000 and to 22,000."""
    types = SKEWED.type_quantile(np.random.default_rng(seed).random((2, rows)))
    q = np.exp(types / np.array([[0.05], [0.06]]))
    return pd.DataFrame({"q": q.ravel(), "regime": np.repeat([1, 2], rows)})


def billed_sample(rows, seed, endogeneity=0.0, noise=0.05):
    """Three groups with unknown prices, P = 2 q - q^2 / 4 and 2 q - q^2 / 2, plus q eta.

    Each has u' = 2 - 2 q, and a composite type that is uniform up to (group + 1) / 3.
    """
    generator = np.random.default_rng(seed)
    group, regime = generator.integers(3, size=2 * rows), np.repeat([1, 2], rows)
    score, other = generator.standard_normal((2, 2 * rows))
    shock = noise * (endogeneity * score + np.sqrt(1 - endogeneity**2) * other)
    q = ndtr(score) * (group + 1) / 3 / np.where(regime == 1, 1.5, 1.0)
    bill = q * (2 - q * regime / 4 + shock)
    return pd.DataFrame({"q": q, "regime": regime, "group": group, "bill": bill, "shock": shock})
