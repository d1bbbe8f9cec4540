"""Read and write tariff files: schedules by regime, by customer class and by date."""

import datetime
import os
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import yaml

from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.limits import MAX_GROUPS, MAX_REGIMES
from nlpricing.io.dates import check_date_order, first_days
from nlpricing.io.fields import Numbers, plain_key
from nlpricing.io.rate_sheets import EXAMPLE, FORMS, KEYS, TIERS, refuse_volume, schedule_of
from nlpricing.io.yaml import read_yaml_text
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import label_key, listing, match_label, tidy_label

FORMAT_VERSION = 1

Starts = dict[Hashable, dict[Hashable, datetime.date]]
"""The first day of each tariff, by group and then regime. Without groups, the one group is None."""


class Tariffs(dict[Hashable, Any]):
    """`{regime: schedule}` or `{group: {regime: schedule}}`, with the tariffs' `from:` dates."""

    def __init__(self, schedules: Mapping[Hashable, Any], starts: Starts | None = None) -> None:
        super().__init__(schedules)
        self.starts = starts or {}

    @property
    def by_group(self) -> bool:
        return any(isinstance(value, Mapping) for value in self.values())


def read_tariffs(
    path: str | os.PathLike[str], *, date_order: str | None = None
) -> Schedule | Tariffs:
    """Read a YAML file of tariffs, as the command line does.

    Args:
        path: The file. It holds one tariff, one under each regime or group, or one under each
            regime within each group.
        date_order: "dmy" or "mdy", if a `from:` date such as 01/03/2016 does not show its order.

    Returns:
        A schedule, or a dictionary of the file's shape, for the `prices` of `estimate` or for a
        counterfactual. The dictionary also carries the `from:` dates to `read_bills`.

    Example:
        >>> import pathlib, tempfile
        >>> import nlpricing as nlp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tariffs.yaml")
        ...     _ = path.write_text("2024: {starts: [0, 16], rates: [1.8, 2.6], fixed: 8}")
        ...     nlp.read_tariffs(path)
        {2024: Blocks(limits=(15.0,), rates=(1.8, 2.6), fixed=8.0, minimum=0.0)}
    """
    document = _document(path)
    if _is_tariff(document):
        return schedule_of(document, Numbers(document, str(path)), str(path))
    return _tariffs(document, str(path), date_order)


def read_prices(path: str | os.PathLike[str], date_order: str | None = None) -> Tariffs:
    """Return the regimes' schedules. The last regime is the reference."""
    tariffs = read_tariffs(path, date_order=date_order)
    if isinstance(tariffs, Schedule):
        raise SettingsError(
            f"{path} holds one tariff. Put one under each regime, as in `2009: {EXAMPLE}`."
        )
    return tariffs


def read_proposal(
    path: str | os.PathLike[str], groups: Collection[Hashable] = ()
) -> Schedule | dict[Hashable, Schedule]:
    """Return the schedule for all, which may stand under a title, or one for each group named."""
    document = _document(path)
    numbers = Numbers(document, str(path))
    if not all(isinstance(value, dict) for value in document.values()):
        return schedule_of(document, numbers, str(path))
    tariffs, known = _labelled(document, "group", MAX_GROUPS, str(path)), list(groups)
    unknown = [label for label in tariffs if match_label(label, known) is None]
    if unknown and len(tariffs) == 1:
        refuse_volume(unknown[0], str(path))
        return schedule_of(tariffs[unknown[0]], numbers, str(path))
    if unknown and known:
        raise SettingsError(
            f"{path} has a tariff for {listing(unknown)}, and the groups are {listing(known)}."
        )
    if unknown:
        raise SettingsError(
            f"{path} holds several tariffs ({listing(tariffs)}). Keep one, or if each is for a "
            f"group of buyers, name the column of groups."
        )
    return {
        label: schedule_of(tariff, numbers, f"{path}, group {label!r}")
        for label, tariff in tariffs.items()
    }


def tariff_text(schedules: Schedule | Mapping[Hashable, Any]) -> str:
    """Return a tariff file that reads back as these schedules."""
    plain = _written(schedules)
    return yaml.safe_dump(plain, default_flow_style=None, sort_keys=False, allow_unicode=True)


def _written(value: Schedule | Mapping[Hashable, Any]) -> dict[object, object]:
    if isinstance(value, Mapping):
        labels = [x if type(x) is int else str(x) for x in map(tidy_label, value)]
        return dict(zip(labels, map(_written, value.values()), strict=True))
    if not (sheet := value.rate_sheet()):
        raise SettingsError(f"A tariff file has no form for {value!r}.")
    return {key: _short(item) for key, item in sheet.items()}


