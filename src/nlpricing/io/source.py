"""A source: which file to read, and which of its rows to take."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument, bad_argument, way_forward
from nlpricing.common.settings import is_positive
from nlpricing.io.dates import check_date_order
from nlpricing.io.options import ReadOptions
from nlpricing.io.zones import check_zone
from nlpricing.samples.labels import label_key, listing
from nlpricing.samples.shifter_columns import check_kinds
from nlpricing.samples.split import Columns

MARKER_COLUMN, SYNTHETIC = "data_source", "synthetic"
"""A table says that it is synthetic in a column, which survives renaming and conversion."""

REPEATS = ("keep", "sum", "last", "drop")
SPANNING = ("split", "whole")


def stored_bytes(path: Path) -> int:
    """Return the size of a table, which may be a folder of parts; zero if it is missing."""
    return sum(part.stat().st_size for part in (path, *path.rglob("*")) if part.is_file())


@dataclass(frozen=True, kw_only=True)
class SampleRules:
    """The paper's rules for a table of contracts. The defaults drop nothing."""

    in_every_regime: bool = False
    min_contracts: int = 0
    """The least size of a group, over all regimes."""
    outlier_fence: float | None = None
    """Interquartile ranges of log quantity, beyond the quartiles of a group in a regime."""


@dataclass(frozen=True, kw_only=True)
class Export:
    """How the rows of a billing export become one row for each bill of a standard period."""

    date: str | None = None
    """The column of dates. Without a regime column, a bill takes the tariff then in force."""
    date_order: str | None = None
    """One of ORDERS, for dates such as 01/02/2024."""
    days: str | None = None
    """The column of the number of days that each bill covers."""
    per_days: float | None = None
    """The period to which limits and fees refer; by default the commonest."""
    count: str | None = None
    """The column of the number of bills for which each row stands."""
    where: Sequence[str] = ()
    """Conditions such as "read=A" and "class!=COMMERCIAL"."""
    missing: Sequence[float] = ()
    """Quantities that stand for an unknown one."""
    top_code: float | None = None
    """The quantity that stands for itself and all above it, before any scaling."""
    cap: float | None = None
    """The most that anyone can take in the standard period, to which limits also refer."""
    repeats: str | None = None
    """One of REPEATS: what to do with rows of the same buyer and date. None keeps them too."""
    start: str | None = None
    """The column of the day on which each bill begins."""
    time_zone: str | None = None
    """The zone in which the tariffs' days are counted."""
    difference: bool = False
    """Whether the quantities are a meter's running total."""
    add_up: bool = False
    """Whether the rows are parts of a bill, such as days."""
    spanning: str | None = None
    """One of SPANNING, for bills that span a change of rates. None takes them whole too."""

    @property
    def scales(self) -> bool:
        """Whether bills are to be scaled to one period."""
        return any((self.days, self.start, self.per_days, self.difference, self.add_up))

    def __post_init__(self) -> None:
        for name in ("where", "missing"):
            given = getattr(self, name)
            several = isinstance(given, Iterable) and not isinstance(given, str)
            items = tuple(given) if several else () if given is None else (given,)
            object.__setattr__(self, name, items)
        check_date_order(self.date_order)
        check_zone(self.time_zone)
        for name, words in (("repeats", REPEATS), ("spanning", SPANNING)):
            if (word := getattr(self, name)) not in (None, *words):
                raise bad_argument(name, f"is one of {listing(words)}, not {word!r}.")
        for name in ("per_days", "top_code", "cap"):
            if (value := getattr(self, name)) is not None and not is_positive(value):
                raise bad_argument(name, f"is a positive number, not {value!r}.")
        if not all(isinstance(code, Real) for code in self.missing):
            raise bad_argument("missing", f"takes numbers, not {listing(self.missing)}.")


@dataclass(frozen=True, kw_only=True)
class Source:
    """A table of buyers, and the rows to take from it."""

    path: Path
    columns: Columns
    reading: ReadOptions = field(default_factory=ReadOptions)
    export: Export = field(default_factory=Export)
    regimes: Sequence[Hashable] | None = None
    """The regimes to use, the reference last, as named after `labels`."""
    labels: Mapping[str, Mapping[Hashable, str]] = field(default_factory=dict)
    """For "regime" and "group", a readable name for each code."""
    rules: SampleRules = field(default_factory=SampleRules)

    def check(self, has_tariffs: bool, one_tariff: bool = False) -> None:
        """Refuse options that lack another, or that rule each other out."""
        columns, export = self.columns, self.export
        if columns.regime is None and not one_tariff and not (export.date and has_tariffs):
            raise SettingsError(
                f"Say which tariff each bill was under: name its column with {argument('regime')}, "
                f"or give {argument('date')} and tariffs that have `from:` dates. If all were "
                f"under one, it cannot show the response to prices. {way_forward()}"
            )
        if None not in (columns.group, columns.regime) and (
            label_key(columns.group) == label_key(columns.regime)
        ):
            raise SettingsError(
                f"Column {columns.group!r} cannot be both the regime and the group."
            )
        check_kinds(columns.shifters, columns.as_labels, columns.as_numbers)
        date = argument("date")
        accounts = f"{argument('buyer')} and {date}, and no {argument('count')}"
        followed = None not in (columns.buyer, export.date) and export.count is None
        lengths = (
            f"each bill's length. Name its column with {argument('days')}. Or give "
            f"{argument('start')}, or {accounts}"
        )
        measured = bool(followed or export.days or export.start)
        for name, met, needs in (
            ("start", export.date, f"the column of each bill's last day, as {date}"),
            ("time_zone", export.date, f"a column of dates, as {date}"),
            ("repeats", followed or export.repeats == "keep", accounts),
            ("difference", followed, accounts),
            ("add_up", followed, accounts),
            ("per_days", measured, lengths),
            ("spanning", columns.regime is None, f"{date} in place of {argument('regime')}"),
            ("spanning", measured or export.spanning == "whole", lengths),
        ):
            if getattr(export, name) and not met:
                raise bad_argument(name, f"needs {needs}.")
        amounts = [columns.quantity, export.days, export.count, export.date, export.start]
        keys = [label_key(name) for name in amounts if name is not None]
        if len(set(keys)) < len(keys):
            raise SettingsError(
                "The quantity, the days, the count, the start and the date need a column each."
            )
