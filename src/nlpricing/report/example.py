"""Files to try the command on: a synthetic water utility, and a real experiment."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from nlpricing.common.arrays import Array
from nlpricing.common.atomic import whole_directory
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC
from nlpricing.io.tariffs import tariff_text
from nlpricing.model.blocks import Blocks
from nlpricing.model.choice import best_quantity, choice_grid
from nlpricing.model.schedule import Schedule
from nlpricing.model.schedules import Polynomial
from nlpricing.report import rand

TARIFFS: dict[int, Polynomial | Blocks] = {
    2022: Polynomial([2.0], fixed=8),
    2023: Blocks([15], [1.8, 2.6], fixed=8),
    2024: Blocks([10, 25], [1.6, 2.6, 3.2], fixed=6),
}
PROPOSAL = Blocks([12, 22], [1.6, 2.9, 3.2], fixed=5)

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
        grid = choice_grid(np.linspace(0, 150, 3001), tariff.kink_points())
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


@dataclass(frozen=True)
class Example:
    introduction: str
    name: str
    """The name of the table's file."""
    table: pd.DataFrame
    options: str
    comment: str
    """What the tariffs' files say of themselves."""
    tariffs: Mapping[Any, Schedule]
    proposal: Schedule

    def write(self, folder: Path) -> str:
        """Write the table and the tariffs, and return the command that evaluates the proposal."""
        texts = {
            self.name: self.table.to_csv(index=False, lineterminator="\n"),
            "tariffs.yaml": f"# {self.comment}\n{tariff_text(self.tariffs)}",
            "proposal.yaml": f"# {self.comment}\n{tariff_text(self.proposal)}",
        }
        files = {name: text.encode() for name, text in texts.items()}

        def unchanged(path: Path) -> bool:
            return path.name in files and path.is_file() and path.read_bytes() == files[path.name]

        with whole_directory(folder, ours=unchanged) as staging:
            for name, content in files.items():
                (staging / name).write_bytes(content)
        table, tariffs, proposal, out = (str(folder / name) for name in (*files, "report"))
        words = ["nlpricing", "estimate", table, *self.options.split()]
        words += ["--prices", tariffs, "--tariff", proposal, "--out", out]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def water_example() -> Example:
    return Example(
        introduction="Wrote synthetic water bills, their tariffs and a proposal.",
        name="bills.csv",
        table=draw_bills(),
        options="--quantity m3 --regime year --group home",
        comment="Synthetic. Limits are in cubic metres a month, rates per cubic metre.",
        tariffs=TARIFFS,
        proposal=PROPOSAL,
    )


def rand_example() -> Example:
    return Example(
        introduction=(
            "Wrote the RAND experiment's outpatient spending by person and year, its plans and a\n"
            "proposal. The model's price index was chosen after seeing these data, so its\n"
            "held-out predictions here are an illustration, and not independent evidence."
        ),
        name="rand.csv",
        table=rand.read_rand(),
        options="--quantity outpdol --regime coins --buyer zper --shifters site",
        comment="A rate is the coinsurance: what the patient pays for a dollar of care.",
        tariffs=rand.PRICES,
        proposal=rand.PROPOSAL,
    )
