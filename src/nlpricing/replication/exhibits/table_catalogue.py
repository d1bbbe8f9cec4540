"""Every simulation table, each in one record."""

from nlpricing.replication.claims.catalogue import STUDIES as CLAIM_STUDIES
from nlpricing.replication.claims.tables import RULE, write_checks, write_claims
from nlpricing.replication.exhibits.layout import Layout
from nlpricing.replication.exhibits.published_tables import (
    write_bound,
    write_comparison,
    write_constants,
)
from nlpricing.replication.exhibits.table_exhibit import (
    TableExhibit,
    with_ratios,
    with_ratios_and_falls,
)
from nlpricing.replication.simulation.market_summaries import NOISE_BANDS, POOLS
from nlpricing.replication.simulation.random_markets import KINDS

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
_BOTH = f"{_CHANGES} PI is the prediction interval, which adds the model's own error."
_RATIO = (
    "A market's ratio is the mean width of its intervals over the width that its root mean squared "
    "error calls for."
)

_CURVES = "target in ['type_cdf', 'type_cdf_with_shock', 'utility']"
_COEFFICIENTS = "target.str.startswith('theta')"
_TYPES = "target == 'type_quantile'"
_POOLED = f"design in {list(POOLS)}"
_KINDS = f"design in {list(KINDS)}"
_PREDICTED = "target in ['quantity', 'revenue']"
_ACCURACY = "statistic in ['bias', 'median_error', 'rmse', 'coverage', 'median_width']"
_WITH_PI = f"({_ACCURACY} or statistic in ['prediction_coverage', 'prediction_width'])"
_CALIBRATION = [
    *("coverage", "median_width_ratio", "width_ratio"),
    *("max_width_ratio", "max_width_ratio_by_chance"),
]
_ERRORS = "statistic == 'mean_max_error' and target in ['tau', 'type_quantile', 'utility']"

