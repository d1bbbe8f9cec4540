"""Rewrite the README's figures from the committed results, and the tables of diagnostics.

The table of real experiments also goes to docs/evidence.md.
With --picture, retake the README's picture too.
"""

import argparse
import shlex
import shutil
import subprocess
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from tempfile import TemporaryDirectory
from typing import get_args

import pandas as pd

import nlpricing
from nlpricing.common.diagnostic import KINDS, PLACEHOLDER, Topic
from nlpricing.common.naming import argument
from nlpricing.replication.exhibits.comparison import ASSESSMENTS
from nlpricing.replication.experiments.table import score_cells

ROOT = Path(__file__).resolve().parents[1]
README, ARCHIVE = ROOT / "README.md", ROOT / "results" / "reference"
SCORES = ROOT / "results" / "experiments" / "scores.csv"
DIAGNOSTICS, EVIDENCE = ROOT / "docs" / "diagnostics.md", ROOT / "docs" / "evidence.md"
PICTURE = ROOT / "docs" / "_static" / "report.png"
MARKS = {"none": " †", "extrapolation": " †", "unless_smoothed": " ‡"}


def score_table(scores: pd.DataFrame) -> str:
    header, *rows, summary = score_cells(scores)
    rule = ["---", *["--:"] * (len(header) - 1)]
    lines = [header, rule, *rows, [f"**{cell}**" for cell in summary]]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def counts(rows: pd.DataFrame) -> str:
    zero, errors, margin, smaller, larger, unavailable = (
        (rows["assessment"] == name).sum() for name in ASSESSMENTS
    )
    return (
        f"The paper prints {len(rows)} numbers. Of these, {errors} reproduce within three Monte "
        f"Carlo standard errors,\nand {margin} more only within a margin of 15%. Another {zero} "
        f"are zero by construction. Our error is\nsmaller than the published one in {smaller} and "
        f"larger in {larger}, and {unavailable} need the confidential data."
    )


def diagnostic_tables() -> dict[str, str]:
    """Return each topic's table. A record enters KINDS when its module is imported."""
    for module in walk_packages(nlpricing.__path__, "nlpricing."):
        if not module.name.startswith(("nlpricing.replication", "nlpricing.__main__")):
            import_module(module.name)
    tables = dict.fromkeys(
        get_args(Topic), "| Code | Level | Cause | Remedy |\n" + "| --- " * 4 + "|"
    )
    for code, kind in sorted(KINDS.items()):
        levels = ", ".join(kind.levels).replace("warning", "warning" + MARKS.get(kind.effect, ""))
        remedy = PLACEHOLDER.sub(
            lambda found: f"`{argument(*found.groups()).strip('`')}`", kind.remedy
        )
        tables[kind.topic] += f"\n| `{code}` | {levels} | {kind.when} | {remedy} |"
    return tables


def rewritten() -> dict[Path, str]:
    """Return the text that each page should have."""
    scores = {"experiments": score_table(pd.read_csv(SCORES))}
    figures = scores | {"counts": counts(pd.read_csv(ARCHIVE / "tables/comparison.csv"))}
    parts = {README: figures, EVIDENCE: scores, DIAGNOSTICS: diagnostic_tables()}
    return {page: filled(page, own) for page, own in parts.items()}


def filled(page: Path, parts: dict[str, str]) -> str:
    """Replace what stands between each pair of markers."""
    text = page.read_text("utf-8")
    for name, part in parts.items():
        start, end = f"<!-- {name}: written by docs/rewrite.py -->\n", "\n<!-- end -->"
        before, rest = text.split(start)
        text = f"{before}{start}{part}\n{rest[rest.index(end) :]}"
    return text


def take_picture() -> None:
    """Photograph the top of the report on the synthetic water bills."""
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        raise SystemExit("The picture needs chromium or google-chrome on the PATH.")
    with TemporaryDirectory() as folder:
        printed = subprocess.check_output(["nlpricing", "example", "demo"], cwd=folder, text=True)
        subprocess.check_output(shlex.split(printed.splitlines()[-1]), cwd=folder)
        # Chromium's sandbox does not start as root, and the page is our own.
        options = "--headless --no-sandbox --hide-scrollbars --force-device-scale-factor=1.5"
        page = Path(folder, "demo/report/report.html").as_uri()
        shot = ["--window-size=1020,1075", f"--screenshot={PICTURE}", page]
        subprocess.run([browser, *options.split(), *shot], check=True, capture_output=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", action="store_true")
    if parser.parse_args().picture:
        take_picture()
    for page, text in rewritten().items():
        page.write_text(text, "utf-8")
