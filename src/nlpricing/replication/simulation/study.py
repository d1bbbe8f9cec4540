"""A study: which estimators run on which designs, how often, and what is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nlpricing.common.settings import Settings
from nlpricing.prices.models import PolynomialPrices

MARKET_TASKS = ("predictions", "bands", "tariff_design")
"""The tasks whose designs are kinds of random market."""
REGRESSION = "log_log"


@dataclass(frozen=True)
class Recipe:
    """One way to estimate. A `method` is one of `estimate`'s, "first_step" or REGRESSION."""

    name: str
    title: str = field(repr=False)
    method: str
    settings: Settings = field(default_factory=Settings)
    tau: str | None = None
    prices: PolynomialPrices | None = None


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    task: str
    sizes: tuple[int, ...]
    replications: int
    batch_size: int | None
    designs: Mapping[str, tuple[Recipe, ...]]
    draws: int
    level: float
    pointwise: tuple[str, ...]
    """The designs whose errors are also recorded rank by rank."""
    samples: int = 1
    """How many replications in a row draw from the same random market."""
    verdicts: tuple[str, ...] = ()
    """The estimators whose verdict is recorded."""

    @property
    def on_random_markets(self) -> bool:
        return self.task in MARKET_TASKS

    def recorded(self, design: str) -> tuple[object, ...]:
        """Return the study's own settings on which a design's replications depend."""
        pointwise = design in self.pointwise
        return self.task, self.draws, self.level, pointwise, self.samples, self.verdicts

    @property
    def cells(self) -> list[tuple[str, int]]:
        return [(design, n) for design in self.designs for n in self.sizes]