TABLES = {
    "accuracy": TableExhibit(
        part="paper",
        study="accuracy",
        caption="Mean largest error of the iterative estimator",
        note=_LARGEST,
        query=f"design in ['design1', 'design2'] and estimator == @main and {_ERRORS}",
        layout=Layout(["n"], ["design", "target"]),
    ),
    "tikhonov": TableExhibit(
        part="paper",
        study="accuracy",
        caption="The iterative and Tikhonov estimators of the type quantile in Design 1",
        note=(
            "Bias and standard deviation are the largest over ranks 1%, 5%, 10%, ..., 95% and 99%."
        ),
        query=f"design == 'design1' and {_TYPES}",
        layout=Layout(["n"], ["estimator", "statistic"]),
    ),
    "first_step": TableExhibit(
        part="paper",
        study="accuracy",
        caption="The first step in the covariate design",
        note=(
            "With all powers the model is just identified by nearly irrelevant instruments, so "
            "its estimates have no finite variance and these figures do not settle. A power that "
            "is left out has no error, since its true coefficient is zero."
        ),
        query=f"design == 'covariates' and {_COEFFICIENTS} and estimator in @first_steps",
        layout=Layout(["estimator", "n", "statistic"], ["target"], panels=True),
        order=("estimator", "target"),
    ),
    "covariates": TableExhibit(
        part="paper",
        study="accuracy",
        caption="Mean largest error by group in the covariate design",
        note=f"{_LARGEST} The paper adds the price shock back to the estimated types.",
        query=f"design == 'covariates' and {_CURVES}",
        layout=Layout(["target", "estimator", "n"], ["group"], group="X = {}", panels=True),
        order=("estimator", "n"),
    ),
    "coverage": TableExhibit(
        part="paper",
        study="coverage",
        caption="Coverage of the iterative estimator's bootstrap bands",
        note=(
            "Utility is taken at the quantity bought at each rank in regime 2. "
            "The uniform band covers ranks 5-95%."
        ),
        query="statistic == 'coverage'",
        layout=Layout(["n", "group"], ["design", "target"], 3, "{}%"),
        order=("design", "target", "n"),
    ),
    "regular_crossing": TableExhibit(
        part="paper",
        study="accuracy",
        caption="Mean largest error when the distributions cross without a hole",
        note=_LARGEST,
        query=f"design == 'regular_crossing' and {_ERRORS}",
        layout=Layout(["estimator", "n"], ["target"]),
    ),
    "endogenous": TableExhibit(
        part="paper",
        study="accuracy",
        caption="The first step when quantities are endogenous",
        query=(
            f"design == 'endogenous' and {_COEFFICIENTS} and target not in ['theta_12', 'theta_21']"
        ),
        layout=Layout(["estimator", "n", "statistic"], ["target"], panels=True),
        order=("estimator", "target"),
    ),
    "endogenous_curves": TableExhibit(
        part="paper",
        study="accuracy",
        caption="Mean largest error by group when quantities are endogenous",
        note=_LARGEST,
        query=f"design == 'endogenous' and {_CURVES}",
        layout=Layout(["target", "estimator", "n"], ["group"], group="X = {}", panels=True),
        order=("estimator", "n"),
    ),
    "sensitivity": TableExhibit(
        part="paper",
        study="sensitivity",
        caption="Mean largest error in Design 1 under the settings that the paper leaves open",
        note="Rows that name no setting use those of the other tables.",
        query="statistic == 'mean_max_error' and target != 'tau'",
        layout=Layout(["estimator"], ["n", "target"]),
    ),
    "comparison": TableExhibit(
        part="paper",
        study="accuracy",
        caption="Published numbers beside ours",
        other_studies=("sensitivity",),
        write=write_comparison,
    ),
    "first_step_bound": TableExhibit(
        part="paper",
        study="accuracy",
        caption="A diagnosis that uses the truth: the first step, cut off at the true coefficients",
        note=(
            "An estimate on the other side of the true value from the published bias is replaced "
            "by the true value. No estimator can do this. The table tests whether such a bound "
            "would give the published numbers."
        ),
        layout=Layout(["n", "statistic", "source"], ["target"]),
        write=write_bound,
    ),
    "tikhonov_constant": TableExhibit(
        part="paper",
        study="sensitivity",
        caption=(
            "A diagnosis: the Tikhonov estimator under each constant, against the published numbers"
        ),
        note=(
            "The paper gives no constant. The table tests whether any gives both published "
            "numbers. The row that names no constant has that of the other tables."
        ),
        layout=Layout(["n", "estimator"], ["statistic", "source"]),
        write=write_constants,
    ),
    "side_by_side": TableExhibit(
        part="extensions",
        study="side_by_side",
        caption="Three estimators on the same draws",
        note=_SHARE,
        layout=Layout(["target", "design", "n"], ["statistic", "estimator"], panels=True),
        summary=with_ratios,
    ),
    "rates": TableExhibit(
        part="extensions",
        study="rates",
        caption="The sieve's error as the sample grows",
        note=f"{_SHARE} With a continuous covariate, the mean at its three quartiles.",
        layout=Layout(["target", "design", "n"], ["statistic", "estimator"], 3, panels=True),
        order=("target", "design", "estimator"),
        summary=with_ratios_and_falls,
    ),
    "sieve_coverage": TableExhibit(
        part="extensions",
        study="sieve_coverage",
        caption="Coverage of the sieve's bootstrap intervals",
        note=(
            "Utility is taken at the quantity bought at each rank in the last regime. "
            "The uniform band covers ranks 5-95%. Width is a share of the range of types. "
            "Revenue is the change under the design's proposed schedule."
        ),
        layout=Layout(["target", "n", "statistic", "group"], ["design"], 3, "{}%", panels=True),
        order=("target", "design", "n"),
    ),
    "specification": TableExhibit(
        part="extensions",
        study="specification",
        caption="Rejections by the specification test at 5%",
        note=(
            "The model holds with three regimes. The taste shift raises every type in the second "
            "regime by 5%."
        ),
        query="statistic == 'rejection_rate'",
        layout=Layout(["design"], ["statistic", "n"], 3),
    ),
    "iterations": TableExhibit(
        part="extensions",
        study="iterations",
        caption="The number of iterations and the errors",
        note=_SHARE,
        layout=Layout(["target", "estimator", "n"], ["statistic", "design"], panels=True),
        summary=with_ratios,
    ),
    "predictions": TableExhibit(
        part="markets",
        study="predictions",
        caption="Predictions on random markets",
        note=_BOTH,
        query=f"{_POOLED} and {_WITH_PI}",
        layout=Layout(["design", "n", "estimator"], ["target", "statistic"], 3, panels=True),
    ),
    "predictions_by_kind": TableExhibit(
        part="markets",
        study="predictions",
        caption="Predictions on each kind of random market",
        note=_BOTH,
        query=f"{_KINDS} and {_WITH_PI}",
        layout=Layout(["design", "n", "estimator"], ["target", "statistic"], 3, panels=True),
    ),
    "predictions_by_noise": TableExhibit(
        part="markets",
        study="predictions",
        caption="Predictions on the sound random markets, by the noise in purchases",
        note=_CHANGES,
        query=f"design in {['exact', *NOISE_BANDS]} and {_ACCURACY}",
        layout=Layout(["design", "n", "estimator"], ["target", "statistic"], 3, panels=True),
    ),
    "baselines": TableExhibit(
        part="markets",
        study="predictions",
        caption="Where other methods predict quantity better than the default",
        note=(
            "Errors are mean absolute errors on the same samples, so a method wins where its "
            "ratio is below one. Where the default chose a method, the two tie, and it does not "
            "count as closer. The lines by noise, demand, types and tariffs each divide the "
            "sound markets. The log-normal model is true with log-normal types, no zeros and a "
            "demand that is not linear."
        ),
        query="target == 'quantity' and statistic in ['error_over_default', 'closer_than_default']",
        layout=Layout(["design", "n"], ["statistic", "estimator"], 2),
    ),
    "verdicts": TableExhibit(
        part="markets",
        study="predictions",
        caption="Verdicts on random markets, as shares of the markets",
        note=(
            "A verdict warns when it is doubtful or contradicted. A prediction is far off when it "
            "misses the true change in quantity by more than a quarter. Tastes that drift can look "
            "exactly like a response to price, and then no check can see them."
        ),
        query=f"({_KINDS} or {_POOLED}) and estimator in @judged and statistic == 'mean'",
        layout=Layout(["estimator", "design", "n"], ["target"], 2),
    ),
    "widths": TableExhibit(
        part="markets",
        study="widths",
        caption="Intervals against real errors, market by market",
        note=(
            f"{_RATIO} A few samples measure that error roughly, so even exact intervals have a "
            "worst market, whose typical ratio is given as the worst by chance. The largest bias "
            "is that of the most biased market, as a share of its true change."
        ),
        query=(
            f"({_KINDS} or {_POOLED}) and {_PREDICTED} and statistic in "
            f"{[*_CALIBRATION, 'max_bias']}"
        ),
        layout=Layout(["target", "estimator", "design", "n"], ["statistic"], 2, panels=True),
    ),
    "market_bands": TableExhibit(
        part="markets",
        study="market_bands",
        caption="The sieve's bands for every curve, on random markets without noise",
        note=(
            "Columns are ranks of type, and then the change under the market's proposal. A curve "
            "of quantity is taken where that rank buys in the last regime; buyers at a block's "
            "limit have no elasticity to estimate, and are left out of its row. Types are "
            f"measured from the lowest in the sample. {_RATIO}"
        ),
        query=f"{_KINDS} and statistic in ['coverage', 'median_width_ratio']",
        layout=Layout(
            ["statistic", "design", "estimator", "n", "target"], ["group"], 2, "{}%", True
        ),
    ),
    "tariff_design": TableExhibit(
        part="markets",
        study="tariff_design",
        caption="Tariffs designed on estimated demand, judged by the truth",
        note=(
            "Three blocks are designed for the most surplus at no loss of profit. The best "
            "tariff is the same search's on the true buyers. Optimism is the reported gain less "
            "the true one. Figures for profit are shares of today's profit. Those for surplus "
            "are shares of the best tariff's gain, and leave out the markets where that is next "
            "to nothing. A tariff that falls short in profit can gain more than the best."
        ),
        query=_POOLED,
        layout=Layout(["estimator", "design", "n", "target"], ["statistic"], 3),
    ),
    "claims": TableExhibit(
        part="claims",
        study="coverage",
        other_studies=CLAIM_STUDIES,
        caption="The paper's claims, and our verdict on each",
        note=RULE,
        write=write_claims,
    ),
    "checks": TableExhibit(
        part="claims",
        study="coverage",
        other_studies=CLAIM_STUDIES,
        caption="The checks behind the verdicts on the paper's claims",
        note=RULE,
        write=write_checks,
    ),
}
