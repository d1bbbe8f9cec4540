"""Read the replications behind a claim, and pass figures with their errors on to a drawing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.study import Study

Series = tuple[str, str, Array, Array]
CURVES = {"type_quantile": "type quantile", "utility": "utility"}


def study_of(results: Results, name: str) -> Study:
    """Return a study without a researcher's own designs, of which the paper claims nothing."""
    study = results.studies[name]
    ours = {key: each for key, each in study.designs.items() if key not in study.own_designs}
    return replace(study, designs=ours)


def scores(results: Results, study: str, design: str, n: int, names: Sequence[str]) -> Array:
    """Return some scores by replication, estimator and name. A failure leaves NaN."""
    cell = read_cell(results.files[study], design, n)
    estimators = [recipe.name for recipe in results.studies[study].designs[design]]
    return np.stack(
        [
            cell[cell["estimator"] == each].reindex(columns=names).to_numpy(float)
            for each in estimators
        ],
        axis=1,
    )


def complete(rows: Array) -> Array:
    """Return the replications in which nothing failed."""
    return rows[np.isfinite(rows).reshape(len(rows), -1).all(axis=1)]


def first_scores(results: Results, study: str, design: str, n: int, *names: str) -> Array:
    """Return the scores of a design's first estimator, by replication and name."""
    return complete(scores(results, study, design, n, names)[:, 0])


def with_bars(
    panel: str, name: str, x: Sequence[float] | Array, figures: Sequence[tuple[float, float]]
) -> Iterator[Series]:
    values, errors = np.reshape(figures, (-1, 2)).T
    yield panel, name, np.array(x, float), values
    yield panel, f"{name}: mc_se", np.array(x, float), errors
