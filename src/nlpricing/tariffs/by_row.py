"""Tariffs that give each row a schedule of its own, by a label or by a number in the row."""

import calendar
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.dates import read_month
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.model.derived import rates_times, rescaled
from nlpricing.model.schedule import Picker, Row, Schedule
from nlpricing.samples.labels import is_missing, label_key, listing, tidy_label

_NEXT_TO_NOTHING = 1e-9
"""Stands for a size of zero, under which every unit is beyond every limit."""


class RowTariff(Schedule):
    """It has no bill until `for_row` is told whose it is."""

    def payment(self, q: ArrayLike) -> Array:
        self._needs_a_row()

    def marginal(self, q: ArrayLike) -> Array:
        self._needs_a_row()

    def _needs_a_row(self) -> NoReturn:
        names = list(dict.fromkeys(picker.name or "a label" for picker in self._pickers()))
        raise SettingsError(
            f"This tariff depends on {listing(names)}, so it has no one bill. Take one buyer's "
            f"schedule with `for_row`, as in tariff.for_row({{{names[0]!r}: ...}})."
        )


def value_in(row: Row, column: Hashable) -> Any:
    """Return a row's value in a column, whatever the spaces and the letter case of its name."""
    if column in row:
        return row[column]
    for name, value in row.items():
        if label_key(name) == label_key(column):
            return value
    raise DataError(f"The tariff depends on a column {column!r}, and there is none of that name.")


def size_in(row: Row, column: Hashable) -> float:
    """Return a row's number in a column that sets limits or fees."""
    value = value_in(row, column)
    if is_missing(value):
        raise DataError(f"The tariff needs a number in column {column!r}, which is empty.")
    try:
        size = float(value)
    except (TypeError, ValueError):
        size = np.nan
    if not 0 <= size < np.inf:
        raise DataError(
            f"The tariff needs a number of zero or more in column {column!r}, which holds "
            f"{listing([tidy_label(value)])}."
        )
    return size


