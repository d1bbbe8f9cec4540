"""Change the sieve's constants one at a time, and print the change in its errors, in percent.

    python benchmarks/sieve.py

Every variant sees the same synthetic samples, and standard errors are in brackets. A fixed design
has 1,000 rows a regime, and scores the largest error of the type quantile. An exact random market
has 2,000, as drawn or rounded to whole units. It scores the largest error of the types' distance
from their median, and the error of a proposal's effect on quantity.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Read once, when numpy loads.

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
import pandas as pd

import nlpricing as nlp
from nlpricing.estimators.sieve import constants
from nlpricing.estimators.sieve.estimator import Sieve
from nlpricing.model.demand import Demand
from nlpricing.model.population import Population
from nlpricing.model.scale import RANKS
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.random_markets import RandomMarket, random_market

VARIANTS = {
    "INTERVALS": [5, 20],
    "SHAPE_SIZE": [0.003],
    "SHAPE_SHIFT": [1],
    "LOGARITHM_ODDS": [1],
    "WINDOWS": [10],
    "KINK_CELLS": [0],
    "ROUNDING_BANDWIDTH": [0],
    "DIAGONAL": [0.01],
    "SLOPE_BANDWIDTH": [0.05],
    "SLOPE_FLOOR": [0],
    "PILOT_PENALTY": [1e-6],
    "ROUNDS": [2],
    "REACH": [0, 100],
    "SMOOTHEST": [1],
    "DECAY": [0],
    "TYPE_BANDWIDTH": [0],
}
SAMPLES = {"design1": 50, "design2": 50, "curved": 20, "wavy": 20, "blocks": 20, "skewed": 20}
PERCENTS = np.arange(1, 100) / 100

Score = Callable[[Demand], dict[str, float]]


def types(demand: Demand) -> np.ndarray:
    return np.interp(PERCENTS, RANKS, demand.type_quantile[0])


def design_error(name: str, demand: Demand) -> dict[str, float]:
    return {name: np.abs(types(demand) - DESIGNS[name].type_quantile(PERCENTS, 0)).max()}


def market_errors(
    market: RandomMarket, change: float, kind: str, demand: Demand
) -> dict[str, float]:
    true = market.buyers.type_quantile(PERCENTS)[4:-4]
    error = (types(demand)[4:-4] - true) / np.ptp(true)
    buyers = Population(demand, np.ones(1), np.ones((1, 1)), per_decile=12)
    before, after = map(buyers.choose, (market.schedules[market.baseline], market.proposal))
    return {
        f"{kind} types": np.abs(error - error[len(error) // 2]).max(),
        f"{kind} effect": abs(buyers.mean(after.quantity - before.quantity)[0] / change - 1),
    }


def cases() -> Iterator[tuple[nlp.Fit, Score]]:
    fit = partial(nlp.estimate, quantity="quantity", regime="regime", method="sieve")
    for name, samples in SAMPLES.items():
        design = DESIGNS[name]
        for seed in range(samples):
            rows = design.sample(1000, np.random.default_rng(seed))
            with suppress(nlp.NotIdentifiedError):
                yield fit(rows, prices=design.prices, tau=design.taus), partial(design_error, name)
    for seed, number in product(range(1, 10), range(10)):
        market = random_market("exact", number, seed)
        bills, score = (
            market.sample(2000),
            partial(market_errors, market, market.truth()["quantity"]),
        )
        with suppress(nlp.NotIdentifiedError):
            yield fit(bills, prices=market.schedules), partial(score, "exact")
            if number < 5:
                yield fit(bills.round(), prices=market.schedules), partial(score, "rounded")


def main() -> None:
    warnings.simplefilter("ignore", nlp.ModelWarning)
    as_is, errors = [], {(name, value): [] for name in VARIANTS for value in VARIANTS[name]}
    for fit, score in cases():
        analysis = fit._analysis
        as_is.append(score(analysis.point.demands[0]))
        for (name, value), rows in errors.items():
            with mock.patch.object(constants, name, value):
                rows.append(score(Sieve(analysis.markets[0], nlp.Settings()).estimate()))
    base = pd.DataFrame(as_is)
    table = {"mean error": base.mean().map("{:.3f}".format)}
    for (name, value), rows in errors.items():
        own = pd.DataFrame(rows)
        ratio = own.mean() / base.mean()
        spread = (own - ratio * base).sem() / base.mean()
        table[f"{name} = {value}"] = ratio.combine(
            spread, lambda ratio, spread: f"{100 * (ratio - 1):+.0f} ({100 * spread:.0f})"
        )
    print(pd.DataFrame(table).T.to_string())


if __name__ == "__main__":
    main()
