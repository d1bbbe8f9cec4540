"""The rows of a part of the buyers, and what any tariff would bill for the same quantities."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.mixture import Part
from nlpricing.model.schedule import Pieces, Schedule
from nlpricing.samples.sample import Sample

DECILES = np.linspace(0, 1, 11)


def rows_of(analysis: Analysis, group: int, regime: int, part: Part) -> "BilledRows":
    key = ("rows", group, regime, np.flatnonzero(part.mix).tobytes(), *part.row)
    return analysis.kept(key, lambda: BilledRows(analysis, group, regime, part))


def _to_all(analysis: Analysis, regime: int) -> float:
    """Return the factor by which rows near a value of the covariate stand for all."""
    pairs = [
        (analysis.panel.samples[x][regime], analysis.sample(x, regime)) for x in analysis.markets
    ]
    every, near = np.sum([[_weights(sample).sum() for sample in pair] for pair in pairs], axis=0)
    return float(every / near)


def _weights(sample: Sample) -> Array:
    factors = [each for each in (sample.weight, sample.length) if each is not None]
    return np.prod(factors, axis=0) if factors else np.broadcast_to(1.0, len(sample))


class BilledRows:
    """They are in order of quantity. A bill that was scaled to a period counts by its length."""

    def __init__(self, analysis: Analysis, group: int, regime: int, part: Part) -> None:
        self.part, self.tariff = part, analysis.tariffs[group][regime]
        sample = analysis.mixture(group, regime).rows_of(regime, part)
        self.quantity, whole = sample.quantity, analysis.sample(group, regime)
        if group in analysis.markets and len(whole) >= 30:
            # The estimate took wild rows by their rank, and no response can be added to more.
            self.quantity = sample.quantity.clip(*whole.winsorised[[0, -1]])
        weights = _weights(sample)
        self.weight = float(weights.sum())
        self.shares = sample.shares if sample.length is None else weights / self.weight
        if analysis.at is not None:
            self.weight *= analysis.kept(("to all", regime), lambda: _to_all(analysis, regime))
        self._below = np.append(0, np.cumsum(self.shares))
        self._area = self._running(self.quantity)
        self._numbers: dict[Hashable, Array] = {}
        for place, shifter in enumerate(analysis.panel.shifters):
            if shifter.numbers:
                own = np.asarray(sample.numbers).T
                self._numbers |= dict(zip(shifter.numbers, own, strict=True))
            elif not shifter.labels and shifter.name in part.row:
                self._numbers[shifter.name] = np.asarray(sample.shifters)[:, place]
        self._billed: list[tuple[Schedule, Array]] = []
        self._paid = None
        if analysis.first_step is not None and sample.payment is not None:
            # A fitted schedule is the mean of what was paid. The rows know their own bills.
            every = [own[regime] for own in analysis.panel.samples]
            pairs = np.concatenate([x.quantity + 1j * np.asarray(x.payment) for x in every])
            unused = pairs[analysis.first_step.rows[regime].absurd]
            own = np.isin(sample.quantity + 1j * sample.payment, unused)
            own |= self.quantity != sample.quantity
            self._paid = np.where(own, self.bills(self.tariff), sample.payment)

    @cached_property
    def today(self) -> Array:
        """Each decile's mean quantity and bill, as two rows."""
        paid = self._tariffs_bills if self._paid is None else self.by_decile(self._paid)
        return np.array([self.slices(DECILES), paid])

    @cached_property
    def _tariffs_bills(self) -> Array:
        return self._mean_bills(self.tariff, True)

    @cached_property
    def _typical_bills(self) -> Array:
        return self._mean_bills(self.tariff, False)

    def rise(self, tariff: Schedule, exact: bool = True) -> Array:
        """Return the rise in each decile's mean bill if nobody responded.

        Unless it is to be `exact`, rows that differ in a budget all get the part's schedule.
        """
        old = self._tariffs_bills if exact else self._typical_bills
        return self._mean_bills(tariff, exact) - old

    def _mean_bills(self, tariff: Schedule, exact: bool) -> Array:
        if exact and self._differ(tariff):
            return self.by_decile(self.bills(tariff))
        schedule = self.part.schedule(tariff)
        if (pieces := schedule._pieces()) is None:
            return self.by_decile(schedule.payment(self.quantity))
        return self._straight(pieces)

    def _straight(self, pieces: Pieces) -> Array:
        """The running sums give these bills in a time that does not depend on the rows."""
        limits = pieces.limits[:, None]
        start = self._below[np.searchsorted(self.quantity, limits, "right")]
        beyond = np.maximum(DECILES, start)
        excess = np.interp(beyond, self._below, self._area) - limits * beyond
        above = np.diff(pieces.rises @ excess + pieces.jumps @ beyond) * 10
        return np.asarray(pieces.fee + pieces.rate * self.slices(DECILES) + above)

    def bills(self, tariff: Schedule) -> Array:
        """Return what each row's own schedule charges for its quantity."""
        if not self._differ(tariff):
            return self.part.schedule(tariff).payment(self.quantity)
        for known, bills in self._billed:
            if known == tariff:
                return bills
        bills = np.empty(len(self.quantity))
        for schedule, rows in self._schedules(tariff):
            bills[rows] = schedule.payment(self.quantity[rows])
        self._billed = [(tariff, bills), *(x for x in self._billed if x[0] is self.tariff)]
        return bills

    def mean_of(self, tariff: Schedule, measure: Callable[[Schedule, Array], Array]) -> Array:
        """Average a function of a row's own schedule and quantity. Its last axis is the rows'."""
        each = self._schedules(tariff)
        return np.sum([measure(x, self.quantity[rows]) @ self.shares[rows] for x, rows in each], 0)

    def _differ(self, tariff: Schedule) -> bool:
        return any(picker.name in self._numbers for picker in tariff._pickers())

    def _schedules(self, tariff: Schedule) -> Iterator[tuple[Schedule, Array | slice]]:
        if not self._differ(tariff):
            yield self.part.schedule(tariff), slice(None)
            return
        names = [*{x.name: None for x in tariff._pickers() if x.name in self._numbers}]
        table = np.column_stack([self._numbers[name] for name in names])
        values, codes, counts = np.unique(table, False, True, True, axis=0)
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
        for own, rows in zip(values.tolist(), members, strict=True):
            yield tariff.for_row({**self.part.row, **dict(zip(names, own, strict=True))}), rows

    @property
    def ranks(self) -> Array:
        return (self._below[1:] + self._below[:-1]) / 2

    def slices(self, edges: Array) -> Array:
        """Return the mean quantity between some ranks."""
        return np.asarray(np.diff(np.interp(edges, self._below, self._area)) / np.diff(edges))

    def by_decile(self, values: Array) -> Array:
        """Average within each decile of quantity. A row on a boundary is split."""
        return np.asarray(np.diff(np.interp(DECILES, self._below, self._running(values))) * 10)

    def _running(self, values: Array) -> Array:
        return np.append(0, np.cumsum(self.shares * values))
