"""Gather the diagnostics that need no refit: those of any fit, and the estimator's own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind, gravest_first
from nlpricing.common.naming import argument
from nlpricing.common.progress import Stage, counted
from nlpricing.common.text import number
from nlpricing.diagnostics.assumed import check_assumed
from nlpricing.diagnostics.left_out import check_left_out
from nlpricing.diagnostics.picking import check_picking_columns
from nlpricing.diagnostics.price_levels import check_price_levels
from nlpricing.diagnostics.prices import check_first_step
from nlpricing.diagnostics.rows import check_quantities
from nlpricing.diagnostics.tariffs import check_limits
from nlpricing.diagnostics.turnover import check_turnover
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.enough_rows import TOO_FEW_ROWS
from nlpricing.estimators.likelihood.checks import HIDES_BUNCHING, is_dim
from nlpricing.estimators.market import Market
from nlpricing.estimators.table import ESTIMATORS, settings_given, settings_used
from nlpricing.estimators.variation import MOSTLY_ABSORBED, price_variation
from nlpricing.model.scale import NODES

_FEW_BUYERS = 30
"""The usual rule for clustered errors."""

NEGATIVE_MARGINAL_PRICE = DiagnosticKind(
    code="negative_marginal_price",
    topic="contradiction",
    levels=("warning", "contradiction"),
    when=(
        "Over 0.2% of a regime's buyers face a negative marginal price. It is a contradiction past "
        "5%."
    ),
    cause="a marginal price is negative",
    remedy="Use another form of schedule.",
)
FEW_BUYERS = DiagnosticKind(
    code="few_buyers",
    topic="identification",
    when="The rows belong to under 30 buyers, which is too few for clustered errors.",
    cause="too few buyers stand behind the intervals",
    remedy="Check that {buyer} names the column of accounts.",
)
NO_CONTROL = DiagnosticKind(
    code="no_control",
    topic="identification",
    levels=("warning", "note"),
    when=(
        "The regimes are periods, so any trend is read as a response to prices. It is a note where "
        "bunching gives a second measure of the response."
    ),
    remedy=(
        "Buyers whose tariff did not change would tell the two apart, with the period as a shifter."
    ),
    effect="none",
    said_if_consistent=True,
)
DEMAND_BY_TARIFF = DiagnosticKind(
    code="demand_by_tariff",
    topic="identification",
    when="Groups have tariffs of their own, and one has too few rows for a demand of its own.",
    remedy="Without {group}, all share one demand, and each row keeps its own tariff.",
    effect="none",
)
SHIFTER_LIKE_CODES = DiagnosticKind(
    code="shifter_like_codes",
    topic="rows",
    when="A shifter that was read as a number holds a few large whole numbers, as postcodes do.",
    cause="a shifter that was read as a number may hold codes",
    remedy="Say which it holds, with {as_labels} or {as_numbers}.",
    effect="file_fault",
)
UNUSED_SETTING = DiagnosticKind(
    code="unused_setting",
    topic="identification",
    when="A field of `Settings` was changed that the estimator that ran does not read.",
    remedy="Leave it out, or choose a method that uses it.",
    effect="none",
)


def diagnose(analysis: Analysis) -> tuple[Diagnostic, ...]:
    """Return every finding, gravest first."""
    panel = analysis.request.panel
    found = [*panel.doubts, *check_left_out(analysis)]
    if analysis.first_step is not None:
        found += check_first_step(analysis.first_step, panel.regimes)
    found += [
        SHIFTER_LIKE_CODES(f"Shifter {each.name!r} looks like codes, and was read as a number.")
        for each in panel.shifters
        if each.like_codes
    ]
    if analysis.markets:
        found += _no_control(analysis)
        found += check_price_levels(analysis)
    found += check_assumed(analysis)
    found += _unused_settings(analysis)
    found += analysis.skips()
    found += _demand_by_tariff(analysis)
    for index, market in counted(analysis.markets.items(), Stage.CHECKING):
        own = [
            *check_limits(market),
            *_negative_prices(market),
            *check_quantities(analysis, index, market),
            *_few_buyers(market),
            *check_picking_columns(market),
            *check_turnover(analysis, index),
            *analysis.estimators[index].checks(analysis.group_fit(index)),
        ]
        found += [replace(finding, group=panel.groups[index]) for finding in own]
    return gravest_first(found)


def _unused_settings(analysis: Analysis) -> Iterator[Diagnostic]:
    settings, method = analysis.request.settings, analysis.request.method
    used = settings_used(settings, method, analysis.covariate is not None)
    for name in [name for name in settings_given(settings) if name not in used]:
        owners = [
            argument("method", key) for key, each in ESTIMATORS.items() if name in each.can.settings
        ]
        yield UNUSED_SETTING(
            f"The {method} estimator did not use the setting {argument(name)}, which is for "
            f"{' or '.join(owners) or 'a covariate'}."
        )


def _demand_by_tariff(analysis: Analysis) -> Iterator[Diagnostic]:
    own = any(each is not analysis.tariffs[0] for each in analysis.tariffs)
    if own and any(error.code == TOO_FEW_ROWS.code for error in analysis.skipped.values()):
        yield DEMAND_BY_TARIFF(
            "Each group has its own tariff and its own demand, so the smallest have no estimate of "
            "their own."
        )


def _no_control(analysis: Analysis) -> Iterator[Diagnostic]:
    fits = analysis.estimators.values()
    absorbed = all(
        price_variation(market) < MOSTLY_ABSORBED for market in analysis.markets.values()
    )
    if analysis.request.periods and not absorbed:
        # Bunching shows the response within a period, and the verdict compares the two.
        checked = all(market.rises for market in analysis.markets.values()) and all(
            fit.tuning.get("noise", 0) < HIDES_BUNCHING and not is_dim(fit.tuning) for fit in fits
        )
        yield NO_CONTROL(
            "The regimes are periods and there is no control group, so any trend in demand is "
            "read as a response to prices.",
            "note" if checked else "warning",
        )


def _few_buyers(market: Market) -> Iterator[Diagnostic]:
    buyers = [each.sample.buyer for each in market.regimes if each.sample.buyer is not None]
    if buyers and (count := np.count_nonzero(np.bincount(np.concatenate(buyers)))) < _FEW_BUYERS:
        yield FEW_BUYERS(
            f"The rows belong to only {count} buyers. Intervals rest on how buyers differ, so "
            f"with fewer than {_FEW_BUYERS} they can be far too narrow."
        )


def _negative_prices(market: Market) -> Iterator[Diagnostic]:
    for index, (label, regime) in enumerate(zip(market.labels, market.regimes, strict=True)):
        price = market.node_prices[index][0]
        if market.jumps[index]:  # The fall in the bill at a volume discount is no negative rate.
            price = market.schedules[index].marginal(market.scale.quantities)
        negative = price < -1e-6 * np.abs(price).mean()
        if negative.any() and (share := np.gradient(regime.cdf(NODES)[0]) @ negative) > 0.002:
            start = market.scale.quantities[negative.argmax()]
            yield NEGATIVE_MARGINAL_PRICE(
                f"The schedule of regime {label!r} has a negative marginal price for {share:.1%} "
                f"of its buyers, from a quantity of {number(start)}.",
                "contradiction" if share > 0.05 else "warning",
            )
