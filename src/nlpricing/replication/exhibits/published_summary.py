"""Match the summary table of a user's contracts with the one that the paper prints."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.io.source import MARKER_COLUMN
from nlpricing.samples.labels import label_key

PRINTED_TO = 0.005
"""Half a unit in the last place of the published moments."""


def observed_summary(application: Mapping[str, Any], results: Path | str) -> list[str]:
    """Return the path of the application's summary table, or none if it is the stand-in's."""
    own = application.get("path") or application.get("url")
    return [f"{results}/tables/{application['name']}_summary.csv"] if own else []


def read_observed(path: Path | None) -> pd.DataFrame | None:
    """Return the application's summary table, unless it has none or its data are synthetic."""
    if path is None:
        return None
    text = {"group": str, "regime": str}
    summary = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    return None if MARKER_COLUMN in summary else summary


def our_value(summary: pd.DataFrame, printed: Any) -> float:
    """Return the number that answers a row of published.csv, whose `design` is the year."""
    values = summary.get(_column(printed), pd.Series(np.nan, summary.index))
    return float(next(iter(values[_rows(summary, printed)]), np.nan))


def with_published(summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Add a `published_` column for each statistic, if any sector and year are the paper's."""
    summary = summary.copy()
    for printed in published[published["table"] == "summstats"].itertuples():
        if (rows := _rows(summary, printed)).any():
            summary.loc[rows, f"published_{_column(printed)}"] = printed.published
    return summary


def _column(printed: Any) -> str:
    return "contracts" if printed.statistic == "count" else f"{printed.target}_{printed.statistic}"


def _rows(summary: pd.DataFrame, printed: Any) -> pd.Series:
    sector, year = (summary[name].map(label_key) for name in ("group", "regime"))
    return (sector == label_key(printed.group)) & (year == label_key(printed.design))
