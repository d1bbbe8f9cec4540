"""Make a build of the archive, which keeps the figures' data and not the drawings."""

import shutil
from pathlib import Path

from nlpricing.common.errors import DataError
from nlpricing.replication.application import figures as application_figures
from nlpricing.replication.document.build import Build, stems_of
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.figures import draw_figures
from nlpricing.replication.exhibits.order import PAPER_EXHIBITS
from nlpricing.replication.pipeline.archive import Archive
from nlpricing.replication.pipeline.config import merged


def unpack(archive: Archive, folder: Path, suffixes: tuple[str, ...] = ("pdf",)) -> Build:
    """Copy the tables of the paper and of its claims into a folder, and draw their figures."""
    if altered := next(archive.alterations(), None):
        raise DataError(
            f"The archive's {altered.file} is not as it was written. Restore results/reference/ "
            f"from git."
        )
    if "figure_data/paper.csv" not in archive.names:
        raise DataError(
            "The archive lacks the paper's exhibits. Restore results/reference/ from git, or "
            "write it anew with `snakemake archive` and `paper` among the config's targets."
        )
    config = merged(archive.defaults, archive.config)
    names = [name for name in archive.names if name.startswith(("tables/", "claims/tables/"))]
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(archive.folder / name, folder / name)

    def files(stem: str) -> list[str]:
        names.extend(own := [f"{stem}.{suffix}" for suffix in suffixes])
        return [str(folder / name) for name in own]

    for part in ("paper", "claims"):
        if (data := f"figure_data/{part}.csv") in archive.names:
            stems = [stems_of(key)[0] for key, figure in FIGURES.items() if figure.part == part]
            draw_figures(str(archive.folder / data), [f for stem in stems for f in files(stem)])
    section = config["application"]
    targets = {
        each.file.removeprefix("figures/{name}_"): files(each.stem(config))
        for each in PAPER_EXHIBITS
        if each.file.startswith("figures/{name}_")
    }
    data = f"figure_data/{section['name']}.csv"
    application_figures.draw_figures(archive.folder / data, targets, section["units"])
    return Build(folder, names, config)
