"""Who pays what: by decile of quantity, by class and tier, and at typical quantities."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.progress import Stage, counted
from nlpricing.estimators.analysis import Analysis
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedule import Schedule
from nlpricing.policy.counterfactual import Prediction, outcomes
from nlpricing.policy.segment import Outcome, Segment
from nlpricing.policy.template import StatedTiers

FEES = "fees and other charges"
TYPICAL = {"low": 0.1, "median": 0.5, "high": 0.9}


class BuyerClass(NamedTuple):
    """A group's position, and the labels that pick the schedules of some of its rows."""

    group: int
    labels: tuple[Hashable, ...]


def _each(
    analysis: Analysis, prediction: Prediction
) -> Iterator[tuple[BuyerClass, Schedule, Segment, Outcome]]:
    for group, tariff in counted(prediction.proposal.items(), Stage.IMPACTS):
        for each, outcome in outcomes(
            analysis, group, prediction.regime, tariff, prediction.scenario
        ):
            # Today's tariff alone names the classes, so that all proposals have the same.
            pickers = each.rows.tariff._pickers()
            names = dict.fromkeys(x.name for x in pickers if x.holds == "labels")
            names.pop(analysis.panel.group_column, None)
            labels = tuple(x for name in names if (x := each.part.row.get(name)) is not None)
            yield BuyerClass(group, labels), tariff, each, outcome


def by_decile(analysis: Analysis, prediction: Prediction) -> Array:
    """Return rows of today's quantity and bill, the rise without a response, and who pays more."""
    total, weight = np.zeros((4, 10)), 0.0
    for _, tariff, each, outcome in _each(analysis, prediction):
        rows, response = each.rows, outcome.response[0]
        # A row responds as the model's buyer of its rank does, in proportion to its size.
        rank = np.searchsorted(np.cumsum(each.shares)[:-1], rows.ranks)
        size = each.levels[0, 0, rank]
        added = response[rank] * np.divide(
            rows.quantity, size, out=np.ones(len(rank)), where=size > 0
        )
        old, new = rows.bills(rows.tariff), rows.bills(tariff)
        # Each schedule has its own grid, so a bill that stays the same can seem to move a little.
        more = new - old + added > np.where(added, 1e-4, 1e-9) * np.abs(old)
        total += rows.weight * np.array([*each.today, outcome.anchor.billed, rows.by_decile(more)])
        weight += rows.weight
    return total / weight


def by_tier(analysis: Analysis, prediction: Prediction) -> dict[tuple[BuyerClass, Hashable], Array]:
    """Return the totals of quantity and revenue: today, without a response, and after it.

    Today's are by today's tiers. What no tier's rate accounts for stands under FEES.
    """
    totals: dict[tuple[BuyerClass, Hashable], Array] = {}
    for buyers, tariff, each, outcome in _each(analysis, prediction):
        today, unmoved = (_in_tiers(each, x) for x in (each.rows.tariff, tariff))
        meters, rates = _meters(each.part.schedule(tariff))
        moved = [
            (outcome.reaction.metered(x) * outcome.staying - each.metered(x))[0] for x in meters
        ]
        units = np.array(moved) @ each.shares
        old = each.today.mean(axis=1)
        new = old + outcome.changes[0, :, :2].mean(axis=0)
        # The model's tiers add up to its quantity only as closely as its grid allows.
        units += (new[0] - old[0] - units.sum()) * unmoved[0] / (unmoved[0].sum() or np.inf)
        wholes = old[1], old[1] + outcome.anchor.billed.mean(), new[1]
        cases = zip(
            (today, unmoved, unmoved + np.array([units, units * rates])), wholes, strict=True
        )
        for case, (tiers, revenue) in enumerate(cases):
            amounts: dict[Hashable, Array] = dict(enumerate(tiers.T, start=1))
            if np.isnan(tiers[1]).any():
                amounts[1] = np.array([tiers[0, 0], revenue])
            elif abs(rest := revenue - tiers[1].sum()) > 1e-4 * abs(revenue) * (case == 2) + 1e-9:
                amounts[FEES] = np.array([0, rest])
            else:
                tiers[1, tiers[1].argmax()] += rest
            for tier, own in amounts.items():
                totals.setdefault((buyers, tier), np.zeros((2, 3)))[:, case] += (
                    each.rows.weight * own
                )
    order = {buyers: place for place, (buyers, _) in enumerate(totals)}
    keys = sorted(totals, key=lambda x: (order[x[0]], x[1] if isinstance(x[1], int) else np.inf))
    return {key: totals[key] for key in keys}


def _in_tiers(each: Segment, tariff: Schedule) -> Array:
    """Return today's mean quantity in each of a tariff's tiers, and what its rate charges."""
    meters, rates = _meters(each.part.schedule(tariff))
    if not each.from_rows:
        units = np.array([each.metered(meter)[0] @ each.shares for meter in meters])
        return np.array([units, units * rates])

    def measure(schedule: Schedule, q: Array) -> Array:
        form, limits, own, _ = StatedTiers.of(schedule)
        if not len(own):
            return np.array([[q], [np.nan * q]])
        low, high = (np.array(ends)[:, None] for ends in ([0, *limits], [*limits, np.inf]))
        units = q.clip(low, high) - low if form == "blocks" else q * ((q > low) & (q <= high))
        both = np.array([units, units * own[:, None]])
        # Where a budget makes a tier empty for some rows, they have fewer or more than the part.
        padded = np.pad(both, [(0, 0), (0, max(len(rates) - len(own), 0)), (0, 0)])
        return np.add.reduceat(padded, np.arange(len(rates)), axis=1)

    return each.rows.mean_of(tariff, measure)


def _meters(schedule: Schedule) -> tuple[list[Schedule], Array]:
    """Return, for each tier, a schedule that charges one for each unit in it; and the rates."""
    form, limits, rates, _ = StatedTiers.of(schedule)
    if not len(rates):
        return [Blocks([], [1])], np.array([np.nan])
    whole = form != "blocks"
    ones = np.eye(len(rates))
    return [Blocks(limits, x, jumps=whole * np.diff(x) * limits) for x in ones], rates


def typical_bills(analysis: Analysis, prediction: Prediction) -> dict[BuyerClass, Array]:
    """Return each class's TYPICAL quantities, with today's bills and the new ones for them.

    The schedules are those of the class's commonest kind of row.
    """
    members: dict[BuyerClass, list[tuple[Schedule, Segment]]] = {}
    for buyers, tariff, each, _ in _each(analysis, prediction):
        members.setdefault(buyers, []).append((tariff, each))
    bills = {}
    for buyers, own in members.items():
        q = np.concatenate([each.rows.quantity for _, each in own])
        weights = np.concatenate([each.rows.weight * each.rows.shares for _, each in own])
        q = np.quantile(q, [*TYPICAL.values()], weights=weights, method="inverted_cdf")
        tariff, each = max(own, key=lambda pair: pair[1].rows.weight)
        paid = [each.part.schedule(x).payment(q) for x in (each.rows.tariff, tariff)]
        bills[buyers] = np.array([q, *paid])
    return bills
