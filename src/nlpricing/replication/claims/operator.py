"""The paper's operator, (T L)(alpha) = L(beta(alpha)) - L(alpha), on a grid of ranks."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.linalg import svdvals

from nlpricing.common.arrays import Array
from nlpricing.replication.claims.rules import Check, power_law
from nlpricing.replication.claims.scores import Series
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.designs import DESIGNS

_GRIDS = (50, 200, 800)
_LARGE = 0.5


@cache
def _singular_values(points: int) -> Array:
    """Return those of T in Design 1, on lines through the cells' midpoints and L(0) = 0."""
    design, fine = DESIGNS["design1"], np.linspace(0, 1, 20_001) ** 3
    ranks = (np.arange(points) + 0.5) / points
    beta = np.interp(design.quantity(2, ranks), design.quantity(1, fine), fine)
    identity, nodes = np.eye(points), np.append(0, ranks)
    moved = np.column_stack([np.interp(beta, nodes, np.append(0, each)) for each in identity])
    return np.asarray(svdvals(moved - identity))


def _power(measured: str, values: list[float], bound: float) -> Check:
    case = f"Design 1, grids of {_GRIDS[0]} to {_GRIDS[-1]} ranks"
    measured = f"Slope of {measured} against the grid's size, in logs"
    return Check(case, measured, power_law(_GRIDS, values), 0.0, "at most", bound)


def compactness(results: Results) -> Iterator[Check]:
    counts = [(_singular_values(points) > _LARGE).sum() for points in _GRIDS]
    yield _power(f"the number of singular values above {_LARGE}", counts, 0.5)


def unbounded_inverse(results: Results) -> Iterator[Check]:
    smallest = [_singular_values(points)[-1] for points in _GRIDS]
    yield _power("the smallest singular value", smallest, -0.1)


def singular_values(results: Results) -> Iterator[Series]:
    for points in _GRIDS:
        values = _singular_values(points)
        shown = np.unique(np.linspace(0, points - 1, 100).round().astype(int))
        yield "spectrum", f"{points} ranks", (shown + 1) / points, values[shown]
    for name, place in (("Median", np.median), ("Smallest", np.min)):
        values = np.array([place(_singular_values(points)) for points in _GRIDS])
        yield "by grid", name, np.array(_GRIDS), values
