"""A source: which file to read, and which of its rows to take."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.settings import is_positive
from nlpricing.io.dates import check_date_order
from nlpricing.io.options import ReadOptions
from nlpricing.samples.labels import listing
from nlpricing.samples.split import Columns

MARKER_COLUMN, SYNTHETIC = "data_source", "synthetic"
"""A table says that it is synthetic in a column, which survives renaming and conversion."""

REPEATS = ("keep", "sum", "last", "drop")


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
    repeats: str = "keep"
    """One of REPEATS: what to do with rows of the same buyer and date."""

    def __post_init__(self) -> None:
        for name in ("where", "missing"):
            given = getattr(self, name)
            several = isinstance(given, Iterable) and not isinstance(given, str)
            items = tuple(given) if several else () if given is None else (given,)
            object.__setattr__(self, name, items)
        check_date_order(self.date_order)
        if self.repeats not in REPEATS:
            raise bad_argument("repeats", f"is one of {listing(REPEATS)}, not {self.repeats!r}.")
        for name in ("per_days", "top_code", "cap"):
            if (value := getattr(self, name)) is not None and not is_positive(value):
                raise bad_argument(name, f"is a positive number, not {value!r}.")
        if not all(isinstance(code, Real) for code in self.missing):
            raise bad_argument("missing", f"takes numbers, not {listing(self.missing)}.")
        if self.per_days is not None and self.days is None:
            raise bad_argument(
                "per_days", f"needs each bill's length. Name its column with {argument('days')}."
            )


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
