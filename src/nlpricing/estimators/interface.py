"""What an estimator is, and how it declares what it can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.settings import Settings
from nlpricing.estimators.market import Market
from nlpricing.model.demand import Demand
from nlpricing.samples.sample import Panel


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """Argument checks, `method="auto"` and the manual's table read this."""

    settings: tuple[str, ...]
    """The fields of `Settings` that are the estimator's own."""
    many_regimes: bool = False
    """Whether it takes more than two regimes."""
    mixtures: bool = False
    """Whether a regime's rows may face several schedules: by a column, or in a pool of regimes."""
    blocks: bool = False
    jumps: bool = False
    """Whether it takes observed schedules whose bill jumps."""
    fitted_prices: bool = False
    """Whether its draws can carry the error of estimated schedules, and of an estimated tau."""
    noise: bool = False
    zeros: bool = False
    """Whether those who buy nothing stay in the sample."""
    shifters: bool = False
    top_code: bool = False
    cap: bool = False
    sellers: bool = False
    anchored: bool = False
    """Whether its predictions are corrected for what it got wrong in the regimes that it saw."""
    tests_two_regimes: bool = False
    """Whether its specification test has anything to test with only two regimes."""
    smooths_utility: bool = False
    """Whether a smooth utility settles what the prices leave open, and types are held monotone."""


@dataclass(frozen=True)
class GroupFit:
    """One group's data and estimate, as an estimator's checks see them."""

    panel: Panel
    group: int
    market: Market
    demand: Demand
    periods: bool
    """Whether the regimes look like periods of time."""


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

    @classmethod
    def settings_used(cls, settings: Settings) -> tuple[str, ...]:
        """Return the fields of these settings that the estimate honours."""
        return cls.can.settings

    def misfit(self) -> float:
        """Return the statistic of the specification test."""
        raise NotImplementedError

    def checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        """Yield the estimator's own findings that need no refit."""
        return iter(())

    def refit_checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        """Yield those that need one. They run only for a verdict."""
        return iter(())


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
