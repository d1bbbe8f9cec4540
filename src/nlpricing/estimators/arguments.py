"""Check what a user passes in, before any work is done."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.limits import MAX_DRAWS, MAX_GROUP_DRAWS
from nlpricing.common.settings import Settings, is_count, is_positive
from nlpricing.estimators.request import Request
from nlpricing.estimators.table import ESTIMATORS, able_to
from nlpricing.model.schedules import Schedule
from nlpricing.prices.models import PriceModel
from nlpricing.samples.labels import find_label, label_key, listing
from nlpricing.samples.sample import Panel


def check_draws(draws: int, seed: int, least: int = 0, groups: int = 1) -> None:
    if not is_count(draws, least, MAX_DRAWS):
        raise SettingsError(
            f"`draws` must be a whole number from {least} to {MAX_DRAWS:,}, not {draws!r}."
        )
    if not is_count(seed, 0):
        raise SettingsError(f"`seed` must be a whole number, zero or more, not {seed!r}.")
    if draws * groups > MAX_GROUP_DRAWS:
        raise SettingsError(
            f"{draws:,} draws for {groups:,} groups is past the limit of {MAX_GROUP_DRAWS:,} in "
            f"all. Use fewer draws, or estimate some groups at a time."
        )


def check_level(level: float) -> None:
    if not (is_positive(level) and level < 1):
        raise SettingsError(f"`level` must lie between 0 and 1, such as 0.9, not {level!r}.")


def as_points(x: ArrayLike) -> Array:
    try:
        return np.asarray(x, dtype=float)
    except (TypeError, ValueError):
        raise SettingsError(f"A curve is read at a number or a list of them, not {x!r}.") from None


def check_prices(prices: object, payment: Hashable | None, method: str) -> None:
    if not isinstance(method, str) or method not in ESTIMATORS:
        raise SettingsError(f"`method` must be one of {listing(ESTIMATORS)}, not {method!r}.")
    if isinstance(prices, PriceModel):
        if payment is None:
            raise SettingsError("A price model is fitted to payments: name their column, payment=.")
        return
    if not isinstance(prices, Mapping):
        raise SettingsError(
            "`prices` must map each regime to its schedule, as in {2009: nlp.Polynomial([1])}, "
            "or be a price model such as nlp.PolynomialPrices()."
        )
    for label, schedule in prices.items():
        if not isinstance(schedule, Schedule):
            raise SettingsError(
                f"The price of regime {label!r} is not a schedule. Use nlp.Polynomial, nlp.Smooth "
                f"or nlp.Blocks."
            )
        if schedule._kinks and not ESTIMATORS[method].can.blocks:
            raise SettingsError(
                f"Regime {label!r} has a block tariff, and the {method} estimator needs smooth "
                f'schedules. Use method="{able_to("blocks")[0]}".'
            )


def check_no_regime_is_left(prices: Mapping[Hashable, Schedule], panel: Panel) -> None:
    if "another regime" in panel.dropped:
        raise DataError(
            f"{panel.dropped['another regime']:,} rows belong to a regime that has no schedule: "
            f"{listing(panel.other_regimes)}. There are schedules for {listing(prices)}. Add the "
            f"missing one, or choose the regimes to use with `regimes`."
        )


def request_of(
    panel: Panel,
    prices: Mapping[Hashable, Schedule] | PriceModel,
    tau: object,
    method: str,
    settings: Settings,
) -> Request:
    """Put the schedules and tau in the order of the panel's regimes."""
    if not ESTIMATORS[method].can.many_regimes and len(panel.regimes) > 2:
        raise SettingsError(
            f"The {method} estimator takes exactly two regimes, and there are "
            f'{len(panel.regimes)}. Use method="{able_to("many_regimes")[0]}", or choose two with '
            "`regimes`."
        )
    if isinstance(prices, PriceModel):
        return Request(panel, prices, _tau_of(tau, panel.regimes), method, settings)
    given = list(prices.values())
    known = [given[find_label(label, prices, "schedule for regime")] for label in panel.regimes]
    return Request(
        panel, [known] * len(panel.groups), _tau_of(tau, panel.regimes), method, settings
    )


def _tau_of(tau: object, regimes: Sequence[Hashable]) -> Array | str:
    """Return a rule's name, or one value per regime. A single number is for all but the last."""
    if isinstance(tau, str) and tau in ("boundary", "crossing"):
        return tau
    given: Mapping[Hashable, Any]
    given = tau if isinstance(tau, Mapping) else dict.fromkeys(regimes[:-1], tau)
    if not all(is_positive(value) for value in given.values()):
        raise SettingsError(
            f'`tau` must be "boundary", "crossing", a positive number, or one for each regime, '
            f"not {tau!r}."
        )
    values = np.ones(len(regimes))
    for label, value in given.items():
        values[find_label(label, regimes, "regime")] = value
    named = {label_key(label) for label in given}
    if missing := [label for label in regimes[:-1] if label_key(label) not in named]:
        raise SettingsError(f"`tau` has no value for regime {listing(missing)}. Add one.")
    return values / values[-1]
