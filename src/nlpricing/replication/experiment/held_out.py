"""Predict each arm of the experiment from the other three, by every method."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nlpricing.common.errors import ModelWarning
from nlpricing.common.settings import Settings
from nlpricing.estimation import estimate
from nlpricing.replication.experiment.poisson import poisson_change
from nlpricing.report.rand import PRICES, read_rand

OUTCOMES = {"outpdol": "Outpatient spending, dollars", "mdvis": "Visits to a doctor"}
METHODS = {
    "default": "Default",
    "linear_price": "Linear in price",
    "sieve": "Sieve",
    "poisson_price": "Poisson, price",
    "poisson_log_price": "Poisson, log price",
}
CAVEAT = (
    "The default's price index was chosen after seeing these data, so this is an illustration and "
    "not independent evidence. The plans also capped a family's yearly outlay, which a flat price "
    "ignores. Families, not persons, were randomised, so the standard errors may be too small."
)

_FITS: dict[str, dict[str, Any]] = {
    "default": {"shifters": ["site"]},
    "linear_price": {"shifters": ["site"], "settings": Settings(price_curvature=0)},
    "sieve": {"method": "sieve"},
}
# Free care has no logarithm. Studies of these data add one to the coinsurance in percent.
_PRICE_TERMS: dict[str, Callable[[Any], Any]] = {
    "poisson_price": lambda percent: percent / 100,
    "poisson_log_price": np.log1p,
}


def held_out(level: float, seed: int) -> pd.DataFrame:
    """Return a row for each outcome, method and left-out arm."""
    persons, tables = read_rand(), {}
    for outcome in OUTCOMES:
        predictions = {
            method: _validate(persons, outcome, level, seed=seed, **arguments)
            for method, arguments in _FITS.items()
        }
        # The sieve sees neither zeros nor sites, so its own actual change is another one.
        actual = predictions["default"][["compared_with", "actual", "actual_std_error"]]
        for method, term in _PRICE_TERMS.items():
            starts = actual["compared_with"].items()
            rows = [_poisson(persons, outcome, term, arm, start, level) for arm, start in starts]
            predictions[method] = pd.DataFrame(rows, actual.index)
        for method, predicted in predictions.items():
            tables[outcome, method] = _judged(predicted, actual, level)
    return pd.concat(tables, names=["outcome", "method", "left_out"]).reset_index()


def _judged(predicted: pd.DataFrame, actual: pd.DataFrame, level: float) -> pd.DataFrame:
    """Add the miss, as a share of the actual change and in standard errors of both."""
    table = actual.join(predicted[["estimate", "lower", "upper"]]).assign(level=level)
    miss = table["estimate"] - table["actual"]
    if "actual" in predicted and np.allclose(predicted["actual"], actual["actual"]):
        z = predicted["z"]
    else:
        error = (table["upper"] - table["lower"]) / (2 * ndtri((1 + level) / 2))
        z = miss / np.hypot(error, table["actual_std_error"])
    return table.assign(z=z, miss=miss / table["actual"], note=predicted.get("note", ""))


def _validate(persons: pd.DataFrame, outcome: str, level: float, **arguments: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        fit = estimate(
            persons, quantity=outcome, regime="coins", prices=PRICES, buyer="zper", **arguments
        )
        table = fit.validate(level)
    return table.join(pd.DataFrame(table.attrs))


def _poisson(
    persons: pd.DataFrame,
    outcome: str,
    term: Callable[[Any], Any],
    left_out: Any,
    start: Any,
    level: float,
) -> dict[str, float]:
    """Predict the change for the persons of arm `start`, with errors clustered by person."""
    names = {outcome: "quantity", "coins": "arm", "zper": "person"}
    others = persons[persons["coins"] != left_out].rename(columns=names)
    change, error = poisson_change(others, term, start, left_out)
    reach = ndtri((1 + level) / 2) * error
    return {"estimate": change, "lower": change - reach, "upper": change + reach}
