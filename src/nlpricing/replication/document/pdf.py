"""Set the exhibits as one PDF with Typst, from a run or from the archive."""

import json
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib as mpl
import typst

import nlpricing
from nlpricing.common.atomic import whole_file
from nlpricing.replication.document.archived import unpack
from nlpricing.replication.document.build import Build
from nlpricing.replication.document.contents import sections
from nlpricing.replication.pipeline.archive import RESULTS, open_archive

TEMPLATE = Path(__file__).with_name("templates") / "exhibits.typ"


def write_run(config: Mapping[str, Any], root: Path, files: Iterable[str], output: Path) -> None:
    """Set the files of a run, whose paths begin with results/. The archive is never opened."""
    names = [Path(file).relative_to(RESULTS).as_posix() for file in files]
    origin = (
        f"Its results were computed from the config by nlpricing {nlpricing.__version__}, and "
        f"are not copied from the archive."
    )
    _write(Build(RESULTS, names, config), root, "A run of the workflow", origin, output)


def write_archived(root: Path, output: Path) -> None:
    """Set the archive's tables, and its figures drawn anew from their data."""
    archive = open_archive(root)
    origin = (
        f"Nothing was simulated or estimated to make it. Its results are those in "
        f"results/reference, which nlpricing {archive.manifest['versions']['nlpricing']} computed "
        f"on {archive.manifest['date']}."
    )
    with TemporaryDirectory() as folder:
        _write(unpack(archive, Path(folder)), root, "The archived run", origin, output)


def _write(build: Build, root: Path, source: str, origin: str, output: Path) -> None:
    synthetic = build.application_is_synthetic
    application = "a synthetic stand-in" if synthetic else "the data named in the config"
    document = {
        "source": source,
        "origin": f"{origin} The master seed is {build.config['seed']}. The simulations use "
        f"synthetic data, and the application uses {application}.",
        "sections": sections(build, root),
    }
    # Typst reads no file outside its root, which holds just what the document needs.
    with TemporaryDirectory() as name:
        folder = Path(name)
        for figure in (name for name in build.names if name.endswith(".pdf")):
            (folder / figure).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(build.folder / figure, folder / figure)
        (folder / "document.json").write_text(json.dumps(document), encoding="utf-8")
        main = shutil.copyfile(TEMPLATE, folder / TEMPLATE.name)
        # The type is matplotlib's, as in the figures. The system's fonts serve other scripts only.
        fonts = [str(Path(mpl.get_data_path(), "fonts", "ttf"))]
        content = typst.compile(str(main), root=name, font_paths=fonts)
    with whole_file(output) as temporary:
        temporary.write_bytes(content)
