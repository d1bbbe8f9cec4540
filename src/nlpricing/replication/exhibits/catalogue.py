"""Every simulation table and figure: its name, and its part of the project."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    part: str
    caption: str
    study: str
    note: str = ""
    other_studies: tuple[str, ...] = ()


_LARGEST = (
    "Errors are the largest over ranks 1-99% for the type quantile, over types 0.01-0.99 for the "
    "type CDF, and up to the 99th percentile of quantities for utility."
)
_SHARE = (
    "The type quantile's error is the largest over ranks 1-99%, as a share of the range of types. "
    "Utility's is the largest up to the 99th percentile of quantities."
)
_CHANGES = (
    "Errors and widths are shares of the true change under the market's proposal, so a bias above "
    "zero overstates the change. The width is that of the median interval. The sieve is not told "
    "of shifters, and is not run on sellers."
)
_RATIO = (
    "A market's ratio is the mean width of its intervals over the width that its root mean squared "
    "error calls for."
)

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
    "comparison": Table(
        "paper", "Published numbers beside ours", "accuracy", other_studies=("sensitivity",)
    ),
    "first_step_bound": Table(
        "paper",
        "A diagnosis that uses the truth: the first step, cut off at the true coefficients",
        "accuracy",
        "An estimate on the other side of the true value from the published bias is replaced by "
        "the true value. No estimator can do this. The table tests whether such a bound would "
        "give the published numbers.",
    ),
    "tikhonov_constant": Table(
        "paper",
        "A diagnosis: the Tikhonov estimator under each constant, against the published numbers",
        "sensitivity",
        "The paper gives no constant. The table tests whether any gives both published numbers. "
        "The row that names no constant has that of the other tables.",
    ),
    "side_by_side": Table(
        "extensions",
        "Three estimators on the same draws",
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
        "Columns are ranks; utility is taken at the quantity bought at that rank in the last "
        "regime. The uniform band covers ranks 5-95%. Width is a share of the range of types. "
        "Revenue is the change under the design's proposed schedule.",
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
        "The number of iterations and the errors",
        "iterations",
        _SHARE,
    ),
    "predictions": Table("markets", "Predictions on random markets", "predictions", _CHANGES),
    "predictions_by_kind": Table(
        "markets", "Predictions on each kind of random market", "predictions", _CHANGES
    ),
    "predictions_by_noise": Table(
        "markets",
        "Predictions on the sound random markets, by the noise in purchases",
        "predictions",
        _CHANGES,
    ),
    "baselines": Table(
        "markets",
        "Where other methods predict quantity better than the default",
        "predictions",
        "Errors are mean absolute errors on the same samples, so a method wins where its ratio is "
        "below one. Where the default chose a method, the two tie, and it does not count as "
        "closer. The lines by noise, demand, types and tariffs each divide the sound markets. The "
        "log-normal model is true with log-normal types, no zeros and a demand that is not linear.",
    ),
    "verdicts": Table(
        "markets",
        "Verdicts on random markets, as shares of the markets",
        "predictions",
        "A verdict warns when it is doubtful or contradicted. A prediction is far off when it "
        "misses the true change in quantity by more than a quarter. Tastes that drift can look "
        "exactly like a response to price, and then no check can see them.",
    ),
    "widths": Table(
        "markets",
        "Intervals against real errors, market by market",
        "widths",
        f"{_RATIO} A few samples measure that error roughly, so even exact intervals have a worst "
        "market, whose typical ratio is given as the worst by chance. The largest bias is that of "
        "the most biased market, as a share of its true change.",
    ),
    "market_bands": Table(
        "markets",
        "The sieve's bands for every curve, on random markets without noise",
        "market_bands",
        "Columns are ranks of type, and then the change under the market's proposal. A curve of "
        "quantity is taken where that rank buys in the last regime; buyers at a block's limit have "
        "no elasticity to estimate, and are left out of its row. Types are measured from the "
        f"lowest in the sample. {_RATIO}",
    ),
    "tariff_design": Table(
        "markets",
        "Tariffs designed on estimated demand, judged by the truth",
        "tariff_design",
        "Three blocks are designed for the most surplus at no loss of profit. The best tariff is "
        "the same search's on the true buyers. Optimism is the reported gain less the true one. "
        "Figures for profit are shares of today's profit. Those for surplus are shares of the best "
        "tariff's gain, and leave out the markets where that is next to nothing. A tariff that "
        "falls short in profit can gain more than the best.",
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
    "predictions": "markets",
}
"""A figure's caption is in workflow/report/, under the first word of its name."""

FOLDERS = {"paper": "results", "extensions": "results/extensions", "markets": "results/markets"}


def studies_behind(part: str) -> list[str]:
    tables = [table for table in TABLES.values() if table.part == part]
    return sorted({study for table in tables for study in (table.study, *table.other_studies)})
