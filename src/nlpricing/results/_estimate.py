"""The way in: from a table of buyers to a Fit."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from nlpricing._errors import SettingsError
from nlpricing.data._samples import Columns, split_rows
from nlpricing.estimation._price_models import PriceModel
from nlpricing.estimation._settings import Settings
from nlpricing.market._schedules import Schedule
from nlpricing.results._arguments import (
    check_draws,
    check_no_regime_is_left,
    check_prices,
    request_of,
)
from nlpricing.results._fit import Fit


def estimate(
    data: pd.DataFrame,
    *,
    quantity: Hashable,
    regime: Hashable,
    prices: Mapping[Hashable, Schedule] | PriceModel,
    payment: Hashable | None = None,
    group: Hashable | None = None,
    weight: Hashable | None = None,
    instrument: Hashable | None = None,
    covariate: Hashable | None = None,
    regimes: Sequence[Hashable] | None = None,
    tau: float | str | Mapping[Hashable, float] = 1.0,
    method: str = "sieve",
    draws: int = 0,
    seed: int = 0,
    settings: Settings | None = None,
) -> Fit:
    """Estimate utility and the distribution of types from purchases under several schedules.

    Args:
        data: One row per buyer.
        quantity, regime: The columns with the quantity bought and the price regime.
        prices: A schedule for each regime, or a price model to fit to `payment`.
        payment: The column with the whole bill. Used only with a price model.
        group: A column of discrete groups, each with its own utility and types.
        weight: A column of sampling weights, on any scale.
        instrument: A column that shifts demand and not prices. Groups are instruments already.
        covariate: A continuous column to condition on; see `Fit.at`.
        regimes: The regimes to use, the reference last. By default the keys of `prices`, or all
            regimes in sorted order.
        tau: The marginal utility of money relative to the reference regime: one number for the
            others, a number for each, "boundary" or "crossing".
        method: "sieve", or the paper's "iterative" or "tikhonov".
        draws, seed: The number of bootstrap draws, which bands need, and their seed.
        settings: Tuning; see `Settings`.

    Raises:
        DataError, SettingsError, NotIdentifiedError: The message names the cause and the mend.
    """
    check_prices(prices, payment, method)
    check_draws(draws, seed)
    if not isinstance(settings, Settings | None):
        raise SettingsError(f"`settings` must be an nlp.Settings, not {settings!r}.")
    if not isinstance(prices, PriceModel):
        payment = instrument = None
    columns = Columns(quantity, regime, payment, group, weight, instrument, covariate)
    chosen = list(prices) if regimes is None and isinstance(prices, Mapping) else regimes
    panel = split_rows(data, columns, chosen)
    check_draws(draws, seed, groups=len(panel.groups))
    if regimes is None and isinstance(prices, Mapping):
        check_no_regime_is_left(prices, panel)
    return Fit(
        request_of(panel, prices, tau, method, settings or Settings()), draws, seed
    )._warned()
