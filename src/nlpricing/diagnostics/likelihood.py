"""Diagnostics of a likelihood fit: what its response rests on, and which price buyers heed."""

from collections.abc import Iterator

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.naming import argument
from nlpricing.estimators.likelihood.estimator import Likelihood
from nlpricing.estimators.likelihood.variation import ABSORBED, MOSTLY_ABSORBED
from nlpricing.estimators.market import Market
from nlpricing.samples.labels import listing

_NEARLY_ABSORBED = 0.02
"""Standard errors are then seven times what they would be without the shifters."""
_DECISIVE = 10.0
"""A difference in log likelihood, or odds of 20,000 to one."""


def check_likelihood(fit: Likelihood, market: Market) -> Iterator[Diagnostic]:
    yield from _response(fit, market)
    yield from _variation(fit, market)
    yield from _perceived_price(fit)
    if vacant := fit.tuning["vacant_share"]:
        yield Diagnostic(
            "steady_zeros",
            "note",
            f"{vacant:.1%} of rows are zero at every price and lie apart from the others, as those "
            f"of vacant homes do. They are taken to stay at zero under any tariff.",
        )


def _response(fit: Likelihood, market: Market) -> Iterator[Diagnostic]:
    if (score := fit.response_score) < -2.5:
        wrong = (
            "Sellers do less where pay" if market.side < 0 else "Buyers take more where the price"
        )
        yield Diagnostic(
            "demand_rises_with_price",
            "contradiction",
            f"{wrong} is higher ({-score:.1f} standard errors). That contradicts the "
            f"model: something other than the price moved them, or {argument('role')} is wrong.",
        )
    elif score < 2:
        yield Diagnostic(
            "weak_response",
            "warning",
            f"The response to the price cannot be told from none ({score:.2f} standard errors). "
            f"Predicted changes in quantity and revenue keep their meaning, within their "
            f"intervals. Utility and types, which are in money, do not.",
        )


def _variation(fit: Likelihood, market: Market) -> Iterator[Diagnostic]:
    names = listing(shifter.name for shifter in market.shifters)
    if fit.variation < ABSORBED or (fit.variation < MOSTLY_ABSORBED and market.rises):
        left = "" if fit.variation < ABSORBED else f"but {fit.variation:.0%} of "
        rests = "on that remainder and on bunching" if left else "on bunching alone"
        yield Diagnostic(
            "rests_on_bunching",
            "warning",
            f"The shifters {names} absorb all {left}the differences in price levels between "
            f"regimes, so the response rests {rests}: on how purchases gather where the rate "
            f"changes. Buyers who do not know their limits then seem not to respond at all. "
            f"Buyers who face another tariff in the same period would settle it.",
        )
    elif fit.variation < _NEARLY_ABSORBED:
        yield Diagnostic(
            "shifters_nearly_absorb_prices",
            "warning",
            f"The shifters {names} are nearly collinear with the prices: they leave "
            f"{fit.variation:.1%} of the variation between regimes to show the response. Leave one "
            f"out, or add buyers who share them and face another price.",
        )


def _perceived_price(fit: Likelihood) -> Iterator[Diagnostic]:
    if (advantage := fit.average_price_advantage) is None:
        return
    better, worse = ("average", "marginal") if advantage > 0 else ("marginal", "average")
    used = "average" if fit.average_price else "marginal"
    message = (
        f"The {better} price fits better than the {worse} price, by {abs(advantage):,.1f} in log "
        f"likelihood{', which is too little to tell them apart' * (abs(advantage) < 3)}. The "
        f"estimates take buyers to respond to the {used} price."
    )
    if used != better and abs(advantage) > _DECISIVE and fit.response_score >= 2:
        yield Diagnostic(
            "perceived_price", "warning", f"{message} Try {argument('perceived_price', better)}."
        )
    else:
        yield Diagnostic("perceived_price", "note", message)
