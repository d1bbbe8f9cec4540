"""Follow each account through time: are its rows repeats, running totals or parts of a bill?"""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.text import number
from nlpricing.io.guesses import state
from nlpricing.io.ledger import Ledger
from nlpricing.io.numbers import Mask
from nlpricing.samples.columns import account_codes
from nlpricing.samples.labels import listing
from nlpricing.samples.losses import MANY
from nlpricing.samples.split import Columns

MONTH = 30
"""The days that a calendar month counts as, so that monthly bills are all of one length."""
_NEARLY_ALL, _FEW_STEPS = 0.9, 30

REPEATED_BILLS = DiagnosticKind(
    code="repeated_bills",
    topic="file",
    when="Rows repeat the account and the date of another.",
    remedy=(
        "Set {repeats} to sum if they are parts of one bill, to last if they are copies or "
        "corrections, to drop to leave them all out, or to keep if each is a bill."
    ),
    effect="none",
)
MANY_REPEATED_BILLS = DiagnosticKind(
    code="many_repeated_bills",
    topic="file",
    when="Over 5% of rows do so, and `--repeats` was not given.",
    cause="many rows may be parts or copies of a bill",
    remedy=REPEATED_BILLS.remedy,
    effect="file_fault",
)
RUNNING_TOTALS = DiagnosticKind(
    code="running_totals",
    topic="file",
    when="An account's quantity nearly always rises from one date to the next.",
    cause="the quantities seem to be a meter's running total",
    remedy="Set {difference} to take each reading less the one before.",
    effect="file_fault",
)


def accounts_of(table: pd.DataFrame, columns: Columns) -> Array:
    """Number each buyer within each group; -1 for a row without a buyer."""
    accounts = account_codes(table[columns.buyer]).astype(np.int64)
    if columns.group is None:
        return accounts
    groups = table[columns.group].cat
    within = accounts * (len(groups.categories) + 1) + groups.codes.to_numpy() + 1
    return np.where(accounts < 0, -1, pd.factorize(within)[0])


class Histories:
    """Some `rows` in order of account and date. An account's rows of one date make one `visit`."""

    def __init__(self, accounts: Array, days: Array, rows: Mask, then: Array | None = None) -> None:
        chosen = np.flatnonzero(rows & (accounts >= 0) & ~np.isnat(days))
        if then is not None:
            chosen = chosen[then[chosen].argsort(kind="stable")]
        key = accounts[chosen] << 24 | days[chosen].astype(np.int64) + (1 << 23)
        order = key.argsort(kind="stable")
        self.rows, self._size = chosen[order], len(rows)
        self.accounts, self.days = accounts[self.rows], days[self.rows]
        self.follows = np.diff(self.accounts, prepend=-1) == 0
        self.repeats = np.diff(key[order], prepend=-1) == 0
        self.visit = np.cumsum(~self.repeats) - 1

    def marked(self, chosen: Mask) -> Mask:
        """Turn a choice among these rows into one among the table's."""
        return np.asarray(self.spread(chosen, False))

    def spread(self, values: Array, others: object = np.nan) -> Array:
        spread = np.full(self._size, others, values.dtype)
        spread[self.rows] = values
        return spread

    def gaps(self, quantity: Array | None) -> tuple[Array, Array]:
        """Return the days since each row's previous date: as they were, and as a bill's length.

        A first bill takes its account's usual gap. So do all after an unusual one, if their
        `quantity` is given and shows that bills are missing, and not longer.
        """
        first = ~self.repeats
        days, accounts = self.days[first], self.accounts[first]
        months = days.astype("datetime64[M]")
        actual = np.where(self.follows[first], np.diff(days.astype(float), prepend=0), np.nan)
        whole = np.diff((days - months).astype(int).clip(max=27), prepend=-1) == 0
        whole &= actual >= 28
        gaps = actual
        if whole.sum() >= _NEARLY_ALL * np.isfinite(actual).sum():
            gaps = np.where(whole, MONTH * np.diff(months.astype(int), prepend=0), actual)
        usual = _typical(gaps, accounts)
        with np.errstate(divide="ignore", invalid="ignore"):
            odd = np.abs(longer := np.log(gaps / usual)) > np.log(1.5)
            if quantity is not None and odd.any():
                sums = np.bincount(self.visit, quantity[self.rows])
                larger = np.log(sums / _typical(np.where(odd, np.nan, sums), accounts)) / longer
                for side in (odd & (longer > 0), odd & (longer < 0)):
                    if not pd.Series(larger[side]).median() > 0.5:
                        gaps = np.where(side, np.nan, gaps)
        lengths = np.where(np.isnan(gaps), usual.round(), gaps)
        return np.where(np.isnan(gaps), lengths, actual)[self.visit], lengths[self.visit]


