"""Diagnostics: where the data strain or contradict the model."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nlpricing.common.diagnostic import LEVELS, Diagnostic
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.diagnostics.likelihood import check_likelihood
from nlpricing.diagnostics.prices import check_first_step
from nlpricing.diagnostics.rows import check_dropped_rows, check_quantities, check_selection
from nlpricing.diagnostics.tariffs import check_limits
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.comparison import (
    difference_p_value,
    overlap,
    pairs,
    shared_nodes,
    standardised_gap,
)
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.likelihood.estimator import Likelihood
from nlpricing.estimators.likelihood.variation import MOSTLY_ABSORBED
from nlpricing.estimators.market import Market
from nlpricing.model.demand import Demand
from nlpricing.model.scale import NODES, RANKS

_FEW_BUYERS = 30
"""The usual rule for clustered errors."""
_HIDES_BUNCHING = 0.3
"""With more noise than this, a bunch is as wide as the distribution around it."""


def diagnose(analysis: Analysis) -> tuple[Diagnostic, ...]:
    """Return every finding, gravest first."""
    panel = analysis.request.panel
    found = list(check_dropped_rows(panel))
    if analysis.first_step is not None:
        found += check_first_step(analysis.first_step, panel.regimes)
    found += _no_control(analysis)
    for index, error in sorted(analysis.skipped.items()):
        code = getattr(error, "code", "not_identified")
        found.append(Diagnostic(code, "skipped", f"Skipped. {error}", panel.groups[index]))
    for index, market in analysis.markets.items():
        own = [
            *check_limits(market, panel.regimes),
            *_negative_prices(market, panel.regimes),
            *check_quantities(analysis, index),
            *_few_buyers(market),
        ]
        if isinstance(estimator := analysis.estimators[index], Likelihood):
            own += check_likelihood(estimator, market)
        else:
            own = [
                *_falling_types(market, analysis.point.demands[index], analysis.can),
                *_demand_against_prices(market, panel.regimes),
                *own,
                *_identification(market, analysis.can),
                *_touching_cdfs(market, analysis.can),
                *_bunching(market),
                *check_selection(panel, index),
            ]
        found += [replace(finding, group=panel.groups[index]) for finding in own]
    return tuple(sorted(found, key=lambda finding: LEVELS.index(finding.level)))


def _no_control(analysis: Analysis) -> Iterator[Diagnostic]:
    fits = analysis.estimators.values()
    absorbed = all(isinstance(fit, Likelihood) and fit.variation < MOSTLY_ABSORBED for fit in fits)
    if analysis.request.periods and not absorbed:
        # Bunching shows the response within a period, and the verdict compares the two.
        checked = all(market.rises for market in analysis.markets.values()) and all(
            fit.tuning.get("noise", 0) < _HIDES_BUNCHING for fit in fits
        )
        yield Diagnostic(
            "no_control",
            "note" if checked else "warning",
            "The regimes are periods and there is no control group, so any trend in demand is "
            "read as a response to prices. Buyers whose tariff did not change would tell the two "
            "apart, with the period as a shifter.",
        )


def _few_buyers(market: Market) -> Iterator[Diagnostic]:
    buyers = [each.sample.buyer for each in market.regimes if each.sample.buyer is not None]
    if buyers and (count := np.count_nonzero(np.bincount(np.concatenate(buyers)))) < _FEW_BUYERS:
        yield Diagnostic(
            "few_buyers",
            "warning",
            f"The rows belong to only {count} buyers. Intervals rest on how buyers differ, so "
            f"with fewer than {_FEW_BUYERS} they can be far too narrow. Check that "
            f"{argument('buyer')} names the column of accounts.",
        )


def _falling_types(market: Market, demand: Demand, can: Capabilities) -> Iterator[Diagnostic]:
    types = demand.unconstrained[0, (RANKS >= 0.02) & (RANKS <= 0.98)]
    fall = (np.maximum.accumulate(types) - types).max() / (np.ptp(types) + 1e-300)
    if fall > min(max(0.05, 2.5 / np.sqrt(market.size)), 0.5):
        held = " It is held monotone, against the data." if can.smooths_utility else ""
        yield Diagnostic(
            "falling_type_quantile",
            "contradiction" if fall > 0.5 else "warning",
            f"The type quantile falls by {fall:.0%} of its range, where the model says that it "
            f"must rise.{held} Tastes may differ between regimes, or the schedules or tau may be "
            f"wrong.",
        )


def _demand_against_prices(market: Market, regimes: Sequence[Hashable]) -> Iterator[Diagnostic]:
    """Where a regime's marginal price is higher, more of its buyers must lie below."""
    cdfs = market.node_cdfs
    prices = [price[0] for price in market.node_prices]
    for a, b in pairs(len(regimes)):
        # A negative price has its own finding, and would make any other look high.
        gap = np.where(np.minimum(prices[a], prices[b]) < 0, 0, prices[a] - prices[b])
        lead = cdfs[a] - cdfs[b]
        noise = np.sqrt(1 / market.regimes[a].size + 1 / market.regimes[b].size)
        # Near a root of the gap or a kink, bunching and holes can reverse the order.
        wrong = np.where(np.abs(gap) > 0.1 * np.abs(gap).max(), -np.sign(gap) * lead, 0)
        mass = np.gradient(cdfs[a] + cdfs[b]) / 2
        if wrong.max() > 1.63 * noise and mass @ (np.sign(gap) * lead) < 0:
            dear, cheap = (a, b) if gap[wrong.argmax()] > 0 else (b, a)
            yield Diagnostic(
                "demand_rises_with_price",
                "contradiction",
                f"Regime {regimes[dear]!r} has both higher marginal prices and higher demand than "
                f"regime {regimes[cheap]!r}. That contradicts the model: something other than the "
                f"price moved demand.",
            )


