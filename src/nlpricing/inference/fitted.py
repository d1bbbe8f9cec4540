"""What a fit says about the regimes that it saw."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.model.population import Population


def fitted_cdf(analysis: Analysis, group: int, regime: int, q: Array) -> Array:
    """Return the share of a regime's buyers who, by the estimates, buy at most each q."""
    buyers = analysis.point.population(group, regime)
    return buyers.share_below(buyers.choose(analysis.point.schedules[group][regime]), q)


def unexplained_share(analysis: Analysis, group: int) -> float:
    """Return the misfit of the gaps between the regimes' CDFs, over the gaps that prices cause.

    Each gap is an area between CDFs, so it is in units of mean quantity.
    """
    point, regimes = analysis.point, range(len(analysis.panel.regimes))
    samples = [analysis.sample(group, regime) for regime in regimes]
    # Midway between readings, a rounded purchase and an exact one are on the same side.
    q = np.unique(samples[-1].thinned(60)[:-1])
    bought = samples[-1].quantity
    q = (q + bought[np.searchsorted(bought, q, "right").clip(max=len(bought) - 1)]) / 2
    q = q[q < (analysis.markets[group].ceiling or np.inf)]
    widths = np.gradient(q) if len(q) > 1 else np.ones(len(q))
    by_price = []
    for regime, schedule in enumerate(point.schedules[group]):
        buyers = Population(point.demands[group], regimes[-1], point.tau[:, [regime]])
        by_price.append(buyers.share_below(buyers.choose(schedule), q))
    misfit = [sample.cdf(q) - fitted_cdf(analysis, group, j, q) for j, sample in enumerate(samples)]
    weights = np.array([sample.size for sample in samples])

    def area(cdfs: list[Array]) -> float:
        return float(weights @ np.abs(cdfs - np.average(cdfs, axis=0, weights=weights)) @ widths)

    return area(misfit) / max(area(by_price), 1e-300)
