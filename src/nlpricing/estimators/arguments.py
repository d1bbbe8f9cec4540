"""Check what a user passes in, before any work is done."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.limits import MAX_DRAWS, MAX_GROUP_DRAWS
from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.settings import Settings, is_count, is_positive
from nlpricing.estimators.pools import MOST_APART
from nlpricing.estimators.request import Request
from nlpricing.estimators.table import AUTO, METHODS, able_to
from nlpricing.model.schedule import Schedule
from nlpricing.prices.models import PriceModel
from nlpricing.samples.labels import find_labels, label_key, listing
from nlpricing.samples.sample import Panel
from nlpricing.tariffs.nested import each_tariff


def check_draws(draws: int, seed: int, least: int = 0, groups: int = 1) -> None:
    if not is_count(draws, least, MAX_DRAWS):
        raise bad_argument(
            "draws", f"must be a whole number from {least} to {MAX_DRAWS:,}, not {draws!r}."
        )
    if not is_count(seed, 0):
        raise bad_argument("seed", f"must be a whole number, zero or more, not {seed!r}.")
    if draws * groups > MAX_GROUP_DRAWS:
        raise SettingsError(
            f"{draws:,} draws for {groups:,} groups is past the limit of {MAX_GROUP_DRAWS:,} in "
            f"all. Use fewer draws, or estimate some groups at a time."
        )


def check_level(level: float) -> None:
    if not (is_positive(level) and level < 1):
        raise bad_argument("level", f"must lie between 0 and 1, such as 0.9, not {level!r}.")


def as_points(x: ArrayLike) -> Array:
    try:
        return np.asarray(x, dtype=float)
    except (TypeError, ValueError):
        raise SettingsError(f"A curve is read at a number or a list of them, not {x!r}.") from None


def check_prices(prices: object, payment: Hashable | None, method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise bad_argument("method", f"must be one of {listing(METHODS)}, not {method!r}.")
    if isinstance(prices, PriceModel):
        if payment is None:
            raise SettingsError(
                f"A price model is fitted to payments: name their column with "
                f"{argument('payment')}."
            )
        return
    if not isinstance(prices, Mapping):
        raise bad_argument(
            "prices",
            "must map each regime to its schedule, as in {2009: nlp.Polynomial([1])}, "
            "or be a price model such as nlp.PolynomialPrices().",
        )
    for regime, own in prices.items():
        for given, schedule in own.items() if isinstance(own, Mapping) else [(regime, own)]:
            label = listing([given])
            if not isinstance(schedule, Schedule):
                raise SettingsError(
                    f"The price of regime {label} is not a schedule. Use nlp.Polynomial, "
                    f"nlp.Smooth or nlp.Blocks."
                )
            if method in (AUTO, *able_to("blocks")) or schedule._pickers():
                continue
            if kinks := schedule.kink_points():
                mixed = any(each._pickers() for each in each_tariff(prices))
                mixed = mixed or len(priced_regimes(prices)) > MOST_APART
                jumps = bool(schedule.bill_jumps(2 * kinks[-1]))
                able = able_to("blocks", *["jumps"] * jumps, *["mixtures"] * mixed)
                raise SettingsError(
                    f"Regime {label} has a block tariff, and the {method} estimator needs smooth "
                    f"schedules. Use {argument('method', able[0])}."
                )


def by_group(prices: object) -> bool:
    """Say whether `prices` gives each group its own schedules."""
    nested = isinstance(prices, Mapping) and [isinstance(x, Mapping) for x in prices.values()]
    return bool(nested and all(nested))


def priced_regimes(prices: Mapping[Hashable, Any]) -> list[Hashable]:
    """Return the regimes that have a schedule, in the order given."""
    labels = [label for own in prices.values() for label in own] if by_group(prices) else prices
    return list({label_key(label): label for label in labels}.values())


def check_no_regime_is_left(prices: Mapping[Hashable, Any], panel: Panel) -> None:
    if "another regime" in panel.dropped:
        raise DataError(
            f"{panel.dropped['another regime']:,} rows belong to a regime that has no schedule: "
            f"{listing(panel.other_regimes)}. There are schedules for "
            f"{listing(priced_regimes(prices))}. Add the missing one, or choose the regimes to use "
            f"with {argument('regimes')}."
        )


def check_options(top_code: object, cap: object, role: object, settings: object) -> None:
    for name, value in (("top_code", top_code), ("cap", cap)):
        if not (value is None or is_positive(value)):
            raise bad_argument(name, f"must be a positive number, not {value!r}.")
    if role not in ("buyer", "seller"):
        raise bad_argument("role", f'is "buyer" or "seller", not {role!r}.')
    if not isinstance(settings, Settings | None):
        raise bad_argument("settings", f"must be an nlp.Settings, not {settings!r}.")


def check_cap(cap: float | None, panel: Panel) -> None:
    if cap is None:
        return
    # A quantity that was stored in single precision may pass the cap by its rounding.
    samples = [sample for group in panel.samples for sample in group]
    above = np.concatenate([s.quantity[s.quantity > cap * (1 + 1e-6)] for s in samples])
    if len(above):
        raise bad_argument(
            "cap",
            f"is {cap:,.10g}, the most that anyone can take, but {len(above):,} of the rows are "
            f"above it, up to {above.max():,.10g}. Give the real cap, or mend those rows.",
        )


def as_list(values: Any) -> list[Any]:
    """Take one name or number as a list of one, and None as none."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return list(values)


