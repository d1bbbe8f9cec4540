"""One sample of a random market: estimate as a user would, and score against the truth."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import pandas as pd

from nlpricing.common.settings import Settings
from nlpricing.diagnostics.review import Review
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.estimators.table import ESTIMATORS
from nlpricing.policy.counterfactual import OUTCOMES, predict
from nlpricing.prepare import prepare
from nlpricing.replication.simulation.estimates import estimated
from nlpricing.replication.simulation.market_bands import score_bands
from nlpricing.replication.simulation.random_markets import random_market
from nlpricing.replication.simulation.regression import log_log_counterfactual
from nlpricing.replication.simulation.study import REGRESSION, Recipe, Study
from nlpricing.replication.simulation.tariff_design import score_design
from nlpricing.replication.simulation.true_buyers import Outcomes
from nlpricing.samples.split import Columns

PREDICTED = ("quantity", "revenue")
FAR_OFF = 0.25
"""The error, as a share of the true change, of which a verdict ought to warn."""

_market = lru_cache(maxsize=1)(random_market)


class MarketSample:
    """One sample of a market. The fit of "auto" also stands for the method that it chose."""

    def __init__(self, study: Study, kind: str, n: int, index: int) -> None:
        number, sample = divmod(index, study.samples)
        self.study, self.market, self.seed = study, _market(kind, number, study.seed), index
        self.bills = self.market.sample(n, sample)
        self._fits: dict[tuple[str, Settings, str | None], Analysis] = {}
        self._truth = self.market.truth()

    def scores(self, recipe: Recipe) -> Iterator[dict[str, float]]:
        """Yield an estimator's scores, all in one step."""
        yield self._score(recipe)

    def _score(self, recipe: Recipe) -> dict[str, float]:
        market, level = self.market, self.study.level
        if recipe.method == REGRESSION:
            shifters = market.arguments.get("shifters", [])
            return self._against_truth(
                log_log_counterfactual(
                    self.bills, market.schedules, market.proposal, shifters, level
                )
            )
        fit = self._fit(recipe)
        if self.study.task == "tariff_design":
            return score_design(market, fit, level)
        predicted = self._changes(fit, "confidence")
        if self.study.task == "bands":
            changes = self._against_truth(predicted, Outcomes._fields)
            return score_bands(market, self.bills, fit, level) | changes
        scores = self._against_truth(predicted)
        wider = self._against_truth(self._changes(fit, "prediction"))
        for name, score in product(PREDICTED, ("width", "covered")):
            scores[f"{name}_prediction_{score}"] = wider[f"{name}_{score}"]
        if recipe.name in self.study.verdicts:
            label = Review(fit).verdict(None, fit.regime_index(None)).label
            far_off = abs(scores["quantity_error"]) > FAR_OFF
            scores["warned"] = float(label != "consistent")
            scores["contradicted"] = float(label == "contradicted")
            scores["far_off"] = float(far_off)
            scores["far_off_unwarned"] = float(far_off and label == "consistent")
        return scores

    def _fit(self, recipe: Recipe) -> Analysis:
        if (known := self._fits.get((recipe.method, recipe.settings, recipe.tau))) is not None:
            return known
        names = self.market.arguments
        prices, role = names.pop("prices"), names.pop("role", "buyer")
        if recipe.method in ESTIMATORS and not ESTIMATORS[recipe.method].can.shifters:
            names.pop("shifters", None)
        request = prepare(
            self.bills,
            Columns(**names),
            prices,
            method=recipe.method,
            tau=recipe.tau or 1.0,
            draws=self.study.draws,
            seed=self.seed,
            settings=recipe.settings,
            role=role,
        )
        fit = estimated(request)
        self._fits[fit.request.method, recipe.settings, recipe.tau] = fit
        return fit

    def _changes(self, fit: Analysis, interval: IntervalKind) -> pd.DataFrame:
        prediction = predict(fit, self.market.proposal, [0], fit.regime_index(None), interval)
        changes = prediction.changes(self.study.level)
        return pd.DataFrame(changes._asdict(), index=OUTCOMES)

    def _against_truth(
        self, predicted: pd.DataFrame, names: Sequence[str] = PREDICTED
    ) -> dict[str, float]:
        """Errors and widths are shares of the true change, so an error above zero overstates it."""
        scores, truth = {}, self._truth
        for name in names:
            point, lower, upper = (predicted[key][name] for key in ("estimate", "lower", "upper"))
            scores[f"{name}_error"] = point / truth[name] - 1
            scores[f"{name}_width"] = (upper - lower) / abs(truth[name])
            scores[f"{name}_covered"] = float(lower <= truth[name] <= upper)
        return scores