@dataclass(init=False)
class By(RowTariff):
    """A tariff in which a column picks each row's schedule, as the season or the meter's size does.

    All rows keep one demand. The column counts as a shifter, so that what it does to demand is not
    read as a response to prices.

    Args:
        column: The column's name. With None, it is the one column that holds these labels.
        schedules: A schedule for each label. It may be another `By`, or a `Scaled`.
        months: The months, from 1 to 12, of each label. The column then holds dates or months.

    Example:
        >>> import nlpricing as nlp
        >>> seasons = {"winter": nlp.Blocks([], [2]), "summer": nlp.Blocks([], [3])}
        >>> nlp.By("season", seasons).for_row({"season": "summer"}).payment([10]).tolist()
        [30.0]
        >>> months = {"summer": [6, 7, 8], "winter": [9, 10, 11, 12, 1, 2, 3, 4, 5]}
        >>> nlp.By("date", seasons, months).for_row({"date": "2024-01-15"}).payment([10]).tolist()
        [20.0]
    """

    column: Hashable | None
    schedules: dict[Hashable, Schedule]
    months: dict[Hashable, tuple[int, ...]] | None = None

    def __init__(
        self,
        column: Hashable | None,
        schedules: Mapping[Any, Schedule],
        months: Mapping[Any, Iterable[int]] | None = None,
    ) -> None:
        if not isinstance(column, Hashable):
            raise SettingsError(f"By takes the name of one column first, not {column!r}.")
        if not isinstance(schedules, Mapping) or not schedules:
            raise SettingsError(
                f"By({column!r}) needs a schedule for each label, as in {{'winter': a, 'summer': "
                f"b}}, and has {schedules!r}."
            )
        self.column, self.schedules = column, dict(schedules)
        self._labels: dict[Hashable, Hashable] = {}
        """The label of each key, or of each month."""
        for label, schedule in self.schedules.items():
            if not isinstance(schedule, Schedule):
                raise SettingsError(f"In By({column!r}), {label!r} has no schedule: {schedule!r}.")
            if self._labels.setdefault(label_key(label), label) is not label:
                raise SettingsError(f"By({column!r}) has the label {label!r} twice. Keep one.")
        if months is not None:
            self._set_months(months)

    def _set_months(self, months: Mapping[Any, Iterable[int]]) -> None:
        if not isinstance(months, Mapping) or set(map(label_key, months)) != set(self._labels):
            raise SettingsError(
                f"`months` needs a list of months for each of {listing(self.schedules)}, and for "
                f"nothing else. It is {months!r}."
            )
        seasons: dict[Hashable, Hashable] = {}
        for given, own in months.items():
            label = self._labels[label_key(given)]
            for typed in own if isinstance(own, Iterable) and not isinstance(own, str) else [own]:
                if (month := read_month(typed)) is None:
                    raise SettingsError(f"In the `months` of {label!r}, {typed!r} is not a month.")
                if seasons.setdefault(month, label) is not label:
                    raise SettingsError(
                        f"{calendar.month_name[month]} is in the `months` of both "
                        f"{seasons[month]!r} and {label!r}. Keep it in one."
                    )
        self._labels = seasons
        self.months = {
            label: tuple(m for m, own in seasons.items() if own is label and isinstance(m, int))
            for label in self.schedules
        }

    def for_row(self, row: Mapping[Any, Any]) -> Schedule:
        column = self._column_in(row)
        value = value_in(row, column)
        if is_missing(value):
            raise DataError(f"Column {column!r} picks the schedule, and is empty.")
        key = label_key(value) if self.months is None else read_month(value)
        if key not in self._labels and self.months is None:
            # A size such as 0.625 may come with a decimal comma, or in single precision.
            with suppress(ValueError):
                key = label_key(float(f"{float(str(value).replace(',', '.')):.7g}"))
        if key not in self._labels:
            what = calendar.month_name[key] if isinstance(key, int) else listing([value])
            raise DataError(
                f"There is no schedule for {what} in column {column!r}. There are schedules for "
                f"{listing(self.schedules, 12)}."
            )
        return self.schedules[self._labels[key]].for_row(row)

    def _column_in(self, row: Row) -> Hashable:
        if self.column is not None:
            return self.column
        read = label_key if self.months is None else read_month
        found = [name for name, value in row.items() if read(value) in self._labels]
        if len(found) != 1 and len(row) != 1:
            raise DataError(
                f"The tariff does not name the column that holds {listing(self.schedules)}, and "
                f"{'several' if found else 'none'} of {listing(row.keys())} could be it."
            )
        return found[0] if found else next(iter(row.keys()))

    def rate_sheet(self) -> dict[str, Any]:
        sheets = {label: schedule.rate_sheet() for label, schedule in self.schedules.items()}
        if not all(sheets.values()):
            return {}
        for label, months in (self.months or {}).items():
            sheets[label] = {"months": list(months), **sheets[label]}
        return {"by": self.column, "schedules": sheets}

    def in_words(self) -> str:
        return " ".join(
            f"For {', '.join(map(str, labels.values()))}: {schedule.in_words()}"
            for labels, schedule in self._variants()
        )

    def _mapped(self, change: Callable[[Schedule], Schedule]) -> "By":
        other = copy(self)
        vars(other).pop("_all_pickers", None)
        other.schedules = {label: change(each) for label, each in self.schedules.items()}
        return other

    @property
    def _picker(self) -> Picker:
        if self.months is not None:
            return Picker(self.column, "months")
        return Picker(self.column, "labels", tuple(self.schedules))

    def _pickers(self) -> tuple[Picker, ...]:
        return self._all_pickers

    @cached_property
    def _all_pickers(self) -> tuple[Picker, ...]:
        inner = (picker for each in self.schedules.values() for picker in each._pickers())
        return tuple(dict.fromkeys([self._picker, *inner]))

    def _with_pickers(self, find: Callable[[Picker], Hashable]) -> Schedule:
        other = self._mapped(lambda each: each._with_pickers(find))
        other.column = find(self._picker)
        return other

    def _sizes(self, columns: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        inner = (each._sizes(columns) for each in self.schedules.values())
        return {name: size for sizes in inner for name, size in sizes.items()}

    def _variants(self) -> list[tuple[dict[Hashable, Hashable], Schedule]]:
        column = "season" if self.months else self.column
        return [
            ({column: self._title(label), **labels}, schedule)
            for label, each in self.schedules.items()
            for labels, schedule in each._variants()
        ]

    def _title(self, label: Hashable) -> Hashable:
        if self.months is None:
            return label
        return f"{label} ({' '.join(calendar.month_abbr[month] for month in self.months[label])})"

    def _with_each(self, change: Callable[[Schedule], Schedule]) -> Schedule:
        return self._mapped(lambda each: each._with_each(change))

    def _rescaled(self, money: float, limits: float) -> Schedule:
        return self._mapped(lambda each: rescaled(each, money, limits))

    def _rates_times(self, factor: float) -> Schedule:
        return self._mapped(lambda each: rates_times(each, factor))


@dataclass(frozen=True)
class Scaled(RowTariff):
    """A tariff whose limits are multiples of a column, such as a budget or a number of dwellings.

    Rates and fees stay as they are. All rows keep one demand, and the column counts as a shifter.

    Args:
        column: The column's name. It holds numbers of zero or more.
        schedule: The schedule of a row whose number is one. It may be a `By`.

    Example:
        >>> import nlpricing as nlp
        >>> tariff = nlp.Scaled("budget", nlp.Blocks([1, 1.5], [2, 3, 5], fixed=8))
        >>> tariff.for_row({"budget": 20}).limits
        (20.0, 30.0)
    """

    column: Hashable
    schedule: Schedule

    def __post_init__(self) -> None:
        if self.column is None or not isinstance(self.column, Hashable):
            raise SettingsError(f"Scaled takes the name of one column first, not {self.column!r}.")
        if not isinstance(self.schedule, Schedule):
            raise SettingsError(f"Scaled({self.column!r}) needs a schedule, not {self.schedule!r}.")

    def for_row(self, row: Mapping[Any, Any]) -> Schedule:
        size = size_in(row, self.column) or _NEXT_TO_NOTHING
        return rescaled(self.schedule.for_row(row), limits=size)

    def rate_sheet(self) -> dict[str, Any]:
        if not (sheet := self.schedule.rate_sheet()):
            return {}
        inner = sheet.pop("scaled_by", [])
        columns = [self.column, *(inner if isinstance(inner, list) else [inner])]
        return {"scaled_by": columns if columns[1:] else self.column, **sheet}

    def in_words(self) -> str:
        return f"{self.schedule.in_words()} Limits are multiples of {self.column}."

    def _pickers(self) -> tuple[Picker, ...]:
        return (Picker(self.column, "numbers"), *self.schedule._pickers())

    def _with_pickers(self, find: Callable[[Picker], Hashable]) -> Schedule:
        return Scaled(find(Picker(self.column, "numbers")), self.schedule._with_pickers(find))

    def _sizes(self, columns: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        return {self.column: columns[self.column], **self.schedule._sizes(columns)}

    def _variants(self) -> list[tuple[dict[Hashable, Hashable], Schedule]]:
        return [(labels, replace(self, schedule=x)) for labels, x in self.schedule._variants()]

    def _with_each(self, change: Callable[[Schedule], Schedule]) -> Schedule:
        return replace(self, schedule=self.schedule._with_each(change))

    def _rescaled(self, money: float, limits: float) -> Schedule:
        return replace(self, schedule=rescaled(self.schedule, money, limits))

    def _rates_times(self, factor: float) -> Schedule:
        return replace(self, schedule=rates_times(self.schedule, factor))
