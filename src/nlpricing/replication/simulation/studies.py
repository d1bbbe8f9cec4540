"""Turn the config's `estimators` and `studies` into studies, or say what is wrong with them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.common.settings import Settings
from nlpricing.prices.models import PolynomialPrices
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.random_markets import KINDS
from nlpricing.replication.simulation.study import MARKET_TASKS, REGRESSION, Recipe, Study
from nlpricing.samples.labels import listing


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
        int(entry["batch_size"]) if "batch_size" in entry else None,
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