def missing_codes(missing: object) -> list[float]:
    try:
        return [float(code) for code in as_list(missing)]
    except (TypeError, ValueError):
        raise bad_argument("missing", f"takes numbers such as [9999], not {missing!r}.") from None


def request_of(
    panel: Panel,
    prices: Mapping[Hashable, Any] | PriceModel,
    tau: object,
    method: str,
    settings: Settings,
) -> Request:
    """Put the schedules and tau in the order of the panel's groups and regimes."""
    if len(panel.regimes) > 2 and method not in (AUTO, *able_to("many_regimes")):
        mixed = len(panel.regimes) > MOST_APART or any(each.rows for each in panel.shifters)
        able = able_to("many_regimes", *["mixtures"] * mixed)
        raise SettingsError(
            f"The {method} estimator takes exactly two regimes, and there are "
            f"{len(panel.regimes)}. Use {argument('method', able[0])}, or "
            f"choose two with {argument('regimes')}."
        )
    taus = _tau_of(tau, panel.regimes)
    if isinstance(prices, PriceModel):
        return Request(panel, prices, taus, method, settings)
    if by_group(prices):
        known = [
            _in_order(own, panel.regimes, f"schedule of group {group!r} for regime")
            for group, own in zip(panel.groups, for_groups(prices, panel.groups), strict=True)
        ]
    else:
        known = [_in_order(prices, panel.regimes, "schedule for regime")] * len(panel.groups)
    return Request(panel, known, taus, method, settings)


def for_groups(given: Mapping[Hashable, Any], groups: Sequence[Hashable]) -> list[Any]:
    """Return each group's own tariff, or its own tariffs."""
    return _in_order(given, groups, "tariff for group")


def _in_order(given: Mapping[Hashable, Any], labels: Sequence[Hashable], role: str) -> list[Any]:
    values = list(given.values())
    return [values[place] for place in find_labels(labels, given, role)]


def _tau_of(tau: object, regimes: Sequence[Hashable]) -> Array | str:
    """Return a rule's name, or one value per regime. A single number is for all but the last."""
    if isinstance(tau, str) and tau in ("boundary", "crossing"):
        return tau
    given: Mapping[Hashable, Any]
    given = tau if isinstance(tau, Mapping) else dict.fromkeys(regimes[:-1], tau)
    if not all(is_positive(value) for value in given.values()):
        raise bad_argument(
            "tau",
            f'must be "boundary", "crossing", a positive number, or one for each regime, '
            f"not {tau!r}.",
        )
    values = np.ones(len(regimes))
    values[find_labels(given, regimes, "regime")] = list(given.values())
    named = {label_key(label) for label in given}
    if missing := [label for label in regimes[:-1] if label_key(label) not in named]:
        raise bad_argument("tau", f"has no value for regime {listing(missing)}. Add one.")
    return values / values[-1]
