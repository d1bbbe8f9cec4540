"""The Tikhonov estimator against the iteration, for each reading of its penalty."""

from collections.abc import Iterator

import numpy as np

from nlpricing.replication.claims.rules import Check
from nlpricing.replication.claims.scores import Series, complete, scores, with_bars
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.summaries import ratio_of_means

Ratios = dict[float, dict[int, tuple[float, float]]]


def _ratios(results: Results, name: str) -> Ratios:
    """Return each swept estimator's mean largest error over the first's, by its constant and n."""
    study, ratios = results.studies[name], Ratios()
    for n in study.sizes:
        errors = complete(scores(results, name, "design1", n, ["type_quantile"])[..., 0])
        for recipe, own in zip(study.designs["design1"][1:], errors.T[1:], strict=True):
            if (constant := recipe.swept.get("tikhonov_constant")) is not None:
                figure = ratio_of_means(own, errors[:, 0], paired=True)
                ratios.setdefault(constant, {})[n] = figure
    return ratios


def ranking(results: Results, name: str) -> Iterator[Check]:
    ratios = _ratios(results, name)
    printed = results.config["estimators"][results.config["comparison"]["tikhonov"]]
    ours = printed.get("settings", {}).get("tikhonov_constant")
    best = min(ratios, key=lambda c: np.max([each for each, _ in ratios[c].values()]), default=0)
    measured = "Mean largest error of Tikhonov over that of the iteration"
    for reading, constant in (("our table's", ours), ("the best", best)):
        for n, figure in ratios.get(constant, {}).items():
            case = f"Design 1, n = {n:,}, {reading} c = {np.format_float_positional(constant)}"
            yield Check(case, measured, *figure, "below", 1)


def by_constant(results: Results, name: str) -> Iterator[Series]:
    ratios = dict(sorted(_ratios(results, name).items()))
    for n in results.studies[name].sizes:
        figures = [each[n] for each in ratios.values()]
        yield from with_bars("ratio", f"n = {n:,}", list(ratios), figures)
    yield "ratio", "Equal errors", np.array(list(ratios)), np.ones(len(ratios))
