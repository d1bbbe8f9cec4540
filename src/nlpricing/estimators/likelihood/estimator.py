"""The likelihood estimator: the paper's model with noise, zeros, shifters and a price index."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from nlpricing.common.arrays import Array, interpolate
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.errors import Error
from nlpricing.common.settings import Settings
from nlpricing.estimators.interface import Approximated, Capabilities, GroupFit
from nlpricing.estimators.likelihood.bins import bins_of
from nlpricing.estimators.likelihood.checks import check_likelihood, check_trend
from nlpricing.estimators.likelihood.misfit import Misfit
from nlpricing.estimators.likelihood.model import (
    CURVATURE,
    LOG_NOISE,
    RESPONSE,
    SCORES,
    SHIFTS,
    Model,
)
from nlpricing.estimators.likelihood.posterior import Posterior
from nlpricing.estimators.likelihood.scoring import NO_NOISE, Iterate, Scoring
from nlpricing.estimators.market import Market
from nlpricing.estimators.variation import ABSORBED, price_variation
from nlpricing.model.demand import Demand
from nlpricing.model.index import PriceIndex
from nlpricing.model.scale import RANKS
from nlpricing.samples.sample import Shifter

_RANK_SCORES = ndtri(RANKS.clip(1e-5, 1 - 1e-5))
_SLIGHT_NOISE = 0.01
"""The bins cannot tell less noise than this from none."""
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
        blocks=True,
        noise=True,
        zeros=True,
        shifters=True,
        top_code=True,
        sellers=True,
        tests_two_regimes=True,
        smooths_utility=True,
    )
    slope_bandwidth = 0.0

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market, self._settings = market, settings
        self._lognormal = settings.shape == "lognormal"
        self.variation = price_variation(market)
        self.bins = bins_of(market)
        self._fits: dict[bool, tuple[Scoring, Iterate]] = {}
        average = settings.perceived_price == "average"
        if settings.perceived_price is None:
            average = (self.average_price_advantage or 0) > 0
        self.average_price = average
        self._scoring, self._mode = self._fit(average)
        self._model = self._scoring.model
        if not self._mode.converged:
            raise NOT_CONVERGED.error("The likelihood did not converge, so there is no estimate.")
        self._posterior = Posterior(self._scoring, self._mode)

    def _fit(self, average: bool) -> tuple[Scoring, Iterate]:
        """Fit with every zero as a corner, and with steady zeros as vacant, and keep the better."""
        if average not in self._fits:
            self._fits[average] = corner, top = self._maximise(average, 0.0)
            flexible = self.bins.readings is None and not self._lognormal
            if flexible and (share := self.bins.steady_zeros):
                scoring, mode = self._maximise(average, share)
                gain = scoring.evidence(mode) - corner.evidence(top)
                if mode.converged and (gain > _PRICE_OF_VACANCY * share or not top.converged):
                    self._fits[average] = scoring, mode
        return self._fits[average]

    def _maximise(self, average: bool, vacant: float) -> tuple[Scoring, Iterate]:
        scoring = Scoring(Model(self.bins, average, vacant, self._lognormal), self._settings)
        return scoring, scoring.fit()

    @property
    def tuning(self) -> dict[str, float]:  # type: ignore[override]
        centre, scoring = self._posterior.centre, self._scoring
        freedom = np.sum(self._posterior.covariance * scoring.information(self._mode))
        noise = float(np.exp(centre[LOG_NOISE]))
        return {
            "degrees_of_freedom": float(freedom),
            "noise": noise * (noise > 2 * NO_NOISE),
            "price_curvature": float(centre[CURVATURE]),
            "vacant_share": self._model.vacant,
        }

    @cached_property
    def average_price_advantage(self) -> float | None:
        """The log likelihood with average prices less that with marginal ones; None if flat."""
        if self._market.flat:
            return None
        (_, marginal), (_, average) = self._fit(False), self._fit(True)
        return average.log_likelihood - marginal.log_likelihood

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
        if np.exp(self._mode.parameters[LOG_NOISE]) < _SLIGHT_NOISE:
            return 0.0
        return self._lost_by_holding(LOG_NOISE, np.log(NO_NOISE))

    @property
    def evidence_of_curvature(self) -> float:
        """The same for r = 0. Wald's statistic would count the prior as evidence."""
        variance = self._posterior.sandwich[CURVATURE, CURVATURE]
        wald = float(self._mode.parameters[CURVATURE] ** 2 / variance) if variance else 0.0
        return wald if wald < 4 else min(wald, self._lost_by_holding(CURVATURE, 0.0))

    def _lost_by_holding(self, place: int, value: float) -> float:
        scoring, start = self._scoring, self._mode.parameters.copy()
        start[place] = value
        held = scoring.maximise(scoring.at(start, self._mode.penalty_weights), (place,), tune=True)
        return 2 * (self._mode.log_likelihood - held.log_likelihood)

    @property
    def dispersion(self) -> float:
        """Pearson's statistic per bin and cell, which is near one or less where the model fits."""
        counts = self.bins.counts
        expected = counts.sum(axis=1, keepdims=True) * self._mode.probabilities.values
        return float(np.mean((counts - expected) ** 2 / expected))

    def response_within_regimes(self) -> tuple[float, float]:
        """Return `response` when each regime has its own shift, so that only shapes show it."""
        regimes = []
        for place, regime in enumerate(self._market.regimes):
            own = [] if regime.sample.shifters is None else [regime.sample.shifters]
            values = np.column_stack([*own, np.full(len(regime.sample), float(place))])
            regimes.append(replace(regime, sample=replace(regime.sample, shifters=values)))
        shifters = (*self._market.shifters, Shifter("regime", tuple(range(len(regimes)))))
        bins = replace(self.bins, market=replace(self._market, regimes=regimes, shifters=shifters))
        scoring = Scoring(
            Model(bins, self.average_price, self._model.vacant, self._lognormal), self._settings
        )
        mode = scoring.fit(near=self._mode)
        return _response(mode, Posterior(scoring, mode))

    @cached_property
    def _misfit(self) -> Misfit:
        return Misfit(self._scoring, self._mode, self._posterior.covariance)

    def misfit(self) -> float:
        return self._misfit.statistic

    def draw_misfits(self, count: int, generator: np.random.Generator) -> Array:
        return self._misfit.draw(count, generator)

    def checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        return check_likelihood(self, self._market)

    def refit_checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        bunches = self._market.rises and self._settings.perceived_price == "marginal"
        if bunches and fit.periods and self.variation > ABSORBED:
            with suppress(Error):  # The refit only gives a second opinion.
                yield from check_trend(self)

    def estimate(self) -> Demand:
        return self._demand(self._posterior.centre[None])

    def draw(self, count: int, generator: np.random.Generator) -> Demand:
        return self._demand(self._posterior.draw(count, generator))

    def _demand(self, parameters: Array) -> Demand:
        """Put the model in money: divide s by its slope in the price, at the mean price."""
        model, cells = self._model, self._market.cells
        response = parameters[:, [RESPONSE]]
        sign = np.where(response < 0, -1.0, 1.0)
        index = PriceIndex(
            model.low, model.high, model.mean_price(), parameters[:, [CURVATURE]], sign
        )
        unit = index.money_per_unit / np.maximum(np.abs(response), 1e-9)
        lowest = ndtri(max(model.fewest_zeros, _LOWEST_RANK))
        scores = interpolate(np.append(_RANK_SCORES, lowest), SCORES, model.types(parameters))
        types, origin = unit * (scores[:, :-1] - scores[:, -1:]), unit * scores[:, -1:]
        marginal_utility = index(np.array(model.low)) - unit * model.disutility(parameters) + origin
        shifted = bool(cells.design.size)
        return Demand(
            self.bins.scale,
            types,
            marginal_utility,
            sign * types,
            index=index,
            noise=np.exp(parameters[:, [LOG_NOISE]]),
            shifts=unit * (parameters[:, SHIFTS] @ cells.design.T) if shifted else None,
            mix=cells.mix if shifted else None,
            side=self._market.side,
            average_price=model.average,
            identified=self.bins.identified,
            lowest_rank=model.fewest_zeros,
            vacant=model.vacant,
            readings=self.bins.readings,
        )


def _response(mode: Iterate, posterior: Posterior) -> tuple[float, float]:
    return float(mode.parameters[RESPONSE]), float(np.sqrt(posterior.sandwich[RESPONSE, RESPONSE]))
