"""Doubts about a prediction: can these estimates say what another tariff would do?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nlpricing.common.arrays import interpolate
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.progress import Stage, counted
from nlpricing.common.text import number
from nlpricing.diagnostics.assumed import (
    OUTSIDE_MATTERS,
    check_chosen_shifters,
    check_leaving,
    check_skipped,
)
from nlpricing.diagnostics.tariffs import FEE_LEFT_OUT, check_proposed_limits
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.market import Market
from nlpricing.estimators.model_error import FEW_REGIMES
from nlpricing.model.population import Choices
from nlpricing.model.schedule import Schedule
from nlpricing.policy.baseline import Baseline
from nlpricing.policy.counterfactual import Prediction
from nlpricing.policy.segment import Segment
from nlpricing.policy.segments import segments
from nlpricing.policy.tariffs import ASSUMED_REACH

_NEAR = 0.02
"""A price within this share of the observed range counts as inside it."""

PURCHASES_NOT_REPRODUCED = DiagnosticKind(
    code="purchases_not_reproduced",
    topic="refits",
    when=(
        "Buyers with the estimated tastes would not choose what was bought. Either 10% of the "
        "baseline's ranks are missed by a factor of 1.5 and by half the median quantity, or a "
        "regime's mean is missed by a tenth plus three standard errors. A counterfactual warns of "
        "this too."
    ),
    cause="buyers with these tastes would not buy what was bought",
    bars_design=True,
)
OUTSIDE_OBSERVED_PRICES = DiagnosticKind(
    code="outside_observed_prices",
    topic="proposal",
    when=(
        "Over 2% of buyers would face marginal prices outside those observed. Under an assumed "
        "elasticity, that is over three times today's or under a third."
    ),
    effect="extrapolation",
)
OUTSIDE_IDENTIFIED_RANGE = DiagnosticKind(
    code="outside_identified_range",
    topic="proposal",
    when="Over 2% of buyers would leave the identified range of quantities.",
    effect="extrapolation",
)
CONTRADICTED_COUNTERFACTUAL = DiagnosticKind(
    code="contradicted_counterfactual",
    topic="proposal",
    levels=("contradiction",),
    when="The prediction covers a group whose data contradict the model.",
    cause="the prediction covers a contradicted group",
)


def check_proposal(
    analysis: Analysis,
    prediction: Prediction,
    found: Sequence[Diagnostic],
    cost: float | None = None,
) -> Iterator[Diagnostic]:
    """Yield the doubts about a counterfactual, given what was `found` about the fit.

    A designed tariff comes with its marginal `cost`. It is in the data's units, and may use a short
    first block as a fee.
    """
    contradicted = {finding.group for finding in found if finding.level == "contradiction"}
    regime, top_code = prediction.regime, analysis.request.top_code
    for group, tariff in counted(prediction.proposal.items(), Stage.DOUBTING):
        label, doubts = analysis.panel.groups[group], list[Diagnostic]()
        parts = segments(analysis, analysis.point, group, regime, tariff)
        if cost is None and len(sample := analysis.sample(group, regime)) >= 30:
            doubts += check_proposed_limits(
                analysis.mean_of(tariff, group, regime), sample, top_code
            )
        if cost is None and not analysis.first_step:
            doubts += _fee_left_out(parts, tariff)
        if estimated := [each for each in parts if isinstance(each, Baseline)]:
            after = [each.choose(tariff) for each in estimated]
            doubts += _outside_quantities(estimated, after)
            doubts += _outside_prices(analysis.markets[group], estimated, tariff, after)
        elif (assumed := analysis.request.assumed.get(group)) and assumed.centre:
            doubts += _far_from_today(parts, tariff)
        yield from (replace(doubt, group=label) for doubt in doubts)
        if label in contradicted:
            message = "The data contradict the model, so this counterfactual cannot be trusted."
            yield CONTRADICTED_COUNTERFACTUAL(message, group=label)
        elif estimated:
            yield from check_purchases(analysis, group, regime)
    yield from check_skipped(analysis, prediction)
    yield from check_leaving(analysis, prediction, cost)
    yield from check_chosen_shifters(analysis, prediction)


def _fee_left_out(parts: Sequence[Segment], tariff: Schedule) -> Iterator[Diagnostic]:
    lost = revenue = 0.0
    for each in parts:
        revenue += each.part.share * each.today[1].mean()
        if each.part.schedule(tariff)._omits_fee():
            lost += each.part.share * float(each.part.schedule(each.rows.tariff).payment(0.0))
    if lost > 0:
        yield FEE_LEFT_OUT(
            f"The proposal names no fixed fee, so none is charged. Today's comes to {number(lost)} "
            f"a buyer, which is {lost / max(revenue, lost):.0%} of revenue."
        )


def _far_from_today(parts: Sequence[Segment], tariff: Schedule) -> Iterator[Diagnostic]:
    share = 0.0
    for each in parts:
        q = each.levels[0, 0]
        old, new = (each.part.schedule(x).marginal(q[q > 0]) for x in (each.rows.tariff, tariff))
        far = np.maximum(old, new) > ASSUMED_REACH * np.minimum(old, new) * (1 + _NEAR)
        share += each.part.share * each.shares[q > 0] @ far
    if share > OUTSIDE_MATTERS:
        yield OUTSIDE_OBSERVED_PRICES(
            f"The new schedule puts {share:.0%} of buyers at marginal prices over three times "
            f"today's, or under a third. An elasticity describes small changes, so their response "
            f"may be further off than any interval shows."
        )


def _outside_quantities(
    parts: Sequence[Baseline], after: Sequence[Choices]
) -> Iterator[Diagnostic]:
    shares = np.zeros(2)
    for each, choices in zip(parts, after, strict=True):
        buyers = each.population
        pushed = np.array(buyers.pushed_past_ends(each.before, choices))
        shares += each.part.share * buyers.mean(pushed)[:, 0]
    for side, error, share in zip(("below", "above"), ("high", "low"), shares, strict=True):
        if share > OUTSIDE_MATTERS:
            effect = f"They are held at its end, so the predicted quantity is too {error}."
            if buyers.demand.identified is not None:
                effect = "Their response is extrapolated."
            yield OUTSIDE_IDENTIFIED_RANGE(
                f"The new schedule pushes {share:.0%} of buyers {side} the identified range of "
                f"quantities. {effect}"
            )


def _outside_prices(
    market: Market, parts: Sequence[Baseline], tariff: Schedule, after: Sequence[Choices]
) -> Iterator[Diagnostic]:
    demand, tau = parts[0].population.demand, parts[0].population.tau.item()
    low, high = np.array(market.price_range(bool(np.all(demand.perception.average == 1)))) / tau
    share = sum(
        each.part.share * _share_outside(each, each.part.schedule(tariff), choices, low, high)
        for each, choices in zip(parts, after, strict=True)
    )
    if share > OUTSIDE_MATTERS:
        yield OUTSIDE_OBSERVED_PRICES(
            f"The new schedule puts {share:.0%} of buyers at marginal prices outside those "
            f"observed, which run from {number(low)} to {number(high)}. Their response is "
            f"extrapolated, and may be further off than the interval shows."
        )


def _share_outside(
    baseline: Baseline, schedule: Schedule, after: Choices, low: float, high: float
) -> float:
    buyers, demand, q = baseline.population, baseline.population.demand, after.planned
    tau, least = buyers.tau.item(), demand.scale.quantities[1] / 2
    # One who stops at a limit, or at zero, acts on a price between the rates on its two sides.
    value = buyers.types + interpolate(q, demand.scale.quantities, demand.marginal_utility)
    worth = demand.side * (value if demand.index is None else demand.index.inverse(value)) / tau
    left, right = (
        demand.perception.price(schedule, np.maximum(q * nudge, least))
        for nudge in (1 - 1e-4, 1 + 1e-4)
    )
    price = np.where(q > 0, worth.clip(np.minimum(left, right), np.maximum(left, right)), worth)
    slack = _NEAR * max(abs(low), abs(high))
    moved = ~np.isclose(q, baseline.before.planned, rtol=1e-3, atol=0)
    outside = moved & ((price < low - slack) | (price > high + slack))
    return float(buyers.mean(outside)[0])


def check_purchases(analysis: Analysis, group: int, baseline: int) -> list[Diagnostic]:
    """Compare each rank's global optimum with its purchase. Estimation uses only local optima.

    The baseline must be matched buyer by buyer, and every regime in the mean, which a tail of a
    few buyers can drive.
    """
    market, top_code = analysis.markets[group], analysis.request.top_code
    demand = analysis.point.demands[group]
    for regime in sorted(range(len(market.regimes)), key=lambda regime: regime != baseline):
        sample, fitted = market.regimes[regime].sample, 0.0
        for offer in (offer for offer in market.offers if offer.regime == regime):
            buyers = offer.part.population(demand, market.tau[:, [regime]])
            predicted = buyers.recorded(offer.schedule, top_code)[0]
            fitted += offer.part.share * float(buyers.mean(predicted))
        observed = sample.quantile(buyers.ranks).clip(
            max=min(top_code or np.inf, sample.winsorised[-1])
        )
        # A miss is by half or more; near zero, by half the median.
        allowed = np.maximum(np.minimum(predicted, observed), np.median(observed)) / 2
        share = buyers.mean(np.abs(predicted - observed) > allowed)
        means = fitted, float(buyers.mean(observed))
        noise = np.sqrt(buyers.mean((observed - means[1]) ** 2) / sample.size)
        if len(market.regimes) > FEW_REGIMES:
            noise = np.hypot(noise, analysis.model_error(group).tastes[regime])
        if regime == baseline and share > 0.1 and buyers.demand.noise is None:
            miss = f"{share:.0%} of them would take a quantity far from the one observed"
        elif abs(means[0] - means[1]) > 0.1 * means[1] + 3 * noise:
            miss = "they would take {} on average, not {}".format(*map(number, means))
        else:
            continue
        message = (
            f"If buyers with the estimated tastes chose freely in regime "
            f"{market.labels[regime]!r}, {miss}. Such estimates cannot predict the effect of "
            f"another tariff."
        )
        return [PURCHASES_NOT_REPRODUCED(message, group=analysis.panel.groups[group])]
    return []
