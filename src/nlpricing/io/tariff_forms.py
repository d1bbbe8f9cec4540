"""Read what a tariffs file puts around rates: labels, seasons, plans, scales and charges on top."""

import datetime
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

from nlpricing.common.dates import read_month
from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_PLANS
from nlpricing.io.fields import MAX_VARIANTS, Numbers, fields_of, labelled
from nlpricing.io.owrs import OwrsReader
from nlpricing.io.rate_sheets import EXAMPLE, RATE_KEYS, rates_of
from nlpricing.io.tariff_keys import (
    AROUND,
    KEYS,
    first_choice,
    key_in,
    parted,
    picked,
    with_common,
)
from nlpricing.model.menu import Menu
from nlpricing.model.schedule import Schedule
from nlpricing.model.surcharged import Surcharged
from nlpricing.samples.labels import label_key, listing
from nlpricing.tariffs.by_formula import Unreadable
from nlpricing.tariffs.by_row import By, Scaled

MAX_COLUMNS = 20
_MISPLACED = {
    "from": "beside a regime's whole tariff",
    "price_level": "beside a regime's whole tariff; a proposal is in the reference regime's money",
    "months": "within each season, as in `summer: {months: Jun-Sep, rate: 3}`",
}


class _Outer(NamedTuple):
    """What the levels around a tariff have said."""

    common: dict[str, Any]
    chosen: dict[str, Hashable]
    """The label in each column, by the column's `label_key`."""
    scaled: bool


