"""Synthetic markets under each form of tariff, solved by brute force and apart from the fit."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

import nlpricing as nlp

FORMS = ("volume", "menu", "tier_fee", "charges", "seasons", "meters", "budgets", "nested")
FORMS += ("price_levels", "monthly", "towns")
_GRID = np.geomspace(0.02, 12, 500)
"""Plans, as multiples of a row's usual quantity."""
_USUAL, _PRICE = 20.0, 2.5


@dataclass(frozen=True)
class RowMarket:
    """A buyer's demand is `_USUAL` times a taste, the row's `size`, and a curve in the price."""

    prices: dict
    proposal: nlp.Schedule
    columns: object = lambda generator, count: {"size": np.ones(count)}
    curve: str = "semi_log"
    elasticity: float = 0.5
    spread: float = 0.45
    skew: float = 0.0
    noise: float = 0.15
    levels: dict = field(default_factory=dict)

    def _worth(self, relative):
        """The price at which a buyer would take this multiple of the usual quantity."""
        if self.curve == "constant":
            return _PRICE * relative ** (-1 / self.elasticity)
        fall = np.log(relative) if self.curve == "semi_log" else relative - 1
        return _PRICE * (1 - fall / self.elasticity)

    def buyers(self, generator, count):
        z = generator.standard_normal(count)
        taste = np.exp(self.spread * (z + self.skew * (ndtr(z) - 0.5) ** 2))
        miss = np.exp(self.noise * generator.standard_normal(count) - self.noise**2 / 2)
        return pd.DataFrame(self.columns(generator, count)).assign(taste=taste, miss=miss)

    def purchases(self, buyers, tariff, level=1.0):
        """Return each buyer's quantity, and the bill in real money."""
        q, bill = np.empty((2, len(buyers)))
        names = [name for name in buyers if name not in ("taste", "miss")]
        for values, rows in buyers.groupby(names).indices.items():
            row = dict(zip(names, values if names[1:] else [values], strict=True))
            schedule, usual = tariff.for_row(row), _USUAL * row["size"]
            limits = [*schedule.kink_points(), *dict(schedule.bill_jumps(1e9))]
            grid = np.unique([0, *usual * _GRID, *np.outer(limits, [1, 1 + 1e-7]).ravel()])
            tastes = np.geomspace(0.1, 12, 600) if len(rows) > 600 else buyers.taste.values[rows]
            worth = self._worth((grid[1:] + grid[:-1]) / 2 / usual / tastes[:, None])
            gains = np.minimum(worth, 1e4) * np.diff(grid) - np.diff(schedule.payment(grid)) / level
            plans = grid[np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0))).argmax(axis=1)]
            if len(rows) > 600:
                nearest = np.interp(buyers.taste.values[rows], tastes, range(600)).round()
                plans = plans[nearest.astype(int)]
            q[rows] = plans * buyers.miss.values[rows]
            bill[rows] = schedule.payment(q[rows]) / level
        return q, bill

    def sample(self, rows, seed=0):
        generator, parts = np.random.default_rng(seed), []
        for label, tariff in self.prices.items():
            buyers, level = self.buyers(generator, rows), self.levels.get(label, 1.0)
            q, bill = self.purchases(buyers, tariff, level)
            parts.append(buyers.assign(regime=label, q=q, bill=bill * level))
        return pd.concat(parts, ignore_index=True).drop(columns=["taste", "miss", "size"])

    def truth(self, tariff=None, count=60_000):
        """Return the mean changes from the last regime in quantity and revenue."""
        buyers = self.buyers(np.random.default_rng(99), count)
        both = [*self.prices.values()][-1], tariff or self.proposal
        before, after = (np.mean(self.purchases(buyers, each), axis=1) for each in both)
        return dict(zip(["quantity", "revenue"], after - before, strict=True))

    def fit(self, data, **options):
        options = {"prices": self.prices, "deflator": self.levels or None} | options
        with warnings.catch_warnings(action="ignore", category=nlp.ModelWarning):
            return nlp.estimate(data, quantity="q", regime="regime", **options)


