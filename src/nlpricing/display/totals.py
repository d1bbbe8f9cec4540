"""Who pays what, and what the shifters do, as labelled tables."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.display.tables import marked
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.assumed.assumption import in_words
from nlpricing.inference.bands import band
from nlpricing.policy import impacts, shifts
from nlpricing.policy.counterfactual import Prediction

_CASES = ("today", "no_response", "after")


def bill_impacts(analysis: Analysis, prediction: Prediction, level: float) -> pd.DataFrame:
    """Return the mean bill in each decile of quantity."""
    quantity, today, unmoved, more = impacts.by_decile(analysis, prediction)
    point, draws = prediction.point, prediction.draws
    change = point.averaged(point.bills[..., None], "decile")[0]
    lower = upper = np.full(len(today), np.nan)
    if draws is not None:
        lower, upper = band(change, draws.averaged(draws.bills[..., None], "decile"), level, False)
    columns = {
        "bill_today": today,
        "bill_no_response": today + unmoved,
        "bill_after": today + change,
        "share_paying_more": more.round(10),
        "change": change,
        "lower": lower,
        "upper": upper,
        "quantity_today": quantity,
    }
    table = pd.DataFrame(columns, index=pd.RangeIndex(1, 11, name="decile"))
    return marked(table, prediction.assumed)


def by_tier(analysis: Analysis, prediction: Prediction) -> pd.DataFrame:
    """Return the totals of each class and tier."""
    totals = impacts.by_tier(analysis, prediction)
    index = pd.MultiIndex.from_arrays(
        [
            pd.Index([_class_name(analysis, buyers) for buyers, _ in totals], dtype=object),
            pd.Index([tier for _, tier in totals], dtype=object),
        ],
        names=["class", "tier"],
    )
    columns = [f"{outcome}_{case}" for outcome in ("quantity", "revenue") for case in _CASES]
    table = pd.DataFrame([own.ravel() for own in totals.values()], index, columns)
    return marked(table, prediction.assumed)


def typical_bills(analysis: Analysis, prediction: Prediction) -> pd.DataFrame:
    """Return each class's bills at a low, the median and a high quantity, without a response."""
    rows = [
        (_class_name(analysis, buyers), use, *amounts)
        for buyers, own in impacts.typical_bills(analysis, prediction).items()
        for use, amounts in zip(impacts.TYPICAL, own.T, strict=True)
    ]
    return pd.DataFrame(
        rows, columns=["class", "use", "quantity", "bill_today", "bill"], dtype=object
    )


def _class_name(analysis: Analysis, buyers: impacts.BuyerClass) -> Hashable:
    group = analysis.panel.groups[buyers.group]
    labels = [*[group] * (group is not None), *buyers.labels] or ["all"]
    return labels[0] if len(labels) == 1 else ", ".join(map(str, labels))


def shifter_effects(
    analysis: Analysis, groups: Sequence[int], regime: int, level: float
) -> pd.DataFrame:
    if all(each.rows for each in analysis.panel.shifters):
        raise SettingsError(
            f"This fit has no shifters. Name their columns with {argument('shifters')}. One that "
            f"picks each row's schedule does not count."
        )
    names, shares = shifts.shifter_effects(analysis, groups, regime)
    index = [str(name) if label is None else f"{name}={label}" for name, label in names]
    lower, upper = band(shares[0], shares[1:], level, uniform=False)
    columns = {"estimate": shares[0], "lower": lower, "upper": upper}
    table = pd.DataFrame(columns, index=pd.Index(index, name="shifter"))
    table.attrs["terms"] = names
    return marked(table, in_words(analysis.request.assumed, analysis.panel, groups))
