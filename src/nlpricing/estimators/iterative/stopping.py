"""Choose the number of iterations from the data, by the estimated risk of each."""

from dataclasses import replace

import numpy as np

from nlpricing.common.settings import Settings
from nlpricing.estimators.iterative.estimator import Iterative
from nlpricing.estimators.market import Market
from nlpricing.estimators.sieve.estimator import Sieve
from nlpricing.model.scale import RANKS
from nlpricing.samples.binning import Distribution

_DRAWS = 64


def choose_iterations(market: Market, settings: Settings) -> int:
    """Return the N whose resampled estimates have the least largest distance from a pilot.

    The pilot is halfway between the full sum and the sieve. The full sum alone would always vouch
    for its own last terms, which are the noisiest.
    """
    iterative = Iterative(market, replace(settings, iterations="paper"))
    pilots = (iterative.estimate(), Sieve(market, settings).estimate())
    pilot = np.mean([curves.type_quantile for curves in pilots], axis=0)
    generator = np.random.default_rng(0)
    resampled = replace(market, regimes=[_resample(each, generator) for each in market.regimes])
    scored = (RANKS >= 0.01) & (RANKS <= 0.99)
    risks = np.array(
        [np.abs(sums - pilot)[:, scored].max(axis=1).mean() for sums in iterative.path(resampled)]
    )
    return int(np.argmax(risks <= 1.001 * risks.min()))


def _resample(regime: Distribution, generator: np.random.Generator) -> Distribution:
    """Add normal noise with the covariance of sampled masses, which costs nothing per row."""
    mass = np.maximum(regime.mass, 0)
    noise = generator.standard_normal((_DRAWS, regime.cells + 1)) * np.sqrt(mass / regime.size)
    return replace(regime, mass=mass + noise - mass * noise.sum(axis=1, keepdims=True))
