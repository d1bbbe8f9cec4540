"""The spline space of marginal utility, and its roughness."""

import numpy as np
from scipy.interpolate import BSpline

from nlpricing.common.arrays import Array
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES, Scale

_INTERVALS = 14


def utility_basis(market: Market) -> Array:
    """Return cubic splines at NODES: z itself, two usual shapes, then curves of unit roughness.

    Roughness is a weighted integral of the squared second derivative in z, and the curves are
    orthogonal in it, so the penalty is a sum of squared coefficients. There is no constant, which
    the fixed effects absorb. Knots follow the pooled quantities, with a share spread evenly for
    the tails.
    """
    # Between ties the CDF is flat, and its inverse would jump.
    pooled = 0.999 * market.pooled_cdf + 0.001 * NODES
    knots = np.interp(np.linspace(0, 1, _INTERVALS + 1), 0.6 * pooled + 0.4 * NODES, NODES)
    padded = np.concatenate([[0, 0, 0], knots, [1, 1, 1]])
    splines = BSpline(padded, np.eye(_INTERVALS + 3), 3)
    # Two Gauss points in each interval.
    middles, halves = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    points = np.concatenate([middles - halves / np.sqrt(3), middles + halves / np.sqrt(3)])
    widths, scale = np.tile(halves, 2), market.scale
    # Logarithms and powers bend most at small quantities, so bending costs less there.
    median = scale.to_quantity(np.interp([0.5], pooled, NODES))
    cost = (scale.to_quantity(points) + median / 10) / scale.stretch(points)
    cost /= np.exp(widths @ np.log(cost))
    second = splines(points, nu=2) * np.sqrt(widths * cost)[:, None]
    roughness, directions = np.linalg.eigh(second.T @ second)
    # LAPACK leaves the signs open. Fix them against a vector with no symmetry.
    directions *= np.sign(np.cos(np.arange(len(directions))) @ directions)
    curves = splines(NODES) @ (directions[:, 2:] / np.sqrt(roughness[2:]))
    return np.column_stack([NODES, *_usual_shapes(scale, pooled), curves])


def _usual_shapes(scale: Scale, pooled: Array) -> list[Array]:
    """Return q and log q at NODES, less a line in z, each of unit range over the bulk of buyers.

    Over several orders of magnitude either shape is rough in z at one end, where the penalty would
    flatten it. Over less the splines follow both, and these terms fade out.
    """
    least, low, high = scale.to_quantity(np.interp([0.002, 0.025, 0.975], pooled, NODES))
    shift = max(least, scale.quantities[1]) - scale.bottom
    fade = np.clip((np.log1p(scale.bend) - 3) / 1.5, 0, 1)
    q = scale.quantities
    shapes = (
        q / (high - scale.bottom),
        np.log(q + shift) / np.log((high + shift) / (low + shift / 2)),
    )
    return [fade * (shape - shape[0] - (shape[-1] - shape[0]) * NODES) for shape in shapes]
