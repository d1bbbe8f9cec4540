import shutil
import subprocess

import pytest


def pages_of(path):
    """Return the text of each page of a PDF, with single spaces."""
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.check_output(["pdftotext", "-layout", path, "-"], encoding="utf-8")
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]
