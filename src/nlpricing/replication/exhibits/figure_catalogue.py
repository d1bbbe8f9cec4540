"""Every simulation figure, each in one record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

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
}
