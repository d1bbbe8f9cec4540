"""Run the estimator that a request names, if it can do what the arguments call for."""

from collections.abc import Iterator
from dataclasses import replace

from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.settings import EXACT_VALUES
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.pools import MOST_APART
from nlpricing.estimators.request import Request
from nlpricing.estimators.table import ESTIMATORS, able_to, settings_given
from nlpricing.prices.models import PriceModel


def run(request: Request) -> Analysis:
    """Return the estimates of the request's method, which is not "auto"."""
    _check_able(request)
    panel = request.panel if ESTIMATORS[request.method].can.zeros else request.panel.without_zeros()
    why = request.why or f"The {request.method} estimator ran, as asked."
    return Analysis(replace(request, panel=panel, why=why))


def needs(request: Request) -> Iterator[tuple[str, str]]:
    """Yield each capability that the arguments call for, with the reason."""
    if kinds := [each.name for each in request.panel.shifters if each.rows]:
        yield "mixtures", f"the schedule depends on {kinds[0] or 'the row'}"
    if len(request.panel.regimes) > MOST_APART:
        yield "mixtures", f"there are over {MOST_APART} regimes"
    if len(request.panel.shifters) > len(kinds):
        yield "shifters", "there are shifters"
    if request.top_code is not None:
        yield "top_code", "there is a top code"
    if request.cap is not None:
        yield "cap", "there is a cap"
    if _bills_jump(request):
        yield "jumps", "a bill jumps at a limit"
    if request.role == "seller":
        yield "sellers", "the schedules are sellers' pay"
    for name in own_settings(request, able_to("noise")[0]):
        yield "noise", f"{argument(name)} is set"


def own_settings(request: Request, method: str) -> list[str]:
    """Return the method's settings that were given, but for the exact model's own values."""
    own, settings = ESTIMATORS[method].can.settings, request.settings
    return [
        name
        for name in settings_given(settings)
        if name in own and getattr(settings, name) != EXACT_VALUES.get(name)
    ]


def _bills_jump(request: Request) -> bool:
    if isinstance(request.prices, PriceModel):
        return False
    return any(
        schedule.bill_jumps(sample.quantity[-1] * 1.01)
        for schedules, samples in zip(request.prices, request.panel.samples, strict=True)
        for schedule, sample in zip(schedules, samples, strict=True)
        if len(sample) and not schedule._pickers()
    )


def estimates_prices(request: Request) -> bool:
    return isinstance(request.prices, PriceModel) or isinstance(request.tau, str)


def _check_able(request: Request) -> None:
    method, asked = request.method, dict(needs(request))
    can = ESTIMATORS[method].can
    for need, reason in asked.items():
        if not getattr(can, need):
            raise SettingsError(
                f"The {method} estimator cannot run, because {reason}. "
                f"Use {argument('method', able_to(need)[0])}."
            )
    if estimates_prices(request) and not can.fitted_prices:
        needed = f" It is needed here, because {' and '.join(asked.values())}." * bool(asked)
        raise SettingsError(
            f"The {method} estimator needs known tariffs and a known tau.{needed} Give each "
            f"regime's schedule in {argument('prices')} and {argument('tau')} as a number, or use "
            f"{argument('method', able_to('fitted_prices')[0])}{' without them' * bool(asked)}."
        )
