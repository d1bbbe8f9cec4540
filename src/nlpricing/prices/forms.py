"""One regime's schedule as a function of its coefficients, which have one row per draw."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from nlpricing.common.arrays import (
    Array,
    draws_in,
    row_of,
)
from nlpricing.common.compiled import Matrix, Vector, compiled
from nlpricing.model.jumps import Jumps
from nlpricing.model.scale import Scale
from nlpricing.model.schedule import Schedule


class Form(ABC):
    """Quantities are one shared row, or one row per draw."""

    names: list[str]

    @abstractmethod
    def payment(self, q: Array, coefficients: Array) -> Array: ...

    @abstractmethod
    def marginal(self, q: Array, coefficients: Array) -> Array: ...

    @abstractmethod
    def regressors(self, q: Array, coefficients: Array) -> Array:
        """Return the derivatives of the unit price with respect to one row of coefficients."""


@dataclass(unsafe_hash=True)
class PowerForm(Form):
    powers: tuple[float, ...]

    def __post_init__(self) -> None:
        self.names = [{0: "fixed", 1: "q"}.get(p, f"q^{p:g}") for p in self.powers]  # type: ignore[call-overload]
        self._powers = np.array(self.powers, float)

    def payment(self, q: Array, coefficients: Array) -> Array:
        return _power_sums(q, coefficients, self._powers, False)

    def marginal(self, q: Array, coefficients: Array) -> Array:
        return _power_sums(q, coefficients, self._powers, True)

    def regressors(self, q: Array, coefficients: Array) -> Array:
        return np.array([q ** (p - 1) for p in self.powers]).T


@compiled
def _power_sums(q: Matrix, coefficients: Matrix, powers: Vector, slope: bool) -> Array:
    """Return each draw's sum of coefficients times powers of q, or the slope of that sum."""
    sums, term = np.zeros((draws_in(len(q), len(coefficients)), q.shape[1])), np.empty(q.shape[1])
    for k in range(len(powers)):
        power, factor = (powers[k] - 1, powers[k]) if slope else (powers[k], 1.0)
        for draw in range(len(sums) if factor else 0):
            for i in range(len(term) if draw < len(q) else 0):
                term[i] = _power(q[draw, i], power)
            coefficient = factor * row_of(coefficients, draw)[k]
            for i in range(len(term)):
                sums[draw, i] += coefficient * term[i]
    return sums


@compiled
def _power(x: float, power: float) -> float:
    """Return x**power. The usual powers take a twentieth of the time of the general one."""
    if power == 0 or power == 1:
        return x if power else 1.0
    if power == 2 or power == 3:
        return x * x * (x if power == 3 else 1.0)
    return math.sqrt(x) if power == 0.5 else x**power


class SplineForm(Form):
    """The coefficients are the unit prices at the knots. Beyond them it is linear in z."""

    def __init__(self, quantities: Array, terms: int, fixed_fee: bool) -> None:
        self._scale = Scale.around(0.0, *2 * np.quantile(quantities, [1, 0.1, 0.5]))
        z = self._scale.to_unit(quantities)
        ranks = np.linspace(0.05, 0.95, terms)
        # The even part keeps the knots apart when many quantities tie.
        self._knots = 0.9 * np.quantile(z, ranks) + 0.1 * ranks * z[-1]
        self._spline = scipy.interpolate.CubicSpline(self._knots, np.eye(terms), bc_type="natural")
        self._fixed_fee = fixed_fee
        self.names = [f"unit price at {q:.4g}" for q in self._scale.to_quantity(self._knots)]
        self.names += ["fixed"] * fixed_fee

    def payment(self, q: Array, coefficients: Array) -> Array:
        return (self._terms(q, slope=False) @ coefficients[..., None])[..., 0]

    def marginal(self, q: Array, coefficients: Array) -> Array:
        return (self._terms(q, slope=True) @ coefficients[..., None])[..., 0]

    def regressors(self, q: Array, coefficients: Array) -> Array:
        return self._terms(q, slope=False) / q[:, None]

    def _terms(self, q: Array, slope: bool) -> Array:
        """Return each term of Psi, or of Psi', along a new last axis."""
        z = self._scale.to_unit(q)
        inner = np.clip(z, self._knots[0], self._knots[-1])
        gradient = self._spline(inner, 1)
        unit = self._spline(inner) + gradient * (z - inner)[..., None]
        if slope:
            terms = unit + gradient * (q / self._scale.stretch(z))[..., None]
        else:
            terms = unit * q[..., None]
        fee = np.full((*q.shape, int(self._fixed_fee)), 0.0 if slope else 1.0)
        return np.concatenate([terms, fee], axis=-1)


class FunctionForm(Form):
    def __init__(
        self, function: Callable[[Array, Array], Array], start: Array, typical: float
    ) -> None:
        self._function, self.start, self._typical = function, start, typical
        self.names = [f"theta_{index}" for index in range(len(start))]

    def payment(self, q: Array, coefficients: Array) -> Array:
        rows = np.broadcast_to(q, (len(coefficients), q.shape[-1]))
        # A draw may put a pole at a quantity of zero, which callers expect.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.array([self._function(*row) for row in zip(rows, coefficients, strict=True)])

    def marginal(self, q: Array, coefficients: Array) -> Array:
        step = 1e-5 * np.maximum(q, 1e-3 * self._typical)
        low, high = np.maximum(q - step, 0), q + step
        return (self.payment(high, coefficients) - self.payment(low, coefficients)) / (high - low)

    def regressors(self, q: Array, coefficients: Array) -> Array:
        steps = 1e-6 * np.where(coefficients == 0, 1, np.abs(coefficients))
        above, below = coefficients + np.diag(steps), coefficients - np.diag(steps)
        return (self.payment(q, above) - self.payment(q, below)).T / (2 * steps * q[:, None])


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Schedule):
    """An estimated schedule. With a row of coefficients per draw, its values have one too."""

    form: Form
    coefficients: Array

    def __repr__(self) -> str:
        return f"Fitted({self._terms()})"

    def in_words(self) -> str:
        return f"A fitted schedule, with the coefficients {self._terms()}."

    def _terms(self) -> str:
        means = np.atleast_2d(self.coefficients).mean(axis=0)
        return ", ".join(f"{name}: {x:.4g}" for name, x in zip(self.form.names, means, strict=True))

    def payment(self, q: ArrayLike) -> Array:
        return self._evaluate(self.form.payment, np.asarray(q, float))

    def marginal(self, q: ArrayLike) -> Array:
        return self._evaluate(self.form.marginal, np.asarray(q, float))

    def _evaluate(self, function: Callable[[Array, Array], Array], q: Array) -> Array:
        if self.coefficients.ndim == 2:
            return function(q, self.coefficients)
        return function(q.ravel(), self.coefficients[None]).reshape(q.shape)

    def bill_jumps(self, top: float) -> Jumps:
        return ()
