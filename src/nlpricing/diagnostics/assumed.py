"""What must be said where a response is assumed: an elasticity, or that nobody leaves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nlpricing.common.diagnostic import KINDS, Diagnostic, DiagnosticKind
from nlpricing.common.errors import Error
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.diagnostics.rows import EXTREME_QUANTITY, check_quantities
from nlpricing.diagnostics.tariffs import check_limits
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.groups import prepare_group
from nlpricing.policy.counterfactual import Prediction
from nlpricing.policy.segment import HEAVY_LOSS
from nlpricing.policy.segments import borrowed
from nlpricing.samples.labels import listing
from nlpricing.samples.losses import MANY

OUTSIDE_MATTERS = 0.02
"""The share of buyers past which what happens to them is pointed out."""

ELASTICITY_ASSUMED = DiagnosticKind(
    code="elasticity_assumed",
    topic="identification",
    levels=("note",),
    when="The elasticity was given, and not estimated. The verdict is then `assumed` at best.",
)
TOP_CODE_BILLED = DiagnosticKind(
    code="top_code_billed",
    topic="rows",
    when="Under an assumed elasticity, rows at the top code are billed as if that were all.",
    cause="the totals lack what lies above the top code",
    remedy="Get the full quantities, or read the totals as lower bounds.",
    effect="file_fault",
)
RESPONSE_BORROWED = DiagnosticKind(
    code="response_borrowed",
    topic="proposal",
    levels=("warning", "note"),
    when=(
        "Skipped groups stay in the totals, with the others' elasticity. It is a warning if they "
        "pay over 5% of today's revenue."
    ),
    cause="much of the revenue is from groups that were not estimated",
    remedy="To assume a response of their own, give it by group in {elasticity}.",
)
GROUP_KEEPS_TARIFF = DiagnosticKind(
    code="group_keeps_tariff",
    topic="proposal",
    when="The proposal has no tariff for a skipped group, which therefore keeps today's.",
    effect="none",
)
BUYERS_MAY_LEAVE = DiagnosticKind(
    code="buyers_may_leave",
    topic="proposal",
    levels=("warning", "note"),
    when=(
        "A tariff gains revenue, or a design gains profit, while over 2% of buyers lose surplus "
        "worth a fifth of their bill. It says how many of them leaving would cancel the gain, and "
        "is a note if all of them would not."
    ),
    remedy="If they can leave, assume how readily with {leaving}.",
    effect="none",
)
SHIFTER_EXTRAPOLATED = DiagnosticKind(
    code="shifter_extrapolated",
    topic="proposal",
    when="A shifter is set to a number beyond any in the rows.",
    effect="extrapolation",
)


def check_assumed(analysis: Analysis) -> Iterator[Diagnostic]:
    """Say what was assumed of each group, and name the faults of its rows that move a total."""
    request, panel = analysis.request, analysis.panel
    alike = len(set(request.assumed.values())) == 1 and not analysis.markets | analysis.skipped
    for group, assumption in [*request.assumed.items()][: 1 if alike else None]:
        sure = "The range sets the intervals, and the data do not narrow them."
        if not assumption.is_range:
            sure = "One number gives no interval. To see what hangs on it, give a range."
        elif analysis.markets and not request.draws:
            sure = (
                f"Beside estimated groups, the range gives intervals only with {argument('draws')}."
            )
        yield ELASTICITY_ASSUMED(
            f"The elasticity was assumed, not estimated: {assumption}. {sure}",
            group=None if alike else panel.groups[group],
        )
    for group in request.assumed:
        top = request.top_code or np.inf
        if rows := sum(np.count_nonzero(x.quantity >= top) for x in panel.samples[group]):
            facts = f"{rows:,} rows are at the top code of {top:,.10g}, and are billed for no more."
            yield TOP_CODE_BILLED(facts, group=panel.groups[group])
        with suppress(Error):  # Too few rows can be billed, though they show no pattern.
            market = prepare_group(request, group, analysis.tariffs[group], None, None).market
            for found in [*check_limits(market), *check_quantities(analysis, group, market)]:
                if KINDS[found.code].effect == "file_fault" or found.code == EXTREME_QUANTITY.code:
                    yield replace(found, group=panel.groups[group])


def check_skipped(analysis: Analysis, prediction: Prediction) -> Iterator[Diagnostic]:
    proposal, point, regime = prediction.proposal, prediction.point, prediction.regime
    if not (skipped := [group for group in proposal if group in analysis.skipped]):
        return
    revenues, labels = point.weights * np.abs(point.today[:, 1]), analysis.panel.groups
    share = revenues[np.isin([*proposal], skipped)].sum() / (revenues.sum() or 1)
    assumption, several = borrowed(analysis, regime), len(skipped) > 1
    yield RESPONSE_BORROWED(
        f"Group{'s' * several} {listing(labels[x] for x in skipped)} could not be estimated, and "
        f"stay{'s' * (not several)} in the totals, with {share:.1%} of today's revenue. The rows "
        f"are billed anew, and are taken to respond as the other groups do: with an elasticity of "
        f"{assumption.centre:z.2g}, and a range from none to twice that.",
        "warning" if share > MANY else "note",
    )
    kept = [x for x in skipped if proposal[x] is analysis.tariffs[x][regime]]
    if kept and any(proposal[x] is not analysis.tariffs[x][regime] for x in proposal):
        yield GROUP_KEEPS_TARIFF(
            f"The proposal has no tariff for group {listing(labels[x] for x in kept)}, which keeps "
            f"today's."
        )


def check_leaving(
    analysis: Analysis, prediction: Prediction, cost: float | None
) -> Iterator[Diagnostic]:
    """With a marginal `cost`, the gain is in profit."""
    share, *after = (point := prediction.point).hit_hard
    margin = np.array([-(cost or 0), 1])
    gain = point.averaged(point.changes, None)[0, :2] @ margin
    stated = prediction.scenario.leaving is not None or analysis.request.role == "seller"
    if stated or share <= OUTSIDE_MATTERS or (gain <= 0 and cost is None):
        return
    outcome, at_stake = "revenue" if cost is None else "profit", after @ margin
    if gain <= max(1e-3 * at_stake, 0):  # A design at its floor gains only by rounding.
        cancels = f"There is no gain in {outcome} to make up for any who did."
    elif gain > at_stake:
        cancels = f"Some gain in {outcome} would remain if all of them left."
    else:
        cancels = (
            f"If {number(100 * gain / at_stake, 2)}% of them left, or "
            f"{number(100 * share * gain / at_stake, 2)}% of all buyers, that would cancel the "
            f"gain in {outcome}."
        )
    yield BUYERS_MAY_LEAVE(
        f"Nobody can leave in this prediction, but {share:.0%} of buyers lose surplus worth over "
        f"{HEAVY_LOSS:.0%} of today's bill. {cancels}",
        "note" if gain > max(at_stake, 0) else "warning",
    )


def check_chosen_shifters(analysis: Analysis, prediction: Prediction) -> Iterator[Diagnostic]:
    panel = analysis.panel
    for place, value in prediction.scenario.shifters.items():
        samples = [x for group in prediction.proposal for x in panel.samples[group] if len(x)]
        seen = np.concatenate([np.asarray(x.shifters)[:, place] for x in samples])
        if not seen.min() <= value <= seen.max():
            yield SHIFTER_EXTRAPOLATED(
                f"Shifter {panel.shifters[place].name!r} is set to {value:g}, and runs from "
                f"{number(seen.min())} to {number(seen.max())} in the rows. Its effect is "
                f"extrapolated."
            )


RATES_MOVED_BACKWARD = DiagnosticKind(
    code="rates_moved_backward",
    topic="proposal",
    when="A revenue target is met only where higher rates would raise less.",
    cause="the target is met only where higher rates raise less",
)


def backward(factor: float) -> Diagnostic:
    return RATES_MOVED_BACKWARD(
        f"The target is met at {factor:.3g} times the rates, where lower rates raise more revenue. "
        f"That takes a response stronger than the change in price, which necessities seldom have. "
        f"Check the elasticity, or assume one with {argument('elasticity')}."
    )
