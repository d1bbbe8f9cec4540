"""One regime's rows as the first step sees them: unit prices, weights and instruments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Sample

_FACTOR, _DEVIATIONS = 4.0, 8.0
"""A unit price is absurd when it is this far, on both counts, from those of similar quantities."""


@dataclass(frozen=True)
class PriceRows:
    """The rows of all groups, one group after another."""

    quantity: Array
    unit_price: Array
    weight: Array
    """Sums to the effective number of rows; zero for an absurd unit price or a wild quantity."""
    stratum: Array
    """One code for each combination of group and instrument that occurs."""
    starts: Array
    absurd: int
    buyer: Array | None
    independent: float
    """The share of the effective rows that count, given that a buyer's rows are alike."""

    @classmethod
    def of(cls, samples: Sequence[Sample], fixed_fee: bool) -> "PriceRows":
        quantity = np.concatenate([sample.quantity for sample in samples])
        tame = np.concatenate([sample.winsorised for sample in samples])
        bill = np.concatenate([np.asarray(sample.payment) for sample in samples])
        weight = np.concatenate([_or(sample.weight, 1.0, len(sample)) for sample in samples])
        codes = [_or(s.stratum, 0, len(s)).astype(np.intp) for s in samples]
        stratum = np.concatenate([code * len(samples) + g for g, code in enumerate(codes)])
        with np.errstate(over="ignore"):
            unit_price = np.clip(bill / quantity, -1e150, 1e150)
        credit = believed = _credibility(tame, unit_price)
        if fixed_fee:
            # A fee makes the unit price of a small quantity huge, while its bill stays ordinary.
            # So does a misread quantity, so such a row weighs no more than a bill of the lowest 1%.
            by_bill = _credibility(tame, bill)
            lever = np.minimum(tame / np.quantile(tame, 0.01), 1) ** 2
            credit, believed = np.maximum(credit, by_bill * lever), np.maximum(credit, by_bill)
        credit = credit * (tame == quantity)
        weight = weight / weight.max() * credit
        buyers = [sample.buyer for sample in samples if sample.buyer is not None]
        return cls(
            np.where(credit > 0, tame, np.maximum(tame, tame[credit > 0].min())),
            np.where(credit > 0, unit_price, 0.0),
            weight * (weight.sum() / (weight @ weight)),
            (np.cumsum(np.bincount(stratum) > 0) - 1)[stratum],
            np.cumsum([0, *map(len, samples)]),
            int((believed < 1).sum()),
            np.concatenate(buyers) if buyers else None,
            _independent_share(samples) if buyers else 1.0,
        )

    @cached_property
    def distinct(self) -> int:
        """The number of different quantities."""
        return len(np.unique(self.quantity))

    @cached_property
    def strata(self) -> int:
        return int(self.stratum.max()) + 1

    def by_stratum(self, values: Array) -> sparse.csc_array:
        """Return a matrix of strata by rows, with each row's weighted value in its stratum."""
        rows = len(self.weight)
        return sparse.csc_array(
            (self.weight * values, self.stratum, np.arange(rows + 1)), shape=(self.strata, rows)
        )

    def stratum_rows(self, table: Array) -> Array:
        """Return a row for each stratum, on which least squares is 2SLS on the table."""
        sums = [np.bincount(self.stratum, self.weight * column) for column in table.T]
        return scaled_sums(np.bincount(self.stratum, self.weight), sums)

    def stratum_means(self, values: Array) -> Array:
        """Return each row's projection on the instruments: its stratum's weighted mean."""
        mass = np.maximum(np.bincount(self.stratum, self.weight), 1e-300)
        sums = [np.bincount(self.stratum, self.weight * column) for column in values.T]
        return (np.array(sums) / mass).T[self.stratum]


def scaled_sums(mass: Array, sums: Sequence[Array]) -> Array:
    """With dummies as instruments, 2SLS is weighted least squares on the strata's means."""
    return (np.array(sums) / np.sqrt(np.maximum(mass, 1e-300))).T


def _independent_share(samples: Sequence[Sample]) -> float:
    filled = [sample for sample in samples if len(sample)]
    return float(sum(s.size for s in filled) / sum(1 / np.sum(s.shares**2) for s in filled))


def _or(values: Array | None, default: float, rows: int) -> Array:
    return np.full(rows, default) if values is None else values


def _credibility(quantity: Array, values: Array) -> Array:
    """Return 1 for a value like those of similar quantities, falling evenly to 0 if absurd."""
    bins = int(np.clip(len(quantity) // 25, 1, 20))
    order = np.argsort(quantity, kind="stable")
    table = order[np.linspace(0, len(order) - 1, len(order) // bins * bins).astype(int)]
    table = table.reshape(bins, -1)
    centres = quantity[table[:, table.shape[1] // 2]]
    medians = _median(values[table])
    usual = np.interp(quantity, centres, medians)
    for end, near, beyond in ((0, 1, quantity < centres[0]), (-1, -2, quantity > centres[-1])):
        if bins > 1 and min(medians[end], medians[near]) > 0 and centres[end] != centres[near]:
            # Past the last bin, anything from its value to the trend of the last two is usual.
            power = np.log(medians[end] / medians[near]) / np.log(centres[end] / centres[near])
            reach = np.clip(power, -1, 1) * (np.log(quantity[beyond]) - np.log(centres[end]))
            trend = medians[end] * np.exp(reach.clip(-50, 50))
            low, high = np.minimum(trend, medians[end]), np.maximum(trend, medians[end])
            usual[beyond] = values[beyond].clip(low, high)
    distance = np.abs(values - usual)
    deviation = 1.4826 * _median(distance) + 1e-300
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factor = np.abs(np.log(np.maximum(values / usual, 0))) / np.log(_FACTOR)
        excess = np.fmin(distance / (_DEVIATIONS * deviation), factor)
    return np.clip(5 - 4 * np.minimum(excess, 2), 0, 1)


def _median(values: Array) -> Array:
    """Return `np.median` along the last axis, which is slower than a whole sort."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
