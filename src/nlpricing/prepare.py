"""Check a table and the arguments of `estimate`, and turn them into a request."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_REGIMES
from nlpricing.common.naming import argument, bad_argument, way_forward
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
from nlpricing.estimators.assumed.assumption import assumptions_of
from nlpricing.estimators.request import Request
from nlpricing.model.derived import rescaled
from nlpricing.model.schedule import Schedule
from nlpricing.prices.models import PriceModel
from nlpricing.samples.columns import as_table, labels, numbers
from nlpricing.samples.labels import label_key
from nlpricing.samples.losses import LENGTHS
from nlpricing.samples.periods import TODAY, are_periods
from nlpricing.samples.shifter_columns import check_kinds
from nlpricing.samples.split import Columns, split_all_rows
from nlpricing.tariffs.blends import BLENDS, Blends, with_blends
from nlpricing.tariffs.by_row import By
from nlpricing.tariffs.kinds import Kinds, finder_of
from nlpricing.tariffs.nested import by_regime, each_tariff, mapped, regimes_come_first
from nlpricing.tariffs.price_levels import money_factors, years_of


def prepare(
    data: pd.DataFrame,
    columns: Columns,
    prices: Mapping[Any, Any] | PriceModel | Schedule,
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
    deflator: Mapping[Any, float] | None = None,
    proposals: Sequence[Schedule | Mapping[Any, Schedule]] = (),
    elasticity: object = None,
) -> Request:
    """Return what to estimate. `estimate` explains the arguments.

    The columns on which any `proposals` depend count as those of `prices` do.
    """
    if columns.regime is None:
        data, columns, prices = _under_one_tariff(as_table(data), columns, prices, elasticity)
    check_prices(prices, columns.payment, method)
    assert not isinstance(prices, Schedule)
    check_draws(draws, seed)
    check_options(top_code, cap, role, settings)
    check_kinds(columns.shifters, columns.as_labels, columns.as_numbers)
    # What `read_tariffs` returns has these beside its schedules.
    deflator = getattr(prices, "price_levels", None) or None if deflator is None else deflator
    starts = _first_days(getattr(prices, "starts", {}))
    data = as_table(data)
    blends: Blends = {}
    split = data.attrs.get(BLENDS)
    if split and isinstance(prices, Mapping) and split["regime"] == columns.regime:
        blends, regimes = split["blends"], split["regimes"] if regimes is None else regimes
        prices = with_blends(prices, blends)
        starts |= {name: starts[own[-1][0]] for name, own in blends.items() if own[-1][0] in starts}
    tariffs = _with_columns(proposals, data, columns)
    if not isinstance(prices, PriceModel):
        columns = replace(columns, payment=None, instrument=None)
        prices = _for_table(prices, data, columns)
        tariffs += each_tariff(prices)
    kinds = Kinds(data, tariffs) if any(each._pickers() for each in tariffs) else None
    if kinds is not None:
        taken = set(map(label_key, kinds.names))
        columns = replace(
            columns, shifters=[x for x in columns.shifters if label_key(x) not in taken]
        )
    chosen = priced_regimes(prices) if regimes is None and isinstance(prices, Mapping) else regimes
    last = None if kinds is None else (kinds.shifter, kinds.codes)
    carried, alone = _carried(data, kinds), elasticity is not None
    panel = split_all_rows(data, columns, chosen, missing_codes(missing), last, carried, alone)
    check_draws(draws, seed, groups=len(panel.groups))
    check_cap(cap, panel)
    if regimes is None and isinstance(prices, Mapping):
        check_no_regime_is_left(prices, panel)
    if isinstance(elasticity, pd.Series):  # Its index names groups; its values are no range.
        elasticity = elasticity.to_dict()
    request = replace(
        request_of(panel, prices, tau, method, settings or Settings()),
        draws=draws,
        seed=seed,
        top_code=top_code,
        role=role,
        cap=cap,
        periods=are_periods(columns.regime, panel.regimes),
        assumed=assumptions_of(elasticity, panel, role),
    )
    if kinds is not None and not isinstance(request.prices, PriceModel):
        kinds.check(panel, request.prices, columns.regime)
    if deflator is None:
        return replace(request, years=years_of(panel.regimes, starts))
    return _in_real_money(request, money_factors(deflator, panel.regimes, blends).tolist())


def _under_one_tariff(
    data: pd.DataFrame, columns: Columns, prices: Any, elasticity: object
) -> tuple[pd.DataFrame, Columns, Any]:
    if elasticity is None:
        raise SettingsError(
            f"Name the column that says which tariff a row faced, with {argument('regime')}. One "
            f"tariff cannot show the response to prices. {way_forward()}"
        )
    name = "_regime"
    if not isinstance(prices, PriceModel):
        tariffs = list(prices.values()) if isinstance(prices, Mapping) else [prices]
        prices = {TODAY: tariffs[0] if len(tariffs) == 1 else By(columns.group, prices)}
    return data.assign(**{name: TODAY}), replace(columns, regime=name), prices


def _carried(data: pd.DataFrame, kinds: Kinds | None) -> dict[str, Array]:
    """Return what each row needs beside its quantity, to be billed as it was."""
    carried = {} if kinds is None or kinds.numbers is None else {"numbers": kinds.numbers}
    if (scaled := data.attrs.get(LENGTHS)) and scaled["column"] in data:
        carried["length"] = numbers(data, scaled["column"], "days") / scaled["period"]
    return carried


def _with_columns(
    proposals: Sequence[object], data: pd.DataFrame, columns: Columns
) -> list[Schedule]:
    """Return the proposals that need a column. Any estimator knows a group's label anyway."""
    tariffs = []
    for given in proposals:
        tariff = By(None, given) if isinstance(given, Mapping) else given
        if not isinstance(tariff, Schedule):
            raise bad_argument("proposals", f"takes a list of schedules, not one with {given!r}.")
        tariff = tariff._with_pickers(finder_of(data, None, [columns.quantity, columns.regime]))
        tariffs += [tariff] * any(picker.name != columns.group for picker in tariff._pickers())
    return tariffs


def _for_table(
    prices: Mapping[Any, Any], data: pd.DataFrame, columns: Columns
) -> Mapping[Any, Any]:
    """Turn labels that are no groups into tariffs by row, and find each tariff's columns."""
    if any(isinstance(own, Mapping) for own in prices.values()):
        regimes = labels(data, columns.regime, "regime", MAX_REGIMES)[1]
        if columns.group is None or regimes_come_first(prices, regimes):
            prices = by_regime(prices, regimes)
    if not any(each._pickers() for each in each_tariff(prices)):
        return prices
    find = finder_of(data, None, [columns.quantity, columns.regime])
    return mapped(prices, lambda tariff: tariff._with_pickers(find))


def _first_days(
    starts: Mapping[Hashable, Mapping[Hashable, datetime.date]],
) -> dict[Hashable, datetime.date]:
    pairs = [pair for own in starts.values() for pair in own.items()]
    return dict(sorted(pairs, key=lambda pair: pair[1], reverse=True))


def _in_real_money(request: Request, factors: Sequence[float]) -> Request:
    if isinstance(request.prices, PriceModel):
        samples = [
            [
                replace(sample, payment=np.asarray(sample.payment) * factor)
                for sample, factor in zip(own, factors, strict=True)
            ]
            for own in request.panel.samples
        ]
        return replace(request, panel=replace(request.panel, samples=samples), money=factors)
    # Groups that share their schedules go on sharing them.
    real = {id(own): list(map(rescaled, own, factors)) for own in request.prices}
    return replace(request, prices=[real[id(own)] for own in request.prices], money=factors)
