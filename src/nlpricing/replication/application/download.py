"""Fetch a public table, whole or not at all."""

import re
import shutil
from http.client import HTTPException
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from nlpricing.common.atomic import whole_file
from nlpricing.common.errors import DataError, SettingsError

_MEND = "Try again, or save the file yourself and pass --config 'application={path: FILE}'."


def file_name(url: str | None) -> str:
    """Name a download after its address, so that two configs with one address share it."""
    return re.sub(r"[^\w.-]", "_", Path(urlsplit(url or "").path).name).strip(".") or "table"


def download(url: str, path: Path | str, timeout: float = 60) -> None:
    """Save the file at an address. `timeout` is the longest silence allowed, in seconds."""
    if urlsplit(url).scheme not in ("http", "https"):
        raise SettingsError(f"`url` must start with https://, not {url!r}. For a file, use `path`.")
    request = Request(url, headers={"User-Agent": "nlpricing"})
    with whole_file(path) as temporary:
        try:
            with urlopen(request, timeout=timeout) as response, temporary.open("wb") as file:
                shutil.copyfileobj(response, file)
                promised, received = response.headers.get("Content-Length", ""), file.tell()
        except (OSError, HTTPException) as error:
            raise DataError(f"Cannot download {url} ({error}). {_MEND}") from error
        # urllib does not notice a connection that closes early.
        if promised.isdigit() and received != int(promised):
            raise DataError(
                f"The download of {url} stopped at {received:,} of {int(promised):,} bytes. {_MEND}"
            )
        with temporary.open("rb") as saved:
            start = saved.read(512).lstrip().lower()
        if not start or start.startswith((b"<!doctype", b"<html")):
            what = "a web page" if start else "an empty file"
            raise DataError(f"{url} gave {what}, not a table. It may have moved. {_MEND}")
