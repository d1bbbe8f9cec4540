"""Run a researcher's own estimator on a sample, and score it as the package's are scored."""

import inspect
import random
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.errors import Error
from nlpricing.replication.simulation.design import Design
from nlpricing.replication.simulation.scores import PERCENTS, POINTWISE, curve_errors, truth
from nlpricing.replication.simulation.study import Recipe

CURVES = ("type_quantile", "utility")
_LONGEST_MESSAGE = 300
_TRACED: set[type] = set()
"""The classes of error whose traceback is in this job's log: one of each is enough to debug."""
_LARGEST_SCORE = 1e30
"""Scores are stored in single precision."""


class RivalError(Error):
    """A researcher's estimator raised, or returned what cannot be scored."""


def score_rival(
    design: Design, recipe: Recipe, data: pd.DataFrame, seed: int, pointwise: bool
) -> dict[str, float]:
    """Return the largest error of each curve that the function gives. `data` is its to alter."""
    assert recipe.function is not None
    function = recipe.function.load()
    scores: dict[str, float] = {}
    options = keywords(function, recipe, seed)
    with _contained(seed):
        curves = _checked(function(data, deepcopy(design.prices), design.taus, **options))
        for x in design.scored_at:
            true, given = truth(design, x), [x] * (len(design.scored_at) > 1)
            points = {"type_quantile": PERCENTS / 100, "utility": true.quantities}
            values = {name: _values(name, curves[name], points[name], given) for name in curves}
            scores |= curve_errors(true, f"@{x}" if given else "", **values)
            if pointwise and not given and "type_quantile" in values:
                errors = values["type_quantile"] - true.type_quantile
                scores |= {f"type_quantile_error@{p}": errors[p - 1] for p in POINTWISE}
    return scores


def keywords(function: Callable[..., Any], recipe: Recipe, seed: int) -> dict[str, Any]:
    """Return the recipe's settings, and a generator if the function has a parameter `rng`."""
    wanted = "rng" in inspect.signature(function).parameters
    return deepcopy(dict(recipe.options)) | ({"rng": np.random.default_rng(seed)} if wanted else {})


@contextmanager
def _contained(seed: int) -> Iterator[None]:
    """Seed the global generators, undo changes to the process, and turn any exit into a failure."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        with chdir("."), np.errstate(), warnings.catch_warnings():
            yield
    except (KeyboardInterrupt, RivalError):
        raise
    except BaseException as error:
        message = f"{type(error).__name__}: {error}".encode(errors="replace").decode()
        if (kind := type(error)) not in _TRACED:
            _TRACED.add(kind)
            traceback.print_exc()
        raise RivalError(" ".join(message.split())[:_LONGEST_MESSAGE]) from None


def _checked(result: object) -> dict[str, Callable[..., Any]]:
    wanted = "Return a dict with a function under 'type_quantile', 'utility' or both."
    if not isinstance(result, Mapping):
        raise RivalError(f"It returned a value of type {type(result).__name__}. {wanted}")
    if unknown := [key for key in result if key not in CURVES]:
        raise RivalError(f"It returned the unknown key {unknown[0]!r:.40}. {wanted}")
    curves = {name: result[name] for name in CURVES if result.get(name) is not None}
    if not curves:
        raise RivalError(f"It returned no curve. {wanted}")
    for name, curve in curves.items():
        if not callable(curve):
            raise RivalError(f"Its {name} is of type {type(curve).__name__}. {wanted}")
    return curves


def _values(name: str, curve: Callable[..., Any], points: Array, x: list[float]) -> Array:
    values = np.asarray(curve(points.copy(), *x))
    if values.shape != points.shape:
        raise RivalError(
            f"Its {name} returned shape {values.shape} for points of shape {points.shape}."
        )
    if np.iscomplexobj(values):
        raise RivalError(f"Its {name} returned complex numbers.")
    values = values.astype(float)
    if not (sound := np.abs(values) < _LARGEST_SCORE).all():
        raise RivalError(f"Its {name} is not finite: it returned {values[~sound][0]}.")
    return values
