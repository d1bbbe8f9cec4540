"""The document's sections: summary, paper, claims, differences and further exhibits."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.replication.document import blocks, published
from nlpricing.replication.document.blocks import Block, Runs, cell, paragraph, plain, row, worded
from nlpricing.replication.document.build import CLAIMS_TABLE, Build, caption_of, stems_of
from nlpricing.replication.document.from_markdown import read_markdown
from nlpricing.replication.exhibits.comparison import ASSESSMENTS, OUR_SETTING
from nlpricing.replication.exhibits.order import PAPER_EXHIBITS, PUBLISHED_TABLES, PaperExhibit
from nlpricing.replication.exhibits.run_size import NOT_JUDGED, large_enough, too_small
from nlpricing.replication.exhibits.table_catalogue import TABLES

DIFFERENCES = "docs/differences.md"
FURTHER = "Further tables and figures"
ARCHIVES_COUNT = "What reproduces"
"""The section of that page which counts the archive's numbers. The summary counts the run's own."""

_VERDICTS = ("holds", "partly", "fails")
_NO_CLAIMS = "This run did not test the claims. It would if they were among its config's targets."


def sections(build: Build, root: Path) -> list[dict[str, Any]]:
    """Return each section that has anything to show. `root` is the folder of the Snakefile."""
    # Exhibits are numbered as they are made, so the sections that refer to them are made last.
    paper, claims, further = (list(part(build)) for part in (_paper, _claims, _further))
    parts = {
        "Summary": list(_summary(build)),
        "The paper\u2019s tables and figures": paper,
        "The claims and their evidence": claims,
        "Differences from the printed paper": list(_differences(build, root / DIFFERENCES)),
        FURTHER: further,
    }
    return [
        {"title": title, "anchor": blocks.anchor(title), "blocks": content}
        for title, content in parts.items()
        if content
    ]


def findings(build: Build) -> list[str]:
    """Return what the run says of the claims and of the published numbers, if it has them."""
    return list(filter(None, [_claims_in_words(build), _numbers_in_words(build)]))


def _claims_in_words(build: Build) -> str:
    if (claims := build.claims).empty:
        return ""
    if not claims["judged"].all():
        which = "some of " * bool(claims["judged"].any())
        return f"This run is too small to judge {which}the paper's claims, so it gives no count."
    held, partly, failed = ((claims["verdict"] == word).sum() for word in _VERDICTS)
    return (
        f"Of the {len(claims)} claims that we test, {held} hold{'s' * int(held == 1)}, {partly} "
        f"hold{'s' * int(partly == 1)} in part, and {failed} fail{'s' * int(failed == 1)}."
    )


def _numbers_in_words(build: Build) -> str:
    if build.comparison.empty:
        return ""
    return too_small(build.replications) or published.count_in_words(build.comparison)


def _summary(build: Build) -> Iterator[Block]:
    yield blocks.heading(worded("The paper's claims"))
    untested = "This run did not build them." if "claims" in build.config["targets"] else _NO_CLAIMS
    yield paragraph(worded(_claims_in_words(build) or untested))
    if len(build.claims):
        head = [cell(plain(word)) for word in ("", "Claim", "Evidence", "Verdict")]
        lines = [
            [
                plain(place, link=f"claim-{place}"),
                worded(claim.claim),
                _references(build, claim.exhibit.split()[:1]),
                _verdict(claim),
            ]
            for place, claim in enumerate(build.claims.itertuples(), start=1)
        ]
        yield blocks.grid("rpll", [head], [row(map(cell, line), space=True) for line in lines])
    yield blocks.heading(worded("The published numbers"))
    yield paragraph(worded(_numbers_in_words(build) or "This run made no comparison table."))
    if len(build.comparison) and large_enough(build.replications):
        yield _counts(build.comparison)


def _counts(comparison: pd.DataFrame) -> Block:
    def line(name: Runs, rows: pd.DataFrame, style: str = "") -> dict[str, Any]:
        counts = [plain((rows["assessment"] == word).sum(), style) for word in ASSESSMENTS]
        return row(map(cell, [name, *counts]), space=bool(style))

    lines = [
        line(
            plain(each.number, link=blocks.anchor(each.number)) + plain(f". {each.title}"),
            comparison[comparison["table"] == table],
        )
        for table, each in PUBLISHED_TABLES.items()
    ]
    head = [cell(plain(word.capitalize())) for word in ("", *ASSESSMENTS)]
    lines.append(line(plain("All", "strong"), comparison, "strong"))
    return blocks.grid("l" + "r" * len(ASSESSMENTS), [head], lines)


def _verdict(claim: Any) -> Runs:
    return plain(claim.verdict, claim.verdict) if claim.judged else plain(NOT_JUDGED, "emph")


def _references(build: Build, keys: Iterable[str]) -> Runs:
    links = [build.reference(stem) for key in keys for stem in stems_of(key)]
    return [run for link in links for run in (*plain(", "), *link)][1:]


def _paper(build: Build) -> Iterator[Block]:
    built = [each for each in PAPER_EXHIBITS if each.stem(build.config) in build.stems]
    if "paper" not in build.config["targets"] and not built:
        return
    for each in PAPER_EXHIBITS:
        stem, note = each.stem(build.config), worded(caption_of(each))
        is_table = each in PUBLISHED_TABLES.values()
        if each.of_application and build.application_is_synthetic:
            note = plain("Synthetic data. ", "emph") + note
        if each not in built or (is_table and build.comparison.empty):
            body, note = [paragraph(plain("This run did not build it."))], []
        elif is_table:
            body, remarks = _beside_published(build, each)
            note += remarks
        else:
            body = [build.picture(stem)]
        build.numbers[stem] = each.number
        yield blocks.exhibit(each.number, plain(each.title), body, note, stem)


def _beside_published(build: Build, exhibit: PaperExhibit) -> tuple[list[Block], Runs]:
    """Return a table's grids, and the remarks that say where our numbers come from."""
    table, config = exhibit.label.removeprefix("tbl-"), build.config
    rows = build.comparison[build.comparison["table"] == table]
    if exhibit.of_application:
        return _summary_statistics(build, exhibit, rows)
    settings = config["comparison"]
    names = [settings[key] for key in OUR_SETTING[table]]
    titles = " and ".join(f"“{config['estimators'][name].get('title', name)}”" for name in names)
    remarks = [
        f"Ours are from {titles}, on {build.replications:,} synthetic samples of $n$ buyers in "
        f"each regime, less any that failed. Monte Carlo standard errors are in parentheses."
    ]
    if "tikhonov" in OUR_SETTING[table]:
        statistic = settings["std_dev_column"].replace("_", " ").replace("max", "largest")
        remarks.insert(0, f"In that column we give the {statistic}.")
    if rows["value"].isna().any():
        remarks.append("A dash is a case that this config does not run.")
    if small := too_small(build.replications):
        rows = rows.assign(assessment=NOT_JUDGED)
    key = plain(small, "strong") or published.key_to_marks(settings)
    return [published.side_by_side(table, rows, "Ours")], worded(f" {' '.join(remarks)} ") + key


