"""Read price schedules from tariff files."""

import difflib
import os
import re
from collections.abc import Hashable, Iterator, Sequence

from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_BLOCKS, MAX_REGIMES
from nlpricing.io.numbers import TypedNumbers
from nlpricing.io.yaml import read_yaml_text
from nlpricing.model.schedules import Blocks, Polynomial, Schedule
from nlpricing.samples.labels import label_key, listing, tidy_label

FORMAT_VERSION = 1

_FORMS = ("rates", "blocks", "rate", "coefficients")
_KEYS = (*_FORMS, "limits", "fixed")
_EXAMPLE = "{limits: [12, 30], rates: [2.0, 2.6, 3.6], fixed: 5}"


def read_tariffs(path: str | os.PathLike[str]) -> dict[Hashable, Schedule]:
    """Return each regime's schedule in the file's order; the last regime is the reference."""
    document = _document(path)
    if _is_one_tariff(document):
        raise SettingsError(
            f"{path} holds one tariff. Put one under each regime, as in `2009: {_EXAMPLE}`."
        )
    if len(document) > MAX_REGIMES:
        raise SettingsError(f"{path} has {len(document):,} regimes; the limit is {MAX_REGIMES}.")
    numbers = _Numbers(document, str(path))
    schedules: dict[Hashable, Schedule] = {}
    for key, tariff in document.items():
        label = tidy_label(key)
        if label in (None, ""):
            raise SettingsError(f"{path}: a regime has no label. If it is `null`, quote it.")
        if label_key(label) in map(label_key, schedules):
            raise SettingsError(f"{path} gives regime {label!r} twice. Keep one.")
        schedules[label] = _schedule(tariff, numbers, f"{path}, regime {label!r}")
    return schedules


def read_tariff(path: str | os.PathLike[str]) -> Schedule:
    """Return the one schedule in a file, which may stand under a name."""
    document = _document(path)
    tariff: object = document
    if all(isinstance(value, dict) for value in document.values()):
        if len(document) > 1:
            raise SettingsError(f"{path} holds several tariffs ({listing(document)}). Keep one.")
        [tariff] = document.values()
    return _schedule(tariff, _Numbers(document, str(path)), str(path))


def _key(key: object) -> str:
    return re.sub(r"[\s_-]+", "_", str(key).strip().casefold())


def _is_one_tariff(document: dict[Hashable, object]) -> bool:
    return any(_key(key) in _FORMS and not isinstance(v, dict) for key, v in document.items())


def _document(path: str | os.PathLike[str]) -> dict[Hashable, object]:
    document = read_yaml_text(path, counted=["limits"])
    if isinstance(document, dict):
        for key in [key for key in document if _key(key) == "format_version"]:
            version = tidy_label(str(document.pop(key))[:20])
            if version != FORMAT_VERSION:
                raise SettingsError(
                    f"{path} has format_version {version}, and this nlpricing reads version "
                    f"{FORMAT_VERSION}. Correct it, or upgrade nlpricing."
                )
    if not isinstance(document, dict) or not document:
        raise SettingsError(
            f"{path} holds no tariff. One looks like {_EXAMPLE}, with a space after each colon."
        )
    return document


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


class _Numbers:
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
        return [self.one(value, where) for value in _items(values, where, "[2.0, 2.6]")]


def _items(values: object, where: str, example: str) -> list[object]:
    if not isinstance(values, list):
        raise SettingsError(f"{where} must be a list, as in {example}.")
    if len(values) > MAX_BLOCKS:
        raise SettingsError(f"{where} has {len(values):,} items; the limit is {MAX_BLOCKS:,}.")
    return values


def _fields(value: object, valid: Sequence[str], where: str, example: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise SettingsError(
            f"{where} must look like {example}. Check the indentation, and that a space follows "
            f"each colon."
        )
    fields = {}
    for typed, item in value.items():
        key = _key(typed)
        if key not in valid:
            near = difflib.get_close_matches(key, valid, 1, 0.5)
            hint = f" Did you mean `{near[0]}`?" if near else ""
            hint = " Put a space after the colon." if ":" in key else hint
            raise SettingsError(
                f"{where}: unknown key {typed!r}.{hint} The keys are {listing(valid)}."
            )
        if key in fields:
            raise SettingsError(f"{where} gives `{key}` twice. Keep one.")
        fields[key] = item
    return fields


def _blocks(value: object, numbers: _Numbers, where: str) -> tuple[list[float], list[float]]:
    blocks = _items(value, f"{where}, `blocks`", "[{up_to: 12, rate: 2.0}, {rate: 2.6}]")
    if not blocks:
        raise SettingsError(f"{where}: `blocks` is empty. Give at least one, with its `rate`.")
    limits, rates = [], []
    for number, block in enumerate(blocks, start=1):
        here = f"{where}, block {number}"
        fields = _fields(block, ("up_to", "rate"), here, "{up_to: 12, rate: 2.0}")
        rates.append(numbers.one(fields.get("rate"), f"{here}, `rate`"))
        if number < len(blocks):
            limits.append(numbers.one(fields.get("up_to"), f"{here}, `up_to`"))
        elif _key(fields.get("up_to")) not in ("none", "inf", ".inf"):
            raise SettingsError(
                f"{here}: the last block has no limit. Remove its `up_to`, or add a block with "
                f"the rate above it."
            )
    return limits, rates


def _schedule(value: object, numbers: _Numbers, where: str) -> Schedule:
    fields = _fields(value, _KEYS, where, _EXAMPLE)
    forms = [form for form in _FORMS if form in fields]
    if len(forms) != 1 or ("limits" in fields and forms != ["rates"]):
        raise SettingsError(
            f"{where} needs exactly one of `rates` with `limits`, `blocks`, `rate` and "
            f"`coefficients`. It has {listing(fields) or 'none'}."
        )
    [form] = forms
    fixed = numbers.one(fields["fixed"], f"{where}, `fixed`") if "fixed" in fields else 0.0
    limits: list[float] = []
    if form == "blocks":
        limits, prices = _blocks(fields[form], numbers, where)
    elif form == "rate":
        prices = [numbers.one(fields[form], f"{where}, `rate`")]
    else:
        limits = numbers.many(fields.get("limits", []), f"{where}, `limits`")
        prices = numbers.many(fields[form], f"{where}, `{form}`")
    try:
        if form in ("rate", "coefficients"):
            return Polynomial(prices, fixed)
        return Blocks(limits, prices, fixed)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error}") from None
