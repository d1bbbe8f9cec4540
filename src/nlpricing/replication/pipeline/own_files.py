"""Find the files that a config names, and check a researcher's code before any job runs."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

from nlpricing.common.errors import ModelWarning, SettingsError
from nlpricing.common.mathematics import unreadable_mathematics
from nlpricing.replication.pipeline.own_sources import own_sources
from nlpricing.replication.simulation.design_checks import check_design
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.own_code import OwnCode
from nlpricing.replication.simulation.rival import keywords
from nlpricing.replication.simulation.study import Study

STARTED_IN = "NLPRICING_STARTED_IN"
"""The variable in which `nlpricing reproduce` names its caller's folder, which Snakemake leaves."""


def code_entries(config: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield each place where a config names code: its dotted key, its section and its last key."""
    designs, estimators = (_section(config, name) for name in ("designs", "estimators"))
    places = [(f"designs.{name}", designs, name) for name in designs]
    places += [
        (f"estimators.{name}.function", _section(estimators, name), "function")
        for name in estimators
    ]
    yield from (place for place in places if isinstance(place[1].get(place[2]), str))


def _section(config: Mapping[str, Any], name: str) -> dict[str, Any]:
    """A config that has not met its schema yet may hold anything."""
    return section if isinstance(section := config.get(name), dict) else {}


def with_code_files(config: Mapping[str, Any], rename: Callable[[Path], object]) -> dict[str, Any]:
    """Return the config with another name for each Python file in it."""
    renamed = deepcopy(dict(config))
    for where, section, key in code_entries(renamed):
        if (code := OwnCode.parse(section[key])).file.suffix == ".py":
            with _blamed_on(where):
                section[key] = f"{rename(code.file)}:{code.name}"
    return renamed


def located(layer: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return a config whose files were looked for in its own `folder` and in the working one."""
    folders = [Path.cwd(), Path(os.environ.get(STARTED_IN, ".")).resolve(), folder.resolve()]
    folders = list(dict.fromkeys(folders))
    layer = with_code_files(layer, lambda path: _only_file(path, folders))

    def data(name: Any) -> Any:
        if isinstance(name, list):
            return [data(each) for each in name]
        if not isinstance(name, str) or Path(name).exists():
            return name
        return next((str(each / name) for each in folders if (each / name).exists()), name)

    for name, keys in (("application", ("path", "prices", "tariff")), ("experiments", ("folder",))):
        section = _section(layer, name)
        section |= {key: data(section[key]) for key in keys if key in section}
    return layer


def _only_file(path: Path, folders: list[Path]) -> Path:
    places = dict.fromkeys(folder / path for folder in folders)
    found = list(dict.fromkeys(place.resolve() for place in places if place.is_file()))
    if not found:
        raise SettingsError(f"there is no file {' or '.join(map(str, places))}.")
    if len({file.read_bytes() for file in found}) > 1:
        raise SettingsError(
            f"{path} could be {' or '.join(map(str, found))}, which differ. Give the whole path."
        )
    return found[-1]


def check_names(config: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
    """Sections are merged by name, so a name of the project's would turn into something else."""
    taken = [f"designs.{name}" for name in config.get("designs", {}) if name in DESIGNS]
    taken += [
        f"estimators.{name}"
        for name, entry in config["estimators"].items()
        if "function" in entry and "method" in defaults["estimators"].get(name, {})
    ]
    taken += [
        f"studies.{name}"
        for name, entry in defaults["studies"].items()
        if config["studies"][name]["task"] != entry["task"]
    ]
    if taken:
        raise SettingsError(
            f"Bad config value at {taken[0]}: the project already uses this name, and its tables "
            f"rely on it. Choose another."
        )


def check_code(config: Mapping[str, Any], studies: Iterable[Study]) -> None:
    """Run each file that the config names, and refuse a design or a function that cannot work."""
    for where, section, key in code_entries(config):
        with _blamed_on(where):
            _check_neighbours(code := OwnCode.parse(section[key]))
            code.load()
            _check_neighbours(code)
            if where.startswith("designs."):
                check_design(code.load())
                _check_title(where, code.load().title)
    for study in studies:
        for recipe in study.recipes.values():
            if recipe.function is not None:
                with _blamed_on(f"estimators.{recipe.base or recipe.name}.function"):
                    function = recipe.function.load()
                    try:
                        inspect.signature(function).bind(0, 0, 0, **keywords(function, recipe, 0))
                    except (TypeError, ValueError) as error:
                        call = ", ".join(["data", "prices", "tau", *recipe.options])
                        raise SettingsError(
                            f"it must be callable as {recipe.function.name}({call}): {error}."
                        ) from None
            _check_title(f"estimators.{recipe.base or recipe.name}", recipe.title)


def _check_neighbours(code: OwnCode) -> None:
    for name, file in own_sources(code).neighbours.items():
        if name in sys.modules and getattr(sys.modules[name], "__file__", None) != str(file):
            raise SettingsError(
                f"{file} cannot be imported, since another module is called {name!r}. Rename it."
            )


def _check_title(where: str, title: str) -> None:
    for formula in unreadable_mathematics(title):
        message = (
            f"{where}: {formula!r} in the title is printed as plain text. docs/settings.md lists "
            f"the mathematics that a title may hold."
        )
        warnings.warn(message, ModelWarning, stacklevel=2)


@contextmanager
def _blamed_on(where: str) -> Iterator[None]:
    try:
        yield
    except SettingsError as error:
        raise SettingsError(f"Bad config value at {where}: {error}") from None
