"""The one rule that gives every verdict: a claim is a few checks, each a measure with a bound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array

STANDARD_ERRORS = 3
_RESAMPLES = 200

_EXCESS: dict[str, Callable[[float], float]] = {
    "at most": lambda gap: gap,
    "below": lambda gap: gap,
    "at least": lambda gap: -gap,
    "above": lambda gap: -gap,
    "equal to": abs,
}
_STRICT = ("below", "above")


@dataclass(frozen=True)
class Check:
    """What a claim implies for one measure in one case. An exact measure has no error."""

    case: str
    measured: str
    measure: float
    mc_se: float
    relation: str
    """A key of _EXCESS."""
    bound: float

    @property
    def miss(self) -> float:
        """How far the measure lies on the wrong side of the bound, in Monte Carlo errors."""
        excess = _EXCESS[self.relation](self.measure - self.bound)
        return excess / max(self.mc_se, 1e-9) if np.isfinite(excess + self.mc_se) else np.inf

    @property
    def met(self) -> bool:
        """A strict inequality must be shown. Any other relation must only not be refuted."""
        return bool(self.miss <= STANDARD_ERRORS * (-1 if self.relation in _STRICT else 1))


def verdict(checks: Sequence[Check]) -> str:
    met = sum(check.met for check in checks)
    return "fails" if not met else "holds" if met == len(checks) else "partly"


def with_error(statistic: Callable[..., float], *samples: Array) -> tuple[float, float]:
    """Return a statistic of independent sets of replications, and its bootstrap standard error."""
    if min(map(len, samples), default=0) < 2:
        return np.nan, np.nan
    generator = np.random.default_rng(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        again = [
            statistic(*(rows[generator.integers(len(rows), size=len(rows))] for rows in samples))
            for _ in range(_RESAMPLES)
        ]
        finite = np.compress(np.isfinite(again), again)
        return float(statistic(*samples)), float(finite.std()) if len(finite) else np.nan


def power_law(x: Sequence[float] | Array, y: Sequence[float] | Array) -> float:
    """Return the slope of log y on log x."""
    centred = np.log(x) - np.log(x).mean()
    return float(centred @ np.log(y) / (centred @ centred)) if centred.any() else np.nan
