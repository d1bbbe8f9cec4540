"""What a practitioner would do instead: one elasticity from a log-log regression."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nlpricing.model.schedule import Schedule


def log_log_counterfactual(
    bills: pd.DataFrame,
    schedules: Mapping[str, Schedule],
    proposal: Schedule,
    shifters: Sequence[str],
    level: float,
) -> pd.DataFrame:
    """Scale each bill of the last regime by its change in marginal price, to the elasticity.

    A bill's own marginal price depends on its quantity, which would bias the regression, often to
    the wrong sign. So a regime's price is its mean log marginal price over the pooled quantities.
    Zeros have no logarithm: they are left out of the regression, and stay zero.
    """
    from statsmodels.regression.linear_model import OLS

    buying = bills[bills["quantity"] > 0]
    pooled = buying["quantity"].to_numpy()
    prices = {label: np.log(each.marginal(pooled)).mean() for label, each in schedules.items()}
    controls = [pd.get_dummies(buying[name], drop_first=True) for name in shifters]
    regressors = np.column_stack([buying["regime"].map(prices), np.ones(len(pooled)), *controls])
    homes = {"groups": pd.factorize(buying["home"])[0]}
    fitted = OLS(np.log(pooled), regressors.astype(float)).fit(cov_type="cluster", cov_kwds=homes)

    baseline, current = list(schedules.items())[-1]
    today = bills[bills["regime"] == baseline]
    before = today["quantity"].to_numpy()
    rise = proposal.marginal(before) / current.marginal(before)

    def changes(elasticity: float) -> pd.DataFrame:
        after = before * rise**elasticity
        revenue = proposal.payment(after) - current.payment(before)
        return pd.DataFrame({"quantity": after - before, "revenue": revenue})

    elasticity, error = fitted.params[0], fitted.bse[0]
    by_bill = changes(elasticity)
    from_elasticity = (changes(elasticity + error).mean() - changes(elasticity - error).mean()) / 2
    from_bills = by_bill.groupby(today["home"].to_numpy()).mean().sem()
    estimate, reach = by_bill.mean(), ndtri((1 + level) / 2) * np.hypot(from_elasticity, from_bills)
    return pd.DataFrame(
        {"estimate": estimate, "lower": estimate - reach, "upper": estimate + reach}
    )
