"""Check a table and the arguments of `estimate`, and turn them into a request."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from nlpricing.common.settings import Settings
from nlpricing.estimators.arguments import (
    check_cap,
    check_draws,
    check_no_regime_is_left,
    check_options,
    check_prices,
    missing_codes,
    priced_regimes,
    request_of,
)
from nlpricing.estimators.request import Request
from nlpricing.prices.models import PriceModel
from nlpricing.samples.periods import are_periods
from nlpricing.samples.split import Columns, split_all_rows


def prepare(
    data: pd.DataFrame,
    columns: Columns,
    prices: Mapping[Any, Any] | PriceModel,
    *,
    method: str,
    tau: float | str | Mapping[Any, float],
    draws: int,
    seed: int,
    settings: Settings | None,
    regimes: Sequence[Hashable] | None = None,
    top_code: float | None = None,
    missing: Sequence[float] = (),
    role: str = "buyer",
    cap: float | None = None,
) -> Request:
    """Return what to estimate. `estimate` explains the arguments."""
    check_prices(prices, columns.payment, method)
    check_draws(draws, seed)
    check_options(top_code, cap, role, settings)
    if not isinstance(prices, PriceModel):
        columns = replace(columns, payment=None, instrument=None)
    chosen = priced_regimes(prices) if regimes is None and isinstance(prices, Mapping) else regimes
    panel = split_all_rows(data, columns, chosen, missing_codes(missing))
    check_draws(draws, seed, groups=len(panel.groups))
    check_cap(cap, panel)
    if regimes is None and isinstance(prices, Mapping):
        check_no_regime_is_left(prices, panel)
    return replace(
        request_of(panel, prices, tau, method, settings or Settings()),
        draws=draws,
        seed=seed,
        top_code=top_code,
        role=role,
        cap=cap,
        periods=are_periods(columns.regime, panel.regimes),
    )
