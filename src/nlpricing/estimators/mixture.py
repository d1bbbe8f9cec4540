"""A regime as a mix of cells, whose buyers need not face one schedule."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import Error
from nlpricing.common.naming import argument
from nlpricing.model.demand import Demand
from nlpricing.model.derived import mean_schedule
from nlpricing.model.population import Population
from nlpricing.model.schedule import Row, Schedule
from nlpricing.samples.labels import label_key
from nlpricing.samples.sample import Sample, Shifter
from nlpricing.samples.shifters import Cells
from nlpricing.tariffs.columns import ColumnFinder

_LEAST_RANKS = 5
"""A small part of the buyers is solved at fewer ranks in each decile, down to this many."""


@dataclass(frozen=True)
class Part:
    """Those of a regime's buyers who face one schedule, under each tariff that is compared."""

    mix: Array
    """Their shares of the cells."""
    share: float = 1.0
    size: float = 1.0
    """Their mean quantity over the regime's. The model's own error is shared out by it."""
    row: Row = field(default_factory=dict)
    """Their values in the columns that pick a schedule."""
    example: str = ""
    """A row that has these values, as the user knows it."""

    def population(self, demand: Demand, tau: Array, per_decile: int = 50) -> Population:
        ranks = min(max(round(2 * per_decile * self.share), _LEAST_RANKS), per_decile)
        return Population(demand, self.mix, tau, ranks)

    def schedule(self, tariff: Schedule) -> Schedule:
        try:
            return tariff.for_row(self.row)
        except Error as error:
            if self.example and all(picker.name in self.row for picker in tariff._pickers()):
                raise type(error)(f"In {self.example}: {error}") from None
            raise type(error)(f"{error} {_name_it()}") from None


def _name_it() -> str:
    return (
        f"If the table has a column that only the proposal depends on, give the proposal to "
        f"the fit in {argument('proposals')}, so that the fit learns how it moves demand."
    )


@dataclass(frozen=True)
class Offer:
    """A part of one of a market's regimes, with the schedule that it faced."""

    regime: int
    part: Part
    schedule: Schedule


class FacedTariffs:
    """One group's tariffs by regime of the panel, and the schedules that they give its rows."""

    def __init__(self, tariffs: Sequence[Schedule], shifters: Sequence[Shifter]) -> None:
        self._tariffs, self._found = tariffs, dict[tuple[int, int], Schedule]()
        self._place = next((j for j, each in enumerate(shifters) if each.rows), None)
        self._rows = ({},) if self._place is None else shifters[self._place].rows

    def codes(self, sample: Sample, regime: int) -> Array:
        """Number each row's regime and kind."""
        origin = np.full(len(sample), regime) if sample.origin is None else sample.origin
        kind = 0 if self._place is None else np.asarray(sample.shifters)[:, self._place]
        return np.asarray(origin.astype(np.intp) * len(self._rows) + kind, np.intp)

    def mean(self, codes: Array, weights: Array) -> Schedule:
        """Return the mean schedule of some rows."""
        codes, place = np.unique(codes, return_inverse=True)
        keys = [divmod(code, len(self._rows)) for code in codes.tolist()]
        for regime, kind in set(keys) - self._found.keys():
            self._found[regime, kind] = self._tariffs[regime].for_row(self._rows[kind])
        return mean_schedule([self._found[key] for key in keys], np.bincount(place, weights))

    def mean_in(self, sample: Sample, regime: int) -> Schedule:
        if sample.origin is None and not self._tariffs[regime]._pickers():
            return self._tariffs[regime]
        totals = np.bincount(self.codes(sample, regime), sample.shares)
        return self.mean(np.flatnonzero(totals), totals[totals > 0])


