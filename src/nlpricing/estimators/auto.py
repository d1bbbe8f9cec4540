"""Choose an estimator by what the arguments and the data need: the first of RULES that applies."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.special import chdtri

from nlpricing.common.errors import Error, NotIdentifiedError
from nlpricing.common.naming import argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.likelihood.estimator import Likelihood
from nlpricing.estimators.market import Market
from nlpricing.estimators.request import Request
from nlpricing.estimators.run import estimates_prices, needs, own_settings, run
from nlpricing.estimators.table import AUTO, ESTIMATORS, able_to
from nlpricing.samples.sample import Sample

_MANY_ZEROS = 0.02
"""Fewer zeros than this pass for vacant homes, which no tariff brings back."""
_FALSE_ALARMS = 0.002
"""How often each of the two tests leaves the exact model although it holds."""
_POOR_FIT = 2.0
"""Pearson's statistic per bin, which a true model keeps below about 1.3."""
_FEW_READINGS = 60
"""A step is then about 2% of the median, which is as far as the likelihood looks for bunching."""
_LARGEST_GROUPS = 8
"""The tests read this many groups, so that the choice stays quick with hundreds."""

EXACT, NOISY = able_to("many_regimes")[0], able_to("noise")[0]
_UNFITTED = f"the {NOISY} could not be fitted"


class _Evidence:
    """What the rules read. The trial fit with noise is made only when a rule asks for it."""

    def __init__(self, request: Request) -> None:
        self.request, self.needs = request, " and ".join(reason for _, reason in needs(request))
        rows = [sum(map(len, group)) for group in request.panel.samples]
        self.tried = sorted(np.argsort(rows, kind="stable")[::-1][:_LARGEST_GROUPS].tolist())
        """The groups of the trial."""
        self.trial: Analysis | None = None

    def fit_trial(self) -> bool:
        """Fit the model with noise, which contains the exact one, and say whether it fitted."""
        some, panel = self.request, self.request.panel
        if len(self.tried) < len(panel.groups):
            some = some.only(self.tried, range(len(panel.regimes)))
        with suppress(Error):
            self.trial = Analysis(replace(some, method=NOISY, panel=some.panel.without_zeros()))
        return self.trial is not None

    @cached_property
    def zeros(self) -> float:
        """The largest share of zeros in a regime."""
        shares = [
            np.average(
                [sample.cdf(np.zeros(1))[0] for sample in regime if len(sample)],
                weights=[sample.total_weight for sample in regime if len(sample)],
            )
            for regime in zip(*self.request.panel.samples, strict=True)
        ]
        return float(max(shares))

    @property
    def markets(self) -> list[Market]:
        assert self.trial is not None
        return list(self.trial.markets.values())

    @property
    def samples(self) -> list[Sample]:
        return [regime.sample for market in self.markets for regime in market.regimes]

    @property
    def kinked(self) -> bool:
        return any(market.rises for market in self.markets)

    @property
    def fits(self) -> list[Likelihood]:
        assert self.trial is not None
        return cast(list[Likelihood], list(self.trial.estimators.values()))

    @property
    def critical(self) -> float:
        """The critical value of a sum of one chi-squared statistic from each group."""
        return float(chdtri(len(self.fits), _FALSE_ALARMS))

    @property
    def responds(self) -> bool:
        return sum(fit.response_score**2 for fit in self.fits) >= self.critical

    @property
    def noisy(self) -> bool:
        return sum(fit.evidence_of_noise for fit in self.fits) > self.critical

    @property
    def curved(self) -> bool:
        return sum(fit.evidence_of_curvature for fit in self.fits) > self.critical


@dataclass(frozen=True)
class _Rule:
    method: str
    applies: Callable[[_Evidence], object]
    because: str | Callable[[_Evidence], str]


def _nothing_against_exact(seen: _Evidence) -> str:
    if seen.kinked:
        return "buyers bunch at the limits of blocks as those who hit their optimum would"
    return (
        "nothing in the data speaks against the exact model. Without a rise in rates noise is hard "
        f"to see, so if purchases are noisy, use {argument('method', NOISY)}"
    )


RULES = (
    # By the arguments.
    _Rule(NOISY, lambda seen: seen.needs, lambda seen: seen.needs),
    _Rule(EXACT, lambda seen: estimates_prices(seen.request), "the schedules or tau are estimated"),
    _Rule(
        EXACT,
        lambda seen: own_settings(seen.request, EXACT),
        lambda seen: f"{argument(own_settings(seen.request, EXACT)[0])} is set",
    ),
    # By the rows.
    _Rule(
        NOISY,
        lambda seen: seen.zeros > _MANY_ZEROS,
        lambda seen: f"up to {seen.zeros:.0%} of a regime's rows are zero",
    ),
    # By the trial, which the first of these fits.
    _Rule(EXACT, lambda seen: not seen.fit_trial(), _UNFITTED),
    _Rule(
        NOISY,
        lambda seen: all(market.flat for market in seen.markets),
        "the prices are flat, so nothing shows whether buyers hit their optimum",
    ),
    _Rule(
        NOISY,
        lambda seen: np.mean([_coarse(sample) for sample in seen.samples]) > 0.5,
        "the quantities are rounded to steps that hide who stops at which price",
    ),
    _Rule(
        NOISY,
        lambda seen: not seen.kinked and any(map(_buyers_vary, seen.samples)),
        "a buyer's purchases vary under one tariff",
    ),
    _Rule(
        NOISY,
        lambda seen: seen.kinked and (not seen.responds or seen.noisy),
        "too few buyers bunch at the limits of blocks for purchases to be exact",
    ),
    # A likelihood that cannot follow the purchases mistakes its own misfit for noise or curvature.
    _Rule(
        EXACT,
        lambda seen: np.mean([fit.dispersion for fit in seen.fits]) > _POOR_FIT,
        _nothing_against_exact,
    ),
    _Rule(
        NOISY,
        lambda seen: seen.noisy,
        "purchases scatter around what the tariffs would have buyers choose",
    ),
    _Rule(
        NOISY,
        lambda seen: seen.curved,
        "the response is not linear in the price, as the exact model has it",
    ),
    _Rule(EXACT, lambda seen: True, _nothing_against_exact),
)


def analyse(request: Request) -> Analysis:
    """Return the estimates. Their request names the method that ran, and why."""
    if request.method != AUTO:
        return run(request)
    seen = _Evidence(request)
    rule = next(rule for rule in RULES if rule.applies(seen))
    because = rule.because if isinstance(rule.because, str) else rule.because(seen)
    chosen, trial = _taking(request, rule.method, because), seen.trial
    if rule.method == EXACT:
        exact = run(chosen)
        if trial is not None:
            exact.second_opinions = {seen.tried[g]: fit for g, fit in trial.estimators.items()}
        return exact
    if trial is not None and trial.panel is request.panel:
        trial.request = chosen
        return trial
    try:
        return run(chosen)
    except NotIdentifiedError:
        # The exact model may still cope. If not, the first cause stands.
        if not seen.needs:
            with suppress(NotIdentifiedError):
                return run(_taking(request, EXACT, _UNFITTED))
        raise


def estimators_behind(method: str) -> set[str]:
    """Return the estimators that a method may run: none for a name that is not one of METHODS."""
    return {EXACT, NOISY} if method == AUTO else {method} & set(ESTIMATORS)


def _taking(request: Request, method: str, reason: str) -> Request:
    return replace(request, method=method, why=f"The {method} estimator ran, because {reason}.")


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
