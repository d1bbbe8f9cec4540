"""Run both steps on every group: on the sample itself, then on any bootstrap draws of it."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.errors import DataError, Error, NotIdentifiedError, SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.progress import Stage, counted, tallied
from nlpricing.estimators.comparison import (
    check_prices_differ,
    check_purchases_differ,
)
from nlpricing.estimators.groups import prepare_group
from nlpricing.estimators.interface import Approximated, Estimator, GroupFit, Resampled
from nlpricing.estimators.iterative.stopping import choose_iterations
from nlpricing.estimators.market import Market
from nlpricing.estimators.mixture import Mixture, Part
from nlpricing.estimators.model_error import Correction, IntervalKind, ModelError, fitted_means
from nlpricing.estimators.pools import pooled_sample
from nlpricing.estimators.request import Request
from nlpricing.estimators.solution import OWN_DRAWS, SeededDraws, Solution, batches
from nlpricing.estimators.table import ESTIMATORS, capabilities_of
from nlpricing.estimators.tau import CrossingTau, boundary_tau, given_tau
from nlpricing.model.demand import Demand
from nlpricing.model.derived import mean_schedule
from nlpricing.model.schedule import Schedule
from nlpricing.prices.first_step import FirstStep
from nlpricing.prices.models import PriceModel
from nlpricing.samples.covariate import Covariate
from nlpricing.samples.labels import find_label, label_key, listing
from nlpricing.samples.multipliers import Multipliers
from nlpricing.samples.sample import Sample
from nlpricing.samples.shifters import cells_of

_T = TypeVar("_T")
TauRule = Callable[[Sequence[Market]], Array]

NOT_IDENTIFIED = DiagnosticKind(
    code="not_identified",
    topic="no_estimate",
    levels=("skipped",),
    when="Another reason, such as nearly all buyers being at the limits of blocks.",
)


class Analysis:
    """All that was estimated. A group that cannot be goes into `skipped`, and the others go on.

    Nothing is estimated of a group whose elasticity is assumed.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.panel = request, request.panel
        self.can = capabilities_of(request.method)
        self.skipped: dict[int, Error] = {}
        self.first_step, coefficients = _fit_prices(request)
        self.covariate, self.at = _condition(request)
        schedules = self._schedules(coefficients)
        self._groups = self._each(
            [group for group in range(len(schedules)) if group not in request.assumed],
            lambda g: prepare_group(request, g, schedules[g], self.covariate, self.at),
            Stage.PREPARING,
        )
        self._tau_rule, tau = _find_tau(request, [group.market for group in self._groups.values()])
        markets = {
            g: group.market if group.market.pooled else replace(group.market, tau=tau)
            for g, group in self._groups.items()
        }
        if self.can.shifters:
            markets = {group: market.with_cohorts() for group, market in markets.items()}
        self.estimators = self._each(markets, lambda g: _build(request, markets[g]), Stage.FITTING)
        self.markets = {group: markets[group] for group in self.estimators}
        self.tariffs = schedules
        """As given or fitted, by group and regime. They may differ by row."""
        if any(market.faced for market in markets.values()):
            own = {g: group.schedules for g, group in self._groups.items()}
            schedules = [own.get(g, given) for g, given in enumerate(schedules)]
        self._prices = Solution({}, schedules, tau, coefficients)
        self._errors: dict[int, ModelError] = {}
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """Return something that predictions make of this analysis, and need many times."""
        if key not in self._kept:
            self._kept[key] = make()
        return cast(_T, self._kept[key])

    @cached_property
    def point(self) -> Solution:
        """The estimate itself."""
        demands = {
            g: each.estimate() for g, each in counted(self.estimators.items(), Stage.SPREADS)
        }
        return replace(self._prices, demands=demands)

    def correction(
        self, group: int, draws: Solution | None = None, interval: IntervalKind = "confidence"
    ) -> Correction | None:
        """Return what allows for the model's own error, in the estimate or in some draws."""
        if not self.can.anchored and (draws is None or interval == "confidence"):
            return None
        market, error = self.markets[group], self.model_error(group)
        if draws is None:
            return error.estimate()
        if group not in draws.means:
            parts = (self.take(draws, [group], rows) for rows in batches(len(draws.tau)))
            means = [
                fitted_means(market, x.demands[group], x.schedules[group], x.tau) for x in parts
            ]
            draws.means[group] = np.vstack(means)
        return error.draws(draws.means[group], interval, self.request.seed)

    def take(self, draws: Solution, groups: Iterable[int], rows: Array | slice) -> Solution:
        """Return some of some groups' draws."""
        if isinstance(rows, slice) and rows == slice(0, len(draws.tau)):
            return draws
        demands = {
            group: draws.demands[group].take(rows) for group in groups if group in self.markets
        }
        if draws.coefficients is None:
            return Solution(demands, draws.schedules, draws.tau[rows])
        coefficients = draws.coefficients[rows]
        return Solution(demands, self._schedules(coefficients), draws.tau[rows], coefficients)

    def model_error(self, group: int) -> ModelError:
        if group not in self._errors:
            market, demand = self.markets[group], self.point.demands[group]
            self._errors[group] = ModelError(market, demand, self.can.anchored)
        return self._errors[group]

    @property
    def settled(self) -> Request:
        """The request with the estimated schedules and tau taken as known, and with no draws."""
        tau = self._prices.tau[0]
        return replace(self.request, prices=self.tariffs, tau=tau, draws=0, at=self.at)

    def of_pools(self, group: int, pools: Sequence[int]) -> "Analysis":
        """Fit one group again to some of its market's pools."""
        other, market = copy(self), self.markets[group].only(pools)
        other.markets, other._errors = {group: market}, {}
        other.estimators = {group: _build(self.request, market)}
        for name in ("point", "draws"):
            vars(other).pop(name, None)
        return other

    def parts(self, group: int, regime: int, *tariffs: Schedule) -> list[Part]:
        """Split a regime's buyers into those who face one schedule, there and under some others."""
        if not len(self.sample(group, regime)):
            raise DataError(
                f"Group {listing([self.panel.groups[group]])} has no rows in regime "
                f"{self.panel.regimes[regime]!r}. Choose another {argument('baseline')}."
            )
        mixture = self.mixture(group, regime)
        return mixture.parts(mixture.mix_of(regime), tariffs)

    def mixture(self, group: int, regime: int) -> Mixture:
        """Return a group's cells. One that was not estimated has only those of the regime."""
        if group in self.markets:
            return self.markets[group].mixture

        def of_rows() -> Mixture:
            rows = [pooled_sample(self.panel.samples[group], np.array([regime]))]
            shifters, common = self.panel.shifters, self.panel.row_of(group)
            return Mixture(rows, cells_of(rows, shifters), shifters, common)

        return self.kept(("mixture", group, regime), of_rows)

    def mean_of(self, tariff: Schedule, group: int, regime: int) -> Schedule:
        """Return the mean of the schedules that a tariff would give a regime's buyers."""
        if not tariff._pickers():
            return tariff
        tariff = tariff._with_pickers(self.mixture(group, regime).finder)
        parts = self.parts(group, regime, tariff)
        return mean_schedule(
            [x.schedule(tariff) for x in parts], np.array([x.share for x in parts])
        )

    def group_index(self, group: Hashable | None) -> int:
        """Return the position of an estimated group."""
        if not self.markets or (index := self._place_of(group)) in self.request.assumed:
            raise NotIdentifiedError(
                f"The elasticity{f' of group {listing([group])}' * bool(self.markets)} was "
                f"assumed, so there is no estimate of utility or types to show or to test. For "
                f"what the data alone say, estimate without {argument('elasticity')}."
            )
        return index

    def _place_of(self, group: Hashable | None) -> int:
        labels = self.panel.groups
        if labels == (None,) and group is not None:
            raise SettingsError("This fit has no groups. Pass group= to estimate to get them.")
        if group is None and len(labels) > 1:
            estimated = listing(labels[index] for index in self.markets)
            raise SettingsError(f"Say which group, with group=: one of {estimated}.")
        index = self._places.get(label_key(group)) if group is not None else 0
        index = find_label(group, labels, "group") if index is None else index
        if index in self.skipped:
            raise NotIdentifiedError(f"Group {listing([group])} was skipped. {self.skipped[index]}")
        return index

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        """Each group's position, since a report looks every one of hundreds up many times."""
        return {label_key(x): place for place, x in reversed([*enumerate(self.panel.groups)])}

    def group_indices(self, group: Hashable | None) -> list[int]:
        """Return the position of one group, or for None those of all that were estimated."""
        return list(self.markets) if group is None and self.markets else [self.group_index(group)]

    def billed_groups(self, group: Hashable | None, regime: int) -> list[int]:
        """Return the position of one group, or of all that were billed, the skipped ones last."""
        if group is not None:
            return [self._place_of(group)]
        # Results at a value of a covariate are no totals, and a skipped group has none.
        others = [*self.request.assumed, *sorted(self.skipped if self.at is None else ())]
        groups = [*self.markets, *(x for x in others if len(self.sample(x, regime)))]
        return sorted(groups, key=lambda x: (x in self.skipped, x))

    def regime_index(self, regime: Hashable | None) -> int:
        """Return a regime's position; None means the reference, which is last."""
        regimes = self.panel.regimes
        return len(regimes) - 1 if regime is None else find_label(regime, regimes, "regime")

    def sample(self, group: int, regime: int) -> Sample:
        """Return a group's rows in a regime, weighted as any estimator saw them."""
        prepared = self._groups.get(group)
        return (self.panel.samples[group] if prepared is None else prepared.samples)[regime]

    def support(self, group: Hashable | None = None) -> tuple[float, float]:
        """Return a group's identified range of quantities."""
        return self.point.demands[self.group_index(group)].support

    def skips(self) -> list[Diagnostic]:
        """Return the finding on each group that was skipped."""
        return [
            Diagnostic(str(error.code), "skipped", f"Skipped. {error}", self.panel.groups[group])
            for group, error in sorted(self.skipped.items())
        ]

    def group_fit(self, group: int) -> GroupFit:
        """Return what an estimator's checks read."""
        demand = self.point.demands[group]
        return GroupFit(self.panel, group, self.markets[group], demand, self.request.periods)

    def _each(
        self, groups: Collection[int], step: Callable[[int], _T], stage: Stage
    ) -> dict[int, _T]:
        """Take a step in each group, and skip those in which it fails."""
        done = {}
        for group in counted(groups, stage):
            try:
                done[group] = step(group)
            except Error as error:
                if isinstance(error, NotIdentifiedError):
                    error.code = error.code or NOT_IDENTIFIED.code
                if error.code is None:
                    raise
                self.skipped[group] = error
        if done or self.request.assumed:
            return done
        if self.panel.groups == (None,):
            raise self.skipped[0]
        reasons = [f"Group {self.panel.groups[g]}: {error}" for g, error in self.skipped.items()]
        raise NotIdentifiedError("\n".join(["No group can be estimated.", *reasons[:8]]))

    def _schedules(self, coefficients: Array | None) -> Sequence[Sequence[Schedule]]:
        if self.first_step is not None and coefficients is not None:
            return [self.first_step.schedules(coefficients)] * len(self.panel.groups)
        assert not isinstance(self.request.prices, PriceModel)
        return self.request.prices

    def resampled(
        self, draws: int, seed: int, stage: Stage
    ) -> Iterator[tuple[dict[int, Market], Array | None]]:
        """Yield batches of draws: each group's market, with prices and tau estimated anew."""
        # The multipliers' streams are numbered by regime, so these are apart from them all.
        regime_count = len(self.panel.regimes)
        spare = {g: np.random.default_rng([int(seed), g, regime_count]) for g in self._groups}
        multipliers = Multipliers(self.panel)
        refit = self.first_step.resampler(multipliers.members) if self.first_step else None
        resamplers = {
            g: each.resamplers(multipliers.members[g]) for g, each in self._groups.items()
        }
        sized = ((len(batch), batch) for batch in multipliers.batches(draws, seed))
        for batch in tallied(sized, draws, stage, "draws"):
            coefficients = refit(batch) if refit else None
            schedules, markets = self._schedules(coefficients), {}
            for index, group in self._groups.items():
                regimes = [redraw(batch) for redraw in resamplers[index]]
                markets[index] = replace(
                    group.market,
                    regimes=regimes,
                    schedules=schedules[index],
                    generator=spare[index],
                )
            tau = self._tau_rule(list(markets.values()))
            yield {index: replace(markets[index], tau=tau) for index in self.markets}, coefficients

    @cached_property
    def draws(self) -> Solution | None:
        """The draws that the request asked for. Assumed ranges alone cost none, and need some."""
        ranges = not self.markets and any(x.is_range for x in self.request.assumed.values())
        count = max(self.request.draws, OWN_DRAWS * ranges)
        return self.draw(count, self.request.seed) if count else None

    def draw(self, draws: int, seed: int) -> Solution:
        direct = {g: each for g, each in self.estimators.items() if isinstance(each, Approximated)}
        if direct or not self.markets:
            demands, tau = SeededDraws(direct, draws, seed), self.point.tau.repeat(draws, axis=0)
            return Solution(demands, self.point.schedules, tau)
        return self._bootstrap(draws, seed)

    def _bootstrap(self, draws: int, seed: int) -> Solution:
        parts: dict[int, list[Demand]] = {index: [] for index in self.markets}
        taus, fitted = [], []
        for markets, coefficients in self.resampled(draws, seed, Stage.RESAMPLING):
            for index, market in markets.items():
                parts[index].append(cast(Resampled, self.estimators[index]).redraw(market))
            taus.append(np.broadcast_to(market.tau, (market.draws, market.tau.shape[1])))
            fitted += [] if coefficients is None else [coefficients]
        stacked = np.vstack(fitted) if fitted else None
        joined = {index: Demand.stack(parts.pop(index)) for index in self.markets}
        return Solution(joined, self._schedules(stacked), np.vstack(taus), stacked)


