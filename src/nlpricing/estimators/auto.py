"""Run the estimator that was asked for, or choose one by what the arguments and the data need."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from nlpricing.common.errors import Error, NotIdentifiedError, SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.settings import Settings
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.likelihood.estimator import Likelihood
from nlpricing.estimators.request import Request
from nlpricing.estimators.table import AUTO, ESTIMATORS, able_to
from nlpricing.prices.models import PriceModel
from nlpricing.samples.sample import Sample

MANY_ZEROS = 0.02
"""Fewer zeros than this pass for vacant homes, which no tariff brings back."""
_FALSE_ALARMS = 0.002
"""How often each of the two tests leaves the exact model although it holds."""
_POOR_FIT = 2.0
"""Pearson's statistic per bin, which a true model keeps below about 1.3."""
_FEW_READINGS = 60
"""A step is then about 2% of the median, which is as far as the likelihood looks for bunching."""
_LARGEST_GROUPS = 8
"""The tests read this many groups, so that the choice stays quick with hundreds."""

_EXACT, _NOISY = able_to("many_regimes")[0], able_to("noise")[0]
_UNFITTED = f"the {_NOISY} could not be fitted"


def analyse(request: Request) -> Analysis:
    """Return the estimates. Their request names the method that ran, and why."""
    needs = dict(_needs(request))
    if request.method != AUTO:
        _check_able(request, request.method, needs)
        why = request.why or f"The {request.method} estimator ran, as asked."
        return _run(replace(request, why=why))
    if needs:
        _check_able(request, _NOISY, needs)
        return _run(_taking(request, _NOISY, " and ".join(needs.values())))
    if _estimates_prices(request):
        return _run(_taking(request, _EXACT, "the schedules or tau are estimated"))
    if given := _settings_given(request, _EXACT):
        return _run(_taking(request, _EXACT, f"{argument(given[0])} is set"))
    try:
        return _by_the_data(request)
    except NotIdentifiedError:
        # The exact model may still cope. If not, the first cause stands.
        with suppress(NotIdentifiedError):
            return _run(_taking(request, _EXACT, _UNFITTED))
        raise


def _taking(request: Request, method: str, reason: str) -> Request:
    return replace(request, method=method, why=f"The {method} estimator ran, because {reason}.")


def _run(request: Request) -> Analysis:
    if not ESTIMATORS[request.method].can.zeros:
        request = replace(request, panel=request.panel.without_zeros())
    return Analysis(request)


def _needs(request: Request) -> Iterator[tuple[str, str]]:
    """Yield each capability that the arguments call for, with the reason."""
    if request.panel.shifters:
        yield "shifters", "there are shifters"
    if request.top_code is not None:
        yield "top_code", "there is a top code"
    if request.role == "seller":
        yield "sellers", "the schedules are sellers' pay"
    for name in _settings_given(request, _NOISY):
        yield "noise", f"{argument(name)} is set"


def _settings_given(request: Request, method: str) -> list[str]:
    """No noise and no curvature do not count, being the exact model's own values."""
    own, given, default = ESTIMATORS[method].can.settings, request.settings, Settings()
    return [name for name in own if getattr(given, name) not in (getattr(default, name), 0)]


def _estimates_prices(request: Request) -> bool:
    return isinstance(request.prices, PriceModel) or isinstance(request.tau, str)


def _check_able(request: Request, method: str, needs: dict[str, str]) -> None:
    can = ESTIMATORS[method].can
    for need, reason in needs.items():
        if not getattr(can, need):
            raise SettingsError(
                f"The {method} estimator cannot run, because {reason}. "
                f"Use {argument('method', able_to(need)[0])}."
            )
    if _estimates_prices(request) and not can.fitted_prices:
        needed = f" It is needed here, because {' and '.join(needs.values())}." * bool(needs)
        raise SettingsError(
            f"The {method} estimator needs known tariffs and a known tau.{needed} Give each "
            f"regime's schedule in {argument('prices')} and {argument('tau')} as a number, or use "
            f"{argument('method', able_to('fitted_prices')[0])}{' without them' * bool(needs)}."
        )


