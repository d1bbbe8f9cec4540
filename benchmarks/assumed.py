"""Score an assumed elasticity, and `rescale`, against the true buyers of synthetic markets.

    python benchmarks/assumed.py [--markets 60] [--seed 1]

Each market has buyers of constant elasticity. The fit sees 5,000 rows of the last regime alone, and
is given the true elasticity of their mean quantity. `rescale` is also scored on estimated fits of
all regimes, under each of the three utilities.
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import nlpricing as nlp
from nlpricing.model.derived import rates_times
from nlpricing.replication.simulation.random_markets import RandomMarket, random_market
from nlpricing.replication.simulation.true_buyers import Noise

TARGET = 0.09


def target_missed(market: RandomMarket, fit: nlp.Fit) -> float:
    """Return the true revenue of today's tariff, rescaled, over the target; less one."""
    today = market.means(market.schedules[market.baseline])["revenue"]
    try:
        scaled = fit.rescale(revenue_change=TARGET)
    except nlp.SettingsError:
        return np.nan
    return market.means(scaled)["revenue"] / (today * (1 + TARGET)) - 1


def assumed(market: RandomMarket) -> dict[str, float]:
    today, rows = market.schedules[market.baseline], market.sample()
    before, after = (market.means(x)["quantity"] for x in (today, rates_times(today, 1.01)))
    fit = nlp.estimate(
        rows[rows.regime == market.baseline],
        quantity="quantity",
        regime="regime",
        prices={market.baseline: today},
        elasticity=np.log(after / before) / np.log(1.01),
    )
    errors = fit.counterfactual(market.proposal).estimate / pd.Series(market.truth()) - 1
    return {**errors, "rescale": target_missed(market, fit)}


def estimated(market: RandomMarket) -> dict[str, float]:
    return {"rescale": target_missed(market, nlp.estimate(market.sample(), **market.arguments))}


def show(title: str, scores: list[dict[str, float]]) -> None:
    print(title)
    for name, errors in pd.DataFrame(scores).abs().items():
        bound, known = 0.005 if name == "rescale" else 0.05, errors.dropna()
        print(
            f"  {name}: median {known.median():.2%}, worst {known.max():.2%}, "
            f"{(known <= bound).sum()} of {len(known)} within {bound:.1%}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--markets", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", nlp.ModelWarning)
    numbers = range(2, 3 * options.markets, 3)  # Every third market has a constant elasticity.
    noisy = [random_market("noisy", number, options.seed) for number in numbers]
    show("Assumed, noisy buyers", [assumed(market) for market in noisy])
    exact = [replace(market, buyers=replace(market.buyers, noise=Noise())) for market in noisy]
    show("Assumed, exact buyers", [assumed(market) for market in exact])
    every = [random_market("noisy", number, options.seed) for number in range(options.markets)]
    show("Estimated, noisy buyers", [estimated(market) for market in every])


if __name__ == "__main__":
    main()
