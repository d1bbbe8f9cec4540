"""Draw every figure from the archive. `.ci/oldest` runs this; other tests draw from a build."""

from pathlib import Path

import pytest

from nlpricing.replication.document.pdf import write_archived
from nlpricing.replication.exhibits.catalogue import FOLDERS
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.figures import draw_figures
from nlpricing.replication.exhibits.study_figure import draw_study
from nlpricing.replication.exhibits.study_table import write_study_table
from nlpricing.replication.experiment.figure import draw_held_out
from nlpricing.replication.pipeline.config import load_config

ROOT = Path(__file__).parents[1]
ARCHIVE = ROOT / "results/reference"
IN_THE_DOCUMENT = ("paper", "claims")


def test_the_document_with_the_figures_of_the_paper_its_application_and_its_claims(tmp_path):
    # The document would leave out a part that the archive lacks.
    assert all((ARCHIVE / f"figure_data/{part}.csv").is_file() for part in IN_THE_DOCUMENT)
    write_archived(ROOT, tmp_path / "exhibits.pdf")
    assert (tmp_path / "exhibits.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("part", [part for part in FOLDERS if part not in IN_THE_DOCUMENT])
def test_the_figures_of_another_part(part, tmp_path):
    paths = [tmp_path / f"{name}.png" for name in FIGURES if FIGURES[name].part == part]
    draw_figures(str(ARCHIVE / f"figure_data/{part}.csv"), list(map(str, paths)))
    assert paths and all(path.stat().st_size for path in paths)


def test_the_figure_of_the_rand_experiment(tmp_path):
    draw_held_out(str(ARCHIVE / "experiment/tables/rand.csv"), [str(tmp_path / "rand.png")])
    assert (tmp_path / "rand.png").stat().st_size


def test_the_figure_of_any_study(tmp_path):
    config, table = load_config(ROOT, [], {}), str(tmp_path / "iterations/table.csv")
    write_study_table(config, str(ARCHIVE / "replications/iterations.parquet"), table)
    draw_study(config, table, [str(tmp_path / "figure.png")])
    assert (tmp_path / "figure.png").stat().st_size
