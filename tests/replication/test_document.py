"""The PDF of exhibits: its order, where its numbers come from, and that text stays text."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pdfs import pages_of

from nlpricing.common.errors import DataError
from nlpricing.replication.document import pdf
from nlpricing.replication.document.build import Build
from nlpricing.replication.document.contents import findings, sections
from nlpricing.replication.document.from_latex import read_latex
from nlpricing.replication.document.from_markdown import read_markdown
from nlpricing.replication.exhibits.order import PAPER_EXHIBITS, PUBLISHED_TABLES
from nlpricing.replication.exhibits.tables import Latex, number, panel_heading, write_latex
from nlpricing.replication.pipeline.config import load_config

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "results/reference"
CONFIG = load_config(ROOT, [], {})
AWKWARD = r'#panic("x") *b* _i_ $5 @a <l> [c] \ // & 5% d' + "'a"


def text_of(runs):
    return "".join(run["text"] for run in runs)


def lines_of(grid):
    return [[text_of(cell["runs"]) for cell in row["cells"]] for row in grid["rows"]]


@pytest.fixture(scope="module")
def archived(tmp_path_factory):
    path = tmp_path_factory.mktemp("document") / "archived.pdf"
    pdf.write_archived(ROOT, path)
    return path


def test_the_archives_document_says_so_and_follows_the_papers_order(archived):
    first, contents, *pages = pages_of(archived)
    assert "shows the archived run" in first
    assert all("The archived run" in page for page in pages)
    expected = [f"Figure {n}" for n in range(1, 6)] + [f"Table {n}" for n in (1, 2, 3)]
    expected += ["Figure 6", "Figure 7", "Figure 8", "Table A1", "Figure A1", "Table A2"]
    assert [each.number for each in PAPER_EXHIBITS] == expected
    for text in (contents, " ".join(pages)):
        places = [text.index(f"{each.number}. {each.title}") for each in PAPER_EXHIBITS]
        assert places == sorted(places)
    content = archived.read_bytes()
    assert b"/Outlines" in content and b"/Subtype /Image" not in content.replace(b"e/I", b"e /I")


def test_every_published_number_is_printed_above_ours(archived):
    text = " ".join(pages_of(archived)).replace("−", "-")
    lines = re.findall(r"Published ([-\d. ]+) (?:Ours|Synthetic) ([-\d. ●○▼▲]+)", text)
    rows = pd.read_csv(REFERENCE / "tables/comparison.csv", dtype={"group": str})
    expected = [
        block
        for table in PUBLISHED_TABLES
        for _, block in rows[rows["table"] == table].groupby(
            {"summstats": "group", "simresults_x_iv": "target"}.get(table, "n"), sort=False
        )
    ]
    assert sum(map(len, expected)) == 142
    for block, line in zip(expected, lines[: len(expected)], strict=True):
        printed, ours = ([*map(float, re.findall(r"-?[\d.]+", part))] for part in line)
        assert printed == block["published"].tolist()
        if block["value"].notna().all():
            assert ours[: len(block)] == pytest.approx(block["value"].tolist(), abs=5.1e-5)


def test_an_altered_archive_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(REFERENCE, "results/reference")
    Path("results/reference/tables/comparison.csv").write_text("edited")
    with pytest.raises(DataError, match=r"comparison\.csv is not as it was written"):
        pdf.write_archived(ROOT, Path("out.pdf"))
    assert not Path("out.pdf").exists()


def test_a_comparison_of_the_first_release_is_assessed_from_its_numbers(tmp_path):
    name, today = "tables/comparison.csv", pd.read_csv(REFERENCE / "tables/comparison.csv")
    (tmp_path / "tables").mkdir()
    today.loc[:, :"note"].to_csv(tmp_path / name, index=False)
    build = Build(tmp_path, [name], CONFIG)
    assert build.comparison["assessment"].tolist() == today["assessment"].tolist()
    assert sections(build, ROOT)[0] == sections(Build(REFERENCE, [name], CONFIG), ROOT)[0]


def test_real_data_keep_their_names_and_files_of_another_run_are_ignored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(REFERENCE / "tables", "results/tables")
    rows = {"group": [AWKWARD], "regime": ["North"], "contracts": [7]}
    pd.DataFrame(rows).to_csv("results/tables/mine_summary.csv", index=False)
    layout = {"alignment": "lr", "header": ["Group", "North"], "rows": [[AWKWARD, "7"]]}
    write_latex("results/tables/mine_summary.tex", caption="Mine", note="", **layout)
    Path("results/figures").mkdir()
    Figure(figsize=(6.5, 40)).savefig("results/figures/mine_curves.pdf")
    files = [*Path("results").glob("*/mine_*"), "results/tables/comparison.csv"]
    config = CONFIG | {"targets": ["paper"], "application": {"name": "mine"}}
    pdf.write_run(config, ROOT, files, Path("out.pdf"))
    text = " ".join(pages_of("out.pdf"))
    assert f"{AWKWARD} 7" in text and "Published 84 176.36" in text
    assert "uses the data named in the config" in text and "did not test the claims" in text
    assert "Table S1" not in text


def claims_build(folder, judged):
    names = ["claims/tables/claims.csv", "claims/tables/claims.tex"]
    write_latex(folder / names[1], caption="", note="", alignment="l", header=[""], rows=[])
    words = dict.fromkeys(("claim", "place", "measured", "bound", "rule", "finding"), "Words")
    verdicts = {"verdict": ["holds", "fails", "fails"], "judged": judged}
    rows = pd.DataFrame(words | verdicts | {"measure": 1, "mc_se": 0.1, "exhibit": "rates"})
    rows.to_csv(folder / names[0], index=False)
    return Build(folder, names, CONFIG)


def test_claims_are_counted_and_given_verdicts_only_if_judged(tmp_path):
    assert findings(claims_build(tmp_path, True)) == [
        "Of the 3 claims that we test, 1 holds, 0 hold in part, and 2 fail."
    ]
    build = claims_build(tmp_path, [True, False, False])
    assert "too small to judge some" in findings(build)[0]
    shown = json.dumps(sections(build, ROOT))
    assert '"style": "holds"' in shown and '"style": "fails"' not in shown


def test_the_archives_count_is_left_out_of_the_differences(tmp_path):
    """A quick run would otherwise show it as its own."""
    differences = sections(Build(tmp_path, [], CONFIG), ROOT)[-1]
    shown = json.dumps(differences)
    assert "Design 2 is not concave" in shown and "Zero by construction" not in shown


def test_a_table_is_read_back_as_it_was_written_over_pages_and_with_wrapped_words(tmp_path):
    name = " ".join([AWKWARD] * 3)
    rows = [[panel_heading("Panel", 3)], [name, number(-1.5, ".1f"), Latex(r"$\hat\tau$")]]
    rows += [[f"row {i}", "1", "2"] for i in range(100)]
    layout = {"alignment": "lrr", "spanners": ["", "R&D", "R&D"], "header": ["", "a", "b"]}
    write_latex(tmp_path / "t.tex", caption="50% more", note="A_b", rows=rows, **layout)
    source = (tmp_path / "t.tex").read_text()
    assert source.count("continued") > 1 and r"\raggedright" in source
    caption, (grid,), note = read_latex(source)
    assert (text_of(caption), text_of(note)) == ("50% more", "A_b")
    assert lines_of(grid) == [["Panel"], [name, "−1.5", r"\hat\tau"], *rows[2:]]
    assert [(text_of(c["runs"]), c["span"]) for c in grid["head"][0]] == [("", 1), ("R&D", 2)]


def test_markdown_keeps_its_lists_tables_and_mathematics():
    page = "# Title\n\n3. **A** $x_1 + y_1$ [b](c.md)\n\n| p | q |\n| - | - |\n| `r` | s |\n"
    listed, table = read_markdown(page, [], {})
    runs = listed["entries"][0][0]["runs"]
    assert listed["start"] == 3 and text_of(runs) == "A x_1 + y_1 b"
    assert [run["style"] for run in runs if run["style"]] == ["strong", "formula"]
    assert lines_of(table) == [["r", "s"]]
