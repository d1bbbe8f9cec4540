"""Turn the config's `estimators` and `studies` into studies, or say what is wrong with them."""

from collections.abc import Mapping, Sequence
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.own_code import OwnCode
from nlpricing.replication.simulation.random_markets import KINDS
from nlpricing.replication.simulation.recipes import recipes_of
from nlpricing.replication.simulation.study import (
    DOMINANCE,
    MARKET_TASKS,
    REGRESSION,
    Recipe,
    Study,
)
from nlpricing.samples.labels import listing


def studies_of(config: Mapping[str, Any]) -> dict[str, Study]:
    """Return the studies of a config that has passed its schema. No file of a user's is run."""
    recipes = {name: recipes_of(name, entry) for name, entry in config["estimators"].items()}
    return {name: _study(name, config, recipes) for name in config["studies"]}


def _study(name: str, config: Mapping[str, Any], recipes: Mapping[str, list[Recipe]]) -> Study:
    entry, own = config["studies"][name], config.get("designs", {})
    counts = entry.get("fixed_iterations", [])
    sweep = {"title": "N = {iterations}", "method": "iterative", "sweep": {"iterations": counts}}
    fixed = recipes_of("fixed", sweep)
    designs = {}
    for design, names in entry["designs"].items():
        where = f"Bad config value at studies.{name}.designs.{design}"
        known = KINDS if entry["task"] in MARKET_TASKS else [*DESIGNS, *own]
        if design not in known:
            what = "kind of random market" if known is KINDS else "design"
            raise SettingsError(f"{where}: no such {what}. There are {listing(known, 99)}.")
        if unknown := [other for other in names if other not in recipes]:
            raise SettingsError(f"{where}: define {listing(unknown)} under `estimators` first.")
        if names:
            designs[design] = (*(each for other in names for each in recipes[other]), *fixed)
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
        int(config["seed"]),
        entry["task"],
        tuple(map(int, entry["sizes"])),
        int(entry["replications"]),
        int(entry["batch_size"]) if "batch_size" in entry else None,
        designs,
        int(entry.get("draws", 0)),
        entry.get("level", 0.9),
        tuple(entry.get("pointwise", [])),
        samples,
        tuple(r.name for other in entry.get("verdicts", []) for r in recipes.get(other, [])),
        {key: OwnCode.parse(own[key]) for key in designs if key in own and known is not KINDS},
    )


def check_tasks(study: Study) -> None:
    """Refuse a study that asks of an estimator what it cannot do on a design."""
    listed = [recipe for recipes in study.designs.values() for recipe in recipes]
    for design, recipes in study.designs.items():
        names = [recipe.name for recipe in recipes]
        twice = [r.name for r in recipes if names.count(r.name) > 1]
        twice += [r.name for r in listed if r != study.recipes[r.name]]
        if twice:
            fault = f"two estimators are named {twice[0]!r}, one of them by a sweep. Rename one"
        elif not (fault := _fault(study, design, recipes)):
            continue
        raise SettingsError(f"Bad config value at studies.{study.name}.designs.{design}: {fault}.")


def _fault(study: Study, design: str, recipes: Sequence[Recipe]) -> str:
    task = study.task
    if task != "predictions" and any(recipe.method == REGRESSION for recipe in recipes):
        return "the log-log regression needs task: predictions"
    if task != "specification" and any(recipe.method == DOMINANCE for recipe in recipes):
        return "the test of dominance needs task: specification"
    if task != "errors" and any(recipe.function for recipe in recipes):
        return "a `function` returns curves and no intervals, so it needs task: errors"
    has_payments = task not in MARKET_TASKS and study.design(design).shock is not None
    if not has_payments and any(recipe.prices for recipe in recipes):
        return "this design has no payments to fit prices to"
    if any(recipe.prices for recipe in recipes) and not all(
        schedule.rate_sheet().keys() & {"coefficients", "rate"}
        for schedule in study.design(design).schedules
    ):
        return "fitted prices are scored by their coefficients, so schedules must be polynomials"
    if task not in (*MARKET_TASKS, "errors") and len(study.design(design).scored_at) > 1:
        return "a design with groups or a covariate needs task: errors"
    return ""
