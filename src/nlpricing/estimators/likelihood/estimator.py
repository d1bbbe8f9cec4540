"""The likelihood estimator: the paper's model for buyers who are noisy and may see prices dimly."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from nlpricing.common.arrays import Array, interpolate
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.errors import Error
from nlpricing.common.settings import Settings
from nlpricing.estimators.interface import Approximated, Capabilities, GroupFit
from nlpricing.estimators.likelihood.bins import Bins, bins_of
from nlpricing.estimators.likelihood.checks import check_likelihood, check_trend
from nlpricing.estimators.likelihood.dimness import Dimness
from nlpricing.estimators.likelihood.misfit import Misfit
from nlpricing.estimators.likelihood.model import Model
from nlpricing.estimators.likelihood.parameters import (
    AVERAGE,
    BLUR,
    CURVATURE,
    LOG_NOISE,
    RESPONSE,
    SCORES,
)
from nlpricing.estimators.likelihood.posterior import Posterior
from nlpricing.estimators.likelihood.scoring import NO_NOISE, Iterate, Scoring
from nlpricing.estimators.market import Market
from nlpricing.estimators.variation import ABSORBED, price_variation, rests_on_bunching
from nlpricing.model.demand import Demand
from nlpricing.model.index import PriceIndex
from nlpricing.model.noise import SLIGHT_SPREAD
from nlpricing.model.perception import SHARP, Perception
from nlpricing.model.scale import RANKS
from nlpricing.samples.sample import Shifter

_RANK_SCORES = ndtri(RANKS.clip(1e-5, 1 - 1e-5))
_MOST_JITTER = 0.2
"""More would blur the spread of types as well as the heaps."""
_WIDEST_BUNCH = 0.2
"""With more noise, a bunch is as wide as the splines' own bends, and b would be fitted to those."""
_PRICE_OF_VACANCY = 10.0
"""The log evidence needed per share of rows called vacant, since these can then never respond."""
_LOWEST_RANK = 0.003
"""The rank of the first edge of the bins. Types are measured from it."""

NOT_CONVERGED = DiagnosticKind(
    code="not_converged",
    topic="no_estimate",
    levels=("skipped",),
    when="The likelihood has no maximum that could be found.",
    remedy=(
        "Check for codes among the quantities and for tariffs in other units, or fix `noise` or "
        "`price_curvature` in the settings."
    ),
)


