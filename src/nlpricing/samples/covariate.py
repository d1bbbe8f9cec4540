"""Condition on a continuous covariate: a kernel in it is one more weight on the rows."""

from dataclasses import replace

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.samples.sample import Panel, Sample


class Covariate:
    """The covariate's range and median, and the window used around any value of it."""

    def __init__(self, panel: Panel, bandwidth: float | None) -> None:
        samples = [sample for group in panel.samples for sample in group if len(sample)]
        values = np.concatenate([np.asarray(sample.covariate) for sample in samples])
        self.low, lower, self.median, upper, self.high = np.quantile(
            values, [0, 0.25, 0.5, 0.75, 1]
        ).tolist()
        if self.low == self.high:
            raise SettingsError("The covariate takes one value only. Leave it out.")
        spread = min(values.std(), (upper - lower) / 1.349) or values.std()
        size = np.mean([sample.size for sample in samples])
        # Silverman's rule for the Epanechnikov kernel.
        self.bandwidth = bandwidth or float(2.34 * spread * size ** (-1 / 5))

    def around(self, sample: Sample, value: float) -> tuple[Sample, Array]:
        """Return the sample weighted towards `value`, and which of its rows that keeps."""
        distance = (np.asarray(sample.covariate) - value) / self.bandwidth
        weight = np.maximum(1 - distance**2, 0) * (1 if sample.weight is None else sample.weight)
        if (second := weight @ distance**2) > 0:
            # A linear tilt centres the window, so regimes that differ in the covariate compare.
            weight = weight * np.maximum(1 - distance * (weight @ distance) / second, 0)
        rows = np.flatnonzero(weight > 0)
        return replace(sample.take(rows), weight=weight[rows], payment=None), rows
