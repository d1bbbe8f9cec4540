"""Read and write tariff files: schedules by regime, by customer class and by date."""

import datetime
import os
import warnings
from bisect import bisect_right
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from nlpricing.common.dates import read_date
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.limits import MAX_GROUPS, MAX_REGIMES
from nlpricing.common.naming import way_forward
from nlpricing.common.text import terminal_text
from nlpricing.io.dates import check_date_order, first_days
from nlpricing.io.fields import labelled, plain_key
from nlpricing.io.owrs import OwrsReader, is_owrs
from nlpricing.io.rate_sheets import EXAMPLE, TIERS
from nlpricing.io.tariff_forms import TariffReader
from nlpricing.io.tariff_keys import is_one_tariff, key_in, parted, with_common
from nlpricing.io.yaml import read_yaml_text
from nlpricing.model.amounts import is_unsaid
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import label_key, listing, match_label, tidy_label
from nlpricing.samples.periods import TODAY
from nlpricing.tariffs.by_row import By

FORMAT_VERSION = 1
HEADINGS = ("title", "unit", "currency")
"""The keys at the top of a file that only a report reads."""
_MARKS = ("from", "price_level", "months")
"""The keys that show a label to be a regime or a season."""

Starts = dict[Hashable, dict[Hashable, datetime.date]]
"""The first day of each tariff, by group and then regime. Without groups, the one group is None."""


class Tariffs(dict[Hashable, Any]):
    """`{regime: schedule}` or `{group: {regime: schedule}}`, with their dates and price levels."""

    def __init__(
        self,
        schedules: Mapping[Hashable, Any],
        starts: Starts | None = None,
        price_levels: Mapping[Hashable, float] | None = None,
    ) -> None:
        super().__init__(schedules)
        self.starts = starts or {}
        self.price_levels = dict(price_levels or {})

    @property
    def by_group(self) -> bool:
        return any(isinstance(value, Mapping) for value in self.values())


def read_tariffs(
    path: str | os.PathLike[str], *, date_order: str | None = None
) -> Schedule | Tariffs:
    """Read a YAML file of tariffs, as the command line does.

    Args:
        path: The file. It holds one tariff, one under each regime or group, or one under each
            regime within each group. It may also be a file of the Open Water Rate Specification
            (OWRS), with one tariff for each customer class, or a folder of such files, with one
            regime for each effective date.
        date_order: "dmy" or "mdy", if a `from:` date such as 01/03/2016 does not show its order.

    Returns:
        A schedule, or a dictionary of the file's shape, for the `prices` of `estimate` or for a
        counterfactual. The dictionary also carries the `from:` dates and the price levels.

    Example:
        >>> import pathlib, tempfile
        >>> import nlpricing as nlp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tariffs.yaml")
        ...     _ = path.write_text("2024: {starts: [0, 16], rates: [1.8, 2.6], fixed: 8}")
        ...     nlp.read_tariffs(path)
        {2024: Blocks(limits=(15.0,), rates=(1.8, 2.6), fixed=8.0, minimum=0.0)}
    """
    check_date_order(date_order)
    if Path(path).is_dir():
        dated = OwrsReader().folder(Path(path))
        return Tariffs({str(x): dated[x] for x in dated}, {None: {str(x): x for x in dated}})
    if is_owrs(document := _document(path)):
        rates = OwrsReader().file(Path(path), document)
        return Tariffs(rates.classes) if len(rates.classes) > 1 else rates.schedule()
    return _read(document, Path(path), date_order)


def read_prices(path: str | os.PathLike[str], date_order: str | None = None) -> Tariffs:
    """Return the regimes' schedules. The last regime is the reference."""
    check_date_order(date_order)
    if Path(path).is_dir():
        tariffs = read_tariffs(path)
    elif is_owrs(document := _document(path)):
        raise SettingsError(
            f"{path} is an OWRS file, which holds the rates of one regime. Name a folder with one "
            f"such file for each regime, or a tariffs file that points to them, as in "
            f"`2024: {{file: {Path(path).name}}}`."
        )
    else:
        tariffs = _read(document, Path(path), date_order)
    if isinstance(tariffs, Schedule):
        raise SettingsError(
            f"{path} holds one tariff. Put one under each regime, as in `2009: {EXAMPLE}`. "
            f"If there has been only one, it cannot show the response to prices. {way_forward()}"
        )
    return tariffs


def read_todays(path: Path, dated: bool, date_order: str | None) -> Tariffs | None:
    """Return the one tariff of bills that name no regime; None if the file has several."""
    document = {} if path.is_dir() else _document(path)
    if is_owrs(document):
        return Tariffs({TODAY: OwrsReader().file(path, document).schedule()})
    read = read_tariffs(path, date_order=date_order)
    if isinstance(read, Schedule):
        return Tariffs({TODAY: read})
    if dated and (read.starts or any(map(read_date, read))):
        return None
    if not read.by_group:
        return Tariffs({TODAY: next(iter(read.values())) if len(read) == 1 else By(None, read)})
    if any(len(own) > 1 for own in read.values()):
        return None
    return Tariffs({group: {TODAY: next(iter(own.values()))} for group, own in read.items()})


