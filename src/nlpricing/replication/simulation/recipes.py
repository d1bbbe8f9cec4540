"""Turn an entry of the config's `estimators` into recipes: one for each point of its sweep."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from itertools import product
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.common.settings import Settings
from nlpricing.prices.models import PolynomialPrices
from nlpricing.replication.simulation.own_code import OwnCode
from nlpricing.replication.simulation.study import RIVAL, Recipe
from nlpricing.samples.labels import listing


def recipes_of(name: str, entry: Mapping[str, Any]) -> list[Recipe]:
    """Return a recipe for each combination of the swept values, named as in `widths_0.01`."""
    where, sweep = f"Bad config value at estimators.{name}", entry.get("sweep", {})
    if ("method" in entry) == ("function" in entry):
        raise SettingsError(f"{where}: give either a `method` or a `function`.")
    if "function" in entry and (idle := [key for key in ("tau", "prices") if key in entry]):
        raise SettingsError(
            f"{where}: a `function` is given the true prices and tau, so remove {listing(idle)}."
        )
    if twice := [key for key in sweep if key in entry.get("settings", {})]:
        raise SettingsError(f"{where}: {listing(twice)} is under both `settings` and `sweep`.")
    plain = replace(_recipe(name, entry, {}, f"{where}.settings"), seconds=entry.get("seconds"))
    if not sweep:
        return [plain]
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    return [
        replace(
            _recipe(name, entry, point, f"{where}.sweep"),
            name="_".join([name, *map(value_text, point.values())]),
            base=name,
            swept=point,
            seconds=plain.seconds,
        )
        for point in points
    ]


def value_text(value: object) -> str:
    """Spell a setting's value as the config does."""
    return (
        str(value).lower() if isinstance(value, bool) else "null" if value is None else str(value)
    )


def _recipe(name: str, entry: Mapping[str, Any], point: Mapping[str, Any], where: str) -> Recipe:
    given = {**entry.get("settings", {}), **point}
    title = _filled(entry["title"], given)
    unsaid = [key for key in point if f"{{{key}}}" not in entry["title"]]
    title = ", ".join([title, *(f"{key} = {value_text(point[key])}" for key in unsaid)])
    if "function" in entry:
        return Recipe(name, title, RIVAL, function=OwnCode.parse(entry["function"]), options=given)
    known = [setting.name for setting in fields(Settings)]
    if unknown := [key for key in given if key not in known]:
        raise SettingsError(
            f"{where}: no setting {listing(unknown)}. There are {listing(known, 99)}."
        )
    try:
        settings = Settings(**given)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error}") from None
    prices = None
    if "prices" in entry:
        powers = entry["prices"]["powers"]
        powers = dict(enumerate(powers, start=1)) if isinstance(powers[0], list) else powers
        prices = PolynomialPrices(**{**entry["prices"], "powers": powers})
    return Recipe(name, title, entry["method"], settings, entry.get("tau"), prices)


def _filled(title: str, values: Mapping[str, Any]) -> str:
    """Put each setting's value for `{setting}`. Other braces stay, since mathematics needs them."""

    def fill(found: re.Match[str]) -> str:
        before, key = found[1] or "", found[2]
        if key not in values:
            return found[0]
        text = value_text(values[key])
        return f"{before}{{{text}}}" if before else text

    # After ^, _, a command or another argument, the braces also hold the value together.
    return re.sub(r"([\^_]|\\[a-z]+(?:\{[^{}]*\})?)?\{(\w+)\}", fill, title)
