"""The coverage of the bootstrap's intervals, and the size and power of the test of dominance."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.replication.claims.rules import Check
from nlpricing.replication.claims.scores import CURVES, Series, first_scores, study_of, with_bars
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.design import Design
from nlpricing.replication.simulation.scores import COVERED, PERCENTS
from nlpricing.replication.simulation.summaries import TEST_LEVEL, mean

_POWER = 0.8


def _covered(results: Results, name: str, design: str, n: int, curve: str) -> Array:
    """Say whether each replication's interval holds the truth, at each rank of COVERED."""
    return first_scores(results, name, design, n, *(f"{curve}_covered@{p}" for p in COVERED))


def _cells(results: Results, *names: str) -> list[tuple[str, str, int]]:
    cells = [(name, *cell) for name in names for cell in study_of(results, name).cells]
    return sorted(cells, key=lambda cell: cell[1:])


def _share(held: Array) -> tuple[float, float]:
    return mean(held) if len(held) else (np.nan, np.nan)


def validity(results: Results, name: str) -> Iterator[Check]:
    study = study_of(results, name)
    n = max(study.sizes)
    for design in study.designs:
        for curve, words in CURVES.items():
            held = _covered(results, name, design, n, curve)
            for percent, each in zip(COVERED, held.T, strict=True):
                case = f"{study.design(design).title}, n = {n:,}, {words} at rank {percent}%"
                yield Check(case, "Coverage", *_share(each), "at least", study.level)


def conservative(results: Results, *names: str) -> Iterator[Check]:
    for curve, words in CURVES.items():
        for name, design, n in _cells(results, *names):
            study = study_of(results, name)
            figure = _share(_covered(results, name, design, n, curve).mean(axis=1))
            case = f"{study.design(design).title}, n = {n:,}, {words}"
            yield Check(case, "Mean coverage over seven ranks", *figure, "above", study.level)


def coverage_by_rank(results: Results, *names: str) -> Iterator[Series]:
    """Yield a panel for each design of the first study, and each curve."""
    study = study_of(results, names[0])
    for shown, (curve, words) in product(study.designs, CURVES.items()):
        panel = f"{study.design(shown).title}, {words}"
        for name, design, n in _cells(results, *names):
            if design == shown:
                figures = list(map(_share, _covered(results, name, design, n, curve).T))
                yield from with_bars(panel, f"n = {n:,}", COVERED, figures)
        yield panel, "Nominal", np.array([0, 100]), np.full(2, study.level)


def _dominates(design: Design) -> bool:
    """Say whether the test's null is true: that the first regime buys more at every rank."""
    first, second = (design.quantity(regime, PERCENTS / 100) for regime in (1, 2))
    return bool((first >= second).all())


def _rejections(results: Results, name: str, design: str, n: int) -> tuple[float, float]:
    p_values = first_scores(results, name, design, n, "p_value")[:, 0]
    return _share(p_values <= TEST_LEVEL + 1e-6)


def dominance(results: Results, name: str) -> Iterator[Check]:
    study = study_of(results, name)
    for design, n in study.cells:
        case = f"{study.design(design).title}, n = {n:,}"
        figure = _rejections(results, name, design, n)
        if _dominates(study.design(design)):
            measured = "Rate at which true dominance is rejected"
            yield Check(case, measured, *figure, "at most", TEST_LEVEL)
        elif n == max(study.sizes):
            measured = "Rate at which false dominance is rejected"
            yield Check(case, measured, *figure, "at least", _POWER)


def rejection_rates(results: Results, name: str) -> Iterator[Series]:
    study = study_of(results, name)
    for design in study.designs:
        panel = "size" if _dominates(study.design(design)) else "power"
        figures = [_rejections(results, name, design, n) for n in study.sizes]
        yield from with_bars(panel, study.design(design).title, study.sizes, figures)
    yield "size", "Nominal", np.array(study.sizes), np.full(len(study.sizes), TEST_LEVEL)