class TariffReader:
    """Reads the tariffs of one file, which share its numbers and the files that it names."""

    def __init__(self, document: object, path: Path) -> None:
        self.numbers, self._folder = Numbers(document, str(path)), path.parent
        self._owrs, self._variants = OwrsReader(), 0

    def schedule(self, tariff: dict[Hashable, Any], where: str) -> Schedule:
        """Return a whole tariff. Its date is for the caller to read."""
        if (key := key_in(tariff, "from")) is not None:
            tariff = {other: item for other, item in tariff.items() if other != key}
        return self._level(tariff, _Outer({}, {}, False), where)

    def effective_date(self, tariff: dict[Hashable, Any]) -> datetime.date | None:
        """Return the first day of the OWRS file that a tariff names."""
        if (key := key_in(tariff, "file")) is None or not isinstance(tariff[key], str):
            return None
        return self._owrs.file(self._folder / tariff[key]).start

    def _level(self, value: object, outer: _Outer, where: str) -> Schedule:
        self._variants += 1
        if self._variants > MAX_VARIANTS or len(outer.chosen) > MAX_COLUMNS:
            raise SettingsError(
                f"{where}: a tariff may depend on {MAX_COLUMNS} columns, and a file may come to "
                f"{MAX_VARIANTS:,} combinations of labels. Remove some."
            )
        keys, labels = parted(value, where)
        fields = fields_of(keys if isinstance(value, dict) else value, KEYS, where, EXAMPLE)
        for key in fields.keys() & _MISPLACED:
            raise SettingsError(f"{where}: `{key}` belongs {_MISPLACED[key]}.")
        fields = with_common(outer.common, fields, where)
        return self._around(fields, labels, outer, where)

    def _around(
        self, fields: dict[Any, Any], labels: dict[Hashable, Any], outer: _Outer, where: str
    ) -> Schedule:
        """Expand the items that differ by a column, and put on the scale and the charges."""
        # Labels come first, so that an item stated for all of them may differ by their column.
        inner = labels or fields.keys() & {"by", "schedules"}
        ready = {
            key: fields[key] for key in fields if key in AROUND or (not inner and key != "plans")
        }
        for key, item in ready.items():
            fields[key] = picked(item, outer.chosen, f"{where}, `{key}`")
        if choice := first_choice([fields[key] for key in ready]):
            column, options = choice
            schedules = {}
            for label in labelled(options, "label", MAX_VARIANTS, where):
                chosen = outer._replace(
                    common={}, chosen={**outer.chosen, label_key(column): label}
                )
                schedules[label] = self._level(
                    {**fields, **labels}, chosen, f"{where}, for {label!r}"
                )
            return _built(where, By, column, schedules)
        columns = fields.pop("scaled_by", [])
        columns = columns if isinstance(columns, list) else [columns]
        charges = {
            key: read(fields.pop(key), f"{where}, `{key}`")
            for key, read in (("per_unit", self.numbers.one), ("percent", self.numbers.percent))
            if key in fields
        }
        outer = outer._replace(scaled=outer.scaled or bool(columns))
        schedule = self._within(fields, labels, outer, where)
        for column in reversed(columns):
            if not isinstance(column, str):
                raise SettingsError(f"{where}: `scaled_by` needs a column's name, as in `budget`.")
            schedule = Scaled(column, schedule)
        return _built(where, Surcharged, schedule, **charges) if charges else schedule

    def _within(
        self, fields: dict[str, Any], labels: dict[Hashable, Any], outer: _Outer, where: str
    ) -> Schedule:
        if labels or fields.keys() & {"by", "schedules"}:
            return self._by(fields, labels, outer, where)
        if "plans" in fields:
            plans = fields.pop("plans")
            plans = dict(enumerate(plans, start=1)) if isinstance(plans, list) else plans
            if not isinstance(plans, dict) or not plans:
                raise SettingsError(
                    f"{where}: `plans` holds no tariff. List the menu's, as in "
                    f"[{{rate: 3}}, {{rate: 1, fixed: 40}}]."
                )
            return Menu({
                name: self._level(plan, outer._replace(common=fields), f"{where}, plan {name!r}")
                for name, plan in labelled(plans, "plan", MAX_PLANS, where).items()
            })  # fmt: skip
        if "unreadable" in fields:
            return Unreadable(str(fields["unreadable"]))
        if not fields.keys() & {"file", "class"}:
            return rates_of(fields, self.numbers, where, outer.scaled)
        if fields.keys() & set(RATE_KEYS) or not isinstance(fields.get("file"), str):
            raise SettingsError(
                f"{where} takes its rates and fees from one OWRS file, as in {{file: rates.owrs, "
                f"class: RESIDENTIAL_SINGLE}}, or has its own. It has {listing(fields)}."
            )
        return self._owrs.file(self._folder / fields["file"]).schedule(fields.get("class"), where)

    def _by(
        self, fields: dict[str, Any], labels: dict[Hashable, Any], outer: _Outer, where: str
    ) -> Schedule:
        column = fields.pop("by", None)
        if "schedules" in fields:
            listed = fields.pop("schedules")
            labels = listed if isinstance(listed, dict) and not labels else {}
        if not labels or not isinstance(column, str | None):
            raise SettingsError(
                f"{where}: `by` names one column, and needs a tariff for each label, either beside "
                f"it or under `schedules`, as in {{by: zone, north: {{rate: 2}}, south: ...}}."
            )
        schedules, months = {}, {}
        for label, tariff in labelled(labels, "label", MAX_VARIANTS, where).items():
            here = f"{where}, under {label!r}"
            if (key := key_in(tariff, "months")) is not None:
                tariff = dict(tariff)
                months[label] = _months(tariff.pop(key), f"{here}, `months`")
            chosen = outer.chosen if column is None else {**outer.chosen, label_key(column): label}
            schedules[label] = self._level(tariff, _Outer(fields, chosen, outer.scaled), here)
        if months and (without := [label for label in schedules if label not in months]):
            raise SettingsError(f"{where}: give {listing(without)} `months` too, as in Oct-May.")
        return _built(where, By, column, schedules, months or None)


def _built(where: str, form: type[Schedule], *values: Any, **named: Any) -> Schedule:
    try:
        return form(*values, **named)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error}") from None


def _months(value: object, where: str) -> list[int]:
    """Read months and runs of months, which may pass the end of the year."""
    months: list[int] = []
    for item in value if isinstance(value, list) else str(value).split(","):
        ends = [read_month(end) for end in re.split(r"[-\u2013\u2014]| to ", str(item))]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            raise SettingsError(f"{where}: {item!r} is not a month. Write [6, 7, 8] or Jun-Aug.")
        months += [(first + step - 1) % 12 + 1 for step in range((last - first) % 12 + 1)]
    return months
