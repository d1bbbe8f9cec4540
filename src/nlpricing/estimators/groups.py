"""One group's rows and tariffs, made into the market that an estimator takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from nlpricing.common.arrays import Array
from nlpricing.common.text import number
from nlpricing.estimators.enough_rows import check_enough_rows, check_quantities_vary
from nlpricing.estimators.market import Market
from nlpricing.estimators.mixture import FacedTariffs
from nlpricing.estimators.pools import MOST_APART, pool_label, pool_regimes, pooled_sample
from nlpricing.estimators.request import Request
from nlpricing.estimators.table import capabilities_of
from nlpricing.model.derived import rescaled
from nlpricing.model.schedule import Schedule
from nlpricing.model.schedules import Polynomial
from nlpricing.samples.binning import Binning, Distribution, bin_samples
from nlpricing.samples.covariate import Covariate
from nlpricing.samples.sample import Sample

_NONE = Polynomial([0])
"""The mean schedule of a regime in which a group has no rows."""


@dataclass(frozen=True)
class PreparedGroup:
    market: Market
    binnings: list[Binning]
    rows: list[Array | slice]
    """The rows of each regime's sample that the covariate's window keeps."""
    samples: Sequence[Sample]
    schedules: Sequence[Schedule]
    """These and `samples` are by regime of the panel, where the market's may be pools."""

    def resamplers(self, members: Sequence[csr_array]) -> list[Callable[[Array], Distribution]]:
        parts = zip(self.binnings, members, self.rows, strict=True)
        return [binning.resampler(pools[rows]) for binning, pools, rows in parts]


def prepare_group(
    request: Request,
    group: int,
    tariffs: Sequence[Schedule],
    covariate: Covariate | None,
    at: float | None,
) -> PreparedGroup:
    """Weight the rows towards a value of any covariate, pool very many regimes, and bin."""
    panel, least, near = request.panel, request.settings.min_rows, ""
    samples, labels, schedules, faced = panel.samples[group], panel.regimes, tariffs, None
    rows: list[Array | slice] = [slice(None)] * len(samples)
    if covariate is not None and at is not None:
        windows = [covariate.around(sample, at) for sample in samples]
        samples, rows = [window[0] for window in windows], [window[1] for window in windows]
        near = f" near a covariate of {number(at)}"
    if not (pooled := len(samples) > MOST_APART):
        check_enough_rows(samples, labels, least, near)
    elif not len(samples[-1]):
        check_enough_rows(samples[-1:], labels[-1:], 1, near)
    if any(each.rows for each in panel.shifters):
        faced = FacedTariffs(tariffs, panel.shifters)
        schedules = [faced.mean_in(x, j) if len(x) else _NONE for j, x in enumerate(samples)]
    fitted, prices = samples, schedules
    if pooled:
        # A pool has one tau, so its tariffs take in their own.
        tau = np.asarray(request.tau).tolist()
        faced = FacedTariffs(list(map(rescaled, tariffs, tau)), panel.shifters)
        pools = pool_regimes(samples, list(map(rescaled, schedules, tau)), labels, least)
        fitted = [pooled_sample(samples, members) for members in pools]
        prices = [faced.mean_in(sample, -1) for sample in fitted]
        labels = tuple(pool_label(labels, members) for members in pools)
        check_enough_rows(fitted, labels, least, near)
    check_quantities_vary(fitted, labels, capabilities_of(request.method).zeros)
    scale, binnings = bin_samples(fitted)
    market = Market(
        scale,
        [binning.point for binning in binnings],
        prices,
        np.ones((1, len(labels))),
        shifters=panel.shifters,
        top_code=request.top_code,
        side=-1 if request.role == "seller" else 1,
        cap=request.cap,
        labels=labels,
        faced=faced,
        common=panel.row_of(group),
    )
    return PreparedGroup(market.at_readings(), binnings, rows, samples, schedules)
