"""Every synthetic design. To add one, define it here and list it in a study in config.yaml."""

from dataclasses import replace

import numpy as np
from scipy.special import betainc

from nlpricing.model.blocks import Blocks
from nlpricing.model.schedules import Polynomial, Smooth
from nlpricing.replication.simulation.design import Design

_DESIGN_1 = Design(
    title="Design 1",
    marginal_utility=lambda q, x: 2 - 2 * q,
    type_quantile=lambda rank, x: rank ** (2 / 3),
    schedules=(Polynomial([1, -1 / 2, 1 / 6]), Polynomial([2, -1 / 2])),
    tau={1: 2.0},
    proposal=Polynomial([2.1, -0.525]),
)


def _crossing(shape: int, title: str) -> Design:
    first = Smooth(lambda q: 1 - betainc(shape, shape, np.minimum(q, 1)) / 2)
    return replace(_DESIGN_1, title=title, schedules=(first, _DESIGN_1.schedules[1]))


def _beside_design_1(coefficients: list[float], title: str) -> Design:
    schedules = (Polynomial(coefficients), _DESIGN_1.schedules[1])
    return replace(_DESIGN_1, title=title, schedules=schedules, tau={})


_COVARIATES = Design(
    title="Covariates",
    marginal_utility=lambda q, x: 2 - q - q ** (1 + x),
    type_quantile=lambda rank, x: rank ** ((2 + x) / 3),
    schedules=(Polynomial([2, -1 / 2, 0]), Polynomial([2, 0, -1 / 3])),
    group_shares=((1 / 3, 1 / 3, 1 / 3), (5 / 12, 1 / 3, 1 / 4)),
    shock=(0.05, 0.0),
)

_CURVED = Design(
    title="Curved",
    marginal_utility=lambda q, x: 2 * np.exp(-2 * q),
    type_quantile=lambda rank, x: rank,
    schedules=(Polynomial([2, -0.6, 0.4 / 3]), Polynomial([2, 0.1])),
    largest=2.0,
    proposal=Polynomial([2.1, 0.105]),
)

_THREE_REGIMES = replace(
    _CURVED,
    title="Three regimes",
    schedules=(_CURVED.schedules[0], Polynomial([2, -0.25]), _CURVED.schedules[1]),
)

DESIGNS = {
    # The paper's.
    "design1": _DESIGN_1,
    "design2": _crossing(5, title="Design 2"),
    "covariates": _COVARIATES,
    # What the paper's designs were meant to show: a crossing without a hole, and endogeneity.
    "regular_crossing": _crossing(3, title="Regular crossing"),
    "endogenous": replace(_COVARIATES, title="Endogenous", shock=(0.05, -0.6)),
    # For the test of dominance: regime 1 buys just what regime 2 does, or about 5% less.
    "equal_prices": _beside_design_1([2, -1 / 2], "Equal distributions"),
    "close_prices": _beside_design_1([2, -0.95 / 2], "Close distributions"),
    # Beyond the paper.
    "curved": _CURVED,
    "wavy": Design(
        title="Wavy",
        marginal_utility=lambda q, x: 2 - q - 0.12 * np.sin(2 * np.pi * q) - q**3,
        type_quantile=lambda rank, x: (rank + rank**2) / 2,
        schedules=(Polynomial([2, -0.4]), Polynomial([2])),
        largest=2.0,
        proposal=Polynomial([2.1]),
    ),
    "three_regimes": _THREE_REGIMES,
    "taste_shift": replace(_THREE_REGIMES, title="Taste shift", taste={2: 1.05}),
    "blocks": Design(
        title="Blocks",
        marginal_utility=lambda q, x: 6 - 1.6 * np.log1p(q / 4),
        type_quantile=lambda rank, x: 3 * rank**0.8,
        schedules=(Blocks([12, 30], [4.0, 4.5, 5.2], fixed=5), Blocks([20], [4.8, 4.3], fixed=8)),
        largest=200.0,
        proposal=Blocks([15], [4.4, 4.7], fixed=8),
    ),
    "skewed": Design(
        title="Skewed",
        marginal_utility=lambda q, x: 0.9 - 0.08 * np.log1p(q),
        type_quantile=lambda rank, x: 0.25 * rank + 0.3 * rank**3,
        schedules=(Polynomial([0.5]), Smooth(lambda q: 0.62 - 0.012 * np.log1p(q))),
        largest=1e6,
        proposal=Polynomial([0.53]),
    ),
    "continuous_covariate": Design(
        title="Continuous covariate",
        marginal_utility=lambda q, x: 2 - q - q ** (1 + 2 * x),
        type_quantile=lambda rank, x: rank ** ((2 + 2 * x) / 3),
        schedules=_COVARIATES.schedules,
        continuous=True,
    ),
}


def design_named(name: str) -> Design:
    return DESIGNS[name]
