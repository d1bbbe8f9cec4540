"""What a Python user would write today: the paper's iteration on statsmodels' kernel CDF."""

import numpy as np
from statsmodels.nonparametric.kernel_density import KDEMultivariate


def type_quantile(more: np.ndarray, less: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Estimate L in Design 1, where d = q - q^2, from the two regimes' quantities."""
    grid = np.linspace(0, 1, 257)
    below, above = (KDEMultivariate(q, "c", bw="cv_ls", rng=0).cdf(grid) for q in (more, less))
    q = np.interp(ranks, above, grid)
    total = q - q**2
    for _ in range(int(5 * np.log(len(more)))):
        q = np.interp(np.interp(q, grid, below), above, grid)
        total += q - q**2
        if q.var() < 1e-10:
            break
    return total