def _by_the_data(request: Request) -> Analysis:
    samples = request.panel.samples
    rows = [sum(map(len, group)) for group in samples]
    largest = sorted(np.argsort(rows, kind="stable")[::-1][:_LARGEST_GROUPS].tolist())
    zeros = max(
        np.average(
            [sample.cdf(np.zeros(1))[0] for sample in regime if len(sample)],
            weights=[sample.total_weight for sample in regime if len(sample)],
        )
        for regime in zip(*samples, strict=True)
    )
    if zeros > MANY_ZEROS:
        return _run(_taking(request, _NOISY, f"up to {zeros:.0%} of a regime's rows are zero"))
    some = request
    if len(largest) < len(samples):
        some = request.only(largest, range(len(request.panel.regimes)))
    try:
        trial = Analysis(replace(some, method=_NOISY, panel=some.panel.without_zeros()))
    except Error:
        return _run(_taking(request, _EXACT, _UNFITTED))
    if (reason := _against_exact(trial)) is None:
        exact = _run(_taking(request, _EXACT, _for_exact(trial)))
        exact.second_opinions = {largest[place]: fit for place, fit in trial.estimators.items()}
        return exact
    chosen = _taking(request, _NOISY, reason)
    if trial.panel is not request.panel:
        return _run(chosen)
    trial.request = chosen
    return trial


def _against_exact(trial: Analysis) -> str | None:
    """Return why the exact model will not do, by tests of the likelihood that contains it."""
    if all(market.flat for market in trial.markets.values()):
        return "the prices are flat, so nothing shows whether buyers hit their optimum"
    samples = [each.sample for market in trial.markets.values() for each in market.regimes]
    if np.mean([_coarse(sample) for sample in samples]) > 0.5:
        return "the quantities are rounded to steps that hide who stops at which price"
    if not _kinked(trial) and any(map(_buyers_vary, samples)):
        return "a buyer's purchases vary under one tariff"
    fits = [each for each in trial.estimators.values() if isinstance(each, Likelihood)]
    critical, kinked = chdtri(len(fits), _FALSE_ALARMS), _kinked(trial)
    unresponsive = kinked and sum(fit.response_score**2 for fit in fits) < critical
    if kinked and (unresponsive or sum(fit.evidence_of_noise for fit in fits) > critical):
        return "too few buyers bunch at the limits of blocks for purchases to be exact"
    # A likelihood that cannot follow the purchases mistakes its own misfit for noise or curvature.
    if np.mean([fit.dispersion for fit in fits]) > _POOR_FIT:
        return None
    if sum(fit.evidence_of_noise for fit in fits) > critical:
        return "purchases scatter around what the tariffs would have buyers choose"
    if sum(fit.evidence_of_curvature for fit in fits) > critical:
        return "the response is not linear in the price, as the exact model has it"
    return None


def _coarse(sample: Sample) -> bool:
    """Whether few readings, each of them common, hold the middle four fifths of the rows."""
    q = sample.thinned()
    rows = np.unique(q[len(q) // 10 : -len(q) // 10], return_counts=True)[1]
    return bool(len(rows) < _FEW_READINGS and np.median(rows) > 1)


def _buyers_vary(sample: Sample) -> bool:
    """Whether many rows differ from their buyer's last."""
    if sample.buyer is None:
        return False
    other = np.zeros(sample.buyer.max() + 1)
    other[sample.buyer] = sample.quantity
    return bool(np.mean(other[sample.buyer] != sample.quantity) > 0.25)


def _kinked(trial: Analysis) -> bool:
    return any(market.rises for market in trial.markets.values())


def _for_exact(trial: Analysis) -> str:
    if _kinked(trial):
        return "buyers bunch at the limits of blocks as those who hit their optimum would"
    return (
        "nothing in the data speaks against the exact model. Without a rise in rates noise is hard "
        f"to see, so if purchases are noisy, use {argument('method', _NOISY)}"
    )
