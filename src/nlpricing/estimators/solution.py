"""An estimate or its draws, of which only a bounded number are held or worked on at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.limits import MAX_DRAWS
from nlpricing.common.progress import Stage, tallied
from nlpricing.estimators.interface import Approximated
from nlpricing.model.demand import Demand
from nlpricing.model.schedule import Schedule

OWN_DRAWS = 199
"""What needs draws takes these where the fit has none."""

_BATCH = 1000
"""The usual 499 or 999 draws are one batch, whose buyers' choices take some 80 MB."""


@dataclass(frozen=True)
class Solution:
    """The estimate, or its draws. Groups are keyed by their position."""

    demands: Mapping[int, Demand]
    schedules: Sequence[Sequence[Schedule]]
    """The schedules by group, then regime. Where they differ by row, it is their mean."""
    tau: Array
    coefficients: Array | None = None
    means: dict[int, Array] = field(default_factory=dict, init=False, compare=False)
    """Each group's fitted mean in each regime, kept here once a correction has needed it."""


class SeededDraws(Mapping[int, Demand]):
    """Each group's draws, made from the seed when they are read.

    It keeps no more of them than one group may have, and makes the others again.
    """

    def __init__(self, estimators: Mapping[int, Approximated], draws: int, seed: int) -> None:
        self._estimators, self._draws, self._seed = estimators, draws, int(seed)
        self._kept: dict[int, Demand] = {}

    def __getitem__(self, group: int) -> Demand:
        if (demand := self._kept.get(group)) is None:
            estimator = self._estimators[group]
            # Groups are read in order, pass after pass, so the first ones stay and the last goes.
            if self._kept and (len(self._kept) + 1) * self._draws > MAX_DRAWS:
                self._kept.popitem()
            generator = np.random.default_rng([self._seed, group])
            demand = self._kept[group] = estimator.draw(self._draws, generator)
        return demand

    def __iter__(self) -> Iterator[int]:
        return iter(self._estimators)

    def __len__(self) -> int:
        return len(self._estimators)


def batches(draws: int) -> Iterator[slice]:
    """Cut so many draws into batches of like size, and count them as they are worked on."""
    ends = np.linspace(0, draws, -(-draws // _BATCH) + 1).astype(int).tolist()
    sized = ((end - start, slice(start, end)) for start, end in pairwise(ends))
    return tallied(sized, draws, Stage.INTERVALS, "draws")
