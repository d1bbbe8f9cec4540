"""Checks that need draws or refits. Each asks how large a misfit is, and not only if it is real."""

from collections.abc import Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.comparison import CLEAR, MATERIAL
from nlpricing.inference.bands import band
from nlpricing.inference.curves import GroupCurves
from nlpricing.inference.fitted import unexplained_share
from nlpricing.inference.hypotheses import Test
from nlpricing.inference.validation import HeldOut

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
    said_if_consistent=True,
)
ABSURD_ELASTICITY = DiagnosticKind(
    code="absurd_elasticity",
    topic="refits",
    when=(
        "A typical buyer's elasticity is below -4, and most rows buy something. The usual cause is "
        "that the regimes differ in much more than their prices."
    ),
    cause="the elasticity is absurd for a necessity",
    remedy="Add shifters or a control group.",
)
WIDE_BANDS = DiagnosticKind(
    code="wide_bands",
    topic="refits",
    when="The band of the type quantile is wider than the whole range of types.",
    cause="the bands are wider than the range of types",
)


def check_misfit(analysis: Analysis, group: int, test: Test) -> Iterator[Diagnostic]:
    if test.pvalue >= REJECTS:
        return
    share = unexplained_share(analysis, group)
    size = f"{share:.0%} of" if share < 1 else "larger than"
    message = (
        f"The specification test rejects (p = {test.pvalue:.3f}), and the misfit between regimes "
        f"is {size} the response to prices."
    )
    if share > MATERIAL and test.pvalue < REJECTS / 2:
        message += " One utility and one distribution of types do not explain them all."
        message += " Tastes may have shifted."
        yield SPECIFICATION_REJECTED(message)
    else:
        yield SPECIFICATION_REJECTED(f"{message} That is too little to doubt a prediction.", "note")


def check_held_out(analysis: Analysis, results: Sequence[HeldOut]) -> Iterator[Diagnostic]:
    if not (predicted := [each for each in results if not each.note]):
        return
    typical = max(abs(each.actual) for each in predicted)
    missed = [
        each
        for each in predicted
        if abs(each.z) > CLEAR and abs(each.estimate - each.actual) > MATERIAL * typical
    ]
    worst = max(missed or predicted, key=lambda each: abs(each.z))
    facts = (
        f"regime {analysis.panel.regimes[worst.regime]!r} is predicted to change mean quantity by "
        f"{number(worst.estimate, signed=True)}, and changed it by "
        f"{number(worst.actual, signed=True)} (z = {worst.z:.1f})"
    )
    if missed:
        message = f"Left out of the fit, {facts}. Expect a miss of that size for a new tariff too."
        if analysis.request.periods:
            message += " Between periods, the usual cause is a trend, such as a drought."
        yield HELD_OUT_MISSED(message)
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
            f"A typical buyer's elasticity is {number(typical, 2)}, where those of necessities "
            "such as water and power lie between 0 and about -2. The usual cause is that the "
            "regimes differ in more than price (climate, income, a drought) while their prices "
            "differ little, so that the whole gap in demand is put down to the price."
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
