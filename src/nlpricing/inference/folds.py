"""Validate very many regimes in a few folds. Like tariffs are left out together."""

from collections.abc import Sequence

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import Error
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.market import Market
from nlpricing.inference.held_out import ByInterval, HeldOut, Refit, tested, untested
from nlpricing.samples.sample import Sample, Shifter
from nlpricing.samples.shifters import cells_of

FOLDS = 5


def hold_out_folds(analysis: Analysis, group: int) -> list[ByInterval]:
    """Predict each regime's mean, at its own shifters, from a fit that saw none of its pool."""
    market, regimes = analysis.markets[group], range(len(analysis.panel.regimes))
    results = [untested(HeldOut(j, None), "The group has no rows in it.") for j in regimes]
    pools = range(len(market.regimes))
    for fold in range(min(FOLDS, len(pools))):
        left_out, kept = pools[fold::FOLDS], [j for j in pools if j % FOLDS != fold]
        for each in _fold(analysis, group, left_out, kept):
            results[each["prediction"].regime] = each
    return results


def _fold(
    analysis: Analysis, group: int, left_out: Sequence[int], kept: Sequence[int]
) -> list[ByInterval]:
    market, results, refit = analysis.markets[group], [], None
    note, base = "Too few tariffs differ: a fit needs two, so validation needs three.", 0.0
    if len(kept) > 1:
        samples = [market.regimes[pool].sample for pool in kept]
        means = [sample.shares @ _recorded(market, sample) for sample in samples]
        base = float(np.average(means, weights=[sample.total_weight for sample in samples]))
        try:
            others = analysis.of_pools(group, kept)
            refit = Refit(others, group, analysis.request.seed)
        except Error as error:
            note = f"The other regimes cannot be fitted alone. {error}"
    for pool in (market.regimes[j].sample for j in left_out):
        bought, origin = _recorded(market, pool), np.asarray(pool.origin)
        variance = pool.shares @ (bought - pool.shares @ bought) ** 2
        errors = None  # Like tariffs are predicted equally well, so they share one's draws.
        for regime in np.unique(origin).tolist():
            rows = np.flatnonzero(origin == regime)
            sample = pool.take(rows)
            actual, noise = _mean(sample, bought[rows], variance)
            seen = HeldOut(regime, None, actual - base, noise)
            if refit is None:
                results.append(untested(seen, note))
            elif (mix := _mix_among(others.markets[group], sample)) is None:
                why = "No other fold has its shifters' labels, so their effect on it is unknown."
                results.append(untested(seen, why))
            else:
                parts = others.markets[group].mixture.parts(mix)
                tariff, tau = analysis.tariffs[group][regime], analysis.point.tau[0, regime]
                mean = refit.mean(parts, tariff, tau, drawn=errors is None)
                errors = mean - mean[0] if errors is None else errors
                results.append(tested(seen, mean[0] + errors - base))
    return results


def _recorded(market: Market, sample: Sample) -> Array:
    return sample.winsorised.clip(max=market.top_code or np.inf)


def _mean(sample: Sample, q: Array, variance: float) -> tuple[float, float]:
    """Return the mean and its standard error, which is no less than the pool's `variance` gives.

    A few skewed rows whose mean is low by chance have a low spread too, and would seem far off.
    """
    mean = float(sample.shares @ q)
    errors: Array = sample.shares * (q - mean)
    errors = errors if sample.buyer is None else np.bincount(sample.buyer, errors)
    return mean, float(np.sqrt(max(errors @ errors, variance / sample.size)))


def _mix_among(market: Market, sample: Sample) -> Array | None:
    """Give each row to a cell with its labels and the nearest numbers; None if there is none."""
    cells, shifters = market.cells, market.shifters
    if not shifters:
        return np.asarray(cells.mix[-1])
    own = cells_of([sample], shifters)
    gaps = sum(
        _gap(shifter, own.values[:, j], cells.values[:, j]) for j, shifter in enumerate(shifters)
    )
    found = np.isfinite(np.min(gaps, axis=1))
    if own.mass @ found < 0.99:
        return None
    return np.bincount(np.argmin(gaps, axis=1)[found], own.mass[found], len(cells.mass)) / (
        own.mass @ found
    )


def _gap(shifter: Shifter, own: Array, others: Array) -> Array:
    gaps = np.subtract.outer(own, others)
    return np.where(gaps, np.inf, 0) if shifter.labels else (gaps / (others.std() or 1)) ** 2