def _short(value: object) -> object:
    """Write whole numbers without a decimal point."""
    if isinstance(value, list):
        return list(map(_short, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def _document(path: str | os.PathLike[str]) -> dict[Hashable, object]:
    document = read_yaml_text(path, counted=(*TIERS, "jumps"))
    if isinstance(document, dict):
        for key in [key for key in document if plain_key(key) == "format_version"]:
            version = tidy_label(str(document.pop(key))[:20])
            if version != FORMAT_VERSION:
                raise SettingsError(
                    f"{path} has format_version {version}, and this nlpricing reads version "
                    f"{FORMAT_VERSION}. Correct it, or upgrade nlpricing."
                )
    if not isinstance(document, dict) or not document:
        raise SettingsError(
            f"{path} holds no tariff. One looks like {EXAMPLE}, with a space after each colon."
        )
    return document


def _is_tariff(document: dict[Hashable, object]) -> bool:
    return any(plain_key(k) in FORMS and not isinstance(v, dict) for k, v in document.items())


def _holds_tariffs(value: object) -> bool:
    return isinstance(value, dict) and any(
        isinstance(item, dict) and plain_key(key) not in KEYS for key, item in value.items()
    )


def _labelled(mapping: Any, role: str, most: int, where: str) -> dict[Hashable, Any]:
    if len(mapping) > most:
        raise SettingsError(f"{where} has {len(mapping):,} {role}s; the limit is {most}.")
    found, keys = {}, set()
    for key, value in mapping.items():
        label = tidy_label(key)
        if label in (None, ""):
            raise SettingsError(f"{where}: a {role} has no label. If it is `null`, quote it.")
        if label_key(label) in keys:
            raise SettingsError(f"{where} gives {role} {label!r} twice. Keep one.")
        keys.add(label_key(label))
        found[label] = value
    return found


def _tariffs(document: dict[Hashable, object], path: str, date_order: str | None) -> Tariffs:
    check_date_order(date_order)
    if len(document) == 1:  # Beside others, "High volume" is a regime or a class.
        refuse_volume(next(iter(document)), path)
    numbers = Numbers(document, path)
    by_group = any(map(_holds_tariffs, document.values()))
    groups = _labelled(document, "group", MAX_GROUPS, path) if by_group else {None: document}
    schedules: dict[Hashable, dict[Hashable, Schedule]] = {}
    spellings: dict[str, Hashable] = {}
    dated: list[tuple[Hashable, Hashable, str, str]] = []
    for group, regimes in groups.items():
        where = f"{path}, group {group!r}" if by_group else path
        if by_group:
            _check_group(regimes, where)
        schedules[group] = {}
        for label, tariff in _labelled(regimes, "regime", MAX_REGIMES, where).items():
            regime, here = (
                spellings.setdefault(label_key(label), label),
                f"{where}, regime {label!r}",
            )
            schedules[group][regime] = schedule_of(tariff, numbers, here)
            texts = [str(text or "") for key, text in tariff.items() if plain_key(key) == "from"]
            dated += [(group, regime, text, f"{here}, `from`") for text in texts]
    starts: Starts = {}
    try:
        days = first_days([entry[2] for entry in dated], date_order, lambda place: dated[place][3])
    except DataError as error:
        raise SettingsError(str(error)) from None
    for (group, regime, _, here), day in zip(dated, days, strict=True):
        if day in starts.setdefault(group, {}).values():
            raise SettingsError(f"{here}: another tariff starts on {day} too. Correct one date.")
        starts[group][regime] = day
    if by_group:
        _share_regimes(schedules, starts)
    return Tariffs(schedules if by_group else schedules[None], starts)


def _check_group(regimes: object, where: str) -> None:
    keys = regimes if isinstance(regimes, dict) else {}
    for key in keys:
        refuse_volume(key, where)
    # A tariff's own `jumps` are a list, so the word is free to name a regime.
    if not keys or any(
        plain_key(key) in KEYS and not (plain_key(key) == "jumps" and isinstance(item, dict))
        for key, item in keys.items()
    ):
        raise SettingsError(
            f"{where} must hold one tariff under each regime, and nothing else. The group comes "
            f"first, as in `single: {{2009: {{from: 2009-01-01, rate: 2.5}}}}`."
        )


def _share_regimes(schedules: dict[Hashable, dict[Hashable, Schedule]], starts: Starts) -> None:
    """Where only other groups' tariffs change on a date, a group keeps the one that it has."""
    if any(len(starts.get(group, ())) < len(own) for group, own in schedules.items()):
        return
    changes = sorted(
        (pair for own in starts.values() for pair in own.items()), key=lambda pair: pair[1]
    )
    for group, own in schedules.items():
        for regime, day in changes:
            if regime in own:
                continue
            dates = starts[group]
            earlier = [label for label, start in dates.items() if start <= day]
            own[regime] = own[max(earlier, key=dates.__getitem__, default=next(iter(own)))]
            # Before its first tariff, or on the day of one of its own, the group has no such bills.
            dates[regime] = day if earlier and day not in dates.values() else datetime.date.max
        schedules[group] = {regime: own[regime] for regime, _ in changes}
