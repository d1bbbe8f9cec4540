"""Ask about inflation where regimes span years and their rates were taken at face value."""

from collections.abc import Iterator

import numpy as np

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.comparison import MATERIAL

_INFLATION = 0.02
"""The usual target of central banks. It only sizes the doubt, and enters no estimate."""

NO_PRICE_LEVELS = DiagnosticKind(
    code="no_price_levels",
    topic="identification",
    levels=("warning", "note"),
    when=(
        "The regimes span a year or more, and neither price levels nor `tau` were given. It is a "
        "warning if inflation of 2% a year would be over a fifth of the change in rates."
    ),
    cause="the rates span years and are not corrected for inflation",
    bars_design=True,
    remedy=(
        "Give each regime's price level with {deflator}, or as `price_level:` beside its tariff. "
        "If the rates are real already, give levels of 1."
    ),
    said_if_consistent=True,
)


def check_price_levels(analysis: Analysis) -> Iterator[Diagnostic]:
    years, point = analysis.request.years, analysis.point
    if years is None or np.ptp(years) < 0.99 or np.ptp(point.tau) > 0:
        return
    rows = {g: np.array(list(map(len, analysis.panel.samples[g]))) for g in analysis.markets}
    group = max(rows, key=lambda group: rows[group].sum())
    q = analysis.sample(group, -1).quantile(np.array([0.1, 0.9]))
    q = q if q[1] > q[0] else np.array([0, analysis.markets[group].scale.top])
    rates = np.abs([np.ravel(np.diff(each.payment(q)))[0] for each in point.schedules[group]])
    share, paid = 0.0, (rates > 0) & (rows[group] > 0)
    if paid.sum() > 1:
        # Inflation biases the response by its regression on the log rates.
        (variance, covariance), _ = np.cov(
            np.log(rates[paid]), years[paid], aweights=rows[group][paid]
        )
        share = min(abs(_INFLATION * covariance) / max(variance, 1e-12), 1)
    span = f"{np.ptp(years):.0f} year{'s' * (round(np.ptp(years)) > 1)}"
    yield NO_PRICE_LEVELS(
        f"The regimes span {span}, and their rates are taken at face value. Inflation of "
        f"{_INFLATION:.0%} a year would account for {share:.0%} of the change in rates, and bias "
        f"the response by about as much.",
        "warning" if share > MATERIAL else "note",
    )
