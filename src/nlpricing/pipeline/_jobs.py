"""What every workflow script does around its work."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from nlpricing._errors import Error


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send output to the job's log. An error of ours ends the job with its message alone."""
    with Path(path).open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        try:
            yield
        except Exception as error:
            traceback.print_exc()
            if isinstance(error, Error):
                raise SystemExit(f"{type(error).__name__}: {error}") from None
            raise
