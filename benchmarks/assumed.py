"""Score an assumed elasticity, and `rescale`, against the true buyers of synthetic markets.

    python benchmarks/assumed.py [--markets 60] [--seed 13]

Each market has buyers of constant elasticity. The fit sees 5,000 rows of the last regime alone, and
is given the true elasticity of their mean quantity. `rescale` is also scored on estimated fits of
all regimes, under each of the three utilities. The method was developed on seeds 1, 7, 11 and 12.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

import nlpricing as nlp
from nlpricing.model.derived import rates_times
from nlpricing.replication.simulation.random_markets import RandomMarket, random_market
from nlpricing.replication.simulation.true_buyers import Noise

MILD = -0.6
"""Markets that respond less than this are also scored apart."""


def targets_missed(market: RandomMarket, fit: nlp.Fit) -> dict[str, float]:
    """Return the true revenue over its target, less one; NaN if the target is refused."""
    today, misses = market.means(market.schedules[market.baseline])["revenue"], {}
    for name, tariff, change in (("today's +9%", None, 0.09), ("proposal +0%", market.proposal, 0)):
        try:
            raised = market.means(fit.rescale(tariff, revenue_change=change))["revenue"]
        except nlp.SettingsError:
            raised = np.nan
        misses[name] = raised / (today * (1 + change)) - 1
    return misses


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
    return {**errors, **targets_missed(market, fit)}


def estimated(market: RandomMarket) -> dict[str, float]:
    return targets_missed(market, nlp.estimate(market.sample(), **market.arguments))


def show(title: str, markets: list[RandomMarket], score: Callable[[RandomMarket], dict]) -> None:
    table = pd.DataFrame(map(score, markets)).abs()
    mild = [market.elasticity > MILD for market in markets]
    for which, scores in (("all", table), (f"elasticities above {MILD}", table[mild])):
        print(f"{title}, {which}: {len(scores)} markets")
        for name, errors in scores.items():
            bound, known = 0.005 if "+" in str(name) else 0.05, errors.dropna()
            print(
                f"  {name}: median {known.median():.2%}, worst {known.max():.2%}, "
                f"{(known <= bound).sum()} of {len(known)} within {bound:.1%}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--markets", type=int, default=60)
    parser.add_argument("--seed", type=int, default=13)
    options = parser.parse_args()
    warnings.simplefilter("ignore", nlp.ModelWarning)
    numbers = range(2, 3 * options.markets, 3)  # Every third market has a constant elasticity.
    noisy = [random_market("noisy", number, options.seed) for number in numbers]
    show("Assumed, noisy buyers", noisy, assumed)
    exact = [replace(market, buyers=replace(market.buyers, noise=Noise())) for market in noisy]
    show("Assumed, exact buyers", exact, assumed)
    every = [random_market("noisy", number, options.seed) for number in range(options.markets)]
    show("Estimated, noisy buyers", every, estimated)


if __name__ == "__main__":
    main()
