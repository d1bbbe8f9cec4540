"""Leave out each regime in turn, and predict its change in mean quantity from the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlpricing.common.errors import Error
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.variation import (
    ABSORBED,
    price_variation,
    rests_on_bunching,
)
from nlpricing.inference.folds import hold_out_folds
from nlpricing.inference.held_out import ByInterval, HeldOut, Refit, tested, untested
from nlpricing.inference.observed import ObservedMeans


def hold_out_each(analysis: Analysis, group: int) -> list[ByInterval]:
    """Validate one group. The change is from the reference, and for it from the regime before."""
    if (market := analysis.markets[group]).pooled:
        return hold_out_folds(analysis, group)
    count, observed = len(market.regimes), ObservedMeans(market)
    results, absorbed = [], market.rises and rests_on_bunching(market)
    for regime in range(count):
        start = count - 1 - (regime == count - 1)
        if absorbed or (actual := observed.change(start, regime)) is None:
            note = "The shifters tell this regime from the others, so its own change is not seen."
            results.append(untested(HeldOut(regime, start), note))
        else:
            results.append(_predicted(analysis, group, HeldOut(regime, start, *actual), start))
    return results


def _predicted(analysis: Analysis, group: int, seen: HeldOut, start: int) -> ByInterval:
    end = seen.regime
    others = [regime for regime in range(len(analysis.panel.regimes)) if regime != end]
    if len(others) < 2:
        return untested(seen, "Too few regimes remain: a fit needs two, so validation needs three.")
    tariffs, tau = analysis.tariffs[group], analysis.point.tau[0]
    try:
        refit = Analysis(analysis.settled.only([group], others))
        predicted = Refit(refit, 0, analysis.request.seed + group)
    except Error as error:
        return untested(seen, f"The other regimes cannot be fitted alone. {error}")
    parts = refit.parts(0, others.index(start))
    try:
        before, after = (predicted.mean(parts, tariffs[j], tau[j]) for j in (start, end))
    except Error as error:
        return untested(seen, f"Its tariff does not cover the other regime's rows. {error}")
    if price_variation(refit.markets[0]) < ABSORBED:
        note = (
            "Without this regime the shifters absorb the differences in price levels, so its "
            "prediction rests on the tariffs' shapes alone and does not test the full fit."
        )
        seen = replace(seen, note=note)
    return tested(seen, after - before)


def pooled(
    analysis: Analysis, groups: Sequence[int], each: Sequence[list[HeldOut]]
) -> list[HeldOut]:
    """Average the groups' changes by their weight in the regime that a change starts from."""
    results = []
    for parts in zip(*each, strict=True):
        regime, start = parts[0].regime, parts[0].start
        place = regime if start is None else start
        weights = np.array([analysis.sample(group, place).total_weight for group in groups])
        if (predicted := np.array([not part.note for part in parts])).any():
            weights = weights * predicted
        weights = weights if weights.any() else weights + 1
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