def _fit_prices(request: Request) -> tuple[FirstStep | None, Array | None]:
    if not isinstance(request.prices, PriceModel):
        return None, None
    step = FirstStep(request.panel, request.prices)
    return step, step.coefficients


def _condition(request: Request) -> tuple[Covariate | None, float | None]:
    """Return the covariate, and the value of it at which to estimate."""
    if request.panel.samples[0][0].covariate is None:
        return None, None
    covariate = Covariate(request.panel, request.settings.covariate_bandwidth)
    return covariate, covariate.median if request.at is None else request.at


def _find_tau(request: Request, markets: Sequence[Market]) -> tuple[TauRule, Array]:
    """Return the rule that gives tau in any draw, and its value in the sample."""
    rule: TauRule
    if not isinstance(request.tau, str):
        rule = partial(given_tau, request.tau)
    elif request.tau == "boundary":
        rule = boundary_tau
    else:
        rule = CrossingTau(markets, request.panel.regimes)
    tau = rule(markets)
    if not (np.isfinite(tau) & (tau > 0)).all():
        raise NotIdentifiedError(
            f"{argument('tau', request.tau)} gives {tau[0].tolist()}, since a marginal price is "
            f"not positive there. Give {argument('tau')} a number."
        )
    return rule, tau


def _build(request: Request, market: Market) -> Estimator:
    estimator, settings = ESTIMATORS[request.method], request.settings
    check_prices_differ(market, market.labels)
    if not estimator.can.noise:
        check_purchases_differ(market.regimes)
    if settings.iterations == "data" and "iterations" in estimator.can.settings:
        settings = replace(settings, iterations=choose_iterations(market, settings))
    return estimator(market, settings)
