"""Which figures of its study each table shows, and how they are laid out."""

from dataclasses import replace

import pandas as pd

from nlpricing.replication.exhibits.catalogue import Table
from nlpricing.replication.exhibits.layout import Layout, Presentation
from nlpricing.replication.simulation.market_summaries import NOISE_BANDS
from nlpricing.replication.simulation.random_markets import KINDS
from nlpricing.replication.simulation.study import Study

_CURVES = "target in ['type_cdf', 'type_cdf_with_shock', 'utility']"
_COEFFICIENTS = "target.str.startswith('theta')"
_TYPES = "target == 'type_quantile'"
_POOLED = "design in ['sound', 'broken']"
_KINDS = f"design in {list(KINDS)}"
_PREDICTED = "target in ['quantity', 'revenue']"
_ACCURACY = "statistic in ['bias', 'median_error', 'rmse', 'coverage', 'median_width']"
_CALIBRATION = [
    *("coverage", "median_width_ratio", "width_ratio"),
    *("max_width_ratio", "max_width_ratio_by_chance"),
]
_ERRORS = "statistic == 'mean_max_error' and target in ['tau', 'type_quantile', 'utility']"

CONTENTS = {
    "accuracy": (
        f"design in ['design1', 'design2'] and estimator == @main and {_ERRORS}",
        Layout(["n"], ["design", "target"]),
    ),
    "tikhonov": (
        f"design == 'design1' and {_TYPES}",
        Layout(["n"], ["estimator", "statistic"]),
    ),
    "first_step": (
        f"design == 'covariates' and {_COEFFICIENTS} and estimator in @first_steps",
        Layout(["estimator", "target"], ["n", "statistic"]),
    ),
    "covariates": (
        f"design == 'covariates' and {_CURVES}",
        Layout(["estimator", "n"], ["target", "group"], group="X = {}"),
    ),
    "coverage": (
        "statistic == 'coverage'",
        Layout(["design", "target", "n"], ["group"], 3, "{}%"),
    ),
    "regular_crossing": (
        f"design == 'regular_crossing' and {_ERRORS}",
        Layout(["estimator", "n"], ["target"]),
    ),
    "endogenous": (
        f"design == 'endogenous' and {_COEFFICIENTS} and target not in ['theta_12', 'theta_21']",
        Layout(["estimator", "target"], ["n", "statistic"]),
    ),
    "endogenous_curves": (
        f"design == 'endogenous' and {_CURVES}",
        Layout(["estimator", "n"], ["target", "group"], group="X = {}"),
    ),
    "sensitivity": (
        "statistic == 'mean_max_error' and target != 'tau'",
        Layout(["estimator"], ["n", "target"]),
    ),
    "side_by_side": (
        "",
        Layout(["target", "design", "n"], ["statistic", "estimator"], panels=True),
    ),
    "rates": ("", Layout(["target", "design", "estimator"], ["statistic", "n"], 3, panels=True)),
    "sieve_coverage": (
        "",
        Layout(["target", "design", "n"], ["statistic", "group"], 3, "{}%", panels=True),
    ),
    "specification": ("statistic == 'rejection_rate'", Layout(["design"], ["statistic", "n"], 3)),
    "iterations": ("", Layout(["target", "estimator", "n"], ["statistic", "design"], panels=True)),
    "predictions": (
        f"{_POOLED} and {_ACCURACY}",
        Layout(["design", "n", "estimator"], ["target", "statistic"], 3, panels=True),
    ),
    "predictions_by_kind": (
        f"{_KINDS} and {_ACCURACY}",
        Layout(["design", "n", "estimator"], ["target", "statistic"], 3, panels=True),
    ),
    "predictions_by_noise": (
        f"design in {['exact', *NOISE_BANDS]} and {_ACCURACY}",
        Layout(["design", "n", "estimator"], ["target", "statistic"], 3, panels=True),
    ),
    "baselines": (
        "target == 'quantity' and statistic in ['error_over_default', 'closer_than_default']",
        Layout(["design", "n"], ["statistic", "estimator"], 2),
    ),
    "verdicts": (
        f"({_KINDS} or {_POOLED}) and estimator in @judged and statistic == 'mean'",
        Layout(["estimator", "design", "n"], ["target"], 2),
    ),
    "widths": (
        f"({_KINDS} or {_POOLED}) and {_PREDICTED} and statistic in {[*_CALIBRATION, 'max_bias']}",
        Layout(["target", "estimator", "design", "n"], ["statistic"], 2, panels=True),
    ),
    "market_bands": (
        f"{_KINDS} and statistic in ['coverage', 'median_width_ratio']",
        Layout(["statistic", "design", "estimator", "n", "target"], ["group"], 2, "{}%", True),
    ),
    "tariff_design": (
        _POOLED,
        Layout(["estimator", "design", "n", "target"], ["statistic"], 3),
    ),
}
"""A query on the summary, which if empty keeps all, and a layout."""


def presented(table: Table, study: Study, figures: pd.DataFrame, layout: Layout) -> Presentation:
    titles = {r.name: r.title for recipes in study.designs.values() for r in recipes}
    note = table.note
    if study.on_random_markets:
        # What all rows share goes into the note, and leaves its width to the figures.
        shared = [key for key in ("n", "estimator") if figures[key].nunique() == 1]
        shared += ["design"] * (len(study.designs) == 1 or figures["design"].nunique() == 1)
        down = [key for key in layout.down if key not in shared] or ["design"]
        layout = replace(layout, down=down, panels=layout.panels and len(down) > 1)
        if "estimator" in shared:
            note = f"Estimator: {titles[figures['estimator'].iloc[0]]}. {note}"
    return Presentation(layout, titles, table.caption, _note(study, note))


def _note(study: Study, note: str) -> str:
    if study.on_random_markets:
        samples = f"{study.samples} samples" if study.samples > 1 else "one sample"
        rows = f"{study.sizes[0]:,}" if len(study.sizes) == 1 else "n"
        kinds = f" of each of {len(study.designs)} kinds" if len(study.designs) > 1 else ""
        design = (
            f"{study.replications // study.samples:,} random markets{kinds}, each with "
            f"{samples} of {rows} rows a regime. Intervals are at {study.level:.0%}, from "
            f"{study.draws} draws."
        )
    else:
        draws = f" of {study.draws} bootstrap draws" if study.draws else ""
        level = f" Nominal coverage is {study.level:.0%}." if study.task == "coverage" else ""
        design = f"{study.replications:,} replications{draws}, with n buyers in each regime.{level}"
    return (
        f"Synthetic data; {design} Monte Carlo standard errors are in parentheses. Failed "
        f"replications are counted and not redrawn. {note}"
    ).strip()
