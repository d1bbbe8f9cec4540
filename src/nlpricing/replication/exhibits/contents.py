"""Which figures of its study each table shows, and how they are laid out."""

from nlpricing.replication.exhibits.layout import Layout
from nlpricing.replication.simulation.random_markets import KINDS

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
    "baselines": (
        "target == 'quantity' and statistic in ['error_over_default', 'closer_than_default']",
        Layout(["design", "n"], ["statistic", "estimator"], 2),
    ),
    "verdicts": (
        f"({_KINDS} or {_POOLED}) and estimator in @judged and statistic == 'mean'",
        Layout(["estimator", "design", "n"], ["target"], 2, panels=True),
    ),
    "widths": (
        f"({_KINDS} or {_POOLED}) and {_PREDICTED} and statistic in {[*_CALIBRATION, 'max_bias']}",
        Layout(["target", "estimator", "design", "n"], ["statistic"], 2, panels=True),
    ),
    "market_bands": (
        f"{_KINDS} and statistic in {_CALIBRATION}",
        Layout(
            ["target", "design", "estimator", "n", "group"], ["statistic"], 2, "{}%", panels=True
        ),
    ),
    "tariff_design": (
        _POOLED,
        Layout(["estimator", "design", "n", "target"], ["statistic"], 3, panels=True),
    ),
}
"""A query on the summary, which if empty keeps all, and a layout."""
