"""Tell a tariff's own keys from its labels. A regime may well be named `fixed` or `volume`."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.io.fields import plain_key
from nlpricing.io.rate_sheets import EXAMPLE, RATE_KEYS
from nlpricing.samples.labels import label_key, listing

AROUND = ("per_unit", "percent", "scaled_by")
"""The keys that apply to the whole of the tariff beside them, whatever it says within."""
KEYS = (
    *RATE_KEYS,
    *AROUND,
    *("plans", "by", "schedules", "months", "from", "price_level", "file", "class", "unreadable"),
)

_VOLUME = re.compile(r"(?:volume|all_units?)(?:_(?:pricing|discount|tariff|based|tiers))?")
_KIND = re.compile(r"(?:\w+_)?(?:type|mode|kind|model|pricing|structure|method|scheme)")


def key_in(tariff: object, key: str) -> Hashable | None:
    """Return a key as a tariff spells it, if it has it."""
    items = tariff.items() if isinstance(tariff, dict) else ()
    return next((k for k, item in items if plain_key(k) == key and not _is_label(k, item)), None)


def _is_label(key: object, value: object) -> bool:
    if not isinstance(value, dict):
        return False
    if plain_key(key) in ("plans", "schedules"):
        return not all(isinstance(item, dict) for item in value.values())
    return plain_key(key) not in KEYS or (
        not _is_choice(value)
        and any(plain_key(inner) in KEYS or isinstance(x, dict) for inner, x in value.items())
    )


def parted(value: object, where: str) -> tuple[dict[Hashable, Any], dict[Hashable, Any]]:
    """Return a mapping's own keys, with one spelling of `volume`, and its labelled tariffs."""
    keys: dict[Hashable, Any] = {}
    labels: dict[Hashable, Any] = {}
    for key, item in value.items() if isinstance(value, dict) else ():
        if _is_label(key, item):
            labels[key] = item
            continue
        if _KIND.fullmatch(plain_key(key)) and _VOLUME.fullmatch(plain_key(item)):
            key, item = "volume", "true"
        elif _VOLUME.fullmatch(plain_key(key)):
            key = "volume"
        if keys.setdefault(key, item) != item:
            raise SettingsError(f"{where} gives `volume` twice. Keep one.")
    for label, tariff in labels.items() if len(labels) == 1 else ():
        # Beside others, "High volume" is a regime or a class.
        if _VOLUME.search(plain_key(label)) and "volume" not in parted(tariff, where)[0]:
            raise SettingsError(
                f"{where}: {label!r} may be a title, or ask for a volume tariff, in which the rate "
                f"of the tier reached applies to all units. Write `volume: true` or "
                f"`volume: false` beside the rates."
            )
    for key in keys if labels else ():
        if plain_key(key) not in KEYS:
            raise SettingsError(
                f"{where}: {key!r} is an unknown key, or a label whose tariff must look like "
                f"{EXAMPLE}. Check the spelling and the indentation."
            )
    return keys, labels


def is_one_tariff(document: dict[Hashable, Any]) -> bool:
    """Say whether a file is one tariff, and not one under each regime or group."""
    labels = [item for key, item in document.items() if _is_label(key, item)]
    marked = any(key_in(document, key) for key in ("by", "from"))
    return not labels or marked or any(key_in(item, "months") for item in labels)


def with_common(common: Mapping[Any, Any], tariff: dict[Any, Any], where: str) -> dict[Any, Any]:
    """Add to a tariff the keys that are stated once for it and for those beside it."""
    for key in common:
        if key in tariff or key_in(tariff, plain_key(key)):
            raise SettingsError(
                f"{where} has its own `{key}`, and another is given for all. Keep one of the two."
            )
    return {**common, **tariff}


def _is_choice(value: object) -> bool:
    """Say whether a value is one item that differs by a column: {by: meter, small: 12, ...}."""
    return (
        isinstance(value, dict)
        and any(plain_key(key) == "by" and isinstance(x, str) for key, x in value.items())
        and all(_is_choice(item) for item in value.values() if isinstance(item, dict))
    )


def first_choice(value: Any) -> tuple[str, dict[Hashable, Any]] | None:
    """Return the column and the options of the first item within a value that has a `by`."""
    if _is_choice(value):
        by = key_in(value, "by")
        return value[by], {label: item for label, item in value.items() if label != by}
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return next(filter(None, map(first_choice, items)), None)


def picked(value: Any, chosen: Mapping[str, Hashable], where: str) -> Any:
    """Replace each item that differs by a column in `chosen` by its option for that label."""
    if not chosen:
        return value
    if isinstance(value, list):
        return [picked(item, chosen, where) for item in value]
    if not isinstance(value, dict):
        return value
    if _is_choice(value) and (choice := first_choice(value)) and label_key(choice[0]) in chosen:
        column, options = choice
        label = chosen[label_key(column)]
        for option, item in options.items():
            if label_key(option) == label_key(label):
                return picked(item, chosen, where)
        raise SettingsError(
            f"{where} has nothing for {column} {label!r}, only for {listing(options)}. Add it."
        )
    return {key: picked(item, chosen, where) for key, item in value.items()}