def _typical(values: Array, accounts: Array) -> Array:
    """Return each account's median, or else everyone's."""
    medians = pd.Series(values).groupby(accounts).transform("median")
    return np.asarray(medians.fillna(medians.median()) if medians.notna().any() else medians)


def amounts_of(columns: Columns) -> set[Hashable]:
    """Return the columns that grow with the length of a bill."""
    return {columns.quantity, columns.payment} - {None}


def add_rows(table: pd.DataFrame, name: Hashable, rows: Array, bill: Array) -> None:
    """Give each of some rows the sum of its bill."""
    values = table[name].to_numpy(copy=True)
    # Rounded, so that a bill and its reversal come to exactly zero.
    values[rows] = np.bincount(bill, values[rows]).round(10)[bill]
    table[name] = values


def settle_repeats(
    table: pd.DataFrame, histories: Histories, columns: Columns, rule: str | None, ledger: Ledger
) -> Iterator[Diagnostic]:
    """Apply one of REPEATS to the rows that share a buyer, a date and a group."""
    if not histories.repeats.any():
        return
    earlier = np.append(histories.repeats[1:], False)
    repeated = histories.repeats | earlier
    rows, bill = histories.rows[repeated], histories.visit[repeated]
    if rule in (None, "keep"):
        amounts = pd.DataFrame({"bill": bill, "q": table[columns.quantity].to_numpy()[rows]})
        many = rule is None and earlier.mean() > MANY
        yield (MANY_REPEATED_BILLS if many else REPEATED_BILLS)(
            f"{earlier.sum():,} rows repeat the account and date of another, such as lines "
            f"{listing(ledger.lines[rows[bill == bill[rows.argmin()]]], 3)}; "
            f"{amounts.duplicated().sum():,} repeat its quantity too. Each was taken as a bill of "
            f"its own, as suits meters that are billed apart.",
            remedy="" if rule else None,
        )
    elif rule == "drop":
        ledger.drop("repeated account and date", histories.marked(repeated))
    else:
        for name in amounts_of(columns) if rule == "sum" else ():
            add_rows(table, name, rows, bill)
        how = "added to another" if rule == "sum" else "replaced by a later"
        ledger.drop(f"{how} row of the same account and date", histories.marked(earlier), "no bill")


def check_running_totals(
    table: pd.DataFrame, histories: Histories, columns: Columns
) -> Iterator[Diagnostic]:
    """Only steps under one tariff count, since a cut in rates may raise everyone's use."""
    values = table[columns.quantity].to_numpy()[histories.rows]
    regime = table[columns.regime].cat.codes.to_numpy()[histories.rows]
    within = (histories.follows & ~histories.repeats)[1:] & (np.diff(regime) == 0)
    steps = np.where(within, np.diff(values), 0)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    if rises >= max(_FEW_STEPS, _NEARLY_ALL * (rises + falls)):
        example = values[(steps > 0).argmax() :][:2]
        yield RUNNING_TOTALS(
            f"Column {columns.quantity!r} looks like a meter's running total: it rises in "
            f"{rises / (rises + falls):.0%} of the steps from an account's row to its next, as "
            f"from {number(example[0])} to {number(example[1])}."
        )


def difference(table: pd.DataFrame, histories: Histories, name: Hashable, ledger: Ledger) -> None:
    """Turn readings into what was used since the reading before."""
    used = np.diff(table[name].to_numpy()[histories.rows], prepend=np.nan).round(10)
    table[name] = histories.spread(used)
    ledger.drop("an account's first reading", histories.marked(~histories.follows), "no bill")
    ledger.drop("a reading below the one before, as from a new meter", histories.marked(used < 0))
    state(f"Column {name!r} is a running total. A bill is a reading less the one before.")
