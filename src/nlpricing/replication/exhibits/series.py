"""The numbers behind every simulation figure, so that editing a plot re-estimates nothing."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.inference.curves import curve_band, curve_estimate
from nlpricing.replication.exhibits.layout import MARKETS
from nlpricing.replication.exhibits.tables import write_csv
from nlpricing.replication.simulation.design_study import draw_sample, fit_sample
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.scores import PERCENTS, POINTWISE, truth
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Study
from nlpricing.replication.simulation.summaries import summarise

Series = tuple[str, str, str, Array, Array]
"""Figure, panel, name, x and y."""


def write_figure_data(config: Mapping[str, Any], replications: Sequence[str], output: str) -> None:
    """Write the data of the figures of the part that the output is named for."""
    studies, files = studies_of(config), {Path(path).stem: path for path in replications}
    if Path(output).stem == "extensions":
        series = list(_side_by_side(studies["side_by_side"], files["side_by_side"]))
    elif Path(output).stem == "markets":
        series = list(_predictions(studies["predictions"], files["predictions"]))
    else:
        study, settings = studies["coverage"], config["figures"]
        series = list(_covariates(study, studies["accuracy"], settings["covariates"]))
        for design in ("design1", "design2"):
            series += _paths(study, design, settings["sample_paths"])
            series += _bands(study, design, files["coverage"])
    frames = [
        pd.DataFrame({"figure": figure, "panel": panel, "series": name, "x": x, "y": y})
        for figure, panel, name, x, y in series
    ]
    write_csv(pd.concat(frames).assign(data="synthetic"), output)


def _about(figure: str, study: Study) -> Series:
    """The sample size and the level, for the figure's labels."""
    return figure, "about", "n and level", np.array([study.sizes[0]]), np.array([study.level])


def _true_curves(design: str) -> list[tuple[str, Array, Array]]:
    true = truth(DESIGNS[design])
    return [
        ("type_quantile", PERCENTS / 100, true.type_quantile),
        ("utility", true.quantities, true.utility),
    ]


def _paths(study: Study, design: str, count: int) -> Iterator[Series]:
    figure = f"paths_{design}"
    yield _about(figure, study)
    for curve, x, y in _true_curves(design):
        yield figure, curve, "truth", x, y
    for index in range(count):
        data, _ = draw_sample(study.seed, design, study.sizes[0], index)
        fit = fit_sample(DESIGNS[design], study.designs[design][0], data)
        for curve, x, _y in _true_curves(design):
            yield figure, curve, f"sample {index}", x[::2], curve_estimate(fit, curve, x[::2])


def _first_fit(study: Study, design: str, recipe: Any) -> Analysis:
    """Fit replication 0, with draws: the sample shown is the first, not a chosen one."""
    data, seed = draw_sample(study.seed, design, study.sizes[0], 0)
    return fit_sample(DESIGNS[design], recipe, data, study.draws, seed)


def _bands(study: Study, design: str, path: str) -> Iterator[Series]:
    figure, recipe = f"bands_{design}", study.designs[design][0]
    fit, cell = _first_fit(study, design, recipe), read_cell(path, design, study.sizes[0])
    cell = cell[(cell["estimator"] == recipe.name) & (cell["failure"] == "")]
    yield _about(figure, study)
    for curve, x, y in _true_curves(design):
        yield figure, curve, "truth", x, y
        for name, values in curve_band(fit, curve, x, study.level)._asdict().items():
            yield figure, curve, name, x, values
        errors = cell[[f"{curve}_error@{percent}" for percent in POINTWISE]].to_numpy(float)
        tail, at = (1 - study.level) / 2, POINTWISE - 1
        for name, rank in (("monte carlo lower", tail), ("monte carlo upper", 1 - tail)):
            yield figure, curve, name, x[at], y[at] + np.quantile(errors, rank, axis=0)


def _covariates(study: Study, accuracy: Study, estimator: str) -> Iterator[Series]:
    design = DESIGNS["covariates"]
    recipe = next(r for r in accuracy.designs["covariates"] if r.name == estimator)
    fit = _first_fit(study, "covariates", recipe)
    yield _about("covariates", study)
    for group in design.scored_at:
        true = truth(design, group)
        for curve, x, y, options in (
            ("utility", true.quantities, true.utility, {}),
            ("type_cdf", true.types, true.type_cdf, {"add_shock": recipe.prices is not None}),
        ):
            yield "covariates", f"{curve} {group}", "truth", x, y
            band = curve_band(fit, curve, x, study.level, False, group, **options)
            for name, values in band._asdict().items():
                yield "covariates", f"{curve} {group}", name, x, values


def _side_by_side(study: Study, path: str) -> Iterator[Series]:
    summary = summarise(study, path).query("statistic == 'mean_max_error'")
    for curve in ("type_quantile", "utility"):
        for design, recipes in study.designs.items():
            for recipe in recipes:
                keys = summary[["target", "design", "estimator"]]
                rows = summary[(keys == (curve, design, recipe.name)).all(axis=1)]
                panel, sizes = f"{curve} {DESIGNS[design].title}", rows["n"].to_numpy(float)
                for name, column in ((recipe.title, "value"), (f"{recipe.title}: mc_se", "mc_se")):
                    yield "side_by_side", panel, name, sizes, rows[column].to_numpy()


def _predictions(study: Study, path: str) -> Iterator[Series]:
    """Yield each replication's error in the change of quantity, by its index."""
    n = study.sizes[0]
    yield _about("predictions", study)
    for kind, recipes in study.designs.items():
        cell = read_cell(path, kind, n)
        for recipe in recipes:
            done = cell[(cell["estimator"] == recipe.name) & (cell["failure"] == "")]
            if len(done):
                x, y = done["index"].to_numpy(float), done["quantity_error"].to_numpy(float)
                yield "predictions", MARKETS[kind], recipe.title, x, y
