"""Pool regimes whose tariffs are alike, so that no later step grows with their number.

A pool's buyers face the mean of its tariffs. To first order the distribution of purchases is linear
in the schedule, so the pool buys what its regimes would.
"""

from collections.abc import Hashable, Sequence
from dataclasses import fields

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.model.schedule import Schedule
from nlpricing.samples.clusters import cluster
from nlpricing.samples.sample import Sample

MOST_APART = 50
"""Up to this many regimes are each fitted on their own."""
_POOLS = 24
"""On 200 towns, half as many pools miss revenue by a third more, and twice as many gain a tenth."""


def pool_regimes(
    samples: Sequence[Sample], schedules: Sequence[Schedule], labels: Sequence[Hashable], least: int
) -> list[Array]:
    """Return the regimes of each pool, with the reference's last. Each has `least` rows or more."""
    rows = np.array([len(sample) for sample in samples])
    used = np.flatnonzero(rows)
    bought = np.concatenate([sample.thinned(34)[1:-1] for sample in samples])
    q = np.unique(
        [0, *np.quantile(np.append(bought, bought.max(initial=1)), np.linspace(0.1, 0.97, 9))]
    )
    prices = np.array(
        [np.diff(schedules[regime].payment(q)) for regime in used.tolist()]
    ) / np.diff(q)
    if not (finite := np.isfinite(prices).all(axis=1)).all():
        raise SettingsError(
            f"The schedule of regime {labels[used[finite.argmin()]]!r} has no finite payment for "
            f"some quantities up to {q[-1]:.4g}. Define it over that whole range."
        )
    logs = np.arcsinh(prices / (np.abs(prices).mean() / 5 or 1))
    pools = cluster(logs, rows[used], _POOLS)
    pool_rows = np.bincount(pools, rows[used])
    if (large := pool_rows[pools] >= least).any():
        for small in np.flatnonzero(~large):
            pools[small] = pools[large][((logs[large] - logs[small]) ** 2).sum(axis=1).argmin()]
    order = sorted(np.unique(pools), key=lambda pool: pool == pools[-1])
    return [used[pools == pool] for pool in order]


def pooled_sample(samples: Sequence[Sample], members: Array) -> Sample:
    """Join some regimes' rows, which remember their `origin`."""
    own = [samples[regime] for regime in members]
    columns = {
        each.name: np.concatenate([getattr(sample, each.name) for sample in own])
        for each in fields(Sample)
        if getattr(own[0], each.name) is not None
    }
    order = columns["quantity"].argsort(kind="stable")
    columns["origin"] = np.repeat(members.astype(np.int16), [len(sample) for sample in own])
    return Sample(**{name: column[order] for name, column in columns.items()})


def pool_label(labels: Sequence[Hashable], members: Array) -> Hashable:
    last = labels[members[-1]]
    return last if len(members) == 1 else f"{last} and {len(members) - 1} like it"
