"""Compare the regimes' distributions, and refuse a market that identifies nothing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np
from scipy import special

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import DiagnosticKind
from nlpricing.common.errors import SettingsError
from nlpricing.common.sharing import shared
from nlpricing.common.text import number
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES
from nlpricing.samples.binning import Distribution

MATERIAL = 0.2
"""A misfit matters when it is this share of the response to prices, and more than noise."""
CLEAR = 2.5
"""A clear miss, in standard errors. A sound fit faces several tests, so two is too strict."""

SAME_SCHEDULES = DiagnosticKind(
    code="same_schedules",
    topic="no_estimate",
    levels=("skipped",),
    when="The marginal prices are equal in all regimes, or differ by a factor that `tau` absorbs.",
    remedy=(
        "The method needs regimes whose marginal prices differ; a change in a fixed fee is not "
        "enough."
    ),
)
SAME_DISTRIBUTIONS = DiagnosticKind(
    code="same_distributions",
    topic="no_estimate",
    levels=("skipped",),
    when=(
        "The distributions of quantities do not differ at the 5% level. The likelihood goes on, "
        "and warns of a weak response."
    ),
    remedy="It takes more rows, or a larger change in prices, for them to differ.",
)
NO_OVERLAP = DiagnosticKind(
    code="no_overlap",
    topic="no_estimate",
    levels=("skipped",),
    when="No two regimes share a range of quantities.",
    remedy="Check that all regimes use the same unit.",
)


def pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations(range(count), 2))


def scaled_gap(first: Distribution, second: Distribution) -> Array:
    """Return the first CDF less the second, on the scale of Kolmogorov and Smirnov's statistic."""
    return (first.cell_cdf - second.cell_cdf) / np.sqrt(1 / first.size + 1 / second.size)


def standardised_gap(one: Array, two: Array, inverse_sizes: float) -> Array:
    """Return the gap between two CDFs in standard errors, kept finite in the tails."""
    middle = (one + two) / 2
    return (one - two) / np.sqrt((middle * (1 - middle) + 0.01) * inverse_sizes)


def difference_p_value(regimes: Sequence[Distribution], rows_a_buyer: float = 1.0) -> float:
    """Return an asymptotic p-value for all distributions being equal, by Bonferroni's bound.

    With `rows_a_buyer`, each buyer counts that many times.
    """
    each = [np.abs(scaled_gap(regimes[a], regimes[b])).max() for a, b in pairs(len(regimes))]
    return float(min(1, len(each) * special.kolmogorov(max(each) * np.sqrt(rows_a_buyer))))


def overlap(first: Distribution, second: Distribution) -> float:
    """Return the smaller share of either regime's buyers that lies inside the other's range."""
    shares = []
    for one, other in ((first.sample, second.sample), (second.sample, first.sample)):
        shares.append(one.cdf(other.quantity[-1]) - one.cdf(other.quantity[0] * (1 - 1e-9)))
    return float(max(shares) if min(shares) > 0 else 0)


def shared_nodes(market: Market, first: int, second: int) -> Array:
    """Return the NODES that span the supports of both regimes."""
    one, two = market.regimes[first], market.regimes[second]
    low, high = max(one.low, two.low), min(one.high, two.high)
    return np.unique(np.clip(NODES, low, high)) if low < high else np.zeros(0)


def check_prices_differ(market: Market, labels: Sequence[object]) -> None:
    """Raise unless the marginal prices are finite, and differ between regimes."""
    prices = market.node_prices
    stacked = np.array(prices)
    if not math.isfinite(largest := np.abs(stacked).max()):
        regime, _, node = np.argwhere(~np.isfinite(stacked))[0]
        raise SettingsError(
            f"The marginal price of regime {labels[regime]!r} is not finite at a quantity of "
            f"{number(market.scale.quantities[node])}. Define it from "
            f"{number(market.scale.bottom)} to {number(market.scale.top)}."
        )
    if _widest_gap(market) <= 1e-7 * largest:
        how = (
            "are equal" if np.ptp(market.tau) < 1e-9 else "differ only by a factor that tau absorbs"
        )
        raise SAME_SCHEDULES.error(
            f"The schedules' marginal prices {how}, so nothing is identified."
        )


def _widest_gap(market: Market) -> float:
    """Compare like rows, since a change in their mix moves the mean schedule too."""
    prices, kinds = market.node_prices, dict[str, list[Array]]()
    for offer in market.offers if market.faced and not market.pooled else ():
        price = offer.schedule.marginal(market.scale.quantities[1:])
        kinds.setdefault(repr(offer.part.row), []).append(market.tau[0, offer.regime] * price)
    if any(len(own) == 1 for own in kinds.values()):  # It has no like in another regime.
        kinds = {}
    return max(
        (reduce(np.maximum, x) - reduce(np.minimum, x)).max() for x in kinds.values() or [prices]
    )


@shared
def check_purchases_differ(regimes: Sequence[Distribution]) -> None:
    """Raise unless purchases differ between regimes, on common ground, as the exact model needs."""
    # Naming the buyers widens the bands. It does not take the estimate away.
    sample = regimes[0].sample
    repeats = 1.0 if sample.buyer is None else replace(sample, buyer=None).size / sample.size
    if (p := difference_p_value(regimes, repeats)) > 0.05:
        rows, size = min((len(each.sample), each.size) for each in regimes)
        weighted = (
            f" The {rows:,} weighted rows of a regime count as {size:,.0f} buyers; if the weights "
            f"are counts of buyers, repeat the rows instead."
        ) * (regimes[0].sample.weight is not None)
        raise SAME_DISTRIBUTIONS.error(
            "The distributions of quantities coincide across regimes, as far as the data can "
            f"tell (p = {p:.2f}), so nothing is identified.",
            remedy=(
                f"It takes more rows, or a larger change in prices, for them to differ.{weighted}"
            ),
        )
    if max(overlap(regimes[a], regimes[b]) for a, b in pairs(len(regimes))) < 0.01:
        raise NO_OVERLAP.error(
            "The regimes' quantities do not overlap, so no quantity is seen under two prices and "
            "nothing is identified."
        )
