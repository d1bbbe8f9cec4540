"""How dimly buyers see the schedule: the weight w of the average price, and the blur s.

Each is zero unless the data speak against that, so its prior has a mass at zero. The two are weakly
identified and bounded, so they are drawn from their profiles, and the other parameters follow.
"""

from dataclasses import dataclass

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.estimators.likelihood.model import AVERAGE, BLUR
from nlpricing.estimators.likelihood.priors import CHANCE_OF_ZERO, DENSITY_AT_ZERO
from nlpricing.estimators.likelihood.profile import Profile, trace
from nlpricing.estimators.likelihood.scoring import Iterate, Scoring

_FIRST_BLUR = 0.1
"""At a blur of zero the likelihood is level, so a search cannot start there."""
_MIDDLE = np.linspace(0.35, 0.65, 31)
"""The ranks over which an estimate averages. A bare median would leap off zero."""


@dataclass(frozen=True)
class _Marginal:
    """A parameter's posterior: a mass at zero, and otherwise its profile."""

    profile: Profile
    mode: Array
    at_zero: float

    @classmethod
    def around(cls, scoring: Scoring, mode: Iterate, place: int) -> "_Marginal":
        profile, chance = trace(scoring, mode, place), CHANCE_OF_ZERO[place]
        reaches_zero = mode.parameters[place] + profile.moves[0, place] < 1e-6
        # Savage and Dickey: the Bayes factor is the posterior density at zero over the prior's.
        odds = reaches_zero * profile.first_density / DENSITY_AT_ZERO[place] * chance / (1 - chance)
        return cls(profile, mode.parameters, odds / (1 + odds))

    def at(self, ranks: Array) -> Array:
        return self.mode + self.profile.at((ranks - self.at_zero) / (1 - self.at_zero))

    @property
    def centre(self) -> Array:
        return self.at(_MIDDLE).mean(axis=0)


class Dimness:
    """From the fit of buyers who see sharply, it finds `fit`, which holds w and s at estimates."""

    def __init__(self, scoring: Scoring, sharp: Iterate, settings: Settings) -> None:
        places = [AVERAGE, BLUR] if settings.perceived_price is None else []
        if settings.noise == 0:
            places = places[:1]  # An exact buyer has no doubt about the quantity.
        self._jumps_seen = any(scoring.model.bins.market.jumps)
        self._marginals: dict[int, _Marginal] = {}
        self.fit = sharp
        for number, place in enumerate(places):
            freer = scoring.freeing(*places[number:])
            start = self.fit.parameters.copy()
            if number == 0:
                start[BLUR] = _FIRST_BLUR * (BLUR in places)
                mode = freer.maximise(freer.at(start, sharp.penalty_weights), tune=True)
                if not mode.converged or freer.log_posterior(mode) < freer.log_posterior(sharp):
                    mode = sharp
            else:
                mode = self.fit
            self._marginals[place] = marginal = _Marginal.around(freer, mode, place)
            centre = marginal.centre
            centre[place] *= centre[place] > 1e-6
            self.fit = freer.maximise(freer.at(centre, mode.penalty_weights), (place,), tune=True)

    def interval(self, place: int) -> Array | None:
        """Return w or s at the ranks 5% and 95%; None if the settings fix it."""
        if place not in self._marginals:
            return None
        return self._marginals[place].at(np.array([0.05, 0.95]))[:, place].clip(0)

    def moves(self, ranks: Array) -> Array:
        """Return how all parameters leave `fit`, given a column of ranks for w and one for s."""
        pairs = zip(self._marginals.values(), ranks.T, strict=False)
        return sum((each.at(rank) - each.centre for each, rank in pairs), np.zeros(1))

    def jump_blur(self, ranks: Array) -> Array | None:
        """Return s without its mass at zero, if no tariff showed how buyers see a jump.

        To plan on a kink as if exact costs a buyer little. At a jump it would lose half of them
        the whole amount.
        """
        if self._jumps_seen or BLUR not in self._marginals:
            return None
        blur = self._marginals[BLUR]
        return blur.mode[BLUR] + blur.profile.at(ranks)[:, [BLUR]]
