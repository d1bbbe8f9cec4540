"""Choose an estimator by the arguments alone, so that no change in the data can switch it."""

from dataclasses import replace

from nlpricing.common.naming import argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.request import Request
from nlpricing.estimators.run import estimates_prices, needs, own_settings, run
from nlpricing.estimators.table import AUTO, ESTIMATORS, able_to

EXACT, NOISY = able_to("fitted_prices", "many_regimes")[0], able_to("noise")[0]


def analyse(request: Request) -> Analysis:
    """Return the estimates. Their request names the method that ran, and why."""
    if request.method == AUTO:
        method, reason = _choose(request)
        why = f"The {method} estimator ran, because {reason}."
        request = replace(request, method=method, why=why)
    return run(request)


def _choose(request: Request) -> tuple[str, str]:
    if reasons := [reason for _, reason in needs(request)]:
        return NOISY, " and ".join(reasons)
    if estimates_prices(request):
        return EXACT, "the schedules or tau are estimated"
    if settings := own_settings(request, EXACT):
        return EXACT, f"{argument(settings[0])} is set"
    return NOISY, "the schedules are known"


def estimators_behind(method: str) -> set[str]:
    """Return the estimators that a method may run: none for a name that is not one of METHODS."""
    return {EXACT, NOISY} if method == AUTO else {method} & set(ESTIMATORS)
