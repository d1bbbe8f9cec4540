"""Apply the paper's sample rules, and record what each one drops."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nlpricing.io.ledger import Dropped
from nlpricing.io.source import SampleRules


def apply_rules(rows: pd.DataFrame, rules: SampleRules) -> Iterator[tuple[Dropped, pd.Index]]:
    """Yield what each rule in force drops, in the paper's order, with the lines it drops.

    `rows` has the columns group, regime and quantity, with no missing or zero value.
    """

    def absent(rows: pd.DataFrame) -> pd.Series:
        seen = rows.groupby("group", sort=False)["regime"].transform("nunique")
        return seen < rows["regime"].nunique()

    def small(rows: pd.DataFrame) -> pd.Series:
        return rows.groupby("group", sort=False)["regime"].transform("size") < rules.min_contracts

    def outlying(rows: pd.DataFrame) -> pd.Series:
        # On the scale of quantities themselves, a skewed sample could have no small outlier.
        size = np.log(rows["quantity"])
        cells = size.groupby([rows["group"], rows["regime"]], sort=False, observed=True)
        low, high = cells.transform("quantile", 0.25), cells.transform("quantile", 0.75)
        reach = rules.outlier_fence * (high - low)
        # Where most values tie, the range is zero and would make outliers of all the others.
        return (reach > 0) & ((size < low - reach) | (size > high + reach))

    steps = []
    if rules.in_every_regime:
        steps.append(("group absent from a regime", absent))
    if rules.min_contracts:
        steps.append((f"group with fewer than {rules.min_contracts:,} rows", small))
    if rules.outlier_fence is not None:
        reason = f"log quantity over {rules.outlier_fence:g} interquartile ranges past a quartile"
        steps.append((reason, outlying))
    for reason, rule in steps:
        fails = rule(rows).to_numpy(bool) if len(rows) else np.zeros(0, bool)
        lost, rows = rows[fails], rows[~fails]
        left = set(rows["group"].unique())
        gone = tuple(group for group in lost["group"].unique().tolist() if group not in left)
        yield Dropped(reason, len(lost), gone), lost.index
