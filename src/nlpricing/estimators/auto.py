"""Choose an estimator by the arguments and the tariffs, and by no test of the data."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nlpricing.common.errors import Error, NotIdentifiedError
from nlpricing.common.naming import argument, bad_argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.likelihood.estimator import NOT_CONVERGED
from nlpricing.estimators.request import Request
from nlpricing.estimators.run import estimates_prices, needs, own_settings, run
from nlpricing.estimators.table import ASSUMED, AUTO, ESTIMATORS, able_to
from nlpricing.prices.models import PriceModel
from nlpricing.samples.sample import Sample

EXACT, NOISY = able_to("fitted_prices", "many_regimes")[0], able_to("noise")[0]
_MANY_TIED = 0.02
"""Under smooth tariffs no exact buyers tie. Fewer than this pass for vacancies or fine rounding."""


def analyse(request: Request) -> Analysis:
    """Return the estimates. Their request names the method that ran, and why."""
    if len(request.assumed) == len(request.panel.groups):
        return _assuming(request)
    if request.method != AUTO:
        return run(request)
    try:
        return run(_taking(request, *_choose(request)))
    except NotIdentifiedError as error:
        if error.code == NOT_CONVERGED.code:
            # The exact model may still cope. If not, the first cause stands.
            with suppress(Error):
                return run(_taking(request, EXACT, f"the {NOISY} could not be fitted"))
        raise


def _assuming(request: Request) -> Analysis:
    if isinstance(request.tau, str):
        raise bad_argument("tau", "cannot be estimated under an assumed elasticity. Give a number.")
    # A schedule is fitted to the bills per unit, which those who buy nothing do not have.
    panel = request.panel.without_zeros() if estimates_prices(request) else request.panel
    why = "No estimator ran, because the elasticity was assumed."
    return Analysis(replace(request, panel=panel, method=ASSUMED, why=why))


def _taking(request: Request, method: str, reason: str) -> Request:
    return replace(request, method=method, why=f"The {method} estimator ran, because {reason}.")


def _choose(request: Request) -> tuple[str, str]:
    if reasons := [reason for _, reason in needs(request)]:
        return NOISY, " and ".join(reasons)
    if estimates_prices(request):
        return EXACT, "the schedules or tau are estimated"
    if settings := own_settings(request, EXACT):
        return EXACT, f"{argument(settings[0])} is set"
    if not _in_the_papers_setting(request):
        return NOISY, "the prices are flat or have limits"
    if request.panel.buyers:
        return NOISY, "buyers are followed over several bills"
    if (tie := max(map(_largest_tie, zip(*request.panel.samples, strict=True)))) > _MANY_TIED:
        return NOISY, f"up to {tie:.0%} of a regime's rows are zero, or tie at another quantity"
    return EXACT, (
        "the schedules are smooth curves, as in the paper. Noise is hard to see under them, so if "
        f"purchases are noisy, use {argument('method', NOISY)}"
    )


def _in_the_papers_setting(request: Request) -> bool:
    """Whether no schedule has a limit, and one at least is curved."""
    assert not isinstance(request.prices, PriceModel)
    schedules = {id(each): each for group in request.prices for each in group}.values()
    if any(each.kink_points() for each in schedules):
        return False
    q = np.concatenate([sample.thinned(16) for group in request.panel.samples for sample in group])
    prices = [each.marginal(q[q > 0]) for each in schedules]
    return not all(np.allclose(price, price[:1], rtol=1e-9, atol=0) for price in prices)


def _largest_tie(regime: Sequence[Sample]) -> float:
    """Return the largest share of a regime's rows, in all groups, that repeat one quantity."""
    q = np.concatenate([sample.quantity for sample in regime])
    # Thinned, so that a million rows need no sort.
    rows = np.unique(q[:: len(q) // 20_000 + 1], return_counts=True)[1]
    return float((rows.max() - 1) / rows.sum())


def estimators_behind(method: str) -> set[str]:
    """Return the estimators that a method may run: none for a name that is not one of METHODS."""
    return {EXACT, NOISY} if method == AUTO else {method} & set(ESTIMATORS)
