"""Checks that need draws or refits. Each asks how large a misfit is, and not only if it is real."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.comparison import CLEAR, MATERIAL
from nlpricing.inference.bands import band
from nlpricing.inference.curves import GroupCurves
from nlpricing.inference.fitted import unexplained_share
from nlpricing.inference.held_out import HeldOut
from nlpricing.inference.hypotheses import Test

REJECTS = 0.05
"""The size of the specification test."""
_ABSURD = -4.0
"""Published elasticities of water, power and gas lie between 0 and about -2."""

HELD_OUT_PREDICTED = DiagnosticKind(
    code="held_out_predicted",
    topic="refits",
    levels=("note",),
    when="Every regime was left out in turn, and none was missed badly.",
    said_if_consistent=True,
)
HELD_OUT_MISSED = DiagnosticKind(
    code="held_out_missed",
    topic="refits",
    when="A left-out regime was missed badly.",
    cause="a regime that was left out is predicted badly",
    bars_design=True,
)
SPECIFICATION_REJECTED = DiagnosticKind(
    code="specification_rejected",
    topic="refits",
    levels=("warning", "note"),
    when=(
        "The specification test rejects at the 5% level. It is a warning if the misfit is also "
        "large."
    ),
    cause="the model misses much of the difference between regimes",
    bars_design=True,
    said_if_consistent=True,
)
ABSURD_ELASTICITY = DiagnosticKind(
    code="absurd_elasticity",
    topic="refits",
    levels=("note",),
    when=(
        "A typical buyer's elasticity is below -4, and most rows buy something. That is absurd for "
        "a necessity, and no fault in a good with close substitutes. Only you know which it is."
    ),
    remedy="In that case, add shifters or a control group.",
    said_if_consistent=True,
)
WIDE_BANDS = DiagnosticKind(
    code="wide_bands",
    topic="refits",
    when="The band of the type quantile is wider than the whole range of types.",
    cause="the bands are wider than the range of types",
)


def _what_would_explain(analysis: Analysis, group: int) -> str:
    """List the causes of a misfit that this fit has not ruled out."""
    request, market = analysis.request, analysis.markets[group]
    sees_sharply = not analysis.can.noise or request.settings.perceived_price is not None
    causes = {
        "a trend in demand, such as a drought": request.periods,
        "prices that are not corrected for inflation": request.periods and not request.money,
        "tastes that differ between the regimes": not request.periods,
        f"a change in who buys, which {argument('buyer')} would allow for": (
            request.periods and not analysis.panel.buyers
        ),
        "a charge that the tariffs leave out, or a rate or limit that is mistyped": True,
        "buyers who see the schedule dimly": sees_sharply and not market.flat,
        "purchases that miss the plan": not analysis.can.noise,
        "buyers who differ in how much they respond": True,
        "a response that bends otherwise than the model's": True,
    }
    return f"Any of these fits the facts: {'; '.join(filter(causes.get, causes))}."


def check_misfit(analysis: Analysis, group: int, test: Test) -> Iterator[Diagnostic]:
    if test.pvalue >= REJECTS:
        return
    share = unexplained_share(analysis, group)
    size = f"{share:.0%} of" if share < 1 else "larger than"
    message = (
        f"The specification test rejects (p = {test.pvalue:.3f}), and the misfit between regimes "
        f"is {size} the response to prices."
    )
    if share > MATERIAL:
        message += " One utility and one distribution of types do not explain them all."
        yield SPECIFICATION_REJECTED(f"{message} {_what_would_explain(analysis, group)}")
    else:
        yield SPECIFICATION_REJECTED(f"{message} That is too little to doubt a prediction.", "note")


def check_held_out(
    analysis: Analysis, group: int, results: Sequence[HeldOut]
) -> Iterator[Diagnostic]:
    if not (predicted := [each for each in results if not each.note]):
        return
    typical = max(abs(each.actual) for each in predicted)
    # Among hundreds of regimes, a few would miss clearly by chance.
    clear = -ndtri(REJECTS / 2 / len(predicted)) if predicted[0].start is None else CLEAR
    missed = [
        each
        for each in predicted
        if abs(each.z) > clear and abs(each.estimate - each.actual) > MATERIAL * typical
    ]
    worst = max(missed or predicted, key=lambda each: abs(each.z))
    facts = (
        f"regime {analysis.panel.regimes[worst.regime]!r} is predicted to change mean quantity by "
        f"{number(worst.estimate, signed=True)}, and changed it by "
        f"{number(worst.actual, signed=True)} (z = {worst.z:.1f})"
    )
    if missed:
        message = f"Left out of the fit, {facts}. Expect a miss of that size for a new tariff too."
        yield HELD_OUT_MISSED(f"{message} {_what_would_explain(analysis, group)}")
    elif len(predicted) == len(results):
        message = f"No regime is missed badly when left out of the fit. At worst, {facts}."
        yield HELD_OUT_PREDICTED(message)


def check_elasticity(analysis: Analysis, group: int, regime: int) -> Iterator[Diagnostic]:
    sample, label = analysis.sample(group, regime), analysis.panel.regimes[regime]
    if (zeros := sample.cdf(np.zeros(1))) > 0.5:
        return  # What most go without is no necessity.
    q = sample.quantile(zeros + (1 - zeros) * np.linspace(0.3, 0.9, 13))
    values = GroupCurves(analysis, analysis.point, group).elasticity(q, regime=label)[0]
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) and (typical := float(np.median(values))) < _ABSURD:
        yield ABSURD_ELASTICITY(
            f"A typical buyer's elasticity is {number(typical, 2)}. A good with close substitutes "
            "can have that, but those of necessities such as water and power lie between 0 and "
            "about -2. For a necessity, suspect that the regimes differ in more than price "
            "(climate, income, a drought), and that the whole gap is put down to the price."
        )


def check_bands(analysis: Analysis, group: int) -> Iterator[Diagnostic]:
    # The likelihood's own check is on the response, which is what the unit of types comes from.
    if analysis.draws is None or analysis.can.noise:
        return
    ranks = np.linspace(0.05, 0.95, 19)
    estimate, draws = (
        GroupCurves(analysis, solution, group).type_quantile(ranks)
        for solution in (analysis.point, analysis.draws)
    )
    lower, upper = band(estimate[0], draws, 0.9, False)
    if np.median(upper - lower) > np.abs(estimate).max():
        message = (
            "The band of the type quantile is wider than the whole range of types, so the data "
            "say little about this group."
        )
        yield WIDE_BANDS(message)
