"""What a fit says about the regimes that it saw."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.mixture import Part
from nlpricing.model.demand import Demand
from nlpricing.model.schedule import Schedule


def fitted_cdf(analysis: Analysis, group: int, regime: int, q: Array) -> Array:
    """Return the share of a regime's buyers who, by the estimates, buy at most each q."""
    demand, tau = analysis.point.demands[group], analysis.point.tau[:, [regime]]
    tariff = analysis.tariffs[group][regime]
    parts = analysis.parts(group, regime)
    return np.sum([_share_below(demand, x, tau, x.schedule(tariff), q) for x in parts], axis=0)


def _share_below(demand: Demand, part: Part, tau: Array, schedule: Schedule, q: Array) -> Array:
    buyers = part.population(demand, tau)
    return part.share * buyers.share_below(buyers.choose(schedule), q)


def unexplained_share(analysis: Analysis, group: int) -> float:
    """Return the misfit of the gaps between the regimes' CDFs, over the gaps that prices cause.

    Each gap is an area between CDFs, so it is in units of mean quantity.
    """
    market, demand = analysis.markets[group], analysis.point.demands[group]
    samples = [regime.sample for regime in market.regimes]
    # Midway between readings, a rounded purchase and an exact one are on the same side.
    q = np.unique(samples[-1].thinned(60)[:-1])
    bought = samples[-1].quantity
    q = (q + bought[np.searchsorted(bought, q, "right").clip(max=len(bought) - 1)]) / 2
    q = q[q < (market.ceiling or np.inf)]
    widths = np.gradient(q) if len(q) > 1 else np.ones(len(q))
    reference = Part(market.cells.mix[-1])
    by_price = [
        _share_below(demand, reference, market.tau[:, [regime]], schedule, q)
        for regime, schedule in enumerate(market.schedules)
    ]
    misfit = [sample.cdf(q) for sample in samples]
    for offer in market.offers:
        tau = market.tau[:, [offer.regime]]
        misfit[offer.regime] -= _share_below(demand, offer.part, tau, offer.schedule, q)
    weights = np.array([sample.size for sample in samples])

    def area(cdfs: list[Array]) -> float:
        return float(weights @ np.abs(cdfs - np.average(cdfs, axis=0, weights=weights)) @ widths)

    return area(misfit) / max(area(by_price), 1e-300)
