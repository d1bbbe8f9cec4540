"""Choose an estimator by the arguments and the tariffs, and by no test of the data."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nlpricing.common.errors import Error, NotIdentifiedError
from nlpricing.common.naming import argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.likelihood.estimator import NOT_CONVERGED
from nlpricing.estimators.request import Request
from nlpricing.estimators.run import estimates_prices, needs, own_settings, run
from nlpricing.estimators.table import AUTO, ESTIMATORS, able_to
from nlpricing.prices.models import PriceModel

EXACT, NOISY = able_to("fitted_prices", "many_regimes")[0], able_to("noise")[0]
_MANY_ZEROS = 0.02
"""Fewer zeros than this pass for vacant homes, which the exact model can leave out."""


def analyse(request: Request) -> Analysis:
    """Return the estimates. Their request names the method that ran, and why."""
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
    if (zeros := _share_of_zeros(request)) > _MANY_ZEROS:
        return NOISY, f"up to {zeros:.0%} of a regime's rows are zero"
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


def _share_of_zeros(request: Request) -> float:
    """Return the largest share in a regime."""
    return max(
        sum(each.total_weight * each.cdf(np.zeros(1)).item() for each in regime if len(each))
        / sum(each.total_weight for each in regime)
        for regime in zip(*request.panel.samples, strict=True)
    )


def estimators_behind(method: str) -> set[str]:
    """Return the estimators that a method may run: none for a name that is not one of METHODS."""
    return {EXACT, NOISY} if method == AUTO else {method} & set(ESTIMATORS)