@dataclass(frozen=True)
class Mixture:
    """A market's cells, as buyers to whom any tariff can be put."""

    samples: Sequence[Sample]
    cells: Cells
    shifters: Sequence[Shifter]
    common: Row
    """What all of the market's rows hold: the group's label."""

    @cached_property
    def cell_means(self) -> Array:
        totals = [
            np.bincount(cell, sample.shares * sample.winsorised, len(self.cells.mass))
            for cell, sample in zip(self.cells.of_row, self.samples, strict=True)
        ]
        return np.asarray(sum(totals) / self.cells.mass)

    def _row(self, values: Array, places: Sequence[int]) -> dict[Hashable, object]:
        row = dict(self.common)
        for place in places:
            shifter, value = self.shifters[place], float(values[place])
            if shifter.rows:
                row |= shifter.rows[int(value)]
            else:
                row[shifter.name] = shifter.labels[int(value)] if shifter.labels else value
        return row

    @cached_property
    def finder(self) -> ColumnFinder:
        """Finds a proposal's columns among those that the fit knows."""
        rows = [self._row(values, range(len(self.shifters))) for values in self.cells.values]
        dates = [name for each in self.shifters for name in each.months]
        dates += [name for name in rows[0] if label_key(name) == "month"]

        def labels_in(name: Hashable) -> set[str]:
            return {label_key(row[name]) for row in rows if row[name] is not None}

        return ColumnFinder(list(rows[0]), labels_in, dates, _name_it())

    def parts(self, mix: Array, tariffs: Sequence[Schedule] = ()) -> list[Part]:
        """Split buyers with these shares of the cells by kind, and by any shifter that picks."""
        names = {picker.name for tariff in tariffs for picker in tariff._pickers()}
        places = [j for j, each in enumerate(self.shifters) if each.rows or each.name in names]
        if not places:
            return [Part(mix, row=self.common)]
        used = np.flatnonzero(mix)
        _, first, part = np.unique(self.cells.values[used][:, places], True, True, axis=0)
        return [
            self.part(mix, used[part == j], self._row(self.cells.values[used[cell]], places))
            for j, cell in enumerate(first)
        ]

    def part(self, mix: Array, cells: Array, row: Row) -> Part:
        own, share = np.zeros(len(mix)), float(mix[cells].sum())
        own[cells] = mix[cells] / share
        whole = mix @ self.cell_means
        values = zip(self.shifters, self.cells.values[cells[0]], strict=True)
        example = "".join(each.examples[int(value)] for each, value in values if each.rows)
        return Part(
            own, share, float(own @ self.cell_means / whole) if whole else 1.0, row, example
        )

    def offers(self, faced: FacedTariffs) -> list[Offer]:
        """Return what each part of each regime faced. In a pool, each cell has its own mean."""
        offers = []
        for regime, (sample, cell) in enumerate(zip(self.samples, self.cells.of_row, strict=True)):
            mix, codes = self.cells.mix[regime], faced.codes(sample, regime)
            parts = self.parts(mix)
            if sample.origin is not None:
                parts = [self.part(mix, own, {}) for own in np.flatnonzero(mix)[:, None]]
            _, first, pair = np.unique(cell * (codes.max() + 1) + codes, True, True)
            weights = np.bincount(pair, sample.shares)
            for part in parts:
                own = part.mix[cell[first]] > 0
                offers.append(Offer(regime, part, faced.mean(codes[first[own]], weights[own])))
        return offers

    def rows_of(self, regime: int, part: Part) -> Sample:
        """Return a part's rows in a regime of the panel."""
        for place, (sample, cell) in enumerate(zip(self.samples, self.cells.of_row, strict=True)):
            here = place == regime if sample.origin is None else sample.origin == regime
            if np.any(here):
                own = here & (part.mix[cell] > 0)
                return sample if own.all() else sample.take(own)
        raise LookupError(regime)

    def mix_of(self, regime: int) -> Array:
        """Return the shares of the cells in a regime of the panel, which may lie in a pool."""
        if self.samples[0].origin is None:
            return np.asarray(self.cells.mix[regime])
        mix = np.zeros(len(self.cells.mass))
        for sample, cell in zip(self.samples, self.cells.of_row, strict=True):
            own = sample.origin == regime
            mix += np.bincount(cell[own], sample.shares[own], len(mix))
        return np.asarray(mix / mix.sum())
