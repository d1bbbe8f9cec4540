"""Sort one group's rows into cells: a regime, and buyers whose shifters are about the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.samples.labels import listing
from nlpricing.samples.sample import Sample, Shifter

MOST_CELLS, MOST_TERMS = 2000, 150
"""Past these a fit takes minutes, and most cells hold too few rows to show a distribution."""

_SLICES = (8, 6, 4, 3, 2)
"""How finely a number is cut: as finely as the limit on cells allows. Eight slices of a normal
variable keep 95% of its variance, and the rest passes for a part of the type."""


@dataclass(frozen=True)
class Cells:
    """Cells are ordered by regime."""

    of_row: list[Array]
    """For each regime's sample, the cell of each row."""
    regime: Array
    mass: Array
    """Each cell's share of its regime's weight."""
    design: Array
    """The cell's mean shifters as uncorrelated terms of unit variance, zero at the reference's mix.

    Shifters that repeat each other, such as month and season, leave fewer terms.
    """
    stretch: Array
    """The same for the shifters that also stretch the types."""
    values: Array
    """Each shifter's mean in the cell, or the code of its label."""

    @cached_property
    def mix(self) -> Array:
        """Each regime's shares of all cells, a row per regime."""
        return (self.regime == np.arange(len(self.of_row))[:, None]) * self.mass


def cells_of(samples: Sequence[Sample], shifters: Sequence[Shifter]) -> Cells:
    count = len(samples)
    if not shifters:
        rows = [np.broadcast_to(np.intp(j), len(sample)) for j, sample in enumerate(samples)]
        return Cells(rows, np.arange(count), np.ones(count), *np.zeros((3, count, 0)))
    values = np.vstack([np.asarray(sample.shifters) for sample in samples])
    shares = np.concatenate([sample.shares for sample in samples])
    regime = np.repeat(np.arange(count), [len(sample) for sample in samples])
    cell = _finest_cells(regime, values, shifters)
    mass = np.bincount(cell, shares)

    def mean(column: Array) -> Array:
        return np.bincount(cell, shares * column) / mass

    terms, spreads, held = [], [], []
    for shifter, column in zip(shifters, values.T, strict=True):
        if not shifter.labels:
            terms.append(mean(column - column[0])[:, None])
            # Rows that all hold one number must give it back, since a tariff may go by it.
            held.append([float(f"{x:.10g}") for x in mean(column)])
            continue
        held.append(codes := mean(column).round().astype(np.intp).tolist())
        each = np.equal.outer(codes, np.unique(codes))
        terms.append(each if shifter.terms is None else shifter.terms[codes])
        if shifter.stretches:
            spreads.append(each if shifter.spreads is None else shifter.spreads[codes])
    regimes = mean(regime).round().astype(np.intp)

    def centred(chosen: list[Array]) -> Array:
        if not sum(each.size for each in chosen):
            return np.zeros((len(mass), 0))
        design = _uncorrelated(np.hstack(chosen).astype(float), mass / count)
        return np.asarray(design - (mass * (regimes == count - 1)) @ design)

    design = centred(terms)
    if design.shape[1] > MOST_TERMS:
        raise _too_many(shifters, f"{design.shape[1]:,} terms; the limit is {MOST_TERMS}")
    rows = np.split(cell, np.cumsum([len(sample) for sample in samples])[:-1])
    return Cells(rows, regimes, mass, design, centred(spreads), np.transpose(held))


def _finest_cells(regime: Array, values: Array, shifters: Sequence[Shifter]) -> Array:
    for slices in _SLICES:
        cell = regime
        for shifter, column in zip(shifters, values.T, strict=True):
            code = column.astype(np.intp)
            if not shifter.labels:
                cuts = np.quantile(column, np.arange(1, slices) / slices)
                # A value that many rows share, such as no rain, gets a slice of its own.
                code = np.searchsorted(cuts, column) + np.searchsorted(cuts, column, "right")
            cell = cell * (code.max() + 1) + code
            cell = (np.cumsum(np.bincount(cell) > 0) - 1)[cell]
            if cell.max() >= MOST_CELLS:
                break
        else:
            return cell
    raise _too_many(shifters, f"over {MOST_CELLS:,} cells with the regimes")


def _uncorrelated(terms: Array, shares: Array) -> Array:
    terms = terms - shares @ terms
    spread = np.sqrt(shares @ terms**2)
    terms = terms[:, spread > 1e-12] / spread[spread > 1e-12]
    variances, axes = np.linalg.eigh(terms.T * shares @ terms)
    kept = variances > 1e-9
    # The axes of equal variances are arbitrary. Projecting a fixed matrix on them is not.
    fixed = np.random.default_rng(0).standard_normal((len(axes), kept.sum()))
    left, _, right = np.linalg.svd(axes[:, kept].T @ fixed)
    return terms @ (axes[:, kept] / np.sqrt(variances[kept])) @ left @ right


def _too_many(shifters: Sequence[Shifter], what: str) -> SettingsError:
    names = listing(shifter.name for shifter in shifters)
    return SettingsError(
        f"There are too many shifter cells: {names} make {what}. Use fewer shifters, or merge "
        f"some of their labels. A column of accounts belongs in {argument('buyer')}."
    )
