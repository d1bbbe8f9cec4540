"""Refuse a design whose samples would not be those of the model that it states."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import ModelWarning, SettingsError
from nlpricing.common.settings import is_positive
from nlpricing.model.schedule import Schedule
from nlpricing.replication.simulation.design import Design

_RANKS = np.linspace(0, 1, 2001)
_MIDDLES = (_RANKS[1:] + _RANKS[:-1]) / 2
_PROPOSAL = "the proposal"
_MOST_PILED = 0.001
"""The top type may want exactly `largest`, and the grid of choices rounds a few more up to it."""


def check_design(design: object) -> None:
    """Raise a SettingsError that names the design's first fault, and the mend."""
    if not isinstance(design, Design):
        raise SettingsError(
            f"it is of type {type(design).__name__}. Make it with nlpricing.studies.Design."
        )
    for fault in _faults_of_fields(design):
        raise SettingsError(fault)
    values_of_x = [0, *design.scored_at, 1] if design.continuous else design.scored_at
    with np.errstate(all="ignore"):
        _check_curves(design, values_of_x)
        _check_choices(design, values_of_x)


def _faults_of_fields(design: Design) -> Iterator[str]:
    if not isinstance(design.title, str):
        yield "its first argument is its title, and must be text."
    schedules = design.schedules if isinstance(design.schedules, tuple | list) else ()
    if len(schedules) < 2 or not all(isinstance(each, Schedule) for each in schedules):
        yield "`schedules` must be a tuple of two or more schedules, such as nlp.Polynomial([2])."
    if not isinstance(design.proposal, Schedule | None):
        yield "`proposal` must be a schedule."
    if not is_positive(design.largest):
        yield f"`largest` must be a positive number, not {design.largest!r}."
    last = len(schedules)
    for name, factors in (("tau", design.tau), ("taste", design.taste)):
        if not isinstance(factors, Mapping) or not all(
            regime in design.prices and is_positive(factor) for regime, factor in factors.items()
        ):
            yield f"`{name}` must map regimes, numbered 1 to {last}, to positive numbers."
    if design.taus[last] != 1:
        yield "`tau` must be 1 in the last regime, which sets the unit of utility."
    if not _are_shares(design.group_shares, last):
        yield "`group_shares` must hold a tuple for each regime, of positive shares that add to 1."
    if design.group_shares and design.continuous:
        yield "x cannot be both a group and `continuous`. Choose one."
    if design.shock is not None and not _is_shock(design.shock):
        yield "`shock` must be a positive standard deviation and a correlation."


def _is_shock(pair: Any) -> bool:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        return False
    return is_positive(pair[0]) and isinstance(pair[1], Real) and abs(float(pair[1])) <= 1


def _are_shares(rows: Any, regimes: int) -> bool:
    if not isinstance(rows, tuple | list) or not rows:
        return isinstance(rows, tuple | list)
    try:
        shares = np.array(rows, float)
    except (TypeError, ValueError):
        return False
    shaped = shares.ndim == 2 and len(shares) == regimes and shares.shape[1] > 1
    return bool(shaped and (shares > 0).all() and (abs(shares.sum(axis=1) - 1) < 1e-8).all())


def _check_curves(design: Design, values_of_x: list[float]) -> None:
    q = design.largest * _RANKS
    for x in values_of_x:
        _values("marginal_utility(q, x)", design.marginal_utility, q, x)
        types = _values("type_quantile(rank, x)", design.type_quantile, _RANKS, x)
        if (falls := np.diff(types) < -1e-12 * abs(types).max()).any():
            raise SettingsError(
                f"`type_quantile` falls at rank {_RANKS[falls.argmax()]:.3g}. It must rise."
            )
        if types[-1] == types[0]:
            raise SettingsError("`type_quantile` is constant. It must rise.")
        if abs(types[0]) > 1e-6 * (types[-1] - types[0]):
            raise SettingsError(
                f"`type_quantile` is {types[0]:.6g} at rank 0, where every estimator puts zero. "
                f"Take that number off it and add it to `marginal_utility`: no purchase changes."
            )
    for name, schedule, *_ in _offers(design):
        _values(f"payment(q) of {name}", schedule.payment, q)


def _values(call: str, curve: Callable[..., Any], points: Array, *x: float) -> Array:
    try:
        values = curve(points.copy(), *x)
    except (Exception, SystemExit) as error:
        raise SettingsError(
            f"{call} raised {type(error).__name__}: {error}. It must take those arguments, of "
            f"which the first is a numpy array."
        ) from None
    if not isinstance(values, np.ndarray) or values.shape != points.shape:
        raise SettingsError(f"{call} must return an array with one number for each point.")
    if values.dtype.kind not in "fiu":
        raise SettingsError(f"{call} must return real numbers, not {values.dtype}.")
    if (bad := ~np.isfinite(values)).any():
        raise SettingsError(
            f"{call} is {values[bad][0]} at {points[bad][0]:.6g}. It must be finite from 0 to "
            f"{points[-1]:g}, ends included: shift it, or cut off its tail."
        )
    return values


def _offers(design: Design) -> Iterator[tuple[str, Schedule, float, float]]:
    """Yield each schedule's name, the schedule, its tau and its factor on types."""
    for regime, schedule in design.prices.items():
        yield f"regime {regime}", schedule, design.taus[regime], design.taste.get(regime, 1.0)
    if design.proposal is not None:
        yield _PROPOSAL, design.proposal, 1.0, 1.0


def _check_choices(design: Design, values_of_x: list[float]) -> None:
    piles, idle = [], []
    for x in values_of_x:
        types, at = design.type_quantile(_MIDDLES, x), f" at x = {x}" * (len(values_of_x) > 1)
        for name, schedule, tau, taste in _offers(design):
            bought = design.demand(schedule, tau, taste * types, x)
            piles.append((np.mean(bought >= design.largest), name + at))
            if name != _PROPOSAL:
                idle.append((np.mean(bought <= 0), name + at))
            if not bought.any():
                raise SettingsError(
                    f"nobody buys anything in {name}{at}. Lower its prices, or raise utility."
                )
    share, where = max(piles, key=lambda pile: pile[0])
    if share > _MOST_PILED:
        raise SettingsError(
            f"{100 * share:.3g}% of the buyers in {where} pile up at `largest` = "
            f"{design.largest:g}, because they want more. Give the design a higher `largest`. If "
            f"they pile up there too, make marginal utility fall faster than the marginal price."
        )
    share, where = max(idle, key=lambda pile: pile[0])
    if share > _MOST_PILED:
        message = (
            f"In the design {design.title!r}, {100 * share:.3g}% of the buyers in {where} buy "
            f"nothing. Their types cannot be recovered, so errors may not vanish as n grows."
        )
        warnings.warn(message, ModelWarning, stacklevel=2)
