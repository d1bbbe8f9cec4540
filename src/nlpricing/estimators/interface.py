"""What an estimator is, and how it declares what it can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.estimators.market import Market
from nlpricing.model.demand import Demand


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """Argument checks, `method="auto"` and the manual's table read this."""

    settings: tuple[str, ...]
    """The fields of `Settings` that are the estimator's own."""
    many_regimes: bool = False
    """Whether it takes more than two regimes."""
    blocks: bool = False
    fitted_prices: bool = False
    """Whether its draws can carry the error of estimated schedules, and of an estimated tau."""
    noise: bool = False
    zeros: bool = False
    """Whether those who buy nothing stay in the sample."""
    shifters: bool = False
    top_code: bool = False
    sellers: bool = False
    tests_two_regimes: bool = False
    """Whether its specification test has anything to test with only two regimes."""
    smooths_utility: bool = False
    """Whether a smooth utility settles what the prices leave open, and types are held monotone."""


class Estimator(ABC):
    """Built on the sample itself, where it settles its tuning."""

    can: ClassVar[Capabilities]
    tuning: dict[str, float]
    slope_bandwidth: float
    """The smoothing, in z, that u' needs before it is differentiated."""

    @abstractmethod
    def __init__(self, market: Market, settings: Settings) -> None: ...

    @abstractmethod
    def estimate(self) -> Demand: ...

    def misfit(self) -> float:
        """Return the statistic of the specification test."""
        raise NotImplementedError


class Resampled(Estimator):
    """Its draws solve the problem again under the bootstrap's multipliers."""

    @abstractmethod
    def redraw(self, market: Market) -> Demand: ...

    def misfit_under_model(self, market: Market) -> Array:
        """Return `misfit` in each draw, recentred so that the model holds."""
        raise NotImplementedError


class Approximated(Estimator):
    """Its draws come from the approximate distribution of its parameters, and need no refit."""

    @abstractmethod
    def draw(self, count: int, generator: np.random.Generator) -> Demand: ...

    @abstractmethod
    def draw_misfits(self, count: int, generator: np.random.Generator) -> Array:
        """Return draws of `misfit` when the model holds."""
