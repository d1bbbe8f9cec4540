"""Accounts that come and go: sort buyers into cohorts by the first and last regime of each.

With the cohort as a shifter, only a change among the same buyers is read as a response to prices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Sample, Shifter

_LEAST_LINKED = 0.1
"""With a smaller share of buyers under several tariffs, the regimes are separate samples."""
_CELLS = 500
"""J regimes with comings and goings in n slices each make about J n^2 / 6 cells."""


@dataclass(frozen=True)
class Turnover:
    """One group's buyers. Regimes with one tariff have the same price `level`."""

    buyers: Sequence[Array]
    """The code of the buyer in each of each regime's rows."""
    levels: Array

    @cached_property
    def _seen(self) -> Array:
        """Whether each code of a buyer has a row in each regime."""
        buyers = self.buyers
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
        seen = np.zeros((history.max() + 1, len(self.buyers)), bool)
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
        everywhere = self.count(range(len(self.buyers)))
        return everywhere < self.count() <= self.linked / _LEAST_LINKED

    def cohorts(self, samples: Sequence[Sample]) -> Iterator[list[tuple[Shifter, list[Array]]]]:
        """Yield two shifters with their values in each sample's rows, ever more coarsely.

        They are a buyer's first regime and last one. Being there from the start, or to the end, is
        always a label of its own.
        """
        history, seen, _ = self._histories
        count = len(self.buyers)
        finest = min(count, max(int(np.sqrt(6 * _CELLS / count)), 2))
        ends = {"first regime": seen.argmax(axis=1), "last regime": seen[:, ::-1].argmax(axis=1)}
        for slices in sorted({finest, max(finest // 2, 2), 2}, reverse=True):
            yield [
                (
                    Shifter(f"account's {name}", tuple(range(slices)), stretches=True),
                    [np.ceil(end * (slices - 1) / (count - 1))[history[x.buyer]] for x in samples],
                )
                for name, end in ends.items()
            ]