def _summary_statistics(
    build: Build, exhibit: PaperExhibit, rows: pd.DataFrame
) -> tuple[list[Block], Runs]:
    """Data that hold other groups or years than the paper's get a grid of their own."""
    if build.application_is_synthetic:
        rows, ours = published.with_stand_in(rows, build.summary), "Synthetic"
        remarks = " The paper's contracts are confidential, so nothing is judged here."
        if rows["value"].notna().any():
            remarks += " The stand-in is drawn to resemble them, and its likeness is no evidence."
    else:
        ours, remarks = "Ours", " Ours are from the data that the config names."
    # A statistic of the data has no Monte Carlo error, so the signs of the other tables misfit it.
    body = [published.side_by_side("summstats", rows.assign(assessment=""), ours)]
    if len(rows.dropna(subset="value").groupby(["group", "design"])) < len(build.summary):
        title, grids, note = build.latex(exhibit.stem(build.config))
        body += [paragraph(plain("Ours. ", "strong") + title + plain(". ") + note, "note"), *grids]
    return body, worded(remarks)


def _claims(build: Build) -> Iterator[Block]:
    if build.claims.empty:
        return
    build.numbers[CLAIMS_TABLE] = ""  # The summary stands for it.
    yield paragraph(build.latex(CLAIMS_TABLE)[2])
    for place, claim in enumerate(build.claims.itertuples(), start=1):
        keys = claim.exhibit.split()
        stems = [stem for key in keys for stem in stems_of(key)]
        evidence = [each for stem in stems for each in build.numbered(stem, "C")]
        error = f", with a Monte Carlo error of {claim.mc_se:.2g}" if claim.mc_se > 0 else ""
        measure = f"{claim.measure:#.3g}".replace("-", "\u2212").replace("nan", "missing")
        facts = {
            "In the paper": plain(claim.place),
            "Rule": worded(claim.rule),
            "Worst check": worded(
                f"{claim.measured}. It is {measure}{error}. The bound is: {claim.bound}."
            ),
            "Verdict": _verdict(claim) + worded(f". {claim.finding}"),
            "Evidence": _references(build, keys),
        }
        yield {
            "kind": "claim",
            "anchor": f"claim-{place}",
            "number": f"Claim {place}",
            "title": worded(claim.claim),
            "facts": list(facts.items()),
        }
        yield from evidence
    for stem in build.stems:
        if stem.startswith("claims/"):
            yield from build.numbered(stem, "C")


def _differences(build: Build, path: Path) -> Iterator[Block]:
    if not path.is_file():
        yield paragraph(plain(f"This copy of the project lacks {DIFFERENCES}."))
        return
    yield paragraph(
        worded(
            "This section is the manual's, and is the same in every run. Any result that it quotes "
            "is from the project's archived full run."
        ),
        "notice",
    )
    links = {
        key: plain(key, "code") + plain(" (") + build.reference(stem) + plain(")")
        for key in TABLES
        if build.numbers.get(stem := stems_of(key)[-1])
    }
    yield from read_markdown(path.read_text(encoding="utf-8"), [ARCHIVES_COUNT], links)


def _further(build: Build) -> Iterator[Block]:
    """Yield all that has not been shown. The paper's part is first, as the PDF holds no other."""
    order = dict.fromkeys([*(stem for key in TABLES for stem in stems_of(key)), *build.stems])
    for stem in sorted(order, key=lambda stem: not stem.startswith("tables/")):
        yield from build.numbered(stem, "S")
