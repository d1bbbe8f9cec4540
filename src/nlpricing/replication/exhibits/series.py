"""The numbers behind each simulation figure."""

from collections.abc import Iterator

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.inference.curves import curve_band, curve_estimate
from nlpricing.replication.exhibits.layout import MARKETS, design_title
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.simulation.design_study import draw_sample, fit_sample
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.scores import PERCENTS, POINTWISE, truth
from nlpricing.replication.simulation.study import Recipe, Study

Series = tuple[str, str, Array, Array]
"""Panel, name, x and y."""


def _about(study: Study) -> Series:
    """Return the sample size and the level, for the figure's labels."""
    return "about", "n and level", np.array([study.sizes[0]]), np.array([study.level])


def _true_curves(design: str) -> list[tuple[str, Array, Array]]:
    true = truth(DESIGNS[design])
    return [
        ("type_quantile", PERCENTS / 100, true.type_quantile),
        ("utility", true.quantities, true.utility),
    ]


def paths(design: str, results: Results, name: str) -> Iterator[Series]:
    """Yield the true curves, and their estimates from the first samples."""
    study, count = results.studies[name], results.config["figures"]["sample_paths"]
    yield _about(study)
    for curve, x, y in _true_curves(design):
        yield curve, "truth", x, y
    for index in range(count):
        data, _ = draw_sample(study.seed, design, study.sizes[0], index)
        fit = fit_sample(DESIGNS[design], study.designs[design][0], data)
        for curve, x, _y in _true_curves(design):
            yield curve, f"sample {index}", x[::2], curve_estimate(fit, curve, x[::2])


def _first_fit(study: Study, design: str, recipe: Recipe) -> Analysis:
    """Fit replication 0, with draws: the sample shown is the first, not a chosen one."""
    data, seed = draw_sample(study.seed, design, study.sizes[0], 0)
    return fit_sample(DESIGNS[design], recipe, data, study.draws, seed)


def bands(design: str, results: Results, study_name: str) -> Iterator[Series]:
    """Yield the first sample's bootstrap bands, and the spread of all samples' estimates."""
    study, path = results.studies[study_name], results.files[study_name]
    recipe = study.designs[design][0]
    fit, cell = _first_fit(study, design, recipe), read_cell(path, design, study.sizes[0])
    cell = cell[(cell["estimator"] == recipe.name) & (cell["failure"] == "")]
    yield _about(study)
    for curve, x, y in _true_curves(design):
        yield curve, "truth", x, y
        for name, values in curve_band(fit, curve, x, study.level)._asdict().items():
            yield curve, name, x, values
        errors = cell[[f"{curve}_error@{percent}" for percent in POINTWISE]].to_numpy(float)
        tail, at = (1 - study.level) / 2, POINTWISE - 1
        for name, rank in (("monte carlo lower", tail), ("monte carlo upper", 1 - tail)):
            yield curve, name, x[at], y[at] + np.quantile(errors, rank, axis=0)


def covariates(results: Results, bands_like: str, estimator_from: str) -> Iterator[Series]:
    """Yield each group's curves in the first sample, with the size and draws of another study."""
    design, study = DESIGNS["covariates"], results.studies[bands_like]
    recipes = results.studies[estimator_from].designs["covariates"]
    recipe = next(r for r in recipes if r.name == results.config["figures"]["covariates"])
    fit = _first_fit(study, "covariates", recipe)
    yield _about(study)
    for group in design.scored_at:
        true = truth(design, group)
        for curve, x, y, options in (
            ("utility", true.quantities, true.utility, {}),
            ("type_cdf", true.types, true.type_cdf, {"add_shock": recipe.prices is not None}),
        ):
            yield f"{curve} {group}", "truth", x, y
            band = curve_band(fit, curve, x, study.level, False, group, **options)
            for name, values in band._asdict().items():
                yield f"{curve} {group}", name, x, values


def side_by_side(results: Results, study_name: str) -> Iterator[Series]:
    """Yield each estimator's mean largest error by the size of the sample."""
    study = results.studies[study_name]
    summary = results.summary(study_name).query("statistic == 'mean_max_error'")
    for curve in ("type_quantile", "utility"):
        for design, recipes in study.designs.items():
            for recipe in recipes:
                keys = summary[["target", "design", "estimator"]]
                rows = summary[(keys == [curve, design, recipe.name]).all(axis=1)]
                title = design_title(design, study.own_titles)
                panel, sizes = f"{curve} {title}", rows["n"].to_numpy(float)
                for name, column in ((recipe.title, "value"), (f"{recipe.title}: mc_se", "mc_se")):
                    yield panel, name, sizes, rows[column].to_numpy()


def predictions(results: Results, name: str) -> Iterator[Series]:
    """Yield each replication's error in the change of quantity, by its index."""
    study, path = results.studies[name], results.files[name]
    n = study.sizes[0]
    yield _about(study)
    for kind, recipes in study.designs.items():
        cell = read_cell(path, kind, n)
        for recipe in recipes:
            done = cell[(cell["estimator"] == recipe.name) & (cell["failure"] == "")]
            if len(done):
                x, y = done["index"].to_numpy(float), done["quantity_error"].to_numpy(float)
                yield MARKETS[kind], recipe.title, x, y
