"""A synthetic water utility: three years of block tariffs, monthly bills and a proposal."""

import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from nlpricing.common.arrays import Array
from nlpricing.common.atomic import whole_directory
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC
from nlpricing.model.choice import best_quantity, choice_grid
from nlpricing.model.schedules import Blocks, Polynomial, Schedule

TARIFFS: dict[int, Polynomial | Blocks] = {
    2022: Polynomial([2.0], fixed=8),
    2023: Blocks([15], [1.8, 2.6], fixed=8),
    2024: Blocks([10, 25], [1.6, 2.6, 3.2], fixed=6),
}
PROPOSAL = Blocks([12, 22], [1.5, 2.8, 3.6], fixed=5)

_VACANT, _UNREAD = 0.004, 0.002
"""The shares of bills with a quantity of zero, and with none."""


@dataclass(frozen=True)
class Home:
    """u'(q) = 7 - 6 log(1 + q / `scale`), and types are `top` times a Beta(2, 3) variable."""

    bills: int
    scale: float
    top: float

    def utility(self, q: Array) -> Array:
        return 13 * q - 6 * (self.scale + q) * np.log1p(q / self.scale)

    def type_quantile(self, ranks: Array) -> Array:
        return self.top * betaincinv(2, 3, ranks)

    def demand(self, ranks: Array, tariff: Schedule) -> Array:
        grid = choice_grid(np.linspace(0, 150, 3001), tariff._kinks)
        net_cost = tariff.payment(grid) - self.utility(grid)
        return best_quantity(self.type_quantile(ranks), grid, net_cost)


HOMES = {"flat": Home(2500, 3.0, 11.0), "house": Home(3500, 5.0, 12.0)}


def draw_bills(seed: int = 0) -> pd.DataFrame:
    """Return independent draws of each year's buyers, with a few vacant homes and unread meters."""
    generator, parts = np.random.default_rng(seed), []
    for year, tariff in TARIFFS.items():
        for name, home in HOMES.items():
            q = home.demand(generator.random(home.bills), tariff).round(2)
            fault = generator.random(home.bills)
            q = np.select([fault < _VACANT, fault > 1 - _UNREAD], [0.0, np.nan], q)
            bill = tariff.payment(q).round(2)
            parts.append(pd.DataFrame({"year": year, "home": name, "m3": q, "bill": bill}))
    return pd.concat(parts, ignore_index=True).assign(**{MARKER_COLUMN: SYNTHETIC})


def write_example(folder: Path) -> str:
    """Write the bills and tariffs, and return the command that evaluates the proposal."""
    head = "# Synthetic. Limits are in cubic metres a month, rates per cubic metre.\n"
    years = "".join(f"{year}:\n{_yaml(tariff, '  ')}" for year, tariff in TARIFFS.items())
    files = {
        "bills.csv": draw_bills().to_csv(index=False, lineterminator="\n").encode(),
        "tariffs.yaml": (head + years).encode(),
        "proposal.yaml": (head + _yaml(PROPOSAL, "")).encode(),
    }

    def unchanged(path: Path) -> bool:
        return path.name in files and path.is_file() and path.read_bytes() == files[path.name]

    with whole_directory(folder, ours=unchanged) as staging:
        for name, content in files.items():
            (staging / name).write_bytes(content)
    bills, tariffs, proposal, out = (str(folder / name) for name in (*files, "report"))
    words = ["nlpricing", "estimate", bills, "--quantity", "m3", "--regime", "year"]
    words += ["--group", "home", "--prices", tariffs, "--tariff", proposal, "--out", out]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _yaml(tariff: Polynomial | Blocks, indent: str) -> str:
    fields: dict[str, object]
    if isinstance(tariff, Blocks):
        fields = {"limits": [round(limit) for limit in tariff.limits], "rates": list(tariff.rates)}
    else:
        [rate] = tariff.coefficients
        fields = {"rate": rate}
    fields["fixed"] = tariff.fixed
    return "".join(f"{indent}{key}: {value}\n" for key, value in fields.items())
