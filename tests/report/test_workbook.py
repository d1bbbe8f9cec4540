"""The workbook holds the report's tables, with their numbers, formats and units."""

import json
import re
from contextlib import chdir
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest

from nlpricing.report import outputs
from nlpricing.report.example import water_example
from nlpricing.report.tables.catalogue import report_tables
from nlpricing.report.tables.layout import lay_out
from nlpricing.report.tables.records import ColumnHead, ReportTable, TableRow
from nlpricing.report.tables.workbook import workbook_bytes
from nlpricing.report.wording import SYNTHETIC_NOTICE

STUDY = "bills.csv --quantity m3 --regime year --method sieve"
FITTED = f"estimate {STUDY} --payment bill --draws 0"
DESIGN = (
    f"design {STUDY} --group home --prices tariffs.yaml --draws 19 --objective surplus --blocks 1 "
    "--marginal-cost 1 --revenue-change 0 --tariff proposal.yaml --tariff menu.yaml"
)


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbook")
    water_example().write(folder)
    with chdir(folder):
        Path("menu.yaml").write_text("plans: {a: {rate: 3, fixed: 5}, b: {rate: 2, fixed: 30}}")
        for out, words in (("design", DESIGN), ("fitted", FITTED)):
            result = run(*words.split(), "--out", out)
            assert result.exit_code == 0, result.output
            assert result.stdout.splitlines()[-2] == f"Tables: {Path(out, 'tables.xlsx')}"
    return folder


@pytest.fixture
def summary(folder):
    return json.loads((folder / "design" / "summary.json").read_text())


def book_of(summary, *tables):
    laid = {table.key: [lay_out(table, summary)] for table in tables} or report_tables(summary)
    return openpyxl.load_workbook(BytesIO(workbook_bytes(summary, laid)))


def records(sheet):
    """Return each row's cells by their headings, which stand just above the frozen pane."""
    headings, *rows = sheet.iter_rows(min_row=sheet[sheet.freeze_panes].row - 1)
    assert all(cell.font.b for cell in headings)
    return [{h.value: cell for h, cell in zip(headings, row, strict=True)} for row in rows]


@pytest.mark.parametrize(("out", "sheets"), [("design", 18), ("fitted", 7)])
def test_the_page_and_the_workbook_have_the_same_tables(folder, out, sheets):
    html = (folder / out / "report.html").read_text("utf-8")
    # A designed tariff stands twice on the page.
    found = set(re.findall(r'<table data-table="(\w+)">(.*?)</table>', html, re.DOTALL))
    assert html.count("<table") == html.count("<table data-table")
    contents, *book = openpyxl.load_workbook(folder / out / "tables.xlsx")
    on_page = {key.replace("_", " ").capitalize(): 0 for key, _ in found}
    for key, rows in found:
        on_page[key.replace("_", " ").capitalize()] += rows.count("<tr") - 1
    assert {sheet.title: len(records(sheet)) for sheet in book} == on_page
    assert len(book) == sheets
    listed = list(contents.values)
    assert listed[-sheets:] == [(sheet.title, sheet["A1"].value) for sheet in book]
    assert {"Data: bills.csv", "Level of intervals: 90%"} <= {row[0] for row in listed}
    assert {sheet["A2"].value for sheet in (contents, *book)} == {SYNTHETIC_NOTICE}


def test_one_macro_writes_every_table():
    templates = Path(outputs.__file__).with_name("templates").iterdir()
    assert sum(path.read_text("utf-8").count("<table") for path in templates) == 1


def test_numbers_are_those_of_the_summary(folder, summary):
    book = openpyxl.load_workbook(folder / "design" / "tables.xlsx")
    heads = "Proposal", "Decile", "Revenue", "Revenue, lower", "Revenue, upper"
    assert [[row[head].value for head in heads] for row in records(book["Deciles"])] == [
        [proposal["tariff"], row["decile"], *row["revenue"].values()]
        for proposal in summary["proposals"]
        for row in proposal["by_decile"]
    ]
    errors = [row["Actual, standard error (m3)"].value for row in records(book["Validation"])]
    assert errors == [row["actual_std_error"] for row in summary["validation"]]
    *_, menu = tariffs = records(book["Proposed tariffs"])
    assert [menu[head].value for head in ("Plan", "Fixed fee", "Rate")] == ["b", 30, 2]
    assert tariffs[1]["Plan"].value is None


def test_formats_and_units(summary):
    summary["settings"] |= {"unit": "<kWh>", "currency": "€"}
    book, html = book_of(summary), outputs._html(summary, report_tables(summary), [])
    assert "Quantity <small>(&lt;kWh&gt;)</small>" in html and "Revenue <small>(€)</small>" in html
    change, bills = records(book["Changes"])[0], records(book["Bill impacts"])[0]
    assert change["Quantity (<kWh>)"].font.b
    assert change["Revenue (€)"].number_format == "+#,##0.00;-#,##0.00;#,##0.00"
    assert bills["Bill today (€)"].number_format == "#,##0.00"
    assert bills["Share who pay more"].number_format == "0%"
    assert records(book["Rows used"])[0]["Rows"].number_format == "#,##0"
    assert records(book["Schedules"])[0]["Tier 1 (€ per <kWh>)"].value == 2


def test_labels_stay_text(summary):
    labels = ["=1+1", "+x", "@a", "-1", "#N/A", "007", "TRUE", " <b>&"]
    changed = {"a\x00\x1b": r"a\x00\x1b", "\ud800": r"\ud800", "\uffff": "\ufffd"}
    changed["😀" * 20_000] = "😀" * 16_383 + "…"
    summary["file"] = summary["settings"]["unit"] = "=A1\x00"
    rows = [TableRow([label, 1]) for label in (*labels, *changed)]
    table = ReportTable("t", "=1", [ColumnHead("=2"), ColumnHead("=3", "quantity")], rows)
    book = book_of(summary, table)
    assert [row["=2"].value for row in records(book["T"])] == [*labels, *changed.values()]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_sheet_names_are_valid_and_unique(summary):
    keys = "contents", "history", "a/b", "a_b", "x" * 40, "x" * 41
    book = book_of(summary, *(ReportTable(key, "", [ColumnHead("a")], []) for key in keys))
    long = ["X" + "x" * 30, "X" + "x" * 28 + " 2"]
    assert book.sheetnames == ["Contents", "Contents 2", "History 2", "A b", "A b 2", *long]


def test_the_same_summary_gives_the_same_bytes(folder, summary):
    data = workbook_bytes(summary, report_tables(summary))
    assert data == (folder / "design" / "tables.xlsx").read_bytes()
    assert {entry.date_time[0] for entry in ZipFile(BytesIO(data)).infolist()} == {1980}


def test_an_earlier_release_s_folder_is_replaced_but_not_a_user_s_workbook(run, folder, tmp_path):
    listed = {"nlpricing_version": "0.1", "files": ["summary.json", "report.html"]}
    (tmp_path / "summary.json").write_text(json.dumps(listed))
    (tmp_path / "report.html").write_text("earlier")
    (own := tmp_path / "tables.xlsx").write_text("mine")
    with chdir(folder):
        refused = run(*FITTED.split(), "--out", tmp_path)
        assert "not an earlier output" in " ".join(refused.stderr.split())
        assert own.read_text() == "mine"
        own.unlink()
        assert run(*FITTED.split(), "--out", tmp_path).exit_code == 0
    assert own.read_bytes() == (folder / "fitted" / "tables.xlsx").read_bytes()
