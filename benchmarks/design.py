"""Print the CPU seconds of a design, with its correction and intervals, and of its frontier.

    python benchmarks/design.py

Each fit has 499 draws, which are taken before the clock starts.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Read once, when numpy loads.

import time
import warnings

import nlpricing as nlp
from nlpricing.replication.simulation.random_markets import random_market
from nlpricing.report import example


def measure(title: str, fit: nlp.Fit, blocks: int, cost: float) -> None:
    start = time.process_time()
    best = fit.design("surplus", blocks=blocks, marginal_cost=cost, revenue_change=0)
    designed = time.process_time()
    points = len(best.frontier)
    print(
        f"{title}, {fit.method}, {blocks} blocks: design {designed - start:.1f} s, "
        f"frontier of {points} points {time.process_time() - designed:.1f} s"
    )


def main() -> None:
    warnings.simplefilter("ignore", nlp.ModelWarning)
    columns = {"quantity": "m3", "regime": "year", "group": "home"}
    water = nlp.estimate(example.draw_bills(), prices=example.TARIFFS, draws=499, **columns)
    measure("Synthetic water bills, two groups", water, 3, 1.2)
    market = random_market("noisy", 0)
    noisy = nlp.estimate(market.sample(5000), draws=499, **market.arguments)
    for blocks in (3, 10):
        measure("Synthetic noisy market, one group", noisy, blocks, 0.6 * market.price_range[0])


if __name__ == "__main__":
    main()
