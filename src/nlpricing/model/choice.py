"""A buyer's best quantity: the global maximum of u(q) + q e - tau P(q)."""

import numpy as np

from nlpricing.common.arrays import (
    Array,
    row_of,
)
from nlpricing.common.compiled import Matrix, compiled
from nlpricing.model.index import PriceIndex

_MOST_NEWTON_STEPS = 12


def choice_grid(nodes: Array, kinks: tuple[float, ...]) -> Array:
    """Add a very short cell on each side of every kink and at both ends, where buyers bunch."""
    low, high = nodes[0], nodes[-1]
    corners = np.array([low, *(kink for kink in kinks if low < kink < high), high])
    cell = np.clip(np.searchsorted(nodes, corners), 1, len(nodes) - 1)
    sliver = 1e-4 * (nodes[cell] - nodes[cell - 1])
    clear = (np.abs(nodes[:, None] - corners) > 2 * sliver).all(axis=1)
    added = [corners, (corners + sliver)[:-1], (corners - sliver)[1:]]
    return np.unique(np.concatenate([nodes[clear], *added]))


def best_quantity(types: Array, grid: Array, net_cost: Array) -> Array:
    """Return each type's optimum on the range of `grid`, given tau P(q) - u(q) there.

    An optimum lies on the convex hull of the net cost, whose slopes are the isotonic regression
    of the cells' slopes. A flat run of them is a hole in the quantities bought; a jump is a kink.
    """
    widths = np.diff(grid)
    slopes = iron(np.diff(net_cost) / widths, widths)[0]
    return np.interp(types, slopes, grid[:-1] + widths / 2, left=grid[0], right=grid[-1])


@compiled
def iron(marginal_types: Matrix, weights: Matrix) -> Array:
    """Return each row's isotonic regression: the type for whom each cell is the global optimum."""
    ironed, cells = np.empty(marginal_types.shape), marginal_types.shape[1]
    means, masses, starts = np.empty(cells), np.empty(cells), np.empty(cells)
    for draw in range(len(ironed)):
        weight, runs = row_of(weights, draw), 0
        for cell in range(cells):
            mean, mass, start = marginal_types[draw, cell], weight[cell], float(cell)
            # A run takes in those before it while their means are higher.
            while runs and means[runs - 1] > mean:
                runs -= 1
                mean = (mean * mass + means[runs] * masses[runs]) / (mass + masses[runs])
                mass, start = mass + masses[runs], starts[runs]
            means[runs], masses[runs], starts[runs] = mean, mass, start
            runs += 1
        for cell in range(cells - 1, -1, -1):
            if cell < starts[runs - 1]:
                runs -= 1
            ironed[draw, cell] = means[runs - 1]
    return ironed


def iron_in_money(index: PriceIndex, price: Array, value: Array, widths: Array) -> Array:
    """Iron g(price) - value, so that the two ends of a hole give the same surplus in money.

    Over a hole, what the units are worth must add up to what they cost. Newton's method finds
    that by ironing again, with g replaced by its tangent at each unit's worth.
    """
    marginal_types = index(price) - value
    ironed = guess = iron(marginal_types, widths)
    if not (holes := (ironed != marginal_types).any(axis=1)).any():
        return ironed
    if not holes.all() and np.size(index.curvature) == len(holes):
        # Only the draws that have a hole need the steps.
        price, value = (x[holes] if np.shape(x) == ironed.shape else x for x in (price, value))
        ironed[holes] = iron_in_money(index.take(holes), price, value, widths)
        return ironed
    # Over this distance g's slope changes by a factor of e.
    reach = index.money_per_unit / np.maximum(np.abs(index.curvature), 1e-9)
    for _ in range(_MOST_NEWTON_STEPS):
        worth = worth_of(index, guess + value, price)
        slope = index.slope(worth)
        ironed = iron(index(worth) + (price - worth) * slope - value, widths / np.abs(slope))
        if (np.abs(ironed - guess) < reach / 100).all():
            break
        guess = guess + (ironed - guess).clip(-2 * reach, 2 * reach)
    return ironed


def worth_of(index: PriceIndex, value: Array, prices: Array) -> Array:
    """Return a value in money. A unit that is weighed is worth something between the prices."""
    least, most = prices.min(axis=-1, keepdims=True), prices.max(axis=-1, keepdims=True)
    return index.inverse(value).clip(least, most)
