"""Synthetic bills under one tariff, and a spreadsheet that bills them without the library."""

import numpy as np
import pandas as pd
from markets import estimate
from scipy.special import ndtri

import nlpricing as nlp
from nlpricing.model.derived import rates_times

FLAT = nlp.Blocks([], [2.0], fixed=5)
TIERS = nlp.Blocks([14, 40], [2.0, 3.0, 5.0], fixed=5)


def sizes(rows=4000):
    return 20 * np.exp(0.6 * ndtri((np.arange(rows) + 0.5) / rows))


def export(rows=3000, seed=0):
    """Whole units with zeros and a misread, in two classes and a third of four accounts."""
    generator = np.random.default_rng(seed)
    kind = np.where(np.arange(rows) % 3, "home", "shop").astype(object)
    q = np.floor(generator.lognormal(2.8, 0.9, rows) * (generator.random(rows) > 0.02))
    kind[:4], q[:4], q[5] = "mill", [900, 1500, 2100, 4000], 99_871
    season = generator.choice(["winter", "summer"], rows)
    budget = generator.uniform(8, 40, rows).round(1)
    return pd.DataFrame({"q": q, "kind": kind, "season": season, "budget": budget, "regime": 1})


def spreadsheet(q, limits, rates, fixed=0.0):
    """A limit may differ by row."""
    ends = [0, *limits, np.inf]
    return fixed + sum(
        r * (np.clip(q, ends[k], ends[k + 1]) - ends[k]) for k, r in enumerate(rates)
    )


def assume(data, tariff, elasticity, **options):
    data = data if isinstance(data, pd.DataFrame) else pd.DataFrame({"q": data, "regime": 1})
    return estimate(data, prices={1: tariff}, elasticity=elasticity, **options)


def with_true_elasticity(market):
    """Fit a random market's last regime alone."""
    today, rows = market.schedules[market.baseline], market.sample(20_000)
    before, after = (market.means(x)["quantity"] for x in (today, rates_times(today, 1.01)))
    q = rows.quantity[rows.regime == market.baseline].to_numpy()
    return assume(q, today, np.log(after / before) / np.log(1.01))
