"""Read files of the Open Water Rate Specification (OWRS): a schedule for each customer class."""

import datetime
import re
import warnings
from collections.abc import Hashable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from nlpricing.common.dates import read_date
from nlpricing.common.errors import ModelWarning, SettingsError
from nlpricing.common.limits import MAX_GROUPS, MAX_REGIMES
from nlpricing.io.fields import MAX_VARIANTS, labelled
from nlpricing.io.owrs_bills import MIXED_SIZE, ClassBill, NeedsLabelError, mapping_of
from nlpricing.io.yaml import read_yaml_text
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import label_key, listing, match_label
from nlpricing.tariffs.by_formula import Unreadable
from nlpricing.tariffs.by_row import By

MAX_COLUMNS = 8


class OwrsRates(NamedTuple):
    """One file's schedules by class, and the day on which they start."""

    classes: dict[Hashable, Schedule]
    start: datetime.date | None

    def schedule(self, name: object = None, where: str = "") -> Schedule:
        """Return one class's schedule, or else the one in which a row's class picks."""
        schedules = list(self.classes.values())
        if name is None:
            return By(None, self.classes) if schedules[1:] else schedules[0]
        if (place := match_label(str(name), list(self.classes))) is None:
            raise SettingsError(
                f"{where}: the file has no `class` {name!r}. Choose from "
                f"{listing(self.classes, 20)}."
            )
        return schedules[place]


def is_owrs(document: object) -> bool:
    return isinstance(document, dict) and "rate_structure" in document


class OwrsReader:
    """Reads each file once, and says once what unit and period the bills must be in."""

    def __init__(self) -> None:
        self._files: dict[Path, OwrsRates] = {}
        self._terms = {("ccf", "monthly")}
        self._variants = 0

    def folder(self, path: Path) -> dict[datetime.date, Schedule]:
        """Return the schedule of each .owrs file in a folder, in the order of their dates."""
        files = sorted(file for file in path.iterdir() if file.suffix.casefold() == ".owrs")
        files = [file for file in files if not file.name.startswith(".")]
        if not 0 < len(files) <= MAX_REGIMES:
            raise SettingsError(
                f"{path} is a folder with {len(files):,} .owrs files. Name a tariffs file, or a "
                f"folder with one .owrs file for each regime, {MAX_REGIMES:,} at most."
            )
        dated: dict[datetime.date, Path] = {}
        for file in files:
            if (start := self.file(file).start) is None:
                raise SettingsError(
                    f"{file} needs an `effective_date` in its `metadata`, as in 2024-07-01."
                )
            if dated.setdefault(start, file) != file:
                raise SettingsError(
                    f"{dated[start]} and {file.name} both have the `effective_date` {start}. "
                    f"Correct one, or name the regimes in a tariffs file: `a: {{file: a.owrs}}`."
                )
        return {start: self.file(dated[start]).schedule() for start in sorted(dated)}

    def file(self, path: Path, document: Any = None) -> OwrsRates:
        if path not in self._files:
            document = read_yaml_text(path, ()) if document is None else document
            if not is_owrs(document) or not mapping_of(document["rate_structure"]):
                raise SettingsError(
                    f"{path} has no customer class under `rate_structure`, as an OWRS file does. "
                    f"Check the indentation."
                )
            metadata = mapping_of(document.get("metadata"))
            day = read_date(metadata.get("effective_date")).get("mdy")
            classes = self._classes(mapping_of(document["rate_structure"]), path)
            self._files[path] = OwrsRates(classes, day.first if day else None)
            self._warn_of_terms(metadata, path)
        return self._files[path]

    def _warn_of_terms(self, metadata: dict[Any, Any], path: Path) -> None:
        unit = str(metadata.get("bill_unit") or "ccf").strip().casefold()
        period = re.sub("[- ]", "", str(metadata.get("bill_frequency") or "monthly")).casefold()
        if (unit, period) not in self._terms:
            self._terms.add((unit, period))
            message = (
                f"The rates of {path} are for {period} bills, with quantities in {unit}. The bills "
                f"must be in that unit and for that period, since nothing is converted."
            )
            warnings.warn(message, ModelWarning, stacklevel=2)

    def _classes(self, structure: dict[Any, Any], path: Path) -> dict[Hashable, Schedule]:
        classes, doubts = {}, dict[str, None]()

        def branch(fields: dict[str, Any], chosen: dict[str, Hashable]) -> Schedule:
            self._variants += 1
            if self._variants > MAX_VARIANTS or len(chosen) > MAX_COLUMNS + 1:
                raise SettingsError(
                    f"{path} depends on too many labels. The limits are {MAX_COLUMNS} columns in a "
                    f"class, and {MAX_VARIANTS:,} combinations in all."
                )
            bill, name = ClassBill(fields, chosen), chosen["cust_class"]
            try:
                schedule = bill.schedule()
            except NeedsLabelError as needed:
                column, labels = needed.column, needed.labels
            except SettingsError as error:
                field = bill.path[-1] if bill.path else "bill"
                return Unreadable(f"{path}, class {name!r}, `{field}`: {error}")
            else:
                doubts.update(dict.fromkeys(f"in class {name!r}, {x}" for x in bill.doubts))
                return schedule
            schedules = {label: branch(fields, {**chosen, column: label}) for label in labels}
            return _refusal(schedules) or _BySpelling(column, schedules)

        for name, fields in labelled(structure, "class name", MAX_GROUPS, str(path)).items():
            classes[name] = branch(mapping_of(fields), {"cust_class": name})
        if refusal := _refusal(classes):
            raise SettingsError(f"No class can be read. {refusal.reason}")
        if doubts:
            warnings.warn(f"{path}: {'; '.join(list(doubts)[:5])}.", ModelWarning, stacklevel=2)
        return classes


def _refusal(schedules: dict[Hashable, Schedule]) -> Unreadable | None:
    """Return the first of the schedules if none of them can be read."""
    refusals = [each for each in schedules.values() if isinstance(each, Unreadable)]
    return refusals[0] if len(refusals) == len(schedules) else None


class _BySpelling(By):
    """Takes a meter of 1 1/2" in all the spellings that rate files and bills have for it."""

    def __init__(self, column: Hashable, schedules: Mapping[Any, Schedule]) -> None:
        super().__init__(column, schedules)
        for label in schedules:
            if (size := MIXED_SIZE.match(str(label)[:20])) and not size[2].endswith("0"):
                decimal = f"{float(int(size[1]) + Fraction(size[2])):g}"
                for spelling in (decimal, *(f"{size[1]}{mark}{size[2]}" for mark in "|_-")):
                    self._labels.setdefault(label_key(spelling + label[size.end() :]), label)
