"""Print the CPU seconds of a design, with its correction and intervals, and of its frontier.

    python benchmarks/design.py

Ten times the blocks should take less than ten times as long, and the ratios are printed too.
Each fit has 499 draws, which are taken before the clock starts.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Read once, when numpy loads.

import time
import warnings

import nlpricing as nlp
from nlpricing.replication.simulation.random_markets import random_market
from nlpricing.report import example


def measure(title: str, fit: nlp.Fit, blocks: int, cost: float) -> tuple[float, float]:
    start = time.process_time()
    best = fit.design("surplus", blocks=blocks, marginal_cost=cost, revenue_change=0)
    designed = time.process_time()
    points = len(best.frontier)
    seconds = designed - start, time.process_time() - designed
    print(
        f"{title}, {fit.method}, {blocks} blocks: design {seconds[0]:.1f} s, "
        f"frontier of {points} points {seconds[1]:.1f} s"
    )
    return seconds


def main() -> None:
    warnings.simplefilter("ignore", nlp.ModelWarning)
    columns = {"quantity": "m3", "regime": "year", "group": "home"}
    water = nlp.estimate(example.draw_bills(), prices=example.TARIFFS, draws=499, **columns)
    measure("Synthetic water bills, two groups", water, 3, 1.2)
    market = random_market("noisy", 0)
    noisy = nlp.estimate(market.sample(5000), draws=499, **market.arguments)
    title, cost = "Synthetic noisy market, one group", 0.6 * market.price_range[0]
    # The first design of a fit also finds the model's error, which would flatter a ratio.
    noisy.design("surplus", blocks=1, marginal_cost=cost)
    for blocks in (2, 3, 5):
        few, many = (measure(title, noisy, count, cost) for count in (blocks, 10 * blocks))
        print(
            f"From {blocks} to {10 * blocks} blocks: design {many[0] / few[0]:.1f} times as long, "
            f"frontier {many[1] / few[1]:.1f} times"
        )


if __name__ == "__main__":
    main()