def read_headings(path: Path, groups: Collection[Hashable] = ()) -> dict[str, str]:
    """Return any of HEADINGS that a file gives. A lone label that is no group is a title too."""
    found: dict[str, str] = {}
    if path.is_dir() or is_owrs(document := _document(path, found)):
        return {}
    labels = [] if is_one_tariff(document) else [*parted(document, str(path))[1]]
    if len(labels) == 1 and match_label(labels[0], list(groups)) is None:
        found.setdefault("title", str(labels[0]))
    return found


def read_proposal(
    path: str | os.PathLike[str], groups: Collection[Hashable] = ()
) -> Schedule | dict[Hashable, Schedule]:
    """Return the schedule for all, which may stand under a title, or one for each group named.

    Several tariffs that are not under the groups' names are picked by the column that holds theirs.
    """
    if is_owrs(document := _document(path)):
        return OwrsReader().file(Path(path), document).schedule()
    reader = TariffReader(document, Path(path))
    if is_one_tariff(document):
        return reader.schedule(document, str(path))
    common, labels = parted(document, str(path))
    tariffs, known = labelled(labels, "group", MAX_GROUPS, str(path)), list(groups)
    unknown = [label for label in tariffs if match_label(label, known) is None]
    if 0 < len(unknown) < len(tariffs):
        raise SettingsError(
            f"{path} has a tariff for {listing(unknown)}, and the groups are {listing(known)}."
        )
    schedules = {}
    for label, tariff in tariffs.items():
        where = f"{path}, {'under' if unknown else 'group'} {label!r}"
        schedules[label] = reader.schedule(with_common(common, tariff, where), where)
    if not unknown:
        return schedules
    return By(None, schedules) if unknown[1:] else schedules[unknown[0]]


def files_behind(*paths: str) -> list[Path]:
    """Return all that is read for some tariffs: a file with those that it names, or a folder's."""
    files = []
    for path in map(Path, paths):
        files += sorted(path.iterdir()) if path.is_dir() else [path]
        # Whatever reads the tariffs says what is wrong with them.
        with suppress(SettingsError), warnings.catch_warnings(action="ignore"):
            files += [path.parent / name for name in _files_named(_document(path))]
    return files


def _files_named(value: object) -> Iterator[str]:
    pairs = enumerate(value) if isinstance(value, list) else ()
    for key, item in value.items() if isinstance(value, dict) else pairs:
        named = plain_key(key) == "file" and isinstance(item, str)
        yield from [item] if named else _files_named(item)


def tariff_text(
    schedules: Schedule | Mapping[Hashable, Any],
    comments: Iterable[str] = (),
    title: str | None = None,
) -> str:
    """Return a tariff file that reads back as these schedules."""
    style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True}
    lines = [f"# {terminal_text(comment)}\n" for comment in comments]
    plain = _written(schedules)
    if title is not None and isinstance(plain, dict):
        plain = {"title": title, **plain}
    return "".join(lines) + yaml.safe_dump(plain, default_flow_style=None, **style)


def _written(value: object) -> object:
    """Write schedules as their rate sheets, and whole numbers without a decimal point."""
    if isinstance(value, Schedule):
        if not (sheet := value.rate_sheet()):
            raise SettingsError(f"A tariff file has no form for {value!r}.")
        return _written(sheet)
    if isinstance(value, Mapping):
        labels = [x if type(x) is int else str(x) for x in map(tidy_label, value)]
        pairs = zip(labels, value.values(), strict=True)
        return {label: _written(item) for label, item in pairs if not is_unsaid(item)}
    if isinstance(value, list):
        return list(map(_written, value))
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    return value if value is None or isinstance(value, int) else str(value)


def _document(
    path: str | os.PathLike[str], headings: dict[str, str] | None = None
) -> dict[Hashable, Any]:
    """Return a file's tariffs. Its HEADINGS are taken out, and put into `headings`."""
    document = read_yaml_text(path, counted=(*TIERS, "jumps", "months"))
    if isinstance(document, dict) and not is_owrs(document):
        for key in [key for key in document if plain_key(key) in HEADINGS]:
            if isinstance(document[key], list):
                raise SettingsError(f"{path}: `{key}` takes one line of text. Put it in quotes.")
            # A regime or a class of that name holds a tariff.
            if not isinstance(document[key], dict):
                text = " ".join(str(document.pop(key) or "").split())
                if text and headings is not None:
                    headings[plain_key(key)] = text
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


