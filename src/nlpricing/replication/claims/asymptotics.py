"""How the errors fall as the sample grows, and whether they become normal."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy.special import ndtri

from nlpricing.common.arrays import Array
from nlpricing.replication.claims.iterations import ORBITS, limit_errors
from nlpricing.replication.claims.orbits import SCORED
from nlpricing.replication.claims.rules import Check, power_law, with_error
from nlpricing.replication.claims.scores import CURVES, Series, first_scores, study_of, with_bars
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.study import Study

_PERCENTS = (10, 50, 90)
_TAU = {"boundary": "from prices at zero", "crossing": "from the crossing"}


def _papers_rate(sizes: Sequence[int]) -> Array:
    n = np.array(sizes, float)
    return np.log(n) * np.sqrt(np.log(np.log(n)) / n)


def _errors(results: Results, name: str, design: str, score: str) -> list[Array]:
    return [first_scores(results, name, design, n, score) for n in results.studies[name].sizes]


def _rate(results: Results, name: str, design: str, score: str, case: str, bound: float) -> Check:
    sizes = results.studies[name].sizes

    def power(*cells: Array) -> float:
        return power_law(sizes, [cell.mean() for cell in cells])

    measured = (
        f"Slope of the log mean error against log n, from n = {min(sizes):,} to {max(sizes):,}"
    )
    figure = with_error(power, *_errors(results, name, design, score))
    return Check(case, measured, *figure, "at most", bound)


def rate(results: Results, name: str) -> Iterator[Check]:
    study = study_of(results, name)
    bound = power_law(study.sizes, _papers_rate(study.sizes))
    for design in study.designs:
        for curve, words in CURVES.items():
            case = f"{study.design(design).title}, {words}"
            yield _rate(results, name, design, curve, case, bound)


def _tau_cases(results: Results, name: str) -> dict[str, str]:
    study = study_of(results, name)
    return {
        design: f"{study.design(design).title}, {_TAU[recipes[0].tau]}"
        for design, recipes in study.designs.items()
        if recipes[0].tau
    }


def tau(results: Results, name: str) -> Iterator[Check]:
    for design, case in _tau_cases(results, name).items():
        yield _rate(results, name, design, "tau", case, -0.5)


def by_size(results: Results, curves: str, taus: str) -> Iterator[Series]:
    """Yield mean errors times root n, which are level at the parametric rate."""

    def scaled(panel: str, name: str, design: str, score: str, label: str) -> Iterator[Series]:
        sizes = results.studies[name].sizes
        cells = zip(sizes, _errors(results, name, design, score), strict=True)
        figures = [with_error(np.mean, n**0.5 * cell) for n, cell in cells]
        return with_bars(panel, label, sizes, figures)

    study = study_of(results, curves)
    for curve in CURVES:
        for design in study.designs:
            yield from scaled(curve, curves, design, curve, study.design(design).title)
    limit = np.abs(limit_errors("design1", results.config["seed"])[:, -1, SCORED]).max(axis=1)
    n = np.geomspace(min(study.sizes), max(study.sizes), 12)
    allowed = _papers_rate(n.tolist()) * n**0.5
    yield "type_quantile", "Limit in Design 1", n, np.full(len(n), limit.mean())
    yield "type_quantile", "The paper's rate", n, limit.mean() * allowed / allowed[0]
    for design, case in _tau_cases(results, taus).items():
        yield from scaled("tau", taus, design, "tau", case)


def _moment(order: int) -> Callable[[Array], float]:
    return lambda errors: float((((errors - errors.mean()) / errors.std()) ** order).mean())


_MOMENTS: dict[str, tuple[Callable[[Array], float], float]] = {
    "Mean error over its standard deviation": (lambda errors: errors.mean() / errors.std(), 0),
    "Skewness of the error": (_moment(3), 0),
    "Kurtosis of the error": (_moment(4), 3),
}


def _at_rank(results: Results, name: str, design: str, n: int, percent: int) -> Array:
    return first_scores(results, name, design, n, f"type_quantile_error@{percent}")[:, 0]


def _pointwise(study: Study) -> list[tuple[str, int]]:
    """Return each design whose errors are kept rank by rank, with each rank."""
    return list(
        product([design for design in study.designs if design in study.pointwise], _PERCENTS)
    )


def normality(results: Results, name: str) -> Iterator[Check]:
    study = study_of(results, name)
    n = max(study.sizes)
    for design, percent in _pointwise(study):
        errors = _at_rank(results, name, design, n, percent)
        case = f"{study.design(design).title}, n = {n:,}, rank {percent}%"
        for (measured, (moment, bound)), error in zip(
            _MOMENTS.items(), _moment_errors(max(len(errors), 2)), strict=True
        ):
            value = moment(errors) if len(errors) > 1 else np.nan
            yield Check(case, measured, value, error, "equal to", bound)


@cache
def _moment_errors(count: int) -> list[float]:
    """Return the errors of _MOMENTS in a normal sample. A bootstrap understates a kurtosis's."""
    generator = np.random.default_rng(0)
    samples = (generator.standard_normal(count) for _ in range(1000))
    return np.std(
        [[moment(each) for moment, _ in _MOMENTS.values()] for each in samples], axis=0
    ).tolist()


def quantiles(results: Results, name: str) -> Iterator[Series]:
    """Yield the errors' quantiles against the normal's, in units of the limit law."""
    study, shares = study_of(results, name), np.arange(1, 100, 2) / 100
    for design, percent in _pointwise(study):
        if design not in ORBITS:
            continue
        panel = f"{study.design(design).title}, rank {percent}%"
        unit = limit_errors(design, results.config["seed"])[:, -1, percent - 1].std(ddof=1)
        for n in sorted({min(study.sizes), max(study.sizes)}):
            if len(errors := _at_rank(results, name, design, n, percent)):
                yield (
                    panel,
                    f"n = {n:,}",
                    ndtri(shares),
                    np.quantile(errors, shares) * n**0.5 / unit,
                )
        yield panel, "The limit law", ndtri(shares[[0, -1]]), ndtri(shares[[0, -1]])