class Likelihood(Approximated):
    """Fits the counts of purchases in bins, in any number of regimes."""

    can = Capabilities(
        settings=("noise", "price_curvature", "perceived_price", "shape"),
        many_regimes=True,
        mixtures=True,
        blocks=True,
        jumps=True,
        noise=True,
        zeros=True,
        shifters=True,
        top_code=True,
        cap=True,
        sellers=True,
        anchored=True,
        tests_two_regimes=True,
        smooths_utility=True,
    )
    slope_bandwidth = 0.0

    def __init__(self, market: Market, settings: Settings) -> None:
        self._only_bunching = market.rises and rests_on_bunching(market)
        if self._only_bunching and settings.perceived_price is None:
            # Bunching cannot show both how much buyers respond and how dimly they see.
            settings = replace(settings, perceived_price="marginal")
        self._market, self._settings = market, settings
        self.variation = price_variation(market)
        self.bins = bins_of(market)
        self._scoring, sharp = self._fit()
        self._dimness = Dimness(self._scoring, sharp, settings)
        self._mode = self._dimness.fit
        self._model = self._scoring.model
        if not self._mode.converged:
            raise NOT_CONVERGED.error("The likelihood did not converge, so there is no estimate.")
        self._posterior = Posterior(self._scoring, self._mode)

    def _fit(self) -> tuple[Scoring, Iterate]:
        """Fit buyers who see the schedule as the settings say, or else sharply."""
        scoring, mode = self._maximise(self.bins, 0.0)
        # Heaps that move with the tariff, as round sums of money do, would pass for a response.
        jitter = min(mode.objective.roughness, _MOST_JITTER)
        if jitter and self.bins.readings is None:
            self.bins = replace(self.bins, jitter=jitter)
            scoring, mode = self._maximise(self.bins, 0.0)
        flexible = self.bins.readings is None and self._settings.shape != "lognormal"
        if flexible and (share := self.bins.steady_zeros):
            # Every zero was taken for a corner. Steady ones may be vacant instead.
            other, vacant = self._maximise(self.bins, share)
            gain = other.evidence(vacant) - scoring.evidence(mode)
            if vacant.converged and (gain > _PRICE_OF_VACANCY * share or not mode.converged):
                return other, vacant
        return scoring, mode

    def _maximise(
        self, bins: Bins, vacant: float, near: Iterate | None = None, **changes: Any
    ) -> tuple[Scoring, Iterate]:
        settings = replace(self._settings, **changes)
        average, lognormal = settings.perceived_price == "average", settings.shape == "lognormal"
        scoring = Scoring(Model(bins, average, vacant, lognormal), settings)
        if self._only_bunching and settings.noise is None:
            scoring.bounds[1, LOG_NOISE] = np.log(_WIDEST_BUNCH)
        return scoring, scoring.fit(near)

    @property
    def tuning(self) -> dict[str, float]:  # type: ignore[override]
        centre = self._posterior.centre
        freedom = np.sum(self._posterior.covariance * self._mode.objective.information)
        return {
            "degrees_of_freedom": float(freedom),
            "noise": float(_unless_slight(np.exp(centre[LOG_NOISE]), 0.0)),
            "price_curvature": float(centre[CURVATURE]),
            "vacant_share": self._model.vacant,
            "blur": float(_unless_slight(centre[BLUR], 0.0)),
            "average_price_weight": float(centre[AVERAGE]),
            "jitter": self.bins.jitter,
        }

    def dimness(self, place: int) -> Array | None:
        """Return w or s at the ranks 5% and 95%; None if the settings fix it."""
        return self._dimness.interval(place)

    @cached_property
    def other_price_advantage(self) -> float:
        """What the log likelihood would gain by the perceived price that the settings rule out."""
        other = "marginal" if self._settings.perceived_price == "average" else "average"
        _, mode = self._maximise(self.bins, self._model.vacant, perceived_price=other)
        return mode.objective.log_likelihood - self._mode.objective.log_likelihood

    @property
    def response(self) -> tuple[float, float]:
        """b, the fall in demand from the lowest price to the highest, and its standard error."""
        return _response(self._mode, self._posterior)

    @cached_property
    def response_score(self) -> float:
        """b in standard errors. Where a steep v could hide b, the likelihood ratio says more."""
        response, error = self.response
        if abs(wald := response / error) > 3:
            return wald
        ratio = np.sqrt(max(self._lost_by_holding(RESPONSE, 0.0), 0))
        return float(np.sign(wald) * max(abs(wald), ratio * (ratio > 3)))

    @cached_property
    def evidence_of_noise(self) -> float:
        """Twice the log likelihood that is lost if purchases are taken as exact."""
        if np.exp(self._mode.parameters[LOG_NOISE]) < SLIGHT_SPREAD:
            return 0.0
        return self._lost_by_holding(LOG_NOISE, np.log(NO_NOISE))

    def _lost_by_holding(self, place: int, value: float) -> float:
        scoring, start = self._scoring, self._mode.parameters.copy()
        start[place] = value
        held = scoring.maximise(scoring.at(start, self._mode.penalty_weights), (place,), tune=True)
        return 2 * (self._mode.objective.log_likelihood - held.objective.log_likelihood)

    def response_within_regimes(self) -> tuple[float, float]:
        """Return `response` when each regime has its own shift, so that only shapes show it."""
        rows = [np.full(len(each.sample), float(j)) for j, each in enumerate(self._market.regimes)]
        market = self._market.with_shifter(Shifter("regime", tuple(range(len(rows)))), rows)
        bins = replace(self.bins, market=market)
        scoring, mode = self._maximise(bins, self._model.vacant, near=self._mode)
        return _response(mode, Posterior(scoring, mode))

    @cached_property
    def _misfit(self) -> Misfit:
        dim = [place for place in self._dimness.places if self._mode.parameters[place]]
        return Misfit(self._scoring.freeing(*dim), self._mode)

    def misfit(self) -> float:
        return self._misfit.statistic

    def draw_misfits(self, count: int, generator: np.random.Generator) -> Array:
        return self._misfit.draw(count, generator)

    def checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        return check_likelihood(self, self._market)

    def refit_checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        bunches = self._market.rises and self._settings.perceived_price != "average"
        if bunches and fit.periods and self.variation > ABSORBED:
            with suppress(Error):  # The refit only gives a second opinion.
                yield from check_trend(self)

    def estimate(self) -> Demand:
        return self._demand(self._posterior.centre[None], np.array([0.5]))

    def draw(self, count: int, generator: np.random.Generator) -> Demand:
        parameters = self._posterior.draw(count, generator)
        # Even ranks in a random order, so that a few draws give each reading its due.
        ranks = (generator.permutation(count) + 0.5) / count
        return self._demand(parameters + self._dimness.moves(ranks), ranks)

    def _demand(self, parameters: Array, blur_ranks: Array) -> Demand:
        """Put the model in money: divide s by its slope in the price, at the mean price."""
        model, cells = self._model, self._market.cells
        parameters = parameters.clip(*self._scoring.bounds)
        blur, at_jumps = parameters[:, [BLUR]], self._dimness.jump_blur(blur_ranks)
        blur, jump_blur = (
            _unless_slight(blur if x is None else x, SHARP) for x in (blur, at_jumps)
        )
        response = parameters[:, [RESPONSE]]
        sign = np.where(response < 0, -1.0, 1.0)
        prices = model.prices
        index = PriceIndex(prices.low, prices.high, prices.mean(), parameters[:, [CURVATURE]], sign)
        unit = index.money_per_unit / np.maximum(np.abs(response), 1e-9)
        lowest = ndtri(max(model.fewest_zeros, _LOWEST_RANK))
        levels = model.types(parameters)
        types, origin = (interpolate(x, SCORES, levels) for x in (_RANK_SCORES, np.array([lowest])))
        # In place, since over many draws a new array costs more than the arithmetic.
        types -= origin
        types *= unit
        origin, marginal_utility = unit * origin, model.disutility(parameters)
        marginal_utility *= -unit
        marginal_utility += index(np.array(prices.low)) + origin
        shifted = bool(cells.design.size)
        stretches = np.exp(parameters[:, model.stretches] @ cells.stretch.T)
        shifts = unit * (parameters[:, model.shifts] @ cells.design.T) + origin * (stretches - 1)
        return Demand(
            self.bins.scale,
            types,
            marginal_utility,
            sign * types if (sign < 0).any() else types,
            index=index,
            noise=_unless_slight(np.exp(parameters[:, [LOG_NOISE]]), NO_NOISE),
            shifts=shifts if shifted else None,
            stretches=stretches if shifted else None,
            side=self._market.side,
            perception=Perception(blur, parameters[:, [AVERAGE]], jump_blur),
            cap=self._market.cap,
            identified=self.bins.identified,
            lowest_rank=model.fewest_zeros,
            vacant=model.vacant,
            readings=self.bins.readings,
        )


def _unless_slight(spread: Array, none: float) -> Array:
    return np.where(spread > SLIGHT_SPREAD, spread, none)


def _response(mode: Iterate, posterior: Posterior) -> tuple[float, float]:
    return float(mode.parameters[RESPONSE]), float(np.sqrt(posterior.sandwich[RESPONSE, RESPONSE]))
