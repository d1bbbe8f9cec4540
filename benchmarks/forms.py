"""The error of predictions on synthetic random markets under each form of tariff.

uv run python benchmarks/forms.py [FORM ...] [--markets 30] [--first 1] [--rows 5000]
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from row_markets import FORMS, random_market


def errors(form: str, seed: int, rows: int) -> dict[str, float]:
    """Return the errors as shares of the true changes, and whether the intervals hold those."""
    market = random_market(form, seed)
    fit, truth = market.fit(market.sample(rows, seed), draws=199), market.truth()
    with warnings.catch_warnings(action="ignore"):
        tables = [
            fit.counterfactual(market.proposal, interval=x) for x in ("confidence", "prediction")
        ]
    found = {name: tables[0].estimate[name] / true - 1 for name, true in truth.items()}
    for name, table in zip(("confidence", "prediction"), tables, strict=True):
        found[name] = table.lower["quantity"] <= truth["quantity"] <= table.upper["quantity"]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=FORMS)
    parser.add_argument("--markets", type=int, default=30)
    parser.add_argument("--first", type=int, default=1, help="The seed of the first market.")
    parser.add_argument("--rows", type=int, default=5000, help="The rows of each regime.")
    given = parser.parse_args()
    print("form          bias    s.e.   rms   median revenue error   90% intervals cover")
    for form in given.forms:
        seeds = range(given.first, given.first + given.markets)
        table = pd.DataFrame([errors(form, seed, given.rows) for seed in seeds])
        error = table["quantity"]
        print(
            f"{form:12} {error.mean():+6.1%} {error.sem():6.1%} {np.sqrt((error**2).mean()):6.1%} "
            f"{table['revenue'].median():+14.1%} {table['confidence'].mean():18.2f} "
            f"{table['prediction'].mean():5.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
