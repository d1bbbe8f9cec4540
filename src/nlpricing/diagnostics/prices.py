"""Diagnostics of the fitted price schedules."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.naming import argument
from nlpricing.prices.first_step import FirstStep
from nlpricing.samples.labels import listing

WEAK_INSTRUMENTS = 10.0
"""The usual rule of thumb for a first-stage F statistic."""


def check_first_step(step: FirstStep, regimes: Sequence[Hashable]) -> Iterator[Diagnostic]:
    for label, rows, strength in zip(regimes, step.rows, step.strength, strict=True):
        if rows.absurd:
            yield Diagnostic(
                "absurd_unit_prices",
                "warning",
                f"In regime {label!r}, {rows.absurd:,} unit prices are outliers, over four times "
                f"above or below those of similar quantities. They were kept from driving the "
                f"fitted schedule; their quantities still count.",
            )
        if strength < WEAK_INSTRUMENTS:
            yield Diagnostic(
                "weak_instruments",
                "warning",
                f"The instruments are weak for the schedule of regime {label!r} (Cragg-Donald "
                f"statistic {strength:.2g}, below {WEAK_INSTRUMENTS:g}). The schedule, and all "
                f"that follows from it, may be far off. Fit fewer terms.",
            )
    if missed := [label for j, label in enumerate(regimes) if _misses_the_bills(step, j)]:
        yield Diagnostic(
            "schedule_misfit",
            "warning",
            f"The bills of regime {listing(missed)} follow a pattern in quantity that the fitted "
            f"schedule misses, as a fixed fee or blocks would cause. Its marginal prices may be "
            f"far off. Add 0 to {argument('powers')} for a fixed fee, fit a spline, or give the "
            f"tariffs.",
        )
    if not step.instrumented:
        yield Diagnostic(
            "least_squares_prices",
            "note",
            "The schedules were fitted by least squares, which is biased if buyers who get a "
            "lower price buy more because of it.",
        )


def _misses_the_bills(step: FirstStep, regime: int) -> bool:
    """Say whether quantity explains most of the residuals, which endogeneity alone seldom does."""
    rows = step.rows[regime]
    shock, weight = step.shocks(regime, step.coefficients), rows.weight
    bins = np.searchsorted(
        np.quantile(rows.quantity, [0.02, 0.1, 0.3, 0.5, 0.7, 0.9]), rows.quantity
    )
    mass = np.bincount(bins, weight) + 1e-300
    pattern = np.sum(np.bincount(bins, weight * shock) ** 2 / mass)
    # A pattern under a thousandth of the unit price is rounding.
    return bool(pattern > max(0.5 * weight @ shock**2, 1e-6 * weight @ rows.unit_price**2))
