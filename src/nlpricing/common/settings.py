"""The choices that an estimator leaves to its user."""

from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import TypeGuard

import numpy as np

from nlpricing.common.naming import bad_argument

EXACT_VALUES = {"noise": 0, "price_curvature": 0, "perceived_price": "marginal"}
"""The settings under which the likelihood's model is the paper's."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Tuning for `estimate`. The defaults are unit-free and serve every market."""

    boundary: str = "reflect"
    """Iterative and Tikhonov: "reflect" the kernel at the ends of the support, or "none"."""
    bandwidth: float | None = None
    """Iterative and Tikhonov: a share of the range being smoothed. None cross-validates it."""
    iterations: int | str = "paper"
    """Iterative: the "paper"'s stopping rule, chosen from the "data", or a fixed number N."""
    tikhonov_constant: float = 0.001
    """Tikhonov: c in the penalty c / N."""
    rank_weights: str = "efficient"
    """Sieve: weight the ranks by their precision ("efficient"), or give them "equal" weights."""
    noise: float | None = None
    """Likelihood: sigma, the spread of log purchases around the plan. None estimates it."""
    price_curvature: float | None = None
    """Likelihood: r in the price index; 0 is the paper's model. None averages over it."""
    perceived_price: str | None = None
    """Likelihood: buyers heed the exact "marginal" or "average" price. None estimates a blend."""
    shape: str = "spline"
    """Likelihood: let a "spline" shape utility and types, or hold them "lognormal"."""
    covariate_bandwidth: float | None = None
    """Half the width of the window around a value of the covariate, in its units."""
    min_rows: int = 30
    """A group with fewer rows than this in any regime is skipped."""

    def __post_init__(self) -> None:
        valid = {
            "boundary": (self.boundary in ("reflect", "none"), '"reflect" or "none"'),
            "bandwidth": (_positive_or_none(self.bandwidth), "a positive number or None"),
            "iterations": (
                self.iterations in ("paper", "data") or is_count(self.iterations, 0, 10_000),
                '"paper", "data" or a whole number from 0 to 10,000',
            ),
            "tikhonov_constant": (is_positive(self.tikhonov_constant), "a positive number"),
            "rank_weights": (self.rank_weights in ("efficient", "equal"), '"efficient" or "equal"'),
            "noise": (_within(self.noise, 0, 2), "a number from 0 to 2, or None"),
            "price_curvature": (
                _within(self.price_curvature, -30, 30),
                "a number from -30 to 30, or None",
            ),
            "perceived_price": (
                self.perceived_price in ("marginal", "average", None),
                '"marginal", "average" or None',
            ),
            "shape": (self.shape in ("spline", "lognormal"), '"spline" or "lognormal"'),
            "covariate_bandwidth": (
                _positive_or_none(self.covariate_bandwidth),
                "a positive number or None",
            ),
            "min_rows": (is_count(self.min_rows, 10), "a whole number of at least 10"),
        }
        for field in fields(self):
            holds, wanted = valid[field.name]
            if not holds:
                value = getattr(self, field.name)
                raise bad_argument(field.name, f"must be {wanted}, not {value!r}.")


def is_positive(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < np.inf


def is_number(value: object) -> TypeGuard[float]:
    """Whether a value is one finite number."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        return False
    return abs(float(value)) < np.inf


def is_count(value: object, least: int, most: float = np.inf) -> bool:
    return (
        isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most
    )


def _within(value: object, low: float, high: float) -> bool:
    number = isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high
    return value is None or number


def _positive_or_none(value: object) -> bool:
    return value is None or is_positive(value)
