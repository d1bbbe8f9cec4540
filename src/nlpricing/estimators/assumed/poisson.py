"""The shifters' effects where the response to prices is assumed: a Poisson regression."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from nlpricing.common.arrays import Array
from nlpricing.estimators.pools import pooled_sample
from nlpricing.samples.sample import Sample, Shifter
from nlpricing.samples.shifters import cells_of
from nlpricing.samples.terms import Terms


class ShifterRegression:
    """Mean quantity is exp(x'b + offset), over one group's rows in all regimes.

    `offsets` are what each regime's prices do, at the `elasticity` in the middle of the range.
    """

    def __init__(
        self,
        samples: Sequence[Sample],
        shifters: Sequence[Shifter],
        baseline: int,
        offsets: Array,
        elasticity: float,
    ) -> None:
        rows = pooled_sample(samples, np.flatnonzero([len(sample) for sample in samples]))
        cells, self._elasticity = cells_of([rows], shifters), elasticity
        self.terms, [cell], q = Terms(cells, shifters), cells.of_row, rows.winsorised
        design, offset = self.terms.design, offsets[np.asarray(rows.origin)]
        self._today = np.bincount(cell, rows.shares * (rows.origin == baseline), len(design))
        q = q / (rows.shares @ q)
        bought, exposure = (np.bincount(cell, rows.shares * x) for x in (q, np.exp(offset)))
        self._coefficients = np.zeros(design.shape[1])
        for _ in range(50):
            fitted = exposure * np.exp(design @ self._coefficients)
            inverse = np.linalg.pinv(design.T * fitted @ design, rcond=1e-10, hermitian=True)
            step = inverse @ ((bought - fitted) @ design)
            self._coefficients += step / max(np.abs(design @ step).max(), 1)
            if np.abs(step).max() < 1e-9:
                break
        means = rows.shares * np.exp(offset + (design @ self._coefficients)[cell])
        self._slope = -inverse @ (np.bincount(cell, means * offset) @ design) / (elasticity or 1)
        """The coefficients' derivative in the elasticity."""
        buyer = np.arange(len(q)) if rows.buyer is None else rows.buyer
        errors = sparse.csr_array((rows.shares * q - means, (cell, buyer)))
        spread = design.T @ ((errors @ errors.T) @ design)
        variances, axes = np.linalg.eigh(inverse @ spread @ inverse)
        self._root = axes * np.sqrt(variances.clip(0)) @ axes.T

    def factors(self, moves: Sequence[Array], elasticities: Array, drawn: bool = False) -> Array:
        """Return what each move does to the baseline's mean, with a row for each elasticity.

        If `drawn`, each row also has a sampling error of its own.
        """
        coefficients = self._coefficients + np.outer(elasticities - self._elasticity, self._slope)
        if drawn:
            coefficients += np.random.default_rng(0).normal(size=coefficients.shape) @ self._root
        used = self._today > 0
        design = self.terms.design[used]
        means = [
            self._today[used] @ np.exp((design + move) @ coefficients.T)
            for move in (0, *(each[used] for each in moves))
        ]
        return np.transpose(means[1:] / means[0])
