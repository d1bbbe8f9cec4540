"""A study: which file to read, and what to estimate from it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nlpricing.io.source import Source
from nlpricing.policy.goal import Goal
from nlpricing.policy.rescale import RevenueTarget

DESIGN_FILE = "proposal.yaml"
"""The output that holds a designed tariff."""
EXPORT_COLUMNS = ("date", "start", "days", "count")
"""The options of an export that name a column."""


@dataclass(frozen=True, kw_only=True)
class PriceFit:
    """How to fit unknown schedules: a polynomial, unless `spline` gives a number of terms."""

    powers: Sequence[float] | None = None
    spline: int | None = None
    method: str = "auto"
    common_intercept: bool = False


@dataclass(frozen=True, kw_only=True)
class RateStudy:
    """`prices` is a file of tariffs or a way to fit them; `tariffs` are proposals to evaluate."""

    source: Source
    prices: Path | PriceFit
    tariffs: Sequence[Path] = ()
    goal: Goal | None = None
    """What a tariff is to be designed for, if one is."""
    baseline: Hashable | None = None
    method: str = "auto"
    role: str = "buyer"
    perceived_price: str = "auto"
    """Estimated, unless it is "marginal" or "average"."""
    tau: float | str | Mapping[Hashable, float] = 1.0
    deflator: Mapping[Hashable, float] | None = None
    at: float | None = None
    """The value of the covariate; None for its median."""
    draws: int = 499
    seed: int = 0
    level: float = 0.9
    elasticity: float | Sequence[float] | Mapping[Any, Any] | None = None
    """Assumed in place of an estimate. Among groups, the label None stands for all the others."""
    target: RevenueTarget | None = None
    """The revenue to which each proposal's rates are scaled."""
    leaving: float | None = None
    shifters_at: Mapping[Hashable, Any] | None = None
    unit: str | None = None
    currency: str | None = None
