"""Check the numbers that a schedule is given."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from nlpricing.common.errors import SettingsError


class _Unsaid(float):
    """A fee of zero that was left out, and not written."""


NO_FEE: float = _Unsaid(0.0)


def is_unsaid(fee: float) -> bool:
    return isinstance(fee, _Unsaid)


def fee_times(fee: float, factor: float) -> float:
    return fee if is_unsaid(fee) else fee * factor


def finite_numbers(values: Iterable[float], name: str) -> tuple[float, ...]:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise SettingsError(f"`{name}` must be a list of finite numbers, not {values!r}.")
    return tuple(numbers.tolist())


def means_no_limit(last: float, earlier: Iterable[float]) -> bool:
    """Say whether a limit given to the last block is a stand-in, such as 1e38, for none."""
    return last >= max([1e6, *(1e3 * limit for limit in earlier)])


def without_open_end(limits: Iterable[float], rates: int) -> Iterable[float]:
    """Leave out a last limit that says that there is none."""
    with suppress(TypeError, ValueError):
        *earlier, last = np.asarray(limits, dtype=float).tolist()
        if last == np.inf or (len(earlier) + 1 == rates and means_no_limit(last, earlier)):
            return earlier
    return limits


def amount(value: float, name: str = "fixed") -> float:
    if is_unsaid(value):
        return value
    try:
        return finite_numbers([value], name)[0]
    except SettingsError:
        raise SettingsError(f"`{name}` must be one finite number, not {value!r}.") from None


def fee_in_words(fixed: float) -> str:
    return f"A fixed fee of {fixed:,.10g}" if fixed else "No fixed fee"
