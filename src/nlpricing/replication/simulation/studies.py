"""A study: which estimators run on which designs, how often, and what is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.common.settings import Settings
from nlpricing.estimators.table import ESTIMATORS
from nlpricing.prices.models import PolynomialPrices
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.random_markets import KINDS
from nlpricing.samples.labels import listing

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
    batch_size: int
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

    def methods(self, design: str) -> set[str]:
        """Return the methods whose code may run on a design."""
        recipes = self.designs[design]
        methods = {recipe.method for recipe in recipes}
        if "auto" in methods or self.verdicts:
            methods |= set(ESTIMATORS)
        if any(recipe.settings.iterations == "data" for recipe in recipes):
            methods.add("sieve")  # The pilot for the choice.
        return methods

    @property
    def cells(self) -> list[tuple[str, int]]:
        return [(design, n) for design in self.designs for n in self.sizes]


def studies_of(config: Mapping[str, Any]) -> dict[str, Study]:
    """Return the studies of a config that has passed its schema."""
    recipes = {name: _recipe(name, entry) for name, entry in config["estimators"].items()}
    return {
        name: _study(name, entry, config["seed"], recipes)
        for name, entry in config["studies"].items()
    }


def _recipe(name: str, entry: Mapping[str, Any]) -> Recipe:
    where, given = f"Bad config value at estimators.{name}.settings", entry.get("settings", {})
    known = [setting.name for setting in fields(Settings)]
    if unknown := [key for key in given if key not in known]:
        raise SettingsError(f"{where}: no setting {listing(unknown)}. There are {listing(known)}.")
    try:
        settings = Settings(**given)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error}") from None
    prices = None
    if "prices" in entry:
        powers = entry["prices"]["powers"]
        powers = dict(enumerate(powers, start=1)) if isinstance(powers[0], list) else powers
        prices = PolynomialPrices(**{**entry["prices"], "powers": powers})
    return Recipe(name, entry["title"], entry["method"], settings, entry.get("tau"), prices)


def _study(name: str, entry: Mapping[str, Any], seed: int, recipes: dict[str, Recipe]) -> Study:
    fixed = [
        Recipe(f"fixed_{count}", f"N = {count}", "iterative", Settings(iterations=count))
        for count in entry.get("fixed_iterations", [])
    ]
    designs = {}
    for design, names in entry["designs"].items():
        where = f"Bad config value at studies.{name}.designs.{design}"
        known = KINDS if entry["task"] in MARKET_TASKS else DESIGNS
        if design not in known:
            raise SettingsError(f"{where}: no such design. There are {listing(known, 99)}.")
        if unknown := [other for other in names if other not in recipes]:
            raise SettingsError(f"{where}: define {listing(unknown)} under `estimators` first.")
        if fault := _fault(entry["task"], design, [recipes[other] for other in names]):
            raise SettingsError(f"{where}: {fault}.")
        if names:
            designs[design] = (*(recipes[other] for other in names), *fixed)
    if not designs:
        raise SettingsError(f"Bad config value at studies.{name}.designs: list an estimator.")
    samples = int(entry.get("samples", 1))
    if entry["replications"] % samples:
        raise SettingsError(
            f"Bad config value at studies.{name}.replications: each market gives {samples} "
            f"`samples`, so give a multiple of {samples}."
        )
    return Study(
        name,
        int(seed),
        entry["task"],
        tuple(map(int, entry["sizes"])),
        int(entry["replications"]),
        int(entry["batch_size"]),
        designs,
        int(entry.get("draws", 0)),
        entry.get("level", 0.9),
        tuple(entry.get("pointwise", [])),
        samples,
        tuple(entry.get("verdicts", [])),
    )


def _fault(task: str, design: str, recipes: list[Recipe]) -> str:
    """Say why these estimators cannot do a task on a design, if they cannot."""
    if task != "predictions" and any(recipe.method == REGRESSION for recipe in recipes):
        return "the log-log regression needs task: predictions"
    has_payments = task not in MARKET_TASKS and DESIGNS[design].shock is not None
    if not has_payments and any(recipe.prices for recipe in recipes):
        return "this design has no payments to fit prices to"
    if task not in (*MARKET_TASKS, "errors") and len(DESIGNS[design].scored_at) > 1:
        return "a design with groups or a covariate needs task: errors"
    return ""
