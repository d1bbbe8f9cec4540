"""The paper's tables and figures, in its order and with its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class PaperExhibit:
    number: str
    label: str
    """Its LaTeX label in the paper. After `tbl-` comes a table's name in published.csv."""
    file: str
    """Our file under results/, without a suffix. `{name}` is the application's name."""
    title: str
    note: str = ""
    """How to read it, unless the catalogue of figures says so."""

    @property
    def of_application(self) -> bool:
        return "{name}" in self.file

    def stem(self, config: Mapping[str, Any]) -> str:
        return self.file.format(name=config["application"]["name"])


_ERROR = "Each entry is the largest absolute error of a sample's estimate, averaged over samples."

PAPER_EXHIBITS = (
    PaperExhibit(
        "Figure 1", "fig:identification1", "figures/identification", "From types to quantities"
    ),
    PaperExhibit(
        "Figure 2", "fig-figLambda0", "figures/paths_design1", "Repeated estimates in Design 1"
    ),
    PaperExhibit(
        "Figure 3", "fig-figLambda1", "figures/paths_design2", "Repeated estimates in Design 2"
    ),
    PaperExhibit(
        "Figure 4", "fig-figLambda2", "figures/bands_design1", "Bootstrap bands in Design 1"
    ),
    PaperExhibit(
        "Figure 5", "fig-figLambda3", "figures/bands_design2", "Bootstrap bands in Design 2"
    ),
    PaperExhibit(
        "Table 1",
        "tbl-simresults",
        "tables/accuracy",
        "Errors in Designs 1 and 2",
        rf"{_ERROR} The columns are the scale $\tau_1$, the type quantile $\Lambda$ and utility "
        r"$u$. Here $\tau_1$ is a ratio of two known prices, so its estimate cannot err.",
    ),
    PaperExhibit(
        "Table 2",
        "tbl-simresults-tik",
        "tables/tikhonov",
        "Iterative against Tikhonov",
        "Errors of the type quantile in Design 1. The paper does not define its bias, and ours is "
        "the largest over ranks. Its column of standard deviations all but repeats the errors of "
        "Table 1.",
    ),
    PaperExhibit(
        "Table 3",
        "tbl-summstats",
        "tables/{name}_summary",
        "Summary statistics",
        "The number of contracts, and the mean and standard deviation of the quantity $Q$ and the "
        "payment $P$.",
    ),
    PaperExhibit(
        "Figure 6",
        "fig-figDataApp",
        "figures/{name}_curves",
        "Utility and types by sector",
        "Each row is one group of buyers, with its estimated utility on the left and its "
        "distribution of types on the right.",
    ),
    PaperExhibit(
        "Figure 7",
        "fig-figElastCIpi",
        "figures/{name}_level_elasticity",
        "Elasticity to the level of prices",
        "How a buyer's quantity responds when the whole schedule is scaled.",
    ),
    PaperExhibit(
        "Figure 8",
        "fig-figElastCIgam",
        "figures/{name}_curvature_elasticity",
        "Elasticity to the curvature of prices",
        "How a buyer's quantity responds when the schedule is made more curved.",
    ),
    PaperExhibit(
        "Table A1",
        "tbl-simresults_x_iv",
        "tables/first_step",
        "First step",
        r"Errors of the estimated price schedules in the covariate design: $\theta_{jk}$ is "
        "coefficient $k$ in regime $j$. A power that is left out of a schedule has no error.",
    ),
    PaperExhibit(
        "Figure A1", "fig-figLambda_x", "figures/covariates", "Estimates and bands by group"
    ),
    PaperExhibit(
        "Table A2",
        "tbl-simresults_x",
        "tables/covariates",
        "Errors by group",
        f"{_ERROR} The columns are the type CDF and utility in each group of the covariate design.",
    ),
)

PUBLISHED_TABLES = {
    each.label.removeprefix("tbl-"): each for each in PAPER_EXHIBITS if each.label[:4] == "tbl-"
}
"""The paper's tables, by their names in published.csv."""
