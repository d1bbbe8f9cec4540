"""Proposals side by side and a designed tariff, as labelled tables."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from textwrap import fill

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.text import number, terminal_text
from nlpricing.display import tables
from nlpricing.display.sheets import tariff_table
from nlpricing.inference.bands import band
from nlpricing.model.schedule import Schedule
from nlpricing.policy.counterfactual import OUTCOMES, Effects
from nlpricing.policy.design import Designer
from nlpricing.policy.goal import OBJECTIVES
from nlpricing.policy.optimum import GAIN, Constraint, Optimum
from nlpricing.policy.search import Trial

PREDICTION_INTERVAL = (
    "A prediction interval allows for sampling error and for the model's own error, which is "
    "judged from how the model missed the observed regimes."
)
_FROM_MEANS = "Except by the paper's estimators, predictions start from the observed means."


def differences(
    points: Mapping[Hashable, Effects], draws: Mapping[Hashable, Effects] | None, level: float
) -> pd.DataFrame:
    """Set each proposal against each earlier one. Their errors are shared, and largely cancel."""

    def gap(held: Mapping[Hashable, Effects], first: Hashable, second: Hashable) -> Array:
        return held[second].averaged(held[second].changes - held[first].changes, None)

    rows = []
    for first, second in combinations(points, 2):
        estimate = gap(points, first, second)[0]
        lower = upper = higher = np.full(len(OUTCOMES), np.nan)
        if draws is not None:
            gaps = gap(draws, first, second)
            (lower, upper), higher = band(estimate, gaps, level, False), (gaps > 0).mean(axis=0)
        cells = zip(OUTCOMES, estimate, lower, upper, higher, strict=True)
        rows += [(second, first, *cell) for cell in cells]
    columns = ["proposal", "against", "outcome", "estimate", "lower", "upper", "share_higher"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:3])


@dataclass(frozen=True, eq=False, repr=False)
class BestTariff:
    """What `Fit.design` returns. All changes are per buyer, from the baseline regime.

    Attributes:
        schedule: The tariff: an `nlp.Blocks`, or of the `form` that was asked for. It differs by
            row, and has charges on top, where the baseline does.
        table: Its counterfactual, as `Fit.counterfactual` gives it with prediction intervals.
        gain: The changes in profit, buyers' surplus and welfare, with intervals. A search favours
            a tariff whose errors flatter it, so that `optimism` has been taken off.
        constraints: Each constraint's limit and estimate as shares of the baseline, whether it
            binds, and the share of draws in which it holds.
        notes: Sentences on what was assumed, and on the bounds that bind.
        diagnostics: Doubts about the counterfactual.
    """

    schedule: Schedule
    table: pd.DataFrame
    gain: pd.DataFrame
    constraints: pd.DataFrame
    notes: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...]
    _designer: Designer
    _chosen: Trial

    @property
    def form(self) -> str:
        """The kind of tariff that was searched: "blocks", "volume" or "menu"."""
        return self._designer.tariffs.template.form

    @property
    def blocks(self) -> int:
        """The number of blocks, or of plans, that was searched."""
        return self._designer.tariffs.blocks

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The most surplus at each profit, under the other constraints and with no correction."""
        designer, rows = self._designer, []
        for trial in designer.frontier(self._chosen):
            profit, surplus, _, _, quantity, *_ = trial.measures * designer.measure.units
            rows.append((profit, surplus, quantity, trial.schedule, trial is self._chosen))
        table = pd.DataFrame(rows, columns=["profit", "surplus", "quantity", "schedule", "chosen"])
        return tables.marked(table, self.table.attrs.get("assumed", ""))

    def __repr__(self) -> str:
        goal, sheet = self._designer.goal, tariff_table({None: self.schedule})
        # Its cells hold spaces, so one would not part them.
        sheet = (
            sheet.map(terminal_text).radd("  ").rename(columns=lambda x: f"  {terminal_text(x)}")
        )
        parts = [f"The tariff with the most {goal.objective}", sheet.to_string(index=False)]
        for title, table in (
            ("Changes per buyer, with prediction intervals", self.table),
            ("Gains per buyer, less the search's optimism", self.gain),
            ("Constraints, as shares of the baseline", self.constraints.round(4)),
        ):
            if len(table):
                parts.append(f"{title}\n{table.to_string(float_format=number, index_names=False)}")
        basis = [f"{_FROM_MEANS} {PREDICTION_INTERVAL}"] * (not self._designer.tariffs.assumed)
        remarks = (*basis, *self.diagnostics, *self.notes)
        return "\n\n".join([*parts, *(fill(terminal_text(remark), 100) for remark in remarks)])


def best_tariff(best: Optimum, doubts: Iterable[Diagnostic], level: float) -> BestTariff:
    """Label the result of a design."""
    gain = pd.DataFrame(best.gain, pd.Index(OBJECTIVES, name="outcome"), GAIN)
    return BestTariff(
        best.chosen.schedule,
        tables.counterfactual(best.prediction, None, level),
        tables.marked(gain, best.prediction.assumed),
        pd.DataFrame(best.constraints, columns=list(Constraint._fields)).set_index("constraint"),
        best.notes,
        tuple(doubts),
        best.designer,
        best.chosen,
    )
