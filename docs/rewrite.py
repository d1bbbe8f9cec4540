"""Rewrite what the README and the manual take from the committed results and from records.

That is the counts, the verdicts on the claims, the table of real experiments, the tables of
diagnostics, the list of exhibits, and the pictures of the figures.
With --picture, retake the picture of the report too.
"""

import argparse
import shlex
import shutil
import subprocess
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from tempfile import TemporaryDirectory
from textwrap import fill
from typing import get_args

import pandas as pd
from PIL import Image

import nlpricing
from nlpricing.common.diagnostic import KINDS, PLACEHOLDER, Topic
from nlpricing.common.naming import argument
from nlpricing.replication.document.archived import unpack
from nlpricing.replication.document.build import caption_of
from nlpricing.replication.exhibits.comparison import ASSESSMENTS
from nlpricing.replication.exhibits.order import PAPER_EXHIBITS
from nlpricing.replication.experiments.table import score_cells
from nlpricing.replication.pipeline.archive import open_archive

ROOT = Path(__file__).resolve().parents[1]
README, ARCHIVE = ROOT / "README.md", ROOT / "results" / "reference"
SCORES = ROOT / "results" / "experiments" / "scores.csv"
DIAGNOSTICS, EVIDENCE = ROOT / "docs" / "diagnostics.md", ROOT / "docs" / "evidence.md"
PICTURE = ROOT / "docs" / "_static" / "report.png"
EXHIBITS, REPLICATION = ROOT / "docs" / "exhibits.md", ROOT / "docs" / "replication.md"
FIGURES = ROOT / "docs" / "_static" / "exhibits"
STAND_IN = "synthetic"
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


def claims_table(claims: pd.DataFrame, findings: bool) -> str:
    header = ["Claim", "In the paper", "Verdict", *["Checks", "The worst check"] * findings]
    rows = []
    for each in claims.itertuples():
        error = f" ({each.mc_se:.3f})" if each.mc_se else ""
        worst = f"{each.measured}: {each.measure:.3f}{error}. The bound is: {each.bound}."
        rows.append([each.claim, each.place, f"**{each.verdict}**", each.finding, worst])
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line[: len(header)])} |" for line in lines)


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


def figures_of_the_paper() -> str:
    return "\n\n".join(
        f"## {each.number}. {each.title}\n\n"
        f"![{each.title}](_static/exhibits/{Path(each.file.format(name=STAND_IN)).name}.png)\n\n"
        + fill("Synthetic data. " * each.of_application + caption_of(each), 100)
        for each in PAPER_EXHIBITS
        if each.file.startswith("figures/")
    )


def list_of_exhibits() -> str:
    lines = ["| In the paper | Its LaTeX label | Shows | Rule | File |", "| --- " * 5 + "|"]
    for each in PAPER_EXHIBITS:
        file = each.file.format(name=STAND_IN)
        rule = f"{'application' if each.of_application else 'paper'}_{Path(file).parent}"
        title = each.title + " (synthetic)" * each.of_application
        lines.append(f"| {each.number} | `{each.label}` | {title} | `{rule}` | `{file}` |")
    return "\n".join(lines)


def draw_pictures() -> None:
    """Draw the archive's figures of the paper and of its claims. Few colours keep them small."""
    with TemporaryDirectory() as folder:
        build = unpack(open_archive(ROOT), Path(folder), suffixes=("png",))
        shutil.rmtree(FIGURES, ignore_errors=True)
        FIGURES.mkdir()
        for path in (build.folder / name for name in build.names if name.endswith(".png")):
            picture = Image.open(path).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)
            picture.save(FIGURES / path.name, optimize=True)


def rewritten() -> dict[Path, str]:
    """Return the text that each page should have."""
    scores = {"experiments": score_table(pd.read_csv(SCORES))}
    figures = scores | {"counts": counts(pd.read_csv(ARCHIVE / "tables/comparison.csv"))}
    parts = {README: figures, EVIDENCE: scores, DIAGNOSTICS: diagnostic_tables()}
    claims = pd.read_csv(ARCHIVE / "claims/tables/claims.csv")
    parts[README]["claims"] = claims_table(claims, findings=False)
    parts[ROOT / "docs" / "claims.md"] = {"claims": claims_table(claims, findings=True)}
    parts[EXHIBITS] = {"figures": figures_of_the_paper()}
    parts[REPLICATION] = {"exhibits": list_of_exhibits()}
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
    draw_pictures()
    for page, text in rewritten().items():
        page.write_text(text, "utf-8")
