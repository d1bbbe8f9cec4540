"""One record for each experiment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.model.blocks import Blocks
from nlpricing.replication.experiments.files import PinnedFile
from nlpricing.report.rand import read_rand

Columns = dict[str, pd.Series]


def _flat(price: float) -> Blocks:
    return Blocks([], [price])


@dataclass(frozen=True)
class Experiment:
    """An arm is known by a number, its price or its bonus, from which `schedule` is made."""

    title: str
    authors: str
    arm_title: str
    file: PinnedFile | None
    """None for RAND, whose data come with statsmodels."""
    columns: Callable[[pd.DataFrame], Columns]
    """Picks the arm and quantity, and any person and site. A row that lacks one is left out."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Further arguments of `estimate`."""
    schedule: Callable[[float], Blocks] = _flat
    fitted_on: str | None = None
    """The experiment whose arms, with the first of these, predict the rest."""

    def rows(self, folder: Path | str) -> pd.DataFrame:
        table = self.file.read(folder) if self.file else read_rand()
        columns = {"person": range(len(table)), "site": 0, **self.columns(table)}
        return pd.DataFrame(columns).astype(float).dropna().reset_index(drop=True)


def _rand(table: pd.DataFrame) -> Columns:
    return {
        "arm": table["coins"] / 100,
        "quantity": table["outpdol"],
        "person": table["zper"],
        "site": table["site"],
    }


def _typing(arms: Mapping[str, float]) -> Callable[[pd.DataFrame], Columns]:
    return lambda table: {"arm": table["treatment"].map(arms), "quantity": table["buttonpresses"]}


def _gifts(table: pd.DataFrame) -> Columns:
    """The donor buys dollars for the charity, and a match makes them cheaper."""
    received = 1 + table["treatment"] + table["treat_ratio2"] + 2 * table["treat_ratio3"]
    return {"arm": 1 / received, "quantity": table["out_amountgive"] * received}


def _test_results(table: pd.DataFrame) -> Columns:
    pay = table["tinc"].dropna().round(2)
    return {"arm": pay.where(pay.isin([0, 0.19, 0.47, 0.95, 1.89, 2.84])), "quantity": table["got"]}


def _money_sooner(table: pd.DataFrame) -> Columns:
    """The budget limits the sooner payment to 20 / price, so no cap is common to the arms."""
    certain = (table["perc1"] == 100) & (table["perc2"] == 100)
    return {
        "arm": table["pratio"].where(certain),
        "quantity": table["cons1"].astype(float).round(2),
        "person": table["labnumber"],
    }


_PRESSES = PinnedFile(
    "MassimilianoPozzi/python_julia_structural_behavioral_economics",
    "698797ccd6505a91e917de20eec0c277adc1b278",
    "dellavigna-pope-2018/input/mturk_clean_data_short.dta",
    "ed278e19a1ed32d3a0e22226e455589af76fd168f9dfa262dba625ca9cad70fb",
)

EXPERIMENTS = {
    "rand": Experiment(
        title="Outpatient spending",
        authors="RAND Health Insurance Experiment",
        arm_title="Share of the bill paid",
        file=None,
        columns=_rand,
        options={"buyer": "person", "shifters": ["site"]},
    ),
    "typing": Experiment(
        title="Typing",
        authors="DellaVigna and Pope (2018)",
        arm_title="Cents a press",
        file=_PRESSES,
        columns=_typing({"2": 0.001, "1.1": 0.01, "1.4": 0.04, "1.2": 0.1}),
        options={"role": "seller"},
    ),
    "gifts": Experiment(
        title="Gifts",
        authors="Karlan and List (2007)",
        arm_title="Price of a dollar for the charity",
        file=PinnedFile(
            "itamarcaspi/experimentdatar",
            "f71a9d072aabadf4da95e71baa757842a2d295c9",
            "data/charitable.rda",
            "9ba804f241dbdb099e8f84c05a7ac96d5d76f54e3a8414d7282361a7860e42f4",
        ),
        columns=_gifts,
    ),
    "test_results": Experiment(
        title="Test results",
        authors="Thornton (2008)",
        arm_title="Dollars for collecting the result",
        file=PinnedFile(
            "cran/causaldata",
            "6d25e70297812a2e89a1a20e3bc24b32f6d3fbaf",
            "data/thornton_hiv.rda",
            "1bcdcfae859c7e9927c9c7d8be4117e6f94c0fae84e07c437154b68387b5e095",
        ),
        columns=_test_results,
        # Nobody can collect a result twice.
        options={"role": "seller", "cap": 1},
    ),
    "money_sooner": Experiment(
        title="Money sooner",
        authors="Andreoni and Sprenger (2012)",
        arm_title="Later dollars for a sooner one",
        file=PinnedFile(
            "agutieda/R-DEU",
            "8647f2c4acbf628a86c4023e7636284af68b9462",
            "CB/0-Prepare-Data/input/dataset.dta",
            "a5049adc7644c913a1fc7eef91e590f6aa0baa6fd4a2a28fc55debc7f9b03c03",
        ),
        columns=_money_sooner,
        options={"buyer": "person"},
    ),
    "typing_bonus": Experiment(
        title="Typing for a bonus",
        authors="DellaVigna and Pope (2018)",
        arm_title="Cents for reaching 2,000 presses",
        file=_PRESSES,
        columns=_typing({"1.3": 0, "5.1": 40, "5.3": 80}),
        schedule=lambda bonus: Blocks([1999.5], [0, 0], jumps=[bonus]) if bonus else _flat(0),
        fitted_on="typing",
    ),
}
FILES = {each.file.name: each.file for each in EXPERIMENTS.values() if each.file}
