"""Leave out each regime in turn, and predict its change in mean quantity from the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, get_args

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import Error
from nlpricing.estimators.analysis import Analysis, Solution
from nlpricing.estimators.model_error import Correction, IntervalKind
from nlpricing.estimators.variation import (
    ABSORBED,
    price_variation,
    rests_on_bunching,
)
from nlpricing.inference.observed import ObservedMeans
from nlpricing.model.population import Population
from nlpricing.model.rank_shift import shifted

_DRAWS = 199
"""A refit's draws. They give its standard error to within a twentieth."""


@dataclass(frozen=True)
class HeldOut:
    """The change from regime `start` to the left-out `regime`. A `note` says why it is no test."""

    regime: int
    start: int
    actual: float = np.nan
    actual_error: float = np.nan
    estimate: float = np.nan
    draws: Array = field(default_factory=lambda: np.full(_DRAWS, np.nan))
    note: str = ""

    @property
    def z(self) -> float:
        """The miss in standard errors, with the two errors taken as independent.

        An extrapolation's interval is lopsided, so its error is read from the half of the 90%
        interval that faces the actual change.
        """
        miss = self.estimate - self.actual
        spread = (np.quantile(self.draws, 0.05 if miss > 0 else 0.95) - self.estimate) / 1.645
        return float(miss / max(np.hypot(spread, self.actual_error), 1e-300))


ByInterval: TypeAlias = dict[IntervalKind, HeldOut]
"""One left-out regime under each kind of interval, since both come from one refit."""


def hold_out_each(analysis: Analysis, group: int) -> list[ByInterval]:
    """Validate one group. The change is from the reference, and for it from the regime before."""
    market = analysis.markets[group]
    count, observed = len(market.regimes), ObservedMeans(market)
    results, absorbed = [], market.rises and rests_on_bunching(market)
    for regime in range(count):
        start = count - 1 - (regime == count - 1)
        if absorbed or (actual := observed.change(start, regime)) is None:
            note = "The shifters tell this regime from the others, so its own change is not seen."
            results.append(_untested(HeldOut(regime, start), note))
        else:
            results.append(_predicted(analysis, group, HeldOut(regime, start, *actual)))
    return results


def _untested(seen: HeldOut, note: str) -> ByInterval:
    return dict.fromkeys(get_args(IntervalKind), replace(seen, note=note))


def _predicted(analysis: Analysis, group: int, seen: HeldOut) -> ByInterval:
    start, end = seen.start, seen.regime
    others = [regime for regime in range(len(analysis.panel.regimes)) if regime != end]
    if len(others) < 2:
        return _untested(
            seen, "Too few regimes remain: a fit needs two, so validation needs three."
        )
    schedules, tau = analysis.point.schedules[group], analysis.point.tau

    def changes(solution: Solution, *corrections: Correction | None) -> Array:
        """Return the change in each draw, with a row for each correction."""
        means = np.empty((2, len(corrections), len(solution.tau)))
        for side, regime in enumerate((start, end)):
            buyers = Population(solution.demands[0], others.index(start), tau[:, [regime]], 20)
            plain = buyers.recorded(schedules[regime], analysis.request.top_code)
            for row, correction in enumerate(corrections):
                recorded = plain
                if correction is not None:
                    error = correction(schedules[regime], tau[0, regime])
                    [recorded] = shifted(buyers, error, plain, plain)
                means[side, row] = buyers.mean(recorded)
        return np.asarray(means[1] - means[0])

    kinds = get_args(IntervalKind)
    try:
        refit = Analysis(analysis.settled.only([group], others))
        redrawn = refit.draw(_DRAWS, analysis.request.seed + group)
        draws = changes(redrawn, *(refit.correction(0, redrawn, kind) for kind in kinds))
        seen = replace(seen, estimate=changes(refit.point, refit.correction(0)).item())
    except Error as error:
        return _untested(seen, f"The other regimes cannot be fitted alone. {error}")
    if price_variation(refit.markets[0]) < ABSORBED:
        note = (
            "Without this regime the shifters absorb the differences in price levels, so its "
            "prediction rests on the tariffs' shapes alone and does not test the full fit."
        )
        seen = replace(seen, note=note)
    return {kind: replace(seen, draws=own) for kind, own in zip(kinds, draws, strict=True)}


def pooled(
    analysis: Analysis, groups: Sequence[int], each: Sequence[list[HeldOut]]
) -> list[HeldOut]:
    """Average the groups' changes by their weight in the regime that a change starts from."""
    results = []
    for parts in zip(*each, strict=True):
        regime, start = parts[0].regime, parts[0].start
        weights = np.array([analysis.sample(group, start).total_weight for group in groups])
        if (predicted := np.array([not part.note for part in parts])).any():
            weights = weights * predicted
        kept = [(part, w / weights.sum()) for part, w in zip(parts, weights, strict=True) if w]
        note = "" if predicted.all() else next(part.note for part in parts if part.note)
        if predicted.any() and note:
            note = f"Without {np.sum(~predicted)} of the {len(parts)} groups. {note}"
        actual, estimate, draws = (
            sum(share * getattr(part, name) for part, share in kept)
            for name in ("actual", "estimate", "draws")
        )
        error = np.sqrt(sum((share * part.actual_error) ** 2 for part, share in kept))
        results.append(HeldOut(regime, start, actual, error, estimate, np.asarray(draws), note))
    return results
