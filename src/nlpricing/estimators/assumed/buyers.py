"""Buyers who stand for one group's rows, and whose mean quantity has a given elasticity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.estimators.assumed.sizes import Sizes
from nlpricing.model.constant_elasticity import ConstantElasticity
from nlpricing.model.derived import rates_times
from nlpricing.model.schedule import Schedule

_NOISES = np.array([0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4])
"""The values of sigma, which are equally likely before the rows are seen."""
_SMALL_RISE, _MOST_TRIES = 1.01, 10
_MOST_STRETCH = 10.0
"""Those who can respond are given at most this many times the elasticity of all."""


@dataclass(frozen=True)
class BoughtToday:
    """Today's quantities under one schedule, in rising order, with the weight of each."""

    quantity: Array
    weights: Array
    schedule: Schedule


@dataclass(frozen=True)
class AssumedBuyers:
    """Each buys its plan times an error of its own, which stays the same under any schedule."""

    model: ConstantElasticity
    sizes: Array
    planned: Array
    quantity: Array
    cap: float | None

    def under(self, schedule: Schedule) -> "AssumedBuyers":
        planned = self.model.plans(schedule, self.sizes)
        return replace(self, planned=planned, quantity=self.quantity * (planned / self.planned))

    def times(self, factor: float) -> "AssumedBuyers":
        """Scale every taste. The plans follow in the next call of `under`."""
        return replace(self, sizes=self.sizes * factor)

    @property
    def bought(self) -> Array:
        return self.quantity if self.cap is None else np.minimum(self.quantity, self.cap)

    @property
    def worth(self) -> Array:
        """What the purchase is worth, up to a constant of the buyer."""
        errors = self.quantity / self.planned
        plans = self.planned * np.divide(
            self.bought, self.quantity, out=np.ones(len(errors)), where=errors > 0
        )
        return errors * self.model.worth(plans, self.sizes)


class Calibration:
    """Finds the buyers' own elasticity, which is larger than the mean's if some stop at limits."""

    def __init__(
        self, parts: Sequence[BoughtToday], rows: float, settings: Settings, cap: float | None
    ) -> None:
        self._parts, self._rows, self._settings, self._cap = parts, rows, settings, cap
        self._noises: dict[float, float] = {}
        buying = [(x, x.quantity > 0) for x in parts]
        self._sizes = [
            Sizes(x.quantity[own], x.weights[own], x.schedule) if own.any() else None
            for x, own in buying
        ]
        prices = np.concatenate([x.schedule.marginal(x.quantity[own]) for x, own in buying])
        paid = prices[prices > 0]
        self._model = ConstantElasticity(
            0.0,
            float(paid.min()) if len(paid) else 1.0,
            max(x.quantity[-1] for x in parts) or 1.0,
            settings.perceived_price == "average",
        )

    def noise(self, elasticity: float) -> float:
        """Return the posterior mean of sigma, of which the width of any bunch is the evidence."""
        if self._settings.noise is not None or not elasticity:
            return self._settings.noise or 0.0
        key = round(float(elasticity), 12)
        if key not in self._noises:
            self._noises[key] = self._noise(elasticity)
        return self._noises[key]

    def _noise(self, elasticity: float) -> float:
        weights = np.array([x.weights @ (x.quantity > 0) for x in self._parts])
        weights *= self._rows / sum(x.weights.sum() for x in self._parts)
        noise = float(_NOISES.mean())
        # The size of a bunch depends on the elasticity, which depends a little on sigma.
        for _ in range(2):
            model = self.buyers(elasticity, noise)[0][0].model
            fits = [[x.log_likelihood(model, s) if x else 0 for x in self._sizes] for s in _NOISES]
            noise = float(softmax(fits @ weights) @ _NOISES)
        return noise

    def buyers(self, elasticity: float, noise: float) -> tuple[list[AssumedBuyers], float]:
        """Return each part's buyers, and the elasticity of their mean, which may fall short."""
        if not elasticity:
            return self._with(0.0, noise), 0.0
        # Both are shares of the elasticity. Where rates fall, the mean's rises and then falls with
        # the buyers' own, so the search comes from below.
        below, above, own, tried = (0.0, 0.0), None, 0.4, []
        for _ in range(_MOST_TRIES):
            buyers = self._with(own * elasticity, noise)
            tried.append((reached := self._elasticity_of(buyers) / elasticity, buyers))
            if abs(reached - 1) < 1e-3 or (own == _MOST_STRETCH and reached < 1):
                break
            other = below if above is None or reached > 1 else above
            below, above = ((own, reached), above) if reached < 1 else (below, (own, reached))
            slope = (reached - other[1]) / (own - other[0] or 1)
            step = (1 - reached) / slope if slope > 0 else np.inf
            own = min(own + step, 1.6 * own, _MOST_STRETCH)
        reached, buyers = min(tried, key=lambda pair: abs(pair[0] - 1))
        return buyers, reached * elasticity

    def _with(self, elasticity: float, noise: float) -> list[AssumedBuyers]:
        model, buyers = replace(self._model, elasticity=elasticity), []
        for part, fitted in zip(self._parts, self._sizes, strict=True):
            sizes = np.where(part.quantity > 0, part.quantity, model.largest)
            if elasticity and fitted:
                sizes[part.quantity > 0] = fitted.of_buyers(model, noise)
            planned = model.plans(part.schedule, sizes)
            buyers.append(AssumedBuyers(model, sizes, planned, part.quantity, self._cap))
        return buyers

    @cached_property
    def _dearer(self) -> list[Schedule]:
        return [rates_times(part.schedule, _SMALL_RISE) for part in self._parts]

    def _elasticity_of(self, buyers: Sequence[AssumedBuyers]) -> float:
        each = zip(self._parts, buyers, self._dearer, strict=True)
        before, after = np.sum(
            [(x.weights @ y.bought, x.weights @ y.under(dearer).bought) for x, y, dearer in each], 0
        )
        return float(np.log(after / before) / np.log(_SMALL_RISE)) if before else 0.0
