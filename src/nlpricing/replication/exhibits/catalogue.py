"""The parts of the project, and what each one's exhibits depend on."""

from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.table_catalogue import TABLES

FOLDERS = {
    "paper": "results",
    "claims": "results/claims",
    "extensions": "results/extensions",
    "markets": "results/markets",
}


def studies_behind(part: str) -> list[str]:
    studies = [
        (table.study, *table.other_studies) for table in TABLES.values() if table.part == part
    ]
    studies += [figure.studies for figure in FIGURES.values() if figure.part == part]
    return sorted({study for each in studies for study in each})


def drawing_code(part: str) -> list[str]:
    """Return the modules that draw a part's figures, by their path in the package."""
    names = [figure.draw.partition(":")[0] for figure in FIGURES.values() if figure.part == part]
    return [f"replication/exhibits/{name}.py" for name in ("figures", *names)]
