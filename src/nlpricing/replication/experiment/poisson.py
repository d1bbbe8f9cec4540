"""The change between two arms of an experiment, by Poisson regression."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array


def poisson_change(
    rows: pd.DataFrame, terms: Callable[[Array], Array], start: float, end: float
) -> tuple[float, float]:
    """Return the change for the persons of arm `start`, and its error, clustered by person.

    `rows` has the columns quantity, arm, person and site. The regressors are the `terms` of the
    arm, and a dummy for each site.
    """
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    arms, sites = rows["arm"].to_numpy(float), pd.get_dummies(rows["site"]).to_numpy(float)
    model = GLM(rows["quantity"].to_numpy(), np.column_stack([terms(arms), sites]), Poisson())
    fitted = model.fit(cov_type="cluster", cov_kwds={"groups": pd.factorize(rows["person"])[0]})
    before, after = (
        np.column_stack([terms(np.full_like(arms, arm)), sites])[arms == start]
        for arm in (start, end)
    )
    old, new = fitted.predict(before), fitted.predict(after)
    gradient = (new @ after - old @ before) / len(old)
    return (new - old).mean(), np.sqrt(gradient @ fitted.cov_params() @ gradient)
