"""The table of held-out predictions for the RAND experiment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.replication.exhibits.tables import (
    Latex,
    number,
    panel_heading,
    write_csv,
    write_latex,
)
from nlpricing.replication.experiment.held_out import CAVEAT, METHODS, OUTCOMES, held_out

FORMS = {"outpdol": ".1f", "mdvis": ".2f"}
TITLE = "Each arm of the RAND experiment, predicted from the others"
NOTE = (
    "Real data. Each arm is left out, and its change from free care is predicted from the other "
    "three; for free care, the change from the 95% arm. Actual changes hold the mix of sites "
    "fixed, with standard errors by person in parentheses. In brackets is the miss, in standard "
    "errors of the prediction and the actual change together. The default is the likelihood, and "
    "the next column holds it to the paper's linear response. The sieve leaves out zeros and "
    "ignores sites; a dash means that it found nothing identified. Log price is log(1 + percent). "
    + CAVEAT
)


def write_held_out(config: Mapping[str, Any], csv_path: Path | str, tex_path: Path | str) -> None:
    table = held_out(config["experiment"]["level"], config["seed"])
    write_csv(table.assign(data="RAND Health Insurance Experiment", caveat=CAVEAT), csv_path)
    rows: list[list[str] | None] = []
    for outcome, title in OUTCOMES.items():
        rows += [None, [panel_heading(title, len(METHODS) + 2)]]
        rows += _panel(table[table["outcome"] == outcome], FORMS[outcome])
    write_latex(
        tex_path,
        caption=TITLE,
        note=NOTE,
        alignment="l" + "r" * (len(METHODS) + 1),
        header=["Left out", "Actual", *METHODS.values()],
        rows=rows[1:],
    )


def arm_title(percent: int) -> str:
    return f"{percent}%" if percent else "Free care"


def _panel(table: pd.DataFrame, form: str) -> list[list[str]]:
    rows = []
    for _, arm in table.groupby("left_out", sort=False):
        first = arm.iloc[0]
        changes = [number(change, form) for change in (first["actual"], *arm["estimate"])]
        error = Latex(f"({number(first['actual_std_error'], form)})")
        misses = [Latex("" if pd.isna(z) else f"[{number(z, '.1f')}]") for z in arm["z"]]
        rows += [[arm_title(first["left_out"]), *changes], ["", error, *misses]]
    paying = table[table["left_out"] > 0]
    means = paying["miss"].abs().groupby(paying["method"], sort=False).mean()
    return [*rows, ["Mean miss, paying arms", "", *(number(mean, ".0%") for mean in means)]]
