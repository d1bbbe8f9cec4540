"""What the table and the figure of a researcher's own study show, for each task."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from nlpricing.replication.exhibits.layout import Layout


class Measure(NamedTuple):
    """One of a summary's figures, and the heading of its panel."""

    target: str
    statistic: str
    heading: str
    group: str | None = None


@dataclass(frozen=True)
class View:
    caption: str
    note: str
    query: str
    """Picks the figures to print. The CSV file has them all."""
    layout: Layout
    drawn: tuple[Measure, ...]


_BY_ESTIMATOR = ["design", "estimator", "n"]
_CHANGES = "shares of the true change under the market's proposal"

VIEWS: Mapping[str, View] = {
    "errors": View(
        "Mean largest errors",
        "The type quantile's error is the largest over ranks 1-99%, as a share of the range of "
        "types. Utility's is the largest up to the 99th percentile of quantities.",
        "statistic == 'mean_max_error' and (target in ['type_quantile', 'utility'] "
        "or target == 'tau' and estimator in @estimating_tau) "
        "or statistic == 'rmse' and estimator in @first_steps",
        Layout([*_BY_ESTIMATOR, "x", "coefficient"], ["target"], panels=True),
        (
            Measure("type_quantile", "mean_max_error", "Error of the type quantile"),
            Measure("utility", "mean_max_error", "Error of utility"),
        ),
    ),
    "coverage": View(
        "Coverage of intervals",
        "Columns are ranks; utility is taken at the quantity bought at that rank in the last "
        "regime. The uniform band covers ranks 5-95%. Revenue, where shown, is the change under "
        "the design's proposal.",
        "statistic == 'coverage' and group in ['5', '50', '95', 'uniform', '']",
        Layout([*_BY_ESTIMATOR, "target"], ["group"], 3, "{}%", panels=True),
        (
            Measure("type_quantile", "coverage", "Type quantile, at the median", "50"),
            Measure("type_quantile", "coverage", "Type quantile, uniform", "uniform"),
            Measure("utility", "coverage", "Utility, uniform", "uniform"),
        ),
    ),
    "specification": View(
        "Rejections at 5%",
        "",
        "statistic == 'rejection_rate'",
        Layout(_BY_ESTIMATOR, ["statistic"], 3, panels=True),
        (Measure("specification_test", "rejection_rate", "Rejection rate"),),
    ),
    "predictions": View(
        "Predictions on random markets",
        f"Errors and widths are {_CHANGES}. PI is the prediction interval.",
        "statistic in ['bias', 'rmse', 'coverage', 'median_width', 'prediction_coverage']",
        Layout([*_BY_ESTIMATOR, "target"], ["statistic"], 3, panels=True),
        (
            Measure("quantity", "rmse", "RMSE, change in quantity"),
            Measure("quantity", "coverage", "Coverage of its interval"),
        ),
    ),
    "bands": View(
        "Coverage of bands on random markets",
        "Columns are ranks of type, and then the change under the market's proposal.",
        "statistic == 'coverage'",
        Layout([*_BY_ESTIMATOR, "target"], ["group"], 2, "{}%", panels=True),
        (
            Measure("type_quantile", "coverage", "Type quantile, at the median", "50"),
            Measure("utility", "coverage", "Utility, at the median", "50"),
            Measure("quantity", "coverage", "Change in quantity"),
        ),
    ),
    "tariff_design": View(
        "Designed tariffs, judged by the truth",
        "Three blocks are designed for the most surplus at no loss of profit. Figures for profit "
        "are shares of today's profit, and those for surplus of the best tariff's gain.",
        "statistic in ['mean', 'median', 'coverage']",
        Layout([*_BY_ESTIMATOR, "target"], ["statistic"], 3, panels=True),
        (
            Measure("gain_share", "mean", "True gain, over the best"),
            Measure("floor_miss", "mean", "Shortfall in profit"),
        ),
    ),
}
