"""Find the tariff that each bill was under, by its customer class and its date."""

import datetime
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.dates import read_date
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.naming import argument, way_forward
from nlpricing.io.exports import FILE_WARNING
from nlpricing.io.ledger import Fate, Ledger, counted_rows
from nlpricing.io.numbers import Mask
from nlpricing.io.periods import Periods
from nlpricing.io.spanning import pieces_of
from nlpricing.io.tariffs import Tariffs
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import listing, match_label

BILLS_BEFORE_TARIFFS = DiagnosticKind(
    code="bills_before_tariffs",
    topic="file",
    when="Bills from before the first tariff were left out.",
    remedy="Add the tariff that was then in force, or name those to study with {regimes}.",
    effect="none",
)
GROUPS_WITHOUT_TARIFF = DiagnosticKind(
    code="groups_without_tariff",
    topic="file",
    when="Groups that have no tariff in the file were left out.",
    remedy="Add the tariffs, or choose the groups with {where}.",
    effect="none",
)


def of_groups(
    prices: Tariffs, groups: pd.Series, ledger: Ledger, found: list[Diagnostic]
) -> Tariffs:
    """Leave out the groups without tariffs; return the others', under the table's spellings."""
    present = groups[ledger.kept].dropna().unique().tolist()
    places = {key: match_label(key, present) for key in prices}
    keys = {present[place]: key for key, place in places.items() if place is not None}
    if not keys:
        raise DataError(
            f"The tariffs are for the groups {listing(prices)}, and column {groups.name!r} holds "
            f"{listing(present) or 'nothing'}. In a tariffs file the group comes first, then "
            f"its regimes."
        )
    if others := tuple(group for group in present if group not in keys):
        ledger.drop("group without a tariff", groups.isin(others).to_numpy(), groups=others)
        message = (
            f"The tariffs file has nothing for {listing(others)} in column {groups.name!r}, "
            f"which leaves out {counted_rows(ledger.dropped[-1].rows)}."
        )
        found.append(GROUPS_WITHOUT_TARIFF(message))
    return Tariffs(
        {group: prices[key] for group, key in keys.items()},
        {group: prices.starts.get(key, {}) for group, key in keys.items()},
        prices.price_levels,
    )


class InForce:
    """The tariff of each row's date. `codes` are places in `regimes`, or -1 before the first."""

    def __init__(self, prices: Tariffs, days: Array, groups: pd.Series | None) -> None:
        self._prices, self._days, self._groups = prices, days, groups
        self._schedules: Mapping[Hashable, Any] = prices if prices.by_group else {None: prices}
        starts = {g: _starts(own, prices.starts.get(g, {})) for g, own in self._schedules.items()}
        changes = sorted((x for own in starts.values() for x in own.items()), key=lambda x: x[1])
        self._changes = {day for _, day in changes}
        self.regimes = list(dict.fromkeys(regime for regime, _ in changes))
        self.codes = np.full(len(days), -1, np.int16)
        self._calendars = []
        for group, own in starts.items():
            every = group is None or groups is None
            rows = np.flatnonzero(~np.isnat(days) & (every or np.asarray(groups == group)))
            order = sorted(own, key=own.__getitem__)
            edges = np.array([own[regime] for regime in order], "datetime64[D]")
            places = np.array([*map(self.regimes.index, order), -1])
            self.codes[rows] = places[np.searchsorted(edges, days[rows], side="right") - 1]
            self._calendars.append((rows, edges, places))

    def drop_others(self, ledger: Ledger, fate: Fate, assumed: bool) -> Iterator[Diagnostic]:
        """Leave out the rows under no tariff. `fate` is that of those before the first.

        Unless the response is `assumed`, several tariffs of which one is in force are a slip.
        """
        days = self._days
        ledger.drop("missing date", np.isnat(days))
        if self._groups is not None and self._prices.by_group:
            ledger.drop("missing group", self._groups.isna().to_numpy())
        dates = f"The bills run from {days[ledger.kept].min()} to {days[ledger.kept].max()}"
        used = len(np.unique(self.codes[ledger.kept & (self.codes >= 0)]))
        if used < (1 if assumed else min(len(self.regimes), 2)):
            firsts = sorted(self._changes - {datetime.date.max})
            one = f" If that is right, give only the tariff in force. {way_forward()}"
            raise DataError(
                f"{dates}, and the tariffs start on {listing(firsts)}. Utility and types cannot be "
                f"told apart without bills under at least two tariffs.{one * used}"
            )
        if len(ledger.drop("before the first tariff", self.codes < 0, fate)):
            yield BILLS_BEFORE_TARIFFS(
                f"{dates}. Those from before the first tariff were left out "
                f"({counted_rows(ledger.dropped[-1].rows)})."
            )
        yield from _changes_within_a_date(days, self._changes, ledger)

    def pieces(self, periods: Periods, kept: Mask) -> pd.DataFrame:
        """Return `pieces_of` the rows, with the regime `given` by the date, and the `group`."""
        each = [
            pieces_of(periods, rows[kept[rows]], edges, places).assign(group=group)
            for group, (rows, edges, places) in enumerate(self._calendars)
        ]
        pieces = pd.concat(each, ignore_index=True)
        return pieces.assign(given=self.codes[pieces["row"]])

    @property
    def by_place(self) -> list[list[Schedule | None]]:
        """Each group's tariff in each regime."""
        return [[own.get(regime) for regime in self.regimes] for own in self._schedules.values()]

    def tariffs(self, codes: Array) -> Tariffs:
        """Return the tariffs of some regimes, the latest last."""
        used, prices = [self.regimes[code] for code in np.unique(codes)], self._prices
        if lacking := [group for group, own in self._schedules.items() if set(used) - set(own)]:
            raise SettingsError(
                f"Group {listing(lacking)} lacks a tariff for one of {listing(used)}."
            )
        kept = {g: {regime: own[regime] for regime in used} for g, own in self._schedules.items()}
        return Tariffs(kept if prices.by_group else kept[None], prices.starts, prices.price_levels)


def _changes_within_a_date(
    days: Array, starts: set[datetime.date], ledger: Ledger
) -> Iterator[Diagnostic]:
    """A bill that is dated only by its month or year may lie on either side of a change."""
    dates = pd.unique(days[ledger.kept])
    for unit, word in (("Y", "year"), ("M", "month")):
        if (dates.astype(f"datetime64[{unit}]") != dates).any():
            continue
        for start in sorted(starts):
            period = np.datetime64(start).astype(f"datetime64[{unit}]")
            if period == np.datetime64(start):
                continue
            if rows := ledger.count(ledger.kept & (days == period)):
                message = (
                    f"Bills are dated only by their {word}, and a tariff starts within {period}, "
                    f"on {start}. That {word}'s {counted_rows(rows)} took the earlier tariff. If "
                    f"most were under the new one, move its `from:` to the {word}'s first day."
                )
                yield FILE_WARNING(message)
        return


def _starts(
    schedules: Mapping[Hashable, object], given: Mapping[Hashable, datetime.date]
) -> Mapping[Hashable, datetime.date]:
    """A label such as 2016-03-01 serves as the date. One such as 2016 may be a fiscal year."""
    starts = dict(given)
    for regime in schedules:
        spans = set(read_date(regime).values())
        if regime not in starts and len(spans) == 1 and (span := spans.pop()).first == span.last:
            starts[regime] = span.first
    if undated := [regime for regime in schedules if regime not in starts]:
        raise SettingsError(
            f"With {argument('date')}, each tariff needs the day on which it starts, as in "
            f"`from: 2016-03-01`. There is none for regime {listing(undated)}."
        )
    return starts
