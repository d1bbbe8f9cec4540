"""Accounts that come and go: sort buyers into cohorts by the regimes in which they are seen.

With the cohort as a shifter, only a change among the same buyers is read as a response to prices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Sample, Shifter

_LEAST_LINKED = 0.1
"""With a smaller share of buyers under several tariffs, the regimes are separate samples."""
_COMMONEST, _SLICES = 8, 4
"""So many histories are cohorts of their own. The others are sliced by the prices that they met."""


@dataclass(frozen=True)
class Turnover:
    """One group's buyers. Regimes with one tariff have the same price `level`."""

    samples: Sequence[Sample]
    levels: Array

    @cached_property
    def _seen(self) -> Array:
        """Whether each code of a buyer has a row in each regime."""
        buyers = [np.asarray(sample.buyer) for sample in self.samples]
        seen = np.zeros((max(each.max() for each in buyers) + 1, len(buyers)), bool)
        for regime, each in enumerate(buyers):
            seen[each, regime] = True
        return seen

    @cached_property
    def _histories(self) -> tuple[Array, Array, Array]:
        """Each code's history, the regimes of each history, and its number of buyers."""
        history = np.zeros(len(self._seen), np.int64)
        for byte in np.packbits(self._seen, axis=1).T:
            history = np.unique(history * 256 + byte, return_inverse=True)[1]
        seen = np.zeros((history.max() + 1, len(self.samples)), bool)
        seen[history] = self._seen
        return history, seen, np.bincount(history) * seen.any(axis=1)

    def count(self, present: Sequence[int] = (), absent: Sequence[int] = ()) -> int:
        """Return the number of buyers who are seen in some regimes and in none of some others."""
        _, seen, buyers = self._histories
        return int(
            buyers @ (seen[:, list(present)].all(axis=1) & ~seen[:, list(absent)].any(axis=1))
        )

    @property
    def linked(self) -> int:
        """The number of buyers who are seen under several tariffs."""
        _, seen, buyers = self._histories
        met = np.where(seen, self.levels, self.levels[seen.argmax(axis=1), None])
        return int(buyers @ (np.ptp(met, axis=1) > 0))

    @property
    def matters(self) -> bool:
        """Whether the buyers differ between regimes, and enough of them stay to show a response."""
        everywhere = self.count(range(len(self.samples)))
        return everywhere < self.count() <= self.linked / _LEAST_LINKED

    def cohorts(self) -> tuple[Shifter, list[Array]]:
        """Return the shifter, and its value in each regime's rows."""
        history, seen, buyers = self._histories
        level = seen @ self.levels / np.maximum(seen.sum(axis=1), 1)
        cohort = ((level - level.min()) / (np.ptp(level) + 1e-300) * (_SLICES - 1)).round()
        own = np.argsort(-buyers, kind="stable")[:_COMMONEST]
        cohort[own] = _SLICES + np.arange(len(own))
        shifter = Shifter("cohort of accounts", tuple(range(_SLICES + _COMMONEST)), stretches=True)
        return shifter, [cohort[history[sample.buyer]] for sample in self.samples]
