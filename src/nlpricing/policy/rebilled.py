"""Buyers of a group that was not estimated: its rows respond as an assumed elasticity says."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.assumed.assumption import RANGE_SCORE, Assumption, even_scores
from nlpricing.estimators.assumed.buyers import AssumedBuyers, BoughtToday, Calibration
from nlpricing.estimators.mixture import Part
from nlpricing.model.population import ranks_and_shares
from nlpricing.model.schedule import Schedule
from nlpricing.policy.billed import BilledRows, rows_of
from nlpricing.policy.segment import Reaction, Segment
from nlpricing.samples.labels import listing

CASES = np.array([0, -RANGE_SCORE, RANGE_SCORE, -3, 3, 0])
"""The scores of the elasticity that are solved, between which a draw reads.

The last is the first again, for shifters whose effect is one standard error larger.
"""
_RANKS, _LEAST_RANKS = 400, 20
"""The ranks in each decile of a whole group, and of a small part of one."""


class AssumedGroup:
    """One group's parts, with buyers at any elasticity."""

    def __init__(
        self,
        analysis: Analysis,
        group: int,
        regime: int,
        parts: Sequence[Part],
        assumption: Assumption,
    ) -> None:
        request, self.assumption = analysis.request, assumption
        self._side = -1 if request.role == "seller" else 1
        self._rows = [rows_of(analysis, group, regime, part) for part in parts]
        self._shares, purchases = [], []
        for rows in self._rows:
            ranks = min(max(round(2 * _RANKS * rows.part.share), _LEAST_RANKS), _RANKS)
            self._shares.append(shares := ranks_and_shares(ranks)[1])
            # Differences of running sums are in order only up to rounding, and must stay so.
            q = np.maximum.accumulate(rows.slices(np.append(0, np.cumsum(shares))))
            q = np.array([float(f"{x:.9g}") for x in q.clip(0, rows.quantity[-1]).tolist()])
            purchases.append(BoughtToday(q, rows.weight * shares, rows.part.schedule(rows.tariff)))
        size = analysis.sample(group, regime).size
        self._calibration = Calibration(purchases, size, request.settings, request.cap)
        noise = self._calibration.noise(assumption.centre)
        buyers, reached = self._calibration.buyers(assumption.centre, noise)
        self._buyers = {assumption.centre: buyers}
        self.tuning = {
            "assumed_elasticity": assumption.centre,
            "elasticity_away_from_limits": buyers[0].model.elasticity,
            "noise": noise,
        }
        buying = any(each.quantity.any() for each in purchases)
        if group in request.assumed and buying and abs(reached) < 0.9 * abs(assumption.centre):
            label = analysis.panel.groups[group]
            raise SettingsError(
                f"An {argument('elasticity')} of {assumption.centre:.3g} is out of reach"
                f"{f' in group {listing([label])}' * (label is not None)}: in regime "
                f"{analysis.panel.regimes[regime]!r}, so much is bought at a price of zero or at a "
                f"limit that a rise in rates gives at most {number(reached, 2)}. Assume less, or "
                f"choose another {argument('baseline')}."
            )

    def segments(self, factors: Array | None = None) -> list["Rebilled"]:
        """Return the buyers at the centre of the range."""
        cases = _Cases(np.array([self.assumption.centre]), None if factors is None else factors[:1])
        return self._segments(cases)

    def drawn(self, count: int, seed: int, factors: Array | None = None) -> list["Rebilled"]:
        solved, wanted = map(self.assumption.at, (CASES, even_scores(count, seed)))
        known, first = np.unique(solved, return_index=True)
        weights = np.zeros((count, len(CASES)))
        weights[:, first] = np.transpose([np.interp(wanted, known, x) for x in np.eye(len(known))])
        if factors is not None:
            errors = even_scores(count, seed + 1)
            weights[:, [0, -1]] += np.outer(errors, [-1, 1])
        used = weights.any(axis=0)
        own = None if factors is None else factors[used]
        return self._segments(_Cases(solved[used], own, weights[:, used]))

    def _segments(self, cases: "_Cases") -> list["Rebilled"]:
        low, high = self.assumption.low, self.assumption.high
        for elasticity in set(cases.elasticities.tolist()) - set(self._buyers):
            # The ends of the range then give just what each would give if it were assumed alone.
            noise = self._calibration.noise(np.clip(elasticity, low, high))
            self._buyers[elasticity] = self._calibration.buyers(elasticity, noise)[0]
        by_part = zip(*(self._buyers[x] for x in cases.elasticities.tolist()), strict=True)
        each = zip(self._rows, self._shares, by_part, strict=True)
        return [Rebilled(rows, shares, buyers, cases, self._side) for rows, shares, buyers in each]


@dataclass(frozen=True)
class _Cases:
    elasticities: Array
    factors: Array | None
    weights: Array | None = None
    """Each draw's weights on the cases."""


class Rebilled(Segment):
    """Its ranks are those of the rows' quantities, and its first axis holds cases."""

    def __init__(
        self,
        rows: BilledRows,
        shares: Array,
        buyers: Sequence[AssumedBuyers],
        cases: _Cases,
        side: int,
    ) -> None:
        self.part, self.rows, self.shares, self.side = rows.part, rows, shares, side
        self._buyers, self._weights = buyers, cases.weights
        schedule = rows.part.schedule(rows.tariff)
        self.levels = _levels(buyers, schedule)
        if cases.factors is not None:
            pairs = zip(buyers, cases.factors, strict=True)
            self._buyers = [each.times(factor).under(schedule) for each, factor in pairs]
            observed, self.levels = self.levels, _levels(self._buyers, schedule)
            self.drift = self.levels - observed
        self._worth = np.array([each.worth for each in self._buyers])

    def in_draws(self, values: Array) -> Array:
        if self._weights is None:
            return values
        # As departures from one case, so that cases which are equal give just that.
        return np.asarray(values[0] + np.tensordot(self._weights, values - values[0], 1))

    def metered(self, meter: Schedule) -> Array:
        return meter.payment(self.levels[:, 0])

    def react(self, tariff: Schedule) -> Reaction:
        schedule = self.part.schedule(tariff)
        buyers = [each.under(schedule) for each in self._buyers]
        after = _levels(buyers, schedule)
        if not np.isfinite(after).all():
            raise SettingsError(
                f"The schedule {schedule!r} has no finite payment for some quantities up to "
                f"{number(after[:, 0].max())}. Define it over that whole range."
            )
        changes, q = after - self.levels, after[:, 0]
        gain = np.array([each.worth for each in buyers]) - self._worth - changes[:, 1]

        def plans() -> dict[Hashable, Array]:
            if (menu := schedule._plans()) is None:
                return {}
            names, limits, cheapest = menu
            taken = cheapest[np.searchsorted(limits, q)]
            return {name: (taken == plan) @ self.shares for plan, name in enumerate(names)}

        return Reaction(
            np.concatenate([changes, self.side * gain[:, None]], axis=1),
            lambda meter: meter.payment(q),
            lambda: np.zeros(q.shape),
            plans,
            lambda: np.array([each.planned for each in buyers]),
        )


def _levels(buyers: Sequence[AssumedBuyers], schedule: Schedule) -> Array:
    return np.array([(each.bought, schedule.payment(each.bought)) for each in buyers])
