"""The parts of the project, and what each one's exhibits depend on."""

from collections.abc import Iterable, Mapping

from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.simulation.study import Study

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


def is_beyond_the_paper(file: str) -> bool:
    """Say whether a file under results/ serves only the extensions or the random markets."""
    further = ("extensions", "markets")
    studies = {name for part in further for name in studies_behind(part)}
    studies -= {*studies_behind("paper"), *studies_behind("claims")}
    own = [f"{part}/" for part in further] + [f"figure_data/{part}.csv" for part in further]
    return file.startswith((*own, *(f"replications/{name}.parquet" for name in studies)))


def unread_studies(names: Iterable[str]) -> list[str]:
    """Return those of some studies that no exhibit of the project reads."""
    read = {name for part in FOLDERS for name in studies_behind(part)}
    return [name for name in names if name not in read]


def own_studies(studies: Mapping[str, Study]) -> list[str]:
    """Return the studies that get a table and a figure of their own.

    An exhibit shows what it was made for, and so may leave out a researcher's addition.
    """
    unread = unread_studies(studies)
    return [
        name
        for name, study in studies.items()
        if name in unread or any(map(study.own_code, study.designs))
    ]


def drawing_code(part: str) -> list[str]:
    """Return the modules that draw a part's figures, by their path in the package."""
    names = [figure.draw.partition(":")[0] for figure in FIGURES.values() if figure.part == part]
    return [f"replication/exhibits/{name}.py" for name in ("figures", *names)]