def _negative_prices(market: Market, regimes: Sequence[Hashable]) -> Iterator[Diagnostic]:
    for index, (label, regime) in enumerate(zip(regimes, market.regimes, strict=True)):
        price = market.node_prices[index][0]
        negative = price < -1e-6 * np.abs(price).mean()
        if negative.any() and (share := np.gradient(regime.cdf(NODES)[0]) @ negative) > 0.002:
            start = market.scale.quantities[negative.argmax()]
            yield Diagnostic(
                "negative_marginal_price",
                "contradiction" if share > 0.05 else "warning",
                f"The schedule of regime {label!r} has a negative marginal price for {share:.1%} "
                f"of its buyers, from a quantity of {number(start)}. Use another form of schedule.",
            )


def _identification(market: Market, can: Capabilities) -> Iterator[Diagnostic]:
    regimes, meets = market.regimes, False
    for a, b in pairs(len(regimes)):
        if len(z := shared_nodes(market, a, b)):
            gap = market.price(a, z) - market.price(b, z)
            meets |= bool(
                gap.min() * gap.max() <= 0 or np.abs(gap).min() <= 0.15 * np.abs(gap).max()
            )
    agree = np.ptp(market.node_prices, axis=0)[0]
    same = (agree[1:] + agree[:-1]) <= 1e-6 * agree.max()
    if (share := np.diff(market.pooled_cdf) @ same) > 0.1:
        start, stop = market.scale.quantities[[same.argmax(), len(same) - same[::-1].argmax()]]
        yield Diagnostic(
            "prices_agree",
            "warning",
            f"{share:.0%} of buyers, at quantities between {number(start)} and {number(stop)}, "
            f"face the same marginal price in every regime. The data may not show how they "
            f"respond to it; there the curves rest on smoothness, and the bands can be too narrow.",
        )
    elif meets:
        message = "Two marginal prices meet, which pins down the type quantile."
        yield Diagnostic("prices_meet", "note", message)
    else:
        settled = "The estimator settles it by the smoothness of utility."
        if not can.smooths_utility:
            settled = (
                f"This estimator cannot settle it and takes it as linear; use "
                f"{argument('method', 'sieve')}."
            )
        yield Diagnostic(
            "prices_never_meet",
            "warning" if len(regimes) == 2 else "note",
            f"The gap between the marginal prices never reaches zero, so the type quantile is "
            f"identified only up to a periodic term. {settled}",
        )
    if (p := difference_p_value(regimes)) > 0.001:
        yield Diagnostic(
            "weak_difference",
            "warning",
            f"The distributions of quantities barely differ between regimes (p = {p:.2g}), so the "
            f"curves are weakly identified and their bands may be too narrow.",
        )
    common = np.zeros(len(regimes))
    for a, b in pairs(len(regimes)):
        common[[a, b]] = np.maximum(common[[a, b]], overlap(regimes[a], regimes[b]))
    if common.min() < 0.2:
        yield Diagnostic(
            "little_overlap",
            "warning",
            f"A regime's quantities overlap the others' for only {common.min():.0%} of buyers. "
            f"Elsewhere the curves rest on smoothness alone.",
        )


def _touching_cdfs(market: Market, can: Capabilities) -> Iterator[Diagnostic]:
    """Where prices differ and the CDFs do not, an orbit stalls and adds the same gap each time."""
    if can.smooths_utility:
        return
    gap, (one, two) = market.node_gap[0], market.node_cdfs
    lead = np.sign(gap) * standardised_gap(two, one, 2 / market.size)
    near = np.flatnonzero((lead < 1) & (np.abs(gap) > np.abs(gap).max() / 10))
    for start, stop in pairwise([0, *np.flatnonzero(np.diff(gap > 0)) + 1, len(gap)]):
        clear = start + np.flatnonzero(lead[start:stop] > 3.5)
        touch = near[(near > clear.min(initial=stop)) & (near < clear.max(initial=start))]
        if len(touch):
            yield Diagnostic(
                "distributions_touch",
                "warning",
                f"The distributions nearly meet at a quantity of "
                f"{number(market.scale.quantities[touch[0]])} although the marginal prices differ "
                f"there, as they do where few buyers have middling types. This estimator can "
                f"then be far off; use {argument('method', 'sieve')}.",
            )
            return


def _bunching(market: Market) -> Iterator[Diagnostic]:
    """At a limit the model only bounds a type, so each rank needs a regime in which it is free."""
    if not all(schedule.kink_points() for schedule in market.schedules):
        return
    ranks = (np.arange(200) + 0.5) / 200
    bunched = np.ones(len(ranks), bool)
    for regime, schedule in zip(market.regimes, market.schedules, strict=True):
        q = regime.sample.quantile(ranks)
        bunched &= np.isclose(q[:, None], schedule.kink_points(), rtol=0.002, atol=0).any(axis=1)
    if (share := bunched.mean()) > 0.05:
        lowest = bunched[:4].all()
        also = " These include the lowest types, from which all others are measured." * int(lowest)
        yield Diagnostic(
            "bunched_in_every_regime",
            "warning" if lowest or share > 0.25 else "note",
            f"{share:.0%} of buyers are at the limit of a block in every regime, so their types "
            f"are only bounded and the type quantile is filled in there.{also}",
        )