def _are_groups(labels: dict[Hashable, Any], path: Path) -> bool:
    """Say whether the outer labels are groups, and not regimes with a tariff for each season."""
    parts = [parted(value, f"{path}, under {label!r}") for label, value in labels.items()]
    inner = {key for _, own in parts for x in own.values() for key in _MARKS if key_in(x, key)}
    return bool(inner - {"months"}) or not (inner or any(keys or not own for keys, own in parts))


def _read(document: dict[Hashable, Any], path: Path, order: str | None) -> Schedule | Tariffs:
    reader = TariffReader(document, path)
    if is_one_tariff(document):
        return reader.schedule(document, str(path))
    common, labels = parted(document, str(path))
    by_group = _are_groups(labels, path)
    groups = labelled(labels, "group", MAX_GROUPS, str(path)) if by_group else {None: labels}
    schedules: dict[Hashable, dict[Hashable, Schedule]] = {}
    spellings: dict[str, Hashable] = {}
    levels: dict[Hashable, float] = {}
    dated: list[tuple[Hashable, Hashable, str, str]] = []
    for group, regimes in groups.items():
        where = f"{path}, group {group!r}" if by_group else str(path)
        if by_group and (parted(regimes, where)[0] or not regimes):
            raise SettingsError(
                f"{where} must hold one tariff under each regime, and nothing else. The group "
                f"comes first, as in `single: {{2009: {{from: 2009-01-01, rate: 2.5}}}}`."
            )
        schedules[group], effective = {}, {}
        for label, given in labelled(regimes, "regime", MAX_REGIMES, where).items():
            regime, here = (
                spellings.setdefault(label_key(label), label),
                f"{where}, regime {label!r}",
            )
            tariff = dict(with_common(common, given, here))
            if (key := key_in(tariff, "price_level")) is not None:
                level = reader.numbers.one(tariff.pop(key), f"{here}, `price_level`")
                if level <= 0 or levels.setdefault(regime, level) != level:
                    raise SettingsError(
                        f"{here}: `price_level` is {level:g}. It must be positive, and the same "
                        f"in all groups."
                    )
            schedules[group][regime] = reader.schedule(tariff, here)
            if (key := key_in(tariff, "from")) is not None:
                dated.append((group, regime, str(tariff[key] or ""), f"{here}, `from`"))
            elif day := reader.effective_date(tariff):
                effective[regime] = day
        # Rates of one day are those of several towns, and the bills then name their regimes.
        if len(set(effective.values())) == len(effective):
            dated += [
                (group, x, str(day), f"{where}, regime {x!r}") for x, day in effective.items()
            ]
    if levels and (without := [regime for regime in spellings.values() if regime not in levels]):
        raise SettingsError(
            f"{path} has no `price_level` for regime {listing(without)}. Give one to every regime, "
            f"or to none."
        )
    starts = _starts(dated, order)
    if by_group:
        _share_regimes(schedules, starts)
    return Tariffs(schedules if by_group else schedules[None], starts, levels)


def _starts(dated: list[tuple[Hashable, Hashable, str, str]], order: str | None) -> Starts:
    """Read the dates, each given with its group, its regime and its place in the file."""
    try:
        days = first_days([entry[2] for entry in dated], order, lambda place: dated[place][3])
    except DataError as error:
        raise SettingsError(str(error)) from None
    starts: Starts = {}
    taken = set()
    for (group, regime, _, here), day in zip(dated, days, strict=True):
        if (group, day) in taken:
            raise SettingsError(f"{here}: another tariff starts on {day} too. Correct one date.")
        taken.add((group, day))
        starts.setdefault(group, {})[regime] = day
    return starts


def _share_regimes(schedules: dict[Hashable, dict[Hashable, Schedule]], starts: Starts) -> None:
    """Where only other groups' tariffs change on a date, a group keeps the one that it has."""
    if any(len(starts.get(group, ())) < len(own) for group, own in schedules.items()):
        return
    changes: dict[Hashable, datetime.date] = {}
    for regime, day in sorted(
        (x for own in starts.values() for x in own.items()), key=lambda x: x[1]
    ):
        changes.setdefault(regime, day)
    for group, own in schedules.items():
        dates = starts[group]
        labels, days = sorted(dates, key=dates.__getitem__), sorted(dates.values())
        taken = set(days)
        for regime, day in changes.items():
            if regime in own:
                continue
            earlier = bisect_right(days, day)
            own[regime] = own[labels[earlier - 1] if earlier else next(iter(own))]
            # Before its first tariff, or on the day of one of its own, the group has no such bills.
            dates[regime] = day if earlier and day not in taken else datetime.date.max
            taken.add(day)
        schedules[group] = {regime: own[regime] for regime in changes}
