"""Diagnostics of a likelihood fit: what its response rests on, and which price buyers heed."""

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.naming import argument
from nlpricing.estimators.comparison import CLEAR, MATERIAL
from nlpricing.estimators.likelihood.parameters import AVERAGE, BLUR
from nlpricing.estimators.market import Market
from nlpricing.estimators.variation import ABSORBED, rests_on_bunching
from nlpricing.samples.labels import listing

_NEARLY_ABSORBED = 0.02
"""Standard errors are then seven times what they would be without the shifters."""
HIDES_BUNCHING = 0.3
"""With more noise than this, a bunch is as wide as the distribution around it."""
_DECISIVE = 10.0
"""A difference in log likelihood, or odds of 20,000 to one."""

DEMAND_RISES_WITH_PRICE = DiagnosticKind(
    code="demand_rises_with_price",
    topic="contradiction",
    levels=("contradiction",),
    when="Buyers take more where the marginal price is higher.",
    cause="demand is higher where prices are higher",
    remedy="Add shifters for what else moved demand, or check {role}.",
)
WEAK_RESPONSE = DiagnosticKind(
    code="weak_response",
    topic="identification",
    when="The likelihood's response to prices is within two standard errors of none.",
    cause="the response to prices cannot be told from none",
    bars_design=True,
)
RESTS_ON_BUNCHING = DiagnosticKind(
    code="rests_on_bunching",
    topic="identification",
    when=(
        "The shifters absorb the differences in price levels, or over 85% of them where rates "
        "rise, so bunching has to show the response."
    ),
    cause="the response rests on bunching, as shifters absorb other price changes",
    remedy="Buyers who face another tariff in the same period would settle it.",
)
SHIFTERS_NEARLY_ABSORB_PRICES = DiagnosticKind(
    code="shifters_nearly_absorb_prices",
    topic="identification",
    when="The shifters leave under 2% of the variation in prices between regimes.",
    cause="the shifters are nearly collinear with the prices",
    remedy="Leave one out, or add buyers who share them and face another price.",
)
PERCEIVED_PRICE = DiagnosticKind(
    code="perceived_price",
    topic="identification",
    levels=("warning", "note"),
    when=(
        "It says in words how buyers are taken to see the schedule. It is a warning if the "
        "settings fix the price that they heed, and the other is better by over 10 in log "
        "likelihood."
    ),
    cause="another perceived price fits far better",
    remedy="Set {perceived_price} to the one that fits better.",
)
STEADY_ZEROS = DiagnosticKind(
    code="steady_zeros",
    topic="rows",
    levels=("note",),
    when=(
        "The likelihood takes some zeros for [vacant rows](background/likelihood.md#zeros), which "
        "no tariff moves."
    ),
)
TREND_READ_AS_RESPONSE = DiagnosticKind(
    code="trend_read_as_response",
    topic="refits",
    when=(
        "Bunching within periods shows another response than the change between periods does, or "
        "buyers seem dim and the tariffs' shapes alone show no clear response."
    ),
    cause="a trend seems to be read as a response to prices",
    bars_design=True,
    remedy="A control group would tell.",
)


class _Fitted(Protocol):
    """What the checks read of `Likelihood`, which imports them."""

    variation: float

    @property
    def tuning(self) -> dict[str, float]: ...
    @property
    def response(self) -> tuple[float, float]: ...
    @property
    def response_score(self) -> float: ...
    @property
    def other_price_advantage(self) -> float: ...
    def dimness(self, place: int) -> Array | None: ...
    def response_within_regimes(self) -> tuple[float, float]: ...


def check_likelihood(fit: _Fitted, market: Market) -> Iterator[Diagnostic]:
    yield from _response(fit, market)
    yield from _variation(fit, market)
    if not market.flat:
        yield _perceived_price(fit, market)
    if vacant := fit.tuning["vacant_share"]:
        yield STEADY_ZEROS(
            f"{vacant:.1%} of rows are zero at every price and lie apart from the others, as those "
            f"of vacant homes do. They are taken to stay at zero under any tariff."
        )


def _response(fit: _Fitted, market: Market) -> Iterator[Diagnostic]:
    if (score := fit.response_score) < -2.5:
        wrong = (
            "Sellers do less where pay" if market.side < 0 else "Buyers take more where the price"
        )
        yield DEMAND_RISES_WITH_PRICE(
            f"{wrong} is higher ({-score:.1f} standard errors). That contradicts the "
            f"model: something other than the price moved them."
        )
    elif score < 2:
        yield WEAK_RESPONSE(
            f"The response to the price cannot be told from none ({score:.2f} standard errors). "
            f"Predicted changes in quantity and revenue keep their meaning, within their "
            f"prediction intervals. Utility and types, which are in money, do not."
        )