def homes(generator, count, *names):
    """Draw some columns that pick a tariff. Each moves demand too."""
    columns, size = {}, np.ones(count)
    if "season" in names:
        columns["season"] = generator.choice(["winter", "summer"], count, p=[0.6, 0.4])
        size *= np.where(columns["season"] == "summer", 1.4, 0.8)
    if "meter" in names:
        kind = generator.choice(3, count, p=[0.75, 0.2, 0.05])
        columns["meter"] = np.array(['5/8"', '1"', '2"'])[kind]
        size *= np.array([0.85, 1.4, 3.0])[kind]
    if "budget" in names:
        columns["budget"] = (_USUAL * generator.lognormal(0, 0.35, count) * 5).round() / 5
        size *= (columns["budget"] / _USUAL) ** 0.8
    return columns | {"size": size}


def random_market(form, seed):
    """Return three regimes, or very many, and a proposal at prices between the observed ones."""
    generator = np.random.default_rng([seed, FORMS.index(form)])
    uniform = generator.uniform

    def tariff(level):
        rate, limit, step = _PRICE * level, uniform(14, 28), uniform(1.2, 1.6)
        low = rate / np.sqrt(step)

        def tiers(limit, fee=8, factor=1.0):
            return nlp.Blocks([limit], [low * factor, low * step * factor], fee)

        if form == "volume":
            return nlp.Volume([limit * 1.2], [rate * 1.05, rate * uniform(0.85, 0.97)], 8)
        if form == "menu":
            bundle = nlp.Blocks([2.2 * limit], [0, rate], 5 + 1.75 * limit * rate)
            light = nlp.Blocks([], [low * step], 5)
            return nlp.Menu([light, nlp.Blocks([], [low], 5 + limit * low * (step - 1)), bundle])
        if form == "tier_fee":
            return nlp.Blocks([limit], [low, low * step], 8, jumps=[uniform(1, 5)])
        if form == "charges":
            return nlp.Surcharged(tiers(limit, factor=0.8), uniform(0.1, 0.5), uniform(0, 12))
        if form == "seasons":
            summer = tiers(0.8 * limit, factor=1.1)
            return nlp.By("season", {"winter": tiers(1.2 * limit), "summer": summer})
        if form == "meters":
            sizes = {'5/8"': (1, 12), '1"': (1.5, 30), '2"': (4, 95)}
            return nlp.By("meter", {k: tiers(limit * x, fee) for k, (x, fee) in sizes.items()})
        if form == "budgets":
            return nlp.Scaled("budget", tiers(limit / _USUAL))
        if form == "nested":
            summer = nlp.Scaled("budget", tiers(1.3 * limit / _USUAL))
            return nlp.By("season", {"winter": tiers(limit), "summer": summer})
        return tiers(12 if form == "monthly" else limit)

    factors = [*generator.permutation([uniform(0.6, 0.75), uniform(0.85, 1.0)]), uniform(1.2, 1.4)]
    proposal, labels, levels = tariff(uniform(0.75, 0.9)), "ABC", {}
    if form in ("monthly", "towns"):
        factors = [*uniform(0.6, 1.4, 59 if form == "monthly" else 199), factors[-1]]
        labels = [f"r{place:03}" for place in range(len(factors))]
    if form == "price_levels":
        levels = {"A": uniform(0.6, 0.75), "B": uniform(0.75, 0.9), "C": 1.0}
    prices = {x: tariff(y * levels.get(x, 1)) for x, y in zip(labels, factors, strict=True)}
    names = {"seasons": ["season"], "meters": ["meter"], "budgets": ["budget"]}
    names = (names | {"nested": ["season", "budget"]}).get(form, [])
    return RowMarket(
        prices,
        proposal,
        lambda generator, count: homes(generator, count, *names),
        ["semi_log", "constant", "linear"][seed % 3],
        elasticity=uniform(0.25, 0.7),
        spread=uniform(0.35, 0.6),
        skew=uniform(-1, 1),
        noise=[uniform(0.05, 0.25), uniform(0.05, 0.25), uniform(0.05, 0.25), 0.0][seed % 4],
        levels=levels,
    )
