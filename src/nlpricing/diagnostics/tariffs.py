"""Do the tariffs fit the purchases? If not, they were likely typed in other terms."""

from collections.abc import Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind, Level
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.estimators.market import Market
from nlpricing.model.schedule import Schedule
from nlpricing.samples.sample import Sample

_CHECK_UNITS = (
    "Check the units of the limits (litres or cubic metres, say), and that they are per billing "
    "period and not per day or per year."
)
_MULTIPLES = (2, 3, 6, 12, 30, 100, 748, 1000)
"""Months to a bill, days to a month, and ratios of units such as gallons to 100 cubic feet."""

BUNCHING_WITHOUT_LIMIT = DiagnosticKind(
    code="bunching_without_limit",
    topic="rows",
    when="Buyers bunch in one regime where its tariff has no limit, so a limit may be mistyped.",
    cause="buyers bunch where the tariff has no limit",
    remedy="Check the tariff's limits, their units and its dates.",
    effect="file_fault",
)
LIMITS_OUTSIDE_PURCHASES = DiagnosticKind(
    code="limits_outside_purchases",
    topic="rows",
    levels=("warning", "note"),
    when=(
        "A tariff's limits lie outside nearly all purchases, as if in other units. It is a warning "
        "when they are far outside."
    ),
    cause="the limits lie outside nearly all purchases, as in other units",
    remedy=_CHECK_UNITS,
    effect="file_fault",
)
PROPOSED_LIMITS_OUTSIDE_PURCHASES = DiagnosticKind(
    code="proposed_limits_outside_purchases",
    topic="proposal",
    levels=("warning", "note"),
    when="The proposal's limits lie outside nearly all purchases.",
    cause="the proposal's limits seem to be in other units",
    remedy=_CHECK_UNITS,
    effect="file_fault",
)

FEE_LEFT_OUT = DiagnosticKind(
    code="fee_left_out",
    topic="proposal",
    when="The baseline has a fixed fee, and the proposal names none.",
    cause="the proposal leaves out the fixed fee",
    remedy="If the fee stays, give it as `fixed`. If it goes, give a `fixed` of 0.",
)


def check_limits(market: Market) -> Iterator[Diagnostic]:
    for label, regime, schedule in zip(
        market.labels, market.regimes, market.schedules, strict=True
    ):
        for level, facts in _outside(schedule, regime.sample, market.ceiling):
            message = f"In regime {label!r}, {facts}"
            yield LIMITS_OUTSIDE_PURCHASES(message, level)


def check_proposed_limits(
    schedule: Schedule, baseline: Sample, top_code: float | None
) -> Iterator[Diagnostic]:
    for level, facts in _outside(schedule, baseline, top_code):
        message = f"Under the new schedule, {facts} It was evaluated as it stands."
        yield PROPOSED_LIMITS_OUTSIDE_PURCHASES(message, level)


def _stated_limits(schedule: Schedule) -> Sequence[float]:
    """Return the limits as they were typed. A minimum bill adds a kink that nobody typed."""
    return schedule.rate_sheet().get("limits", schedule.kink_points())


def _outside(
    schedule: Schedule, sample: Sample, top_code: float | None
) -> Iterator[tuple[Level, str]]:
    """A lifeline block or a distant cap is sound, so only limits far outside are warned of."""
    if not (limits := _stated_limits(schedule)) or sample.zeros == len(sample):
        return
    zeros = sample.cdf(np.zeros(1))
    if sample.zeros and sample.quantity[sample.zeros] == sample.quantity[-1] > limits[0]:
        return  # Where one buys or not, any limit below that purchase divides the two.
    ranks = np.array([0.005, 0.05, 0.5, 0.995])
    least, low, median, most = sample.quantile(zeros + (1 - zeros) * ranks)
    first, last = limits[0], limits[-1]
    far_below, typical = last < min(low, median / 5), f"the median purchase is {number(median)}"
    most = min(most, sample.winsorised[-1])
    if far_below or last < least:
        yield (
            "warning" if far_below else "note",
            f"every limit lies below nearly all purchases: the highest is {exact(last)}, and "
            f"{typical}.",
        )
    # Above a top code, purchases are unknown.
    elif first > most * (10 if top_code is not None and most >= top_code else 1):
        who = "nobody" if first > sample.winsorised[-1] else "almost nobody"
        yield (
            "warning" if first > 2 * most else "note",
            f"{who} reaches the first limit: it is {exact(first)}, and {typical}.",
        )


def unexplained_bunching(market: Market, regime: int, quantity: float, rows: str) -> Diagnostic:
    """Say that `rows` of a regime gather at a quantity, and which slip would explain it."""
    limits = np.array(_stated_limits(market.schedules[regime]))
    others = [
        label
        for label, schedule in zip(market.labels, market.schedules, strict=True)
        if np.isclose(schedule.kink_points(), quantity, rtol=0.02).any()
    ]
    if np.isclose(limits.cumsum()[1:], quantity, rtol=0.02).any():
        cause = (
            "The limits add up to that, so they seem to be the tiers' widths. In a tariffs file, "
            "give them as `widths:`."
        )
    elif np.isclose(limits - 1, quantity).any():
        cause = (
            "A limit lies one unit above, so the limits seem to be the tiers' first units. In a "
            "tariffs file, give them as `starts:`."
        )
    elif others:
        cause = (
            f"Regime {others[0]!r} has a limit there. Check the tariffs' labels and dates: some "
            f"bills may have been under the other tariff."
        )
    else:
        cause = (
            "A limit may be missing, mistyped or in other units. If these are estimated reads, "
            f"leave them out with {argument('where')}."
        )
        for limit in limits[np.isin((quantity / limits).round(3), _MULTIPLES)][:1]:
            mend = f"if some bills cover longer periods, give their lengths as {argument('days')}"
            mend = "check the units" if quantity > 12.5 * limit else mend
            cause += (
                f" It is also {quantity / limit:,.0f} times the limit of {exact(limit)}: {mend}."
            )
    return BUNCHING_WITHOUT_LIMIT(
        f"In regime {market.labels[regime]!r}, buyers bunch at {exact(quantity)} ({rows}), where "
        f"the tariff has no limit.",
        remedy=cause,
    )


def exact(quantity: float) -> str:
    """Write a quantity as it would be typed in a file or an option."""
    return f"{quantity:.10g}"
