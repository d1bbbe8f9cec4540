"""Families of price schedules to fit to payments, P = Psi(Q) + Q eta, when prices are unknown."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import bad_argument
from nlpricing.common.settings import is_count
from nlpricing.prices.forms import Form, FunctionForm, PowerForm, SplineForm
from nlpricing.samples.labels import label_key, listing


class PriceModel(ABC):
    """`method` is "iv", with the groups or another column as instrument, or "ols"."""

    method: str

    @abstractmethod
    def _form(self, regime: Hashable, quantities: Array) -> Form:
        """Return one regime's schedule, given its sorted quantities."""

    def __post_init__(self) -> None:
        if self.method not in ("iv", "ols"):
            raise SettingsError(f'A price model\'s method is "iv" or "ols", not {self.method!r}.')


def _for_regime(value: object, regime: Hashable, name: str) -> tuple[float, ...]:
    """Return a list of numbers that was given for all regimes at once, or by regime."""
    if isinstance(value, Mapping):
        by_key = {label_key(label): item for label, item in value.items()}
        if label_key(regime) not in by_key:
            raise bad_argument(name, f"has no regime {regime!r}, only {listing(value)}.")
        value = by_key[label_key(regime)]
    items = tuple(value) if isinstance(value, Iterable) else ()
    if not items or not all(isinstance(item, Real) and np.isfinite(float(item)) for item in items):
        raise bad_argument(name, f"must be a list of numbers, not {value!r}.")
    return items


@dataclass(frozen=True)
class PolynomialPrices(PriceModel):
    """Psi(q) = sum of theta_p q**p over the chosen powers. A power of 0 is a fixed fee.

    `powers` is one list, or one per regime. With `common_intercept` the regimes are fitted jointly
    with one coefficient of q, which is the paper's boundary assumption when tau is 1.
    """

    powers: Sequence[float] | Mapping[Hashable, Sequence[float]] = (1, 2)
    method: str = "iv"
    common_intercept: bool = False

    def _form(self, regime: Hashable, quantities: Array) -> Form:
        powers = _for_regime(self.powers, regime, "powers")
        if len(set(powers)) < len(powers) or min(powers) < 0 or not 0 < max(powers) <= 10:
            raise bad_argument(
                "powers",
                f"must be different numbers from 0 to 10, one of them positive, "
                f"not {list(powers)}.",
            )
        if self.common_intercept and 1 not in powers:
            raise bad_argument("common_intercept", "ties the coefficients of q: add the power 1.")
        return PowerForm(powers)


@dataclass(frozen=True)
class SplinePrices(PriceModel):
    """The unit price Psi(q) / q is a natural cubic spline with `terms` coefficients."""

    terms: int = 4
    method: str = "ols"
    fixed_fee: bool = False

    def _form(self, regime: Hashable, quantities: Array) -> Form:
        if not is_count(self.terms, 2, 20):
            raise bad_argument("terms", f"must be a whole number from 2 to 20, not {self.terms!r}.")
        return SplineForm(quantities, self.terms, self.fixed_fee)


@dataclass(frozen=True)
class NonlinearPrices(PriceModel):
    """Psi(q) = payment(q, theta), fitted by GMM from `start`: one list, or one per regime."""

    payment: Callable[[Array, Array], Array]
    start: Sequence[float] | Mapping[Hashable, Sequence[float]]
    method: str = "iv"

    def _form(self, regime: Hashable, quantities: Array) -> Form:
        if not callable(self.payment):
            raise SettingsError("`payment` must be a function of the quantities and theta.")
        start = np.array(_for_regime(self.start, regime, "start"), float)
        try:
            with np.errstate(all="ignore"):
                np.asarray(self.payment(quantities, start), float).reshape(quantities.shape)
        except (TypeError, ValueError, IndexError) as error:
            raise SettingsError(
                f"`payment` must take an array of quantities and a theta as long as `start`, and "
                f"return one payment for each quantity ({error})."
            ) from error
        return FunctionForm(self.payment, start, float(np.median(quantities)))
