"""A study: which estimators run on which designs, how often, and what is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from nlpricing.common.settings import Settings
from nlpricing.prices.models import PolynomialPrices
from nlpricing.replication.simulation.design import Design
from nlpricing.replication.simulation.designs import design_named
from nlpricing.replication.simulation.own_code import OwnCode

MARKET_TASKS = ("predictions", "bands", "tariff_design")
"""The tasks whose designs are kinds of random market."""
REGRESSION = "log_log"
DOMINANCE = "dominance_test"
RIVAL = "function"
"""The method of an estimator that is a researcher's own function."""


@dataclass(frozen=True)
class Recipe:
    """One way to estimate. A `method` is one of `estimate`'s, "first_step", or named above."""

    name: str
    title: str = field(repr=False)
    method: str
    settings: Settings = field(default_factory=Settings)
    tau: str | None = None
    prices: PolynomialPrices | None = None
    function: OwnCode | None = field(default=None, repr=False)
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The keyword arguments of `function`."""
    base: str = field(default="", repr=False)
    """The name of the sweep that this recipe is one point of, if any."""
    swept: Mapping[str, Any] = field(default_factory=dict, repr=False, hash=False)
    """Its values of the settings that are swept."""
    seconds: float | None = field(default=None, repr=False)
    """The user's own estimate of the CPU time of one fit. It only sizes the jobs."""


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
    own_designs: Mapping[str, OwnCode] = field(default_factory=dict)
    """Those of `designs` that come from a researcher's file."""

    def design(self, name: str) -> Design:
        """Return a design by its name in `designs`. A kind of random market is not one."""
        own = self.own_designs.get(name)
        return design_named(name) if own is None else cast(Design, own.load())

    def own_code(self, design: str) -> list[OwnCode]:
        """Return the researcher's code that a design's replications run."""
        named = [self.own_designs.get(design), *(r.function for r in self.designs[design])]
        return [code for code in named if code is not None]

    @property
    def own_titles(self) -> dict[str, str]:
        """The titles of `own_designs`. In an archive's config, whose code is not run, the names."""
        own = self.own_designs
        return {name: self.design(name).title if own[name].located else name for name in own}

    @property
    def titles(self) -> list[str]:
        """The words that a config and its files give to the study's exhibits."""
        return [*(r.title for r in self.recipes.values()), *self.own_titles.values()]

    @property
    def recipes(self) -> dict[str, Recipe]:
        return {recipe.name: recipe for recipes in self.designs.values() for recipe in recipes}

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
