"""Take checked keys, lists and numbers out of a tariff file, in which all scalars are text."""

import difflib
import re
from collections.abc import Iterator, Sequence

from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_BLOCKS
from nlpricing.io.numbers import TypedNumbers
from nlpricing.samples.labels import listing


def plain_key(key: object) -> str:
    """Return a key in lower case, with an underscore between its words."""
    return re.sub(r"[\s_-]+", "_", str(key).strip().casefold())


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, dict):
        yield from _texts([item for key, item in value.items() if plain_key(key) != "from"])


class Numbers:
    """The numbers of one file, read together since one may show another's decimal mark."""

    def __init__(self, document: object, source: str) -> None:
        texts = list(dict.fromkeys(_texts(document)))
        typed = TypedNumbers(texts)
        if len(currencies := typed.currencies()) > 1:
            raise SettingsError(f"{source} mixes the currencies {listing(currencies)}. Use one.")
        shown = typed.shown()
        values = typed.values(".")
        comma = typed.only(",") | (typed.doubtful(",") & (shown == {","}))
        values[comma] = typed.values(",")[comma]
        # Beside decimal commas, 1.250 may be a thousand and more, or YAML's own decimal point.
        doubtful = (typed.doubtful(",") & (len(shown) != 1)) | (
            typed.doubtful(".") & ("," in shown)
        )
        self.readings = dict(zip(texts, zip(values.tolist(), doubtful, strict=True), strict=True))

    def one(self, value: object, where: str) -> float:
        if value is None:
            raise SettingsError(f"{where} has no value. Give a number.")
        if not isinstance(value, str):
            raise SettingsError(f"{where} must be one number, not a list or a mapping.")
        number, doubtful = self.readings[value]
        if doubtful:
            raise SettingsError(
                f"{where}: {value!r} is ambiguous, since its mark may separate decimals or "
                f"thousands. Write the file's numbers with decimal points and no other separator."
            )
        if not abs(number) < float("inf"):
            raise SettingsError(
                f"{where}: {value[:60]!r} is not a number. Write it without a unit, as in 2.5."
            )
        return number

    def many(self, values: object, where: str) -> list[float]:
        return [self.one(value, where) for value in items_of(values, where, "[2.0, 2.6]")]


def items_of(values: object, where: str, example: str) -> list[object]:
    if not isinstance(values, list):
        raise SettingsError(f"{where} must be a list, as in {example}.")
    if len(values) > MAX_BLOCKS:
        raise SettingsError(f"{where} has {len(values):,} items; the limit is {MAX_BLOCKS:,}.")
    return values


def fields_of(value: object, valid: Sequence[str], where: str, example: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise SettingsError(
            f"{where} must look like {example}. Check the indentation, and that a space follows "
            f"each colon."
        )
    fields = {}
    for typed, item in value.items():
        key = plain_key(typed)
        if key not in valid:
            near = difflib.get_close_matches(key, valid, 1, 0.5)
            hint = f" Did you mean `{near[0]}`?" if near else ""
            hint = " Put a space after the colon." if ":" in key else hint
            raise SettingsError(
                f"{where}: unknown key {typed!r}.{hint} The keys are {listing(valid, len(valid))}."
            )
        if key in fields:
            raise SettingsError(f"{where} gives `{key}` twice. Keep one.")
        fields[key] = item
    return fields
