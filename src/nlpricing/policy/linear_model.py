"""A tariff's slacks as linear functions of its moves, and the best move that they foresee."""

from dataclasses import dataclass

import numpy as np
import scipy

from nlpricing.common.arrays import Array
from nlpricing.policy.tariffs import TariffSpace

_UNIT = 1e-4
"""The solver's tolerances are absolute, so slacks are counted in the size of a usual gain."""

_FLOORS_FIRST = 1e3
"""The cost of a missed floor. It is finite so that there is a move where none meets them all."""


@dataclass(frozen=True)
class LinearModel:
    """Moving `point` by `amounts @ directions` adds `slopes @ amounts` to the slacks."""

    tariffs: TariffSpace
    point: Array
    directions: Array
    slopes: Array
    raised: Array

    def best_amounts(self, slack: Array, reach: Array) -> Array:
        """Solve the search's problem with no amount beyond its `reach`, by linear programming."""
        (order, gaps), (low, high) = self.tariffs.order, self.tariffs.bounds
        each = np.eye(len(self.point))
        walls = np.vstack([order, each, -each])
        room = (walls @ self.point - np.concatenate([gaps, low, -high])).clip(0)
        # The unknowns are the amounts, the objective and the shortfall.
        rows = np.vstack(
            [
                np.column_stack([self.slopes / _UNIT, -1.0 * self.raised, ~self.raised]),
                np.pad(walls @ self.directions.T, [(0, 0), (0, 2)]),
            ]
        )
        # The solver would send an amount that changes nothing to an end of its reach.
        reach = reach * self.slopes.any(axis=0)
        solved = scipy.optimize.milp(
            np.r_[0 * reach, -1, _FLOORS_FIRST],
            constraints=(rows, -np.append(slack / _UNIT, room), np.inf),
            bounds=(np.r_[-reach, -np.inf, 0], np.r_[reach, np.inf, np.inf]),
        )
        return np.asarray(solved.x[:-2] if solved.success else 0 * reach)
