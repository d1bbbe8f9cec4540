"""Every simulation figure, each in one record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from nlpricing.replication.claims import asymptotics, inference, iterations, operator, penalty
from nlpricing.replication.exhibits import series


@dataclass(frozen=True, kw_only=True)
class FigureExhibit:
    """All that is said of one figure. Its key in the catalogue names its files."""

    part: str
    """The target that builds it."""
    title: str = ""
    """A heading, for a drawing that serves several figures."""
    caption: str
    studies: tuple[str, ...] = ()
    data: Callable[..., Iterable[series.Series]] | None = None
    """Yields what is drawn, from the `Results` and the name of each of `studies`."""
    draw: str
    """A "module:function" in this folder, which takes the data and any title.

    It is named and not imported, so that an edit to it only redraws.
    """


_PATHS = (
    "The iterative estimates of the type quantile and of utility from separate synthetic "
    "samples, against the truth."
)
_BANDS = (
    "The pointwise bootstrap band of the first synthetic sample, against the band that holds the "
    "same share of all replications' estimates."
)
_BARS = "The data are synthetic, and bars are two Monte Carlo errors."

FIGURES = {
    "identification": FigureExhibit(
        part="paper",
        caption=(
            "How the first-order condition maps types to quantities, (a) when everyone buys and "
            "(b) when low types do not. In (b) only the distribution of buyers' types is "
            "identified."
        ),
        draw="diagram:identification",
    ),
    "covariates": FigureExhibit(
        part="paper",
        title="Covariate design",
        caption=(
            "Utility and the type CDF in each group, from the first synthetic sample of the "
            "covariate design, with pointwise bootstrap bands. Prices are estimated, and the "
            "price shock is added back to the types."
        ),
        studies=("coverage", "accuracy"),
        data=series.covariates,
        draw="curve_figures:curves",
    ),
    "paths_design1": FigureExhibit(
        part="paper",
        title="Design 1",
        caption=_PATHS,
        studies=("coverage",),
        data=partial(series.paths, "design1"),
        draw="curve_figures:curves",
    ),
    "bands_design1": FigureExhibit(
        part="paper",
        title="Design 1",
        caption=_BANDS,
        studies=("coverage",),
        data=partial(series.bands, "design1"),
        draw="curve_figures:curves",
    ),
    "paths_design2": FigureExhibit(
        part="paper",
        title="Design 2",
        caption=_PATHS,
        studies=("coverage",),
        data=partial(series.paths, "design2"),
        draw="curve_figures:curves",
    ),
    "bands_design2": FigureExhibit(
        part="paper",
        title="Design 2",
        caption=_BANDS,
        studies=("coverage",),
        data=partial(series.bands, "design2"),
        draw="curve_figures:curves",
    ),
    "side_by_side": FigureExhibit(
        part="extensions",
        caption=(
            "The mean largest errors of the type quantile and of utility, for the paper's two "
            "estimators and the sieve, on the same synthetic draws."
        ),
        studies=("side_by_side",),
        data=series.side_by_side,
        draw="error_figures:side_by_side",
    ),
    "predictions": FigureExhibit(
        part="markets",
        caption=(
            "Each point is one synthetic random market, and each box holds the middle half of a "
            "kind. The sieve is not told of shifters, and an empty row has no fits."
        ),
        studies=("predictions",),
        data=series.predictions,
        draw="error_figures:predictions",
    ),
    "bias_and_variance": FigureExhibit(
        part="claims",
        caption=(
            "The largest bias and standard deviation of the type quantile after N iterations. "
            "Theory is the sum on the true distributions, and the limit law of its error. In the "
            "curved design its two lines coincide. The bound on the bias is the one in the "
            "paper's proof, for ranks up to 99%. The bound on the standard deviation is "
            f"proportional to N + 1, and is drawn to touch those ranks' line. {_BARS}"
        ),
        studies=("claim_iterations",),
        data=iterations.by_iterations,
        draw="claim_figures:bias_and_variance",
    ),
    "convergence": FigureExhibit(
        part="claims",
        caption=(
            "Mean errors times root n. The limit is that of the orbit sum on empirical "
            "distributions, which every regular estimator shares. The paper's rate has no "
            f"constant, and is drawn from that limit. {_BARS}"
        ),
        studies=("claim_rate", "claim_tau"),
        data=asymptotics.by_size,
        draw="claim_figures:convergence",
    ),
    "normality": FigureExhibit(
        part="claims",
        caption=(
            "The quantiles of the iterative estimator's error against those of the normal law, "
            "in standard deviations of the limit law. A straight line is a normal error, and "
            "the diagonal has the limit's variance too."
        ),
        studies=("claim_rate",),
        data=asymptotics.quantiles,
        draw="claim_figures:normality",
    ),
    "bootstrap_coverage": FigureExhibit(
        part="claims",
        caption=(
            "How often the percentile intervals hold the truth. Utility is taken at the quantity "
            f"bought at each rank in regime 2. {_BARS}"
        ),
        studies=("claim_bootstrap", "coverage"),
        data=inference.coverage_by_rank,
        draw="claim_figures:bootstrap_coverage",
    ),
    "tikhonov_penalty": FigureExhibit(
        part="claims",
        caption=(
            "The Tikhonov estimator against the iteration on the same samples, for each constant "
            f"that the paper's penalty might have. Below the grey line Tikhonov is better. {_BARS}"
        ),
        studies=("claim_penalty",),
        data=penalty.by_constant,
        draw="claim_figures:tikhonov_penalty",
    ),
    "singular_values": FigureExhibit(
        part="claims",
        caption=(
            "The singular values of the paper's operator on three grids of ranks. Those of a "
            "compact operator would crowd towards zero in (a) as the grid grows, and their median "
            "would fall in (b). Those of one with a bounded inverse would have a floor."
        ),
        data=operator.singular_values,
        draw="claim_figures:singular_values",
    ),
    "dominance": FigureExhibit(
        part="claims",
        caption=(
            "How often our test rejects that quantities in regime 1 dominate those in regime 2: "
            f"(a) its size, where they do, and (b) its power, where they do not. {_BARS}"
        ),
        studies=("claim_dominance",),
        data=inference.rejection_rates,
        draw="claim_figures:dominance",
    ),
}
