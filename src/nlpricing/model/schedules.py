"""Price schedules without limits: a polynomial, and any smooth curve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.model.amounts import (
    NO_FEE,
    amount,
    fee_in_words,
    fee_times,
    finite_numbers,
    is_unsaid,
)
from nlpricing.model.blocks import Blocks
from nlpricing.model.jumps import Jumps
from nlpricing.model.schedule import Pieces, Schedule


@dataclass(frozen=True, init=False)
class Polynomial(Schedule):
    """A schedule whose payment is P(q) = fixed + c[0] q + c[1] q**2 + ...

    Args:
        coefficients: The numbers c. A single one is a flat price per unit.
        fixed: The fee that is paid whatever the quantity.

    Example:
        >>> import nlpricing as nlp
        >>> tariff = nlp.Polynomial([2, -0.125], fixed=5)
        >>> tariff.payment([4]).tolist(), tariff.marginal([4]).tolist()
        ([11.0], [1.0])
    """

    coefficients: tuple[float, ...]
    fixed: float

    def __init__(self, coefficients: Iterable[float], fixed: float = NO_FEE) -> None:
        object.__setattr__(self, "coefficients", finite_numbers(coefficients, "coefficients"))
        object.__setattr__(self, "fixed", amount(fixed))
        if not self.coefficients:
            raise SettingsError("`coefficients` is empty. Give at least the coefficient of q.")

    def payment(self, q: ArrayLike) -> Array:
        return _horner(np.asarray(q, float), [self.fixed, *self.coefficients])

    def marginal(self, q: ArrayLike) -> Array:
        slopes = [power * c for power, c in enumerate(self.coefficients, start=1)]
        return _horner(np.asarray(q, float), slopes)

    def bill_jumps(self, top: float) -> Jumps:
        return ()

    def rate_sheet(self) -> dict[str, Any]:
        if len(self.coefficients) == 1:
            return {"rate": self.coefficients[0], "fixed": self.fixed}
        return {"coefficients": list(self.coefficients), "fixed": self.fixed}

    def in_words(self) -> str:
        if len(self.coefficients) == 1:
            return Blocks([], self.coefficients, self.fixed).in_words()
        terms = [f"{c:,.10g} q^{power}" for power, c in enumerate(self.coefficients, start=1)]
        formula = " + ".join([terms[0].removesuffix("^1"), *terms[1:]]).replace("+ -", "- ")
        return f"{fee_in_words(self.fixed)}. For a quantity q, {formula}."

    def _rescaled(self, money: float, limits: float) -> "Polynomial":
        terms = [money * c / limits**power for power, c in enumerate(self.coefficients)]
        return Polynomial(terms, fee_times(self.fixed, money))

    def _rates_times(self, factor: float) -> "Polynomial":
        return Polynomial(np.multiply(self.coefficients, factor), self.fixed)

    def _pieces(self) -> Pieces | None:
        rate, *curved = self.coefficients
        return None if any(curved) else Pieces(self.fixed, rate, *np.zeros((3, 0)))

    def _omits_fee(self) -> bool:
        return is_unsaid(self.fixed)


def _horner(q: Array, coefficients: list[float]) -> Array:
    """Return `polyval`, which is slow to start."""
    total = coefficients[-1] + 0 * q
    for coefficient in coefficients[-2::-1]:
        total = coefficient + total * q
    return np.asarray(total)


class Smooth(Schedule):
    """A schedule given by its marginal price. The payment is found by integration.

    Args:
        marginal: A function that takes an array of quantities and returns their prices.
        fixed: The fee that is paid whatever the quantity.

    Example:
        >>> import nlpricing as nlp
        >>> nlp.Smooth(lambda q: q**-0.5, fixed=5).payment([4, 9]).round(6).tolist()
        [9.0, 11.0]
    """

    def __init__(self, marginal: Callable[[Array], ArrayLike], fixed: float = NO_FEE) -> None:
        if not callable(marginal):
            raise SettingsError(
                f"Smooth takes the marginal price as a function, such as `lambda q: 2 - q`, "
                f"not {marginal!r}."
            )
        self._function = marginal
        self.fixed = amount(fixed)

    def __repr__(self) -> str:
        return f"Smooth({getattr(self._function, '__name__', 'function')}, fixed={self.fixed})"

    def marginal(self, q: ArrayLike) -> Array:
        q = np.asarray(q, float)
        try:
            # A price such as q**-0.2 is infinite at zero, which callers expect.
            with np.errstate(divide="ignore", invalid="ignore"):
                values = np.asarray(self._function(q.ravel()), float)
            prices = np.empty(q.shape)
            prices.reshape(-1)[:] = np.broadcast_to(values, q.size) if values.ndim > 1 else values
            return prices
        except (TypeError, ValueError) as error:
            raise SettingsError(
                f"The marginal price given to Smooth must take an array of quantities and return "
                f"one price for each ({error}). Use numpy functions, or wrap it in np.vectorize."
            ) from error

    def payment(self, q: ArrayLike) -> Array:
        q = np.asarray(q, float)
        top = np.max(q, initial=0.0, where=np.isfinite(q))
        if top == 0:
            return np.where(q == 0, self.fixed, np.nan)
        # Panels shrink towards zero, where the marginal price may have a pole.
        shares = np.concatenate([[0], np.geomspace(1e-18, 1 / 64, 80), np.arange(2, 65) / 64])
        edges = top * shares
        whole = np.concatenate([[0], np.cumsum(self._area(edges[:-1], edges[1:]))])
        panel = np.clip(np.searchsorted(edges, q) - 1, 0, len(edges) - 1)
        return self.fixed + whole[panel] + np.where(q == 0, 0, self._area(edges[panel], q))

    def bill_jumps(self, top: float) -> Jumps:
        return ()

    def _omits_fee(self) -> bool:
        return is_unsaid(self.fixed)

    def _area(self, start: Array, stop: Array) -> Array:
        half = (stop - start) / 2
        points = (start + half)[..., None] + half[..., None] * _NODES
        with np.errstate(invalid="ignore"):
            return half * (self.marginal(points) @ _WEIGHTS)


_NODES, _WEIGHTS = legendre.leggauss(6)