def _variation(fit: _Fitted, market: Market) -> Iterator[Diagnostic]:
    names = listing(shifter.name for shifter in market.shifters)
    if rests_on_bunching(market):
        left = "" if fit.variation < ABSORBED else f"but {fit.variation:.0%} of "
        rests = "on that remainder and on bunching" if left else "on bunching alone"
        yield RESTS_ON_BUNCHING(
            f"The shifters {names} absorb all {left}the differences in price levels between "
            f"regimes, so the response rests {rests}: on how purchases gather where the rate "
            "changes. Buyers who do not know their limits then seem not to respond at all."
        )
    elif fit.variation < _NEARLY_ABSORBED:
        yield SHIFTERS_NEARLY_ABSORB_PRICES(
            f"The shifters {names} are nearly collinear with the prices: they leave "
            f"{fit.variation:.1%} of the variation between regimes to show the response."
        )


def _perceived_price(fit: _Fitted, market: Market) -> Diagnostic:
    weight, blur = fit.tuning["average_price_weight"], fit.tuning["blur"]
    if (weights := fit.dimness(AVERAGE)) is None:
        return _fixed_price(fit, *("average", "marginal")[:: 1 if weight else -1])
    who = "Sellers" if market.side < 0 else "Buyers"
    if weight < 0.005:
        room = f", though the data allow the average price a weight of up to {weights[1]:.0%}"
        words = f"{who} seem to heed the marginal price{room * int(weights[1] >= 0.005)}."
    else:
        words = (
            f"{who} seem to heed the average price, with a weight of {weight:.0%} "
            f"({_percents(weights)}), and the marginal price with the rest."
        )
    if any(market.limits) and weight < 0.995 and (blurs := fit.dimness(BLUR)) is not None:
        if blur:
            words += (
                f" They see limits dimly: they plan against the bill that they would expect if "
                f"unsure of their quantity by about {blur:.0%} ({_percents(blurs)})."
            )
        else:
            room = f", though the data allow a doubt of up to {blurs[1]:.0%} about their quantity"
            words += f" They seem to see limits sharply{room * int(blurs[1] >= 0.01)}."
    return PERCEIVED_PRICE(words, "note", remedy="")


def _percents(ends: Array) -> str:
    return f"90% interval: {ends[0]:.0%} to {ends[1]:.0%}"


def _fixed_price(fit: _Fitted, used: str, other: str) -> Diagnostic:
    advantage = fit.other_price_advantage
    better, worse = (other, used) if advantage > 0 else (used, other)
    message = (
        f"The {better} price fits better than the {worse} price, by {abs(advantage):,.1f} in log "
        f"likelihood{', which is too little to tell them apart' * (abs(advantage) < 3)}. The "
        f"estimates take buyers to respond to the {used} price."
    )
    if advantage > _DECISIVE and fit.response_score >= 2:
        return PERCEIVED_PRICE(message, remedy=f"Try {argument('perceived_price', better)}.")
    return PERCEIVED_PRICE(message, "note", remedy="")


def is_dim(tuning: Mapping[str, float]) -> bool:
    """Whether a fit puts much of a lack of bunching down to buyers who see the schedule dimly."""
    return max(tuning.get(name, 0) for name in ("blur", "average_price_weight")) > MATERIAL


def check_trend(fit: _Fitted) -> Iterator[Diagnostic]:
    """Set the bunching at limits against the response between periods."""
    (response, error), (within, within_error) = fit.response, fit.response_within_regimes()
    gap = abs(response - within)
    unconfirmed = within < CLEAR * within_error or fit.tuning["noise"] > HIDES_BUNCHING
    if is_dim(fit.tuning) and unconfirmed:
        yield TREND_READ_AS_RESPONSE(
            "Within periods the tariffs' shapes show no clear response, and the fit puts that down "
            "to buyers who see the schedule dimly. A trend, such as a drought, would look the same."
        )
    elif gap > CLEAR * np.hypot(error, within_error) and gap > 2 * MATERIAL * abs(response):
        yield TREND_READ_AS_RESPONSE(
            f"The bunching within periods shows {within / response:.0%} of the response that the "
            "change between periods does. Either a trend, such as a drought, is being read as a "
            "response to prices, or buyers do not heed their limits."
        )
