"""Sort points into a few clusters of like ones, the same in every run."""

import numpy as np

from nlpricing.common.arrays import Array


def cluster(points: Array, weights: Array, count: int) -> Array:
    """Return each point's cluster. The widest one is halved until there are `count`, or none is.

    A cut goes through the mean and across the principal axis, so neighbours get near numbers.
    """

    def spread(members: Array) -> tuple[float, Array, Array]:
        centred = points[members] - np.average(points[members], axis=0, weights=weights[members])
        variances, axes = np.linalg.eigh(centred.T * weights[members] @ centred)
        # The sign of an axis is arbitrary, and so is the side of a point that lies on the cut.
        upper = centred @ axes[:, -1] * np.sign(axes[:, -1].sum() + 1e-9) > 1e-9
        return float(variances[-1]) * upper.any() * (not upper.all()), members, upper

    clusters = [spread(np.arange(len(points)))]
    while len(clusters) < count and (widths := np.array([each[0] for each in clusters])).any():
        place = int((widths >= widths.max() * (1 - 1e-9)).argmax())
        _, members, upper = clusters[place]
        clusters[place : place + 1] = spread(members[~upper]), spread(members[upper])
    codes = np.empty(len(points), np.intp)
    for code, (_, members, _) in enumerate(clusters):
        codes[members] = code
    return codes
