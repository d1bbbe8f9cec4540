"""Every simulation table and figure: its name, and its part of the project."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    part: str
    caption: str
    study: str
    note: str = ""


_LARGEST = (
    "Errors are the largest over ranks 1-99% for the type quantile, over types 0.01-0.99 for the "
    "type CDF, and up to the 99th percentile of quantities for utility."
)
_SHARE = "The largest error over ranks 1-99%, as a share of the range of types."

TABLES = {
    "accuracy": Table(
        "paper", "Mean largest error of the iterative estimator", "accuracy", _LARGEST
    ),
    "tikhonov": Table(
        "paper",
        "The iterative and Tikhonov estimators of the type quantile in Design 1",
        "accuracy",
        "Bias and standard deviation are the largest over ranks 1%, 5%, 10%, ..., 95% and 99%.",
    ),
    "first_step": Table(
        "paper",
        "The first step in the covariate design",
        "accuracy",
        "With all powers the model is just identified by nearly irrelevant instruments, so its "
        "estimates have no finite variance and these figures do not settle. A power that is left "
        "out has no error, since its true coefficient is zero.",
    ),
    "covariates": Table(
        "paper",
        "Mean largest error by group in the covariate design",
        "accuracy",
        f"{_LARGEST} The paper adds the price shock back to the estimated types.",
    ),
    "coverage": Table(
        "paper",
        "Coverage of the iterative estimator's bootstrap bands",
        "coverage",
        "Columns are ranks; utility is taken at the quantity bought at that rank in regime 2. The "
        "uniform band covers ranks 5-95%.",
    ),
    "regular_crossing": Table(
        "paper",
        "Mean largest error when the distributions cross without a hole",
        "accuracy",
        _LARGEST,
    ),
    "endogenous": Table("paper", "The first step when quantities are endogenous", "accuracy"),
    "endogenous_curves": Table(
        "paper", "Mean largest error by group when quantities are endogenous", "accuracy", _LARGEST
    ),
    "sensitivity": Table(
        "paper",
        "Mean largest error in Design 1 under the settings that the paper leaves open",
        "sensitivity",
        "Rows that name no setting use those of the other tables.",
    ),
    "comparison": Table("paper", "Published numbers by verdict", "accuracy"),
    "side_by_side": Table(
        "extensions",
        "Three estimators of the type quantile on the same draws",
        "side_by_side",
        _SHARE,
    ),
    "rates": Table(
        "extensions",
        "The sieve's error as the sample grows",
        "rates",
        f"{_SHARE} With a continuous covariate, the mean at its three quartiles.",
    ),
    "sieve_coverage": Table(
        "extensions",
        "Coverage of the sieve's bootstrap intervals",
        "sieve_coverage",
        "The uniform band covers ranks 5-95%. Width is the median at rank 50%, as a share of the "
        "range of types. Revenue is the change under the design's proposed schedule.",
    ),
    "specification": Table(
        "extensions",
        "Rejections by the specification test at 5%",
        "specification",
        "The model holds with three regimes. The taste shift raises every type in the second "
        "regime by 5%.",
    ),
    "iterations": Table(
        "extensions",
        "The number of iterations and the error of the type quantile",
        "iterations",
        _SHARE,
    ),
}

FIGURES = {
    "identification": "paper",
    "paths_design1": "paper",
    "paths_design2": "paper",
    "bands_design1": "paper",
    "bands_design2": "paper",
    "covariates": "paper",
    "side_by_side": "extensions",
}
"""A figure's caption is in workflow/report/, under the first word of its name."""

FOLDERS = {"paper": "results", "extensions": "results/extensions"}


def studies_behind(part: str) -> list[str]:
    return sorted({table.study for table in TABLES.values() if table.part == part})
