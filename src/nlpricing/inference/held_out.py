"""A regime that was left out of a fit: its actual change, and what the fit predicts of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, get_args

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.mixture import Part
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.model.population import Population
from nlpricing.model.rank_shift import shifted
from nlpricing.model.schedule import Schedule

_DRAWS = 199
"""A refit's draws. They give its standard error to within a twentieth."""


@dataclass(frozen=True)
class HeldOut:
    """The change from regime `start` to the left-out `regime`. A `note` says why it is no test."""

    regime: int
    start: int | None
    """None in a fold, where the change is from the mean of the regimes that were kept."""
    actual: float = np.nan
    actual_error: float = np.nan
    estimate: float = np.nan
    draws: Array = field(default_factory=lambda: np.full(_DRAWS, np.nan))
    note: str = ""

    @property
    def z(self) -> float:
        """The miss in standard errors, with the two errors taken as independent.

        An extrapolation's interval is lopsided, so its error is read from the half of the 90%
        interval that faces the actual change.
        """
        miss = self.estimate - self.actual
        spread = (np.quantile(self.draws, 0.05 if miss > 0 else 0.95) - self.estimate) / 1.645
        return float(miss / max(np.hypot(spread, self.actual_error), 1e-300))


ByInterval: TypeAlias = dict[IntervalKind, HeldOut]
"""One left-out regime under each kind of interval, since both come from one refit."""


def untested(seen: HeldOut, note: str) -> ByInterval:
    return dict.fromkeys(get_args(IntervalKind), replace(seen, note=note))


def tested(seen: HeldOut, change: Array) -> ByInterval:
    """Add a predicted change, which is the difference of two of a `Refit`'s means."""
    draws = np.split(change[1:], len(get_args(IntervalKind)))
    pairs = zip(get_args(IntervalKind), draws, strict=True)
    return {kind: replace(seen, estimate=float(change[0]), draws=own) for kind, own in pairs}


class Refit:
    """One group's fit to the other regimes, with draws."""

    def __init__(self, analysis: Analysis, group: int, seed: int) -> None:
        self._top_code, drawn = analysis.request.top_code, analysis.draw(_DRAWS, seed)
        by_kind = [analysis.correction(group, drawn, kind) for kind in get_args(IntervalKind)]
        self._last: dict[int, tuple[Part, Population]] = {}
        self._fits = (
            (analysis.point.demands[group], [analysis.correction(group)]),
            (drawn.demands[group], by_kind),
        )

    def mean(
        self, parts: Sequence[Part], tariff: Schedule, tau: float, drawn: bool = True
    ) -> Array:
        """Return the mean quantity: the estimate, and then its draws for each kind of interval."""
        means = [self._mean(part, part.schedule(tariff), tau, drawn) for part in parts]
        return np.asarray([part.share for part in parts] @ np.array(means))

    def _mean(self, part: Part, schedule: Schedule, tau: float, drawn: bool) -> Array:
        means = []
        for place, (demand, corrections) in enumerate(self._fits[: 1 + drawn]):
            # A change is the difference of two means over the same buyers.
            if (last := self._last.get(place)) is None or last[0] is not part:
                last = self._last[place] = part, part.population(demand, np.ones((1, 1)), 20)
            buyers = last[1]
            buyers.tau = np.array([[tau]])
            plain = buyers.recorded(schedule, self._top_code)
            for correction in corrections:
                recorded = plain
                if correction is not None:
                    error = part.size * correction(schedule, tau)
                    [recorded] = shifted(buyers, error, plain, plain)
                means.append(buyers.mean(recorded))
        return np.concatenate(means)
