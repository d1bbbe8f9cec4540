"""A synthetic stand-in for the mail carrier's confidential contracts, drawn from the model.

Quantities are in thousands of items. The parameters were fitted, by minimising relative
errors, to bring the population moments close to those of the paper's summary table, while keeping
each sector's two distributions far enough apart to be told from one another at its size.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from nlpricing.common.arrays import Array
from nlpricing.common.atomic import whole_file
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC
from nlpricing.model.choice import best_quantity
from nlpricing.model.schedules import Smooth

FIRST_PRICE = 0.0463
DISCOUNTS = {2009: 4.3e-5, 2012: 2.485e-4}
"""The schedule is FIRST_PRICE q - discount q**1.5."""

SCHEDULES = {
    2009: Smooth(lambda q: FIRST_PRICE - 1.5 * DISCOUNTS[2009] * np.sqrt(q)),
    2012: Smooth(lambda q: FIRST_PRICE - 1.5 * DISCOUNTS[2012] * np.sqrt(q)),
}
"""All sectors face these. Volume discounts deepen, and the first item costs the same."""

SHOCK_SD, SHOCK_CORRELATION = 0.002, -0.3
"""The shock to the unit price, and its correlation with the normal score of a buyer's rank."""


@dataclass(frozen=True)
class Sector:
    """u'(q) = FIRST_PRICE - bend sqrt(q) - slope q.

    Types are those under which quantities in 2012 are lognormal, cut off at `top`.
    """

    contracts: Mapping[int, int]
    bend: float
    slope: float
    median: float
    spread: float
    top: float

    def marginal_utility(self, q: Array) -> Array:
        return FIRST_PRICE - self.bend * np.sqrt(q) - self.slope * q

    def utility(self, q: Array) -> Array:
        return FIRST_PRICE * q - self.bend * q**1.5 / 1.5 - self.slope * q**2 / 2

    def type_quantile(self, ranks: Array) -> Array:
        """Return taste net of the price shock, which is what decides the quantity."""
        kept = ndtr(np.log(self.top / self.median) / self.spread)
        q = self.median * np.exp(self.spread * ndtri(ranks * kept))
        return SCHEDULES[2012].marginal(q) - self.marginal_utility(q)

    def draw(self, year: int, count: int, generator: np.random.Generator) -> pd.DataFrame:
        """Return contracts, each at its buyer's optimum, with the shock and taste behind it."""
        ranks, others = (_stratified(count, generator) for _ in range(2))
        own = np.sqrt(1 - SHOCK_CORRELATION**2) * ndtri(others)
        shock = SHOCK_SD * (SHOCK_CORRELATION * ndtri(ranks) + own)
        types, schedule = self.type_quantile(ranks), SCHEDULES[year]
        grid = np.append(0, np.geomspace(1e-3, 1.1 * self.top, 4000))
        q = best_quantity(types, grid, schedule.payment(grid) - self.utility(grid))
        payment = schedule.payment(q) + q * shock
        return pd.DataFrame(
            {
                "year": year,
                "quantity": q,
                "payment": payment,
                "shock": shock,
                "taste": types + shock,
            }
        )


SECTORS = {
    "Breakdown": Sector({2009: 84, 2012: 323}, 3.93e-4, 2.83e-5, 210, 1.045, 1500),
    "Car Dealers": Sector({2009: 621, 2012: 363}, 5.56e-4, 7.26e-5, 84.9, 1.144, 1348),
    "Elec Shops": Sector({2009: 169, 2012: 393}, 7.10e-4, 2.00e-5, 113, 1.509, 1251),
    "Health Aid": Sector({2009: 453, 2012: 454}, 7.66e-4, 3.22e-5, 195, 1.430, 1277),
}
"""The sectors that pass the sample rules, with the paper's numbers of contracts."""

FAILING = {
    "Video Rental": replace(SECTORS["Elec Shops"], contracts={2009: 430}),
    "Solar Panels": replace(SECTORS["Health Aid"], contracts={2012: 150}),
    "Florists": replace(SECTORS["Car Dealers"], contracts={2009: 70, 2012: 95}),
}
_MISTYPED = (0.001, 2_000_000.0)
"""Quantities of a test order and of a typing error, one of each per sector and year."""


def _stratified(count: int, generator: np.random.Generator) -> Array:
    """Return one rank from each of `count` equal cells, so that no seed strays from the table."""
    return (generator.permutation(count) + generator.uniform(0.1, 0.9, count)) / count


def draw_contracts(seed: int) -> pd.DataFrame:
    """Return the table, with rows and sectors for each of the sample rules to drop."""
    generator, parts = np.random.default_rng(seed), []
    for name, sector in (SECTORS | FAILING).items():
        for year, count in sector.contracts.items():
            rows = sector.draw(year, count, generator)
            if name in SECTORS:
                q = np.array(_MISTYPED)
                odd = pd.DataFrame({"year": year, "quantity": q, "payment": FIRST_PRICE * q})
                rows = pd.concat([rows, odd])
            parts.append(rows.assign(sector=name))
    table = pd.concat(parts, ignore_index=True)[["sector", "year", "quantity", "payment"]]
    return table.round({"quantity": 3, "payment": 6}).assign(**{MARKER_COLUMN: SYNTHETIC})


def write_stand_in(path: Path | str, seed: int) -> None:
    with whole_file(path) as temporary:
        draw_contracts(seed).to_csv(temporary, index=False, lineterminator="\n")


def stand_in_settings(section: Mapping[str, Any]) -> dict[str, Any]:
    """Add to the config's `application` that the stand-in has no inflation.

    The default config cannot say so, since it also lies under the config of a user's own table.
    """
    if section.get("deflator") or section["columns"].get("regime") != "year":
        return dict(section)
    names = {str(k): v for k, v in ((section.get("labels") or {}).get("regime") or {}).items()}
    return {**section, "deflator": {names.get(str(year), str(year)): 1 for year in SCHEDULES}}
