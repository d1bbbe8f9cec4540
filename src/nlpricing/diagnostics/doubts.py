"""Checks that need draws or refits. Each asks how large a misfit is, and not only if it is real."""

from collections.abc import Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import Error
from nlpricing.common.naming import argument
from nlpricing.common.settings import Settings
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.likelihood.estimator import Likelihood
from nlpricing.estimators.likelihood.variation import ABSORBED
from nlpricing.inference.bands import band
from nlpricing.inference.curves import GroupCurves
from nlpricing.inference.fitted import unexplained_share
from nlpricing.inference.hypotheses import Test
from nlpricing.inference.validation import HeldOut

REJECTS = 0.05
"""The size of the specification test."""
MATERIAL = 0.2
"""A misfit matters when it is this share of the response to prices, and more than noise."""
_CLEAR = 2.5
"""In standard errors. A sound fit has several chances to fail, so two would be too strict."""
_ABSURD = -4.0
"""Published elasticities of water, power and gas lie between 0 and about -2."""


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
        yield Diagnostic("specification_rejected", "warning", message)
    else:
        yield Diagnostic(
            "specification_rejected", "note", f"{message} That is too little to doubt a prediction."
        )


def check_held_out(analysis: Analysis, results: Sequence[HeldOut]) -> Iterator[Diagnostic]:
    if not (predicted := [each for each in results if not each.note]):
        return
    typical = max(abs(each.actual) for each in predicted)
    missed = [
        each
        for each in predicted
        if abs(each.z) > _CLEAR and abs(each.estimate - each.actual) > MATERIAL * typical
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
        yield Diagnostic("held_out_missed", "warning", message)
    elif len(predicted) == len(results):
        message = f"No regime is missed badly when left out of the fit. At worst, {facts}."
        yield Diagnostic("held_out_predicted", "note", message)


def check_elasticity(analysis: Analysis, group: int, regime: int) -> Iterator[Diagnostic]:
    sample, label = analysis.sample(group, regime), analysis.panel.regimes[regime]
    if (zeros := sample.cdf(np.zeros(1))) > 0.5:
        return  # What most go without is no necessity.
    q = sample.quantile(zeros + (1 - zeros) * np.linspace(0.3, 0.9, 13))
    values = GroupCurves(analysis, analysis.point, group).elasticity(q, regime=label)[0]
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) and (typical := float(np.median(values))) < _ABSURD:
        yield Diagnostic(
            "absurd_elasticity",
            "warning",
            f"A typical buyer's elasticity is {number(typical, 2)}, where those of necessities "
            f"such as water and power lie between 0 and about -2. The usual cause is that the "
            f"regimes differ in more than price (climate, income, a drought) while their prices "
            f"differ little, so that the whole gap in demand is put down to the price. Add "
            f"shifters or a control group.",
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
        yield Diagnostic("wide_bands", "warning", message)


def check_bunching(analysis: Analysis, group: int) -> Iterator[Diagnostic]:
    """Set the bunching at limits against the response between regimes, where both can be seen."""
    market, request = analysis.markets[group], analysis.request
    if not market.rises or request.settings.perceived_price != "marginal":
        return
    fit = analysis.second_opinions.get(group, analysis.estimators[group])
    try:
        if not isinstance(fit, Likelihood):
            fit = Likelihood(market, Settings())
            yield from _noise(fit)
        if request.periods and fit.variation > ABSORBED:
            yield from _trend(fit)
    except Error:
        return  # These fits only give a second opinion.


def _noise(fit: Likelihood) -> Iterator[Diagnostic]:
    if fit.evidence_of_noise > 10 and (noise := fit.tuning["noise"]) > 0.03:
        yield Diagnostic(
            "exact_model_rejected",
            "warning",
            f"Too few buyers bunch at the limits of blocks: purchases seem to miss the plan by "
            f"about {noise:.0%}. This estimator takes them as exact, so it is biased and its "
            f"intervals are too narrow. With known tariffs, use "
            f"{argument('method', 'likelihood')}.",
        )


def _trend(fit: Likelihood) -> Iterator[Diagnostic]:
    (response, error), (within, within_error) = fit.response, fit.response_within_regimes()
    gap = abs(response - within)
    if gap > _CLEAR * np.hypot(error, within_error) and gap > 2 * MATERIAL * abs(response):
        yield Diagnostic(
            "trend_read_as_response",
            "warning",
            f"The bunching within periods shows {within / response:.0%} of the response that the "
            f"change between periods does. Either a trend, such as a drought, is being read as a "
            f"response to prices, or buyers do not heed their limits. A control group would tell.",
        )
