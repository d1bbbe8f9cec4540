"""A study: which estimators run on which designs, how often, and what is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.common.settings import Settings
from nlpricing.prices.models import PolynomialPrices
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.samples.labels import listing


@dataclass(frozen=True)
class Recipe:
    """One way to estimate. A `method` of "first_step" stops after the prices."""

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
        if design not in DESIGNS:
            raise SettingsError(f"{where}: no such design. There are {listing(DESIGNS, 99)}.")
        if unknown := [other for other in names if other not in recipes]:
            raise SettingsError(f"{where}: define {listing(unknown)} under `estimators` first.")
        if DESIGNS[design].shock is None and any(recipes[other].prices for other in names):
            raise SettingsError(f"{where}: this design has no payments to fit prices to.")
        if entry["task"] != "errors" and len(DESIGNS[design].scored_at) > 1:
            raise SettingsError(f"{where}: a design with groups or a covariate needs task: errors.")
        if names:
            designs[design] = (*(recipes[other] for other in names), *fixed)
    if not designs:
        raise SettingsError(f"Bad config value at studies.{name}.designs: list an estimator.")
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
    )
