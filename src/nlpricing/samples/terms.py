"""The shifters' own terms in each cell, in which a move to other values can be stated."""

from collections.abc import Mapping, Sequence

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Shifter
from nlpricing.samples.shifters import Cells


class Terms:
    """`design` has a constant, each number in standard deviations, and a term for each label.

    A move is a change in it, or None if the cells cannot show its effect.
    """

    def __init__(self, cells: Cells, shifters: Sequence[Shifter]) -> None:
        self._shifters, self._values = shifters, cells.values
        shares = cells.mass / cells.mass.sum()
        self._means = shares @ cells.values
        spreads = np.sqrt(shares @ (cells.values - self._means) ** 2)
        self._spreads = np.where(spreads > 1e-9 * np.abs(self._means), spreads, 1)
        self.design = self._of(cells.values)
        root = np.sqrt(shares)
        self.inverse = np.linalg.pinv(self.design * root[:, None], rcond=1e-7) * root
        """From a value in each cell to the terms' coefficients."""

    def spread(self, place: int) -> float:
        return float(self._spreads[place])

    def set_to(self, chosen: Mapping[int, float]) -> Array | None:
        values = self._values.copy()
        values[:, list(chosen)] = list(chosen.values())
        return self._move(values)

    def moved_by(self, place: int, step: float) -> Array | None:
        return self._move(self._values + step * (np.arange(len(self._shifters)) == place))

    def _move(self, values: Array) -> Array | None:
        move = self._of(values) - self.design
        shown = move @ (self.inverse @ self.design)
        return move if np.allclose(shown, move, atol=1e-6 * np.abs(move).max()) else None

    def _of(self, values: Array) -> Array:
        terms = [np.ones(len(values))]
        for place, (shifter, column) in enumerate(zip(self._shifters, values.T, strict=True)):
            if shifter.labels:
                terms += [column == code for code in range(len(shifter.labels))]
            else:
                terms.append((column - self._means[place]) / self._spreads[place])
        return np.column_stack(terms)
