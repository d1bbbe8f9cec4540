"""One replication on a random market: estimate as a user would, and score against the truth."""

import math
import warnings
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.errors import Error, ModelWarning
from nlpricing.common.settings import Settings
from nlpricing.estimators.table import ESTIMATORS
from nlpricing.fit import Fit, analysis_of, estimate
from nlpricing.replication.simulation.market_bands import score_bands
from nlpricing.replication.simulation.random_markets import Market, random_market
from nlpricing.replication.simulation.regression import log_log_counterfactual
from nlpricing.replication.simulation.studies import REGRESSION, Recipe, Study
from nlpricing.replication.simulation.tariff_design import score_design
from nlpricing.replication.simulation.true_buyers import Outcomes

PREDICTED = ("quantity", "revenue")
FAR_OFF = 0.25
"""The error, as a share of the true change, of which a verdict ought to warn."""

_market = lru_cache(maxsize=1)(random_market)


def replicate_market(study: Study, kind: str, n: int, index: int) -> list[dict[str, Any]]:
    """Return one row for each estimator. A failure is recorded with its cause, never redrawn."""
    number, sample = divmod(index, study.samples)
    market = _market(kind, number, study.seed)
    trial, rows = _Trial(study, market, market.sample(n, sample), seed=index), []
    for recipe in study.designs[kind]:
        row: dict[str, Any] = {"design": kind, "n": n, "index": index, "estimator": recipe.name}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModelWarning)
                scores = trial.score(recipe)
            if broken := [name for name, value in scores.items() if not math.isfinite(value)]:
                raise ArithmeticError(f"{broken[0]} is not finite")
            rows.append(row | {"failure": ""} | scores)
        except (Error, ArithmeticError, np.linalg.LinAlgError) as error:
            rows.append(row | {"failure": f"{type(error).__name__}: {error}"})
    return rows


class _Trial:
    """One sample of a market. The fit of "auto" also stands for the method that it chose."""

    def __init__(self, study: Study, market: Market, bills: pd.DataFrame, seed: int) -> None:
        self.study, self.market, self.bills, self.seed = study, market, bills, seed
        self._fits: dict[tuple[str, Settings, str | None], Fit] = {}
        self._truth = market.truth()
        self._predicted = cache(lambda fit: fit.counterfactual(market.proposal, level=study.level))

    def score(self, recipe: Recipe) -> dict[str, float]:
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
            return score_design(market, fit)
        predicted = self._predicted(fit)
        if self.study.task == "bands":
            changes = self._against_truth(predicted, Outcomes._fields)
            return score_bands(market, self.bills, fit, level) | changes
        scores = self._against_truth(predicted)
        scores["models_noise"] = float(analysis_of(fit).can.noise)
        if recipe.name in self.study.verdicts:
            label, far_off = fit.verdict().label, abs(scores["quantity_error"]) > FAR_OFF
            scores["warned"] = float(label != "consistent")
            scores["contradicted"] = float(label == "contradicted")
            scores["far_off"] = float(far_off)
            scores["far_off_unwarned"] = float(far_off and label == "consistent")
        return scores

    def _fit(self, recipe: Recipe) -> Fit:
        if (known := self._fits.get((recipe.method, recipe.settings, recipe.tau))) is not None:
            return known
        arguments = self.market.arguments
        if recipe.tau:
            arguments["tau"] = recipe.tau
        if recipe.method in ESTIMATORS and not ESTIMATORS[recipe.method].can.shifters:
            arguments.pop("shifters", None)
        fit = estimate(
            self.bills,
            **arguments,
            method=recipe.method,
            settings=recipe.settings,
            draws=self.study.draws,
            seed=self.seed,
        )
        self._fits[analysis_of(fit).request.method, recipe.settings, recipe.tau] = fit
        return fit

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
