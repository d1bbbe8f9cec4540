"""A name in a researcher's own Python file: the only text of a user's that is ever run."""

import sys
import traceback
import zlib
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from nlpricing.common.errors import SettingsError


@dataclass(frozen=True)
class OwnCode:
    """What `file.py:name` stands for. The file is run when the name is first needed, and once."""

    file: Path
    name: str

    @classmethod
    def parse(cls, text: str) -> "OwnCode":
        file, _, name = text.rpartition(":")
        return cls(Path(file), name)

    def __str__(self) -> str:
        return f"{self.file}:{self.name}"

    @property
    def located(self) -> bool:
        """Whether the user's config led to the file. An archive knows a file by its name alone."""
        return self.file.is_absolute()

    def load(self) -> Any:
        if not self.located:
            raise SettingsError(f"Only the archive names {self}. Pass the config that made it.")
        names = vars(_module(self.file))
        if self.name not in names:
            close = get_close_matches(self.name, names, 1)
            mend = f"Did you mean {close[0]!r}?" if close else "Define it at the top level."
            raise SettingsError(f"{self.file} has no {self.name!r}. {mend}")
        return names[self.name]


@cache
def _module(file: Path) -> ModuleType:
    """Run a file as Python runs a script, so that it can import its neighbours."""
    module = ModuleType(f"_own_{zlib.crc32(bytes(file)):x}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if str(file.parent) not in sys.path:
        sys.path.insert(0, str(file.parent))
    try:
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise SettingsError(f"{file} cannot be run. {_described(error, file)}") from None
    return module


def _described(error: BaseException, file: Path) -> str:
    """Return an error's class and message, with the last line of `file` that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(file)]
    return f"{type(error).__name__}: {error}" + (
        f" ({file.name}, line {lines[-1]})" if lines else ""
    )
