"""Do the columns that pick a schedule mean the same in every regime?"""

from collections.abc import Hashable, Iterator

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.estimators.comparison import CLEAR
from nlpricing.estimators.market import Market
from nlpricing.samples.labels import is_missing

_MOVES, _EMPTY = 0.03, 0.1
"""Gaps between regimes in a number's log, and in the share of empty cells, that shift mean quantity
by about as much as a small change of rates does."""

PICKING_COLUMN_EMPTY = DiagnosticKind(
    code="picking_column_empty",
    topic="identification",
    when="A column that picks the schedule is empty far more often in one regime than in another.",
    cause="a column that picks the schedule is unknown in some regimes",
    remedy="Fill it in for every regime, as from each account's later bills.",
)
PICKING_COLUMN_MOVES = DiagnosticKind(
    code="picking_column_moves",
    topic="identification",
    when="A number that sets the limits, such as a budget, differs between regimes by over 3%.",
    remedy=(
        "If it was changed by a rule, as budgets are cut in a drought, keep the old number in the "
        "column and put the change in that regime's limits."
    ),
    effect="none",
    said_if_consistent=True,
)


def check_picking_columns(market: Market) -> Iterator[Diagnostic]:
    for place, shifter in enumerate(market.shifters):
        for name in shifter.rows[0] if shifter.rows else ():
            values = [shifter.rows[int(kind)][name] for kind in market.cells.values[:, place]]
            empty = market.cells.mix @ list(map(is_missing, values))
            if np.ptp(empty) > _EMPTY:
                yield PICKING_COLUMN_EMPTY(
                    f"Column {name!r} is empty in {empty.max():.0%} of the rows of regime "
                    f"{market.labels[int(empty.argmax())]!r}. Those rows are taken to be like the "
                    f"others on average, and the response can be far off."
                )
            elif name in shifter.numbers:
                yield from _moves(market, name, np.array(values))


def _moves(market: Market, name: Hashable, sizes: Array) -> Iterator[Diagnostic]:
    mix, logs = market.cells.mix * (sizes > 0), np.log(np.where(sizes > 0, sizes, 1))
    if not mix.any(axis=1).all():
        return
    mix = mix / mix.sum(axis=1, keepdims=True)
    means = mix @ logs
    variances = (mix @ logs**2 - means**2).clip(0) / [regime.size for regime in market.regimes]
    low, high = means.argmin(), means.argmax()
    # The two are the extremes of several, which takes about one standard error more.
    if np.ptp(means) > max(_MOVES, (CLEAR + 1) * np.sqrt(variances[low] + variances[high])):
        yield PICKING_COLUMN_MOVES(
            f"Column {name!r} is {-np.expm1(-np.ptp(means)):.0%} lower in regime "
            f"{market.labels[low]!r} than in {market.labels[high]!r}. That is read as a "
            f"difference in the buyers, and not in their tariff."
        )
