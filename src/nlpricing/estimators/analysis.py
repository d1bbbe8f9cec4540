"""Run both steps on every group: on the sample itself, then on any bootstrap draws of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import NotIdentifiedError
from nlpricing.common.settings import Settings
from nlpricing.common.text import number
from nlpricing.estimators.comparison import TooFewRows, Unidentified, check_identified
from nlpricing.estimators.iterative.estimator import Iterative
from nlpricing.estimators.iterative.stopping import choose_iterations
from nlpricing.estimators.market import Curves, Estimator, Market
from nlpricing.estimators.sieve.estimator import Sieve
from nlpricing.estimators.tau import CrossingTau, boundary_tau, given_tau
from nlpricing.estimators.tikhonov import Tikhonov
from nlpricing.model.schedules import Schedule
from nlpricing.prices.first_step import FirstStep
from nlpricing.prices.models import PriceModel
from nlpricing.samples.binning import Binning, bin_samples
from nlpricing.samples.covariate import Covariate
from nlpricing.samples.multipliers import multipliers
from nlpricing.samples.sample import Panel, Sample

ESTIMATORS: dict[str, Callable[[Market, Settings], Estimator]] = {
    "sieve": Sieve,
    "iterative": Iterative,
    "tikhonov": Tikhonov,
}


@dataclass(frozen=True)
class Request:
    """What to estimate. `tau` is a value per regime, "boundary" or "crossing"."""

    panel: Panel
    prices: Sequence[Schedule] | PriceModel
    tau: Array | str
    method: str
    settings: Settings
    at: float | None = None
    """The value of the covariate; None for its median."""


@dataclass(frozen=True)
class Solution:
    """The estimate, or its draws. `curves` is keyed by the position of the group."""

    curves: dict[int, Curves]
    schedules: Sequence[Schedule]
    tau: Array
    coefficients: Array | None = None


@dataclass(frozen=True)
class _Group:
    market: Market
    binnings: list[Binning]
    rows: list[Array | slice]
    """The rows of each regime's sample that the covariate's window keeps."""


class Analysis:
    """A group that cannot be estimated goes into `skipped`, and the others go on."""

    def __init__(self, request: Request) -> None:
        self.request = request
        panel, prices = request.panel, request.prices
        self.first_step = FirstStep(panel, prices) if isinstance(prices, PriceModel) else None
        self.covariate, self.at = None, request.at
        if panel.samples[0][0].covariate is not None:
            self.covariate = Covariate(panel, request.settings.covariate_bandwidth)
            self.at = self.covariate.median if request.at is None else request.at
        coefficients = self.first_step.coefficients if self.first_step else None
        schedules = self._schedules(coefficients)

        self.skipped: dict[int, TooFewRows | NotIdentifiedError] = {}
        self._groups: dict[int, _Group] = {}
        for index, samples in enumerate(panel.samples):
            try:
                self._groups[index] = self._prepare(samples, schedules)
            except (TooFewRows, Unidentified) as error:
                self.skipped[index] = error
        self._require_a_group()
        markets = [group.market for group in self._groups.values()]
        self._tau_rule = self._choose_tau_rule(markets)
        tau = self._tau_rule(markets)
        if not (np.isfinite(tau) & (tau > 0)).all():
            raise NotIdentifiedError(
                f'tau="{request.tau}" gives {tau[0].tolist()}, since a marginal price is not '
                f"positive there. Give tau as a number."
            )

        self.markets: dict[int, Market] = {}
        self.estimators: dict[int, Estimator] = {}
        for index, group in self._groups.items():
            market = replace(group.market, tau=tau)
            try:
                check_identified(market, panel.regimes)
                settings = request.settings
                if settings.iterations == "data" and request.method != "sieve":
                    settings = replace(settings, iterations=choose_iterations(market, settings))
                self.estimators[index] = ESTIMATORS[request.method](market, settings)
                self.markets[index] = market
            except NotIdentifiedError as error:
                self.skipped[index] = error
        self._require_a_group()
        curves = {index: estimator.estimate() for index, estimator in self.estimators.items()}
        self.point = Solution(curves, schedules, tau, coefficients)

    def _schedules(self, coefficients: Array | None) -> Sequence[Schedule]:
        if self.first_step is not None and coefficients is not None:
            return self.first_step.schedules(coefficients)
        assert not isinstance(self.request.prices, PriceModel)
        return self.request.prices

    def _prepare(self, samples: Sequence[Sample], schedules: Sequence[Schedule]) -> _Group:
        rows: list[Array | slice] = [slice(None)] * len(samples)
        near = ""
        if self.covariate is not None and self.at is not None:
            windows = [self.covariate.around(sample, self.at) for sample in samples]
            samples, rows = [window[0] for window in windows], [window[1] for window in windows]
            near = f" near a covariate of {number(self.at)}"
        least = self.request.settings.min_rows
        for label, sample in zip(self.request.panel.regimes, samples, strict=True):
            if len(sample) < least:
                raise TooFewRows(
                    f"Regime {label!r} has {len(sample) or 'no'} usable rows{near}, too few to "
                    f"estimate from: each regime needs at least {least}. Merge small groups."
                )
            if sample.size < 5:
                raise TooFewRows(
                    f"A few rows carry nearly all the weight of regime {label!r}{near}: its "
                    f"effective size is {sample.size:.1f}. Check the weights."
                )
            if np.ptp(sample.quantile(np.array([0.5, sample.size - 0.5]) / sample.size)) == 0:
                raise Unidentified(
                    "no_variation",
                    f"Every buyer in regime {label!r} has the same quantity, so their types "
                    f"cannot be ranked. Check the quantity column.",
                )
        scale, binnings = bin_samples(samples)
        regimes = [binning.point for binning in binnings]
        return _Group(Market(scale, regimes, schedules, np.ones((1, len(rows)))), binnings, rows)

    def _require_a_group(self) -> None:
        groups = self.request.panel.groups
        if len(self.skipped) < len(groups):
            return
        if groups == (None,):
            raise self.skipped[0]
        reasons = [f"Group {groups[index]}: {error}" for index, error in self.skipped.items()]
        raise NotIdentifiedError("\n".join(["No group can be estimated.", *reasons[:8]]))

    def _choose_tau_rule(self, markets: Sequence[Market]) -> Callable[[Sequence[Market]], Array]:
        tau = self.request.tau
        if not isinstance(tau, str):
            return partial(given_tau, tau)
        if tau == "boundary":
            return boundary_tau
        return CrossingTau(markets, self.request.panel.regimes)

    def redrawn(self, draws: int, seed: int) -> Iterator[tuple[dict[int, Market], Array | None]]:
        """Yield batches of draws: each group's market, with prices and tau estimated anew."""
        # The multipliers' streams are numbered by regime, so these are apart from them all.
        regime_count = len(self.request.panel.regimes)
        spare = {g: np.random.default_rng([int(seed), g, regime_count]) for g in self._groups}
        for batch in multipliers(self.request.panel, draws, seed):
            coefficients = None
            if self.first_step is not None:
                coefficients = self.first_step.fit([np.hstack(w) for w in zip(*batch, strict=True)])
            schedules, markets = self._schedules(coefficients), {}
            for index, group in self._groups.items():
                parts = zip(group.binnings, batch[index], group.rows, strict=True)
                regimes = [binning.draw(weights[:, rows]) for binning, weights, rows in parts]
                markets[index] = replace(
                    group.market, regimes=regimes, schedules=schedules, generator=spare[index]
                )
            tau = self._tau_rule(list(markets.values()))
            yield {index: replace(markets[index], tau=tau) for index in self.markets}, coefficients

    def bootstrap(self, draws: int, seed: int) -> Solution:
        curves: dict[int, list[Curves]] = {index: [] for index in self.markets}
        taus, fitted = [], []
        for markets, coefficients in self.redrawn(draws, seed):
            for index, market in markets.items():
                curves[index].append(self.estimators[index].redraw(market))
            taus.append(np.broadcast_to(market.tau, (market.draws, market.tau.shape[1])))
            fitted += [] if coefficients is None else [coefficients]
        stacked = np.vstack(fitted) if fitted else None
        joined = {index: Curves.stack(parts) for index, parts in curves.items()}
        return Solution(joined, self._schedules(stacked), np.vstack(taus), stacked)
