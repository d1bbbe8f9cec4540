"""The bias and the variance of the orbit sum, as functions of its number of iterations N."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.replication.claims.orbits import SCORED, Orbits
from nlpricing.replication.claims.rules import Check, power_law, with_error
from nlpricing.replication.claims.scores import Series, complete, scores, with_bars
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.scores import POINTWISE

MIDDLE, LAST = 10, 20
_LIMIT_DRAWS = 2000
ORBITS = {name: Orbits(DESIGNS[name], LAST) for name in ("design1", "curved")}
"""In Design 1 the orbits leave a fixed point at rank one. The curved design has none there."""
_RANGES = {"ranks 1% to 99%": SCORED, "all ranks": slice(None)}


@cache
def limit_errors(design: str, seed: int) -> Array:
    return ORBITS[design].limit_errors(_LIMIT_DRAWS, np.random.default_rng(seed))


def _estimated(results: Results, name: str, design: str) -> tuple[Array, Array]:
    """Return each N of a study, and the errors at its largest size by replication, N and rank."""
    study = results.studies[name]
    recipes = study.designs.get(design, ())
    counts = [recipe.settings.iterations for recipe in recipes]
    fixed = [place for place, count in enumerate(counts) if not isinstance(count, str)]
    if not fixed:
        return np.empty(0), np.empty((0, 0, 0))
    names = [f"type_quantile_error@{percent}" for percent in POINTWISE]
    errors = scores(results, name, design, max(study.sizes), names)[:, fixed]
    return np.array([counts[place] for place in fixed]), complete(errors)


def _largest_bias(errors: Array) -> float:
    return float(np.abs(errors.mean(axis=0)).max())


def _largest_spread(errors: Array) -> float:
    return float(errors.std(axis=0, ddof=1).max())


def _growth(counts: Array, errors: Array) -> tuple[float, float]:
    """Return the power of N + 1 at which the largest standard deviation grows."""

    def power(rows: Array) -> float:
        return power_law(counts + 1, rows.std(axis=0, ddof=1).max(axis=1))

    return with_error(power, errors)


def bias(results: Results) -> Iterator[Check]:
    measured = f"Factor by which the largest bias shrinks in an iteration, up to N = {MIDDLE}"
    for orbits in ORBITS.values():
        for words, ranks in _RANGES.items():
            largest = orbits.bias()[:, ranks].max(axis=1)
            factor = (largest[MIDDLE] / largest[0]) ** (1 / MIDDLE)
            case = f"{orbits.design.title}, {words}"
            yield Check(case, measured, factor, 0.0, "at most", orbits.bound()[1])


def variance(results: Results, name: str) -> Iterator[Check]:
    measured = f"Slope of the log standard deviation against log(N + 1), from N = {MIDDLE}"
    n, ends = max(results.studies[name].sizes), np.array([MIDDLE, LAST])
    for design, orbits in ORBITS.items():
        limit = limit_errors(design, results.config["seed"])[:, ends]
        cases = {
            f"limit law, {words}": (ends, limit[..., ranks]) for words, ranks in _RANGES.items()
        }
        counts, errors = _estimated(results, name, design)
        if (late := counts >= MIDDLE).any():
            cases[f"n = {n:,}, ranks 1% to 99%"] = counts[late], errors[:, late]
        for words, case in cases.items():
            yield Check(f"{orbits.design.title}, {words}", measured, *_growth(*case), "at most", 1)


def by_iterations(results: Results, name: str) -> Iterator[Series]:
    """Yield the bias, and the standard deviation times root n, beside the paper's bounds."""
    every, n = np.arange(LAST + 1), max(results.studies[name].sizes)
    for design, orbits in ORBITS.items():
        top, bottom = (f"{row}: {orbits.design.title}" for row in ("Bias", "Spread"))
        limit = limit_errors(design, results.config["seed"]).std(axis=0, ddof=1)
        for words, ranks in _RANGES.items():
            yield top, f"Theory, {words}", every, orbits.bias()[:, ranks].max(axis=1)
            yield bottom, f"Theory, {words}", every, limit[:, ranks].max(axis=1)
        constant, factor = orbits.bound()
        yield top, "The paper's bound", every, constant * factor ** (every + 1)
        # The lemma has no constant, so its line is drawn to touch the scored ranks' from above.
        touching = (limit[:, SCORED].max(axis=1) / (every + 1)).max()
        yield bottom, "The paper's bound", every, touching * (every + 1)
        counts, errors = _estimated(results, name, design)
        for panel, statistic, unit in ((top, _largest_bias, 1), (bottom, _largest_spread, n**0.5)):
            figures = [with_error(statistic, unit * errors[:, k]) for k in range(len(counts))]
            yield from with_bars(panel, f"Estimator, n = {n:,}", counts, figures)
