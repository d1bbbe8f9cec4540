"""Read the workflow's config, and check it before any job runs."""

import warnings
from argparse import ArgumentParser
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import reduce
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from nlpricing.common.errors import ModelWarning, SettingsError
from nlpricing.estimators.auto import estimators_behind
from nlpricing.estimators.table import METHODS, settings_given, settings_used
from nlpricing.io.yaml import read_yaml
from nlpricing.replication.pipeline.jobs import plain_errors
from nlpricing.replication.pipeline.own_files import check_code, check_names, located
from nlpricing.replication.simulation.studies import check_tasks, studies_of
from nlpricing.replication.simulation.study import Study
from nlpricing.samples.labels import listing


def merged(base: Mapping[Any, Any], changes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return `base` with `changes` laid over it, section by section."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if nested else value
    return result


def load_config(root: Path, files: Iterable[Path], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the project's config.yaml under a user's files and then their changes, checked.

    Snakemake has read the files too, but by YAML 1.1, where `010` is eight and `no` is false.
    """
    layers = [
        located(read_config(file), file.parent)
        for file in [root / "config.yaml", *map(Path, files)]
    ]
    config = reduce(merged, [*layers, located(changes, Path())])
    _check_config(config, root, layers[0])
    return config


def read_config(path: Path) -> dict[str, Any]:
    if not isinstance(settings := read_yaml(path), dict):
        raise SettingsError(f"{path} must hold `key: value` lines.")
    return settings


def refuse_unreadable_configfiles() -> None:
    """Exit with a plain message if Snakemake could not open a file given as --configfile."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", type=Path, default=[])
    with plain_errors():
        for path in parser.parse_known_args()[0].configfile:
            check_configfile(path)


def check_configfile(path: Path) -> None:
    read_config(path)
    try:
        path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise SettingsError(
            f"{path} is not in UTF-8, the only encoding that Snakemake takes as --configfile. "
            f"Save it as UTF-8."
        ) from None


def _check_config(config: dict[str, Any], root: Path, defaults: Mapping[str, Any]) -> None:
    """Raise a SettingsError that names the first bad key. Numbers given as text become numbers."""
    schemas = root / "workflow" / "schemas"
    schema = _schema(schemas / "config.schema.yaml")
    _check(config, schema, [])
    application = _schema(schemas / "application.schema.yaml")
    _check(config["application"], application, ["application"])
    check_names(config, defaults)
    studies = studies_of(config).values()
    check_code(config, studies)
    for study in studies:
        check_tasks(study)
    _warn_of_unused_settings(studies)
    designs = config["studies"]["accuracy"]["designs"]
    for section, key, needed in (
        ("comparison", "accuracy", ("design1", "design2")),
        ("comparison", "tikhonov", ("design1",)),
        ("comparison", "first_step", ("covariates",)),
        ("comparison", "covariates", ("covariates",)),
        ("figures", "covariates", ("covariates",)),
    ):
        for design in needed:
            if config[section][key] not in designs[design]:
                raise SettingsError(
                    f"Bad config value at {section}.{key}: {config[section][key]!r} is not run on "
                    f"{design} in studies.accuracy. Choose from {listing(designs[design])}."
                )


def _warn_of_unused_settings(studies: Iterable[Study]) -> None:
    """Replications issue no warnings, so a setting that none of them can use is named here."""
    recipes = {r.base or r.name: r for study in studies for r in study.recipes.values()}
    for name, recipe in recipes.items():
        methods = estimators_behind(recipe.method)
        used = {setting for key in methods for setting in settings_used(recipe.settings, key, True)}
        given = [*settings_given(recipe.settings), *([] if recipe.function else recipe.swept)]
        if unused := [setting for setting in dict.fromkeys(given) if setting not in used]:
            message = (
                f"estimators.{name}.settings: the method {recipe.method} does not use "
                f"{listing(unused)}, so that has no effect. Remove it, or change the method."
            )
            warnings.warn(message, ModelWarning, stacklevel=2)


def _schema(path: Path) -> dict[str, Any]:
    """Read a schema, and complete its lists of methods from the table of estimators."""

    def completed(part: Any) -> Any:
        if not isinstance(part, dict):
            return part
        if "methods_and" in part:
            return {"enum": [*METHODS, *part["methods_and"]]}
        return {key: completed(value) for key, value in part.items()}

    return dict(completed(yaml.safe_load(path.read_bytes())))


def _check(section: Any, schema: dict[str, Any], prefix: list[str]) -> None:
    validator = jsonschema.Draft202012Validator(schema)
    # Snakemake hands over every value inside `--config "key={...}"` as text.
    for error in list(validator.iter_errors(section)):
        if error.validator == "type" and isinstance(error.instance, str) and error.path:
            _retype(section, list(error.path), error.instance)
    if (error := jsonschema.exceptions.best_match(validator.iter_errors(section))) is None:
        return
    where = ".".join(map(str, [*prefix, *error.absolute_path])) or "the top level"
    problem = error.message
    if error.validator == "pattern" and "description" in error.schema:
        problem = f"{error.instance!r} is not {error.schema['description']}"
    if error.validator == "additionalProperties":
        known = list(error.schema.get("properties", {}))
        key = next(key for key in error.instance if key not in known)
        close = get_close_matches(str(key), known, 1)
        mend = f"Did you mean {close[0]!r}?" if close else f"The keys are {listing(known, 20)}."
        raise SettingsError(f"Unknown config key {key!r} at {where}. {mend}")
    raise SettingsError(f"Bad config value at {where}: {problem}. See docs/settings.md.")


def _retype(section: Any, path: list[Any], text: str) -> None:
    for key in path[:-1]:
        section = section[key]
    words = {"true": True, "false": False, "null": None}
    for convert in (int, float, lambda word: words[word.lower()]):
        try:
            section[path[-1]] = convert(text)
        except (ValueError, KeyError):
            continue
        return
