"""The functions of which marginal utility is a sum."""

from functools import cache

import numpy as np
import scipy

from nlpricing.common.arrays import Array
from nlpricing.estimators.market import Market
from nlpricing.estimators.sieve import constants
from nlpricing.model.scale import NODES


def utility_basis(market: Market) -> Array:
    """Return rows at NODES: z itself, q and log q, then cubic splines of unit roughness.

    There is no constant, which the fixed effects absorb.
    """
    return np.vstack([NODES, *_usual_shapes(market), _splines(constants.INTERVALS)])


@cache
def _splines(intervals: int) -> Array:
    """Return curves that are orthonormal in roughness, the slowest wave first.

    Roughness is the integral of the squared second derivative in z.
    """
    knots = np.linspace(0, 1, intervals + 1)
    splines = scipy.interpolate.BSpline(np.pad(knots, 3, mode="edge"), np.eye(intervals + 3), 3)
    # Two Gauss points in each interval make the integral exact.
    points = (knots[:-1, None] + (1 + np.array([-1, 1]) / np.sqrt(3)) / (2 * intervals)).ravel()
    second = splines(points, nu=2)
    roughness, directions = np.linalg.eigh(second.T @ second / len(points))
    # LAPACK leaves the signs open. Fix them against a vector with no symmetry.
    directions *= np.sign(np.cos(np.arange(len(directions))) @ directions)
    return np.asarray(splines(NODES) @ (directions[:, 2:] / np.sqrt(roughness[2:]))).T


def _usual_shapes(market: Market) -> list[Array]:
    """Return q and log q at NODES, each of unit range over the bulk of buyers, less a line in z.

    Either can be rough in z at one end, where a penalty on roughness alone would flatten it.
    """
    scale, q = market.scale, market.scale.quantities
    # Between ties the CDF is flat, and its inverse would jump.
    pooled = 0.999 * market.pooled_cdf + 0.001 * NODES
    least, low, high = scale.to_quantity(np.interp([0.002, 0.025, 0.975], pooled, NODES))
    shift = max(constants.SHAPE_SHIFT * max(least, q[1]) - scale.bottom, 0)
    shapes = (
        q / (high - scale.bottom),
        np.log(q + shift) / np.log((high + shift) / (low + shift / 2)),
    )
    return [shape - shape[0] - (shape[-1] - shape[0]) * NODES for shape in shapes]
