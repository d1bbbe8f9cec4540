"""The experiments' files: get an exact copy, and open it."""

import hashlib
import warnings
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pandas as pd

from nlpricing.common.atomic import whole_file
from nlpricing.common.errors import DataError
from nlpricing.replication.application.download import download

_HOST = "https://raw.githubusercontent.com"
_MEND = (
    "Try again, or save the experiments' files in one folder and pass "
    "--config 'experiments={folder: FOLDER}'."
)


@dataclass(frozen=True)
class PinnedFile:
    """A file at one commit of a repository on GitHub, with its SHA-256."""

    repository: str
    commit: str
    path: str
    checksum: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.repository}/{self.commit}/{self.path}"

    def fetch(self, target: Path | str, folder: Path | str | None) -> None:
        """Copy the file from a user's folder, or without one download it."""
        if folder is None:
            download(self.url, target, self.checksum, mend=_MEND)
            return
        copy, mend = Path(folder).expanduser() / self.name, f"Save {self.url} under that name."
        try:
            content = copy.read_bytes()
        except OSError as error:
            raise DataError(
                f"Cannot read {copy} ({error.strerror}). {mend} Or change experiments.folder."
            ) from error
        if (found := hashlib.sha256(content).hexdigest()) != self.checksum:
            raise DataError(
                f"{copy} is not the file that is scored: its SHA-256 checksum is {found}, and "
                f"should be {self.checksum}. {mend}"
            )
        with whole_file(target) as temporary:
            temporary.write_bytes(content)

    def read(self, folder: Path | str) -> pd.DataFrame:
        path = Path(folder, self.name)
        if path.suffix == ".dta":
            return pd.read_stata(path)
        import rdata  # Imported late, since every job reads the rules, which read this module.

        with warnings.catch_warnings():
            # A tibble is read as a plain data frame, which is all that is wanted.
            warnings.filterwarnings("ignore", "Missing constructor for R class")
            return rdata.read_rda(path)[path.stem]
