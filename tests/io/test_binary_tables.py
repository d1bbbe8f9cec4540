import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nlpricing.common.errors import DataError, ModelWarning
from nlpricing.io.files import ReadOptions, read_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [["year", "q"], [2009, 1.234], [2012, 20]]


def read(path, **options):
    return read_table(path, numbers=["q"], labels=["year"], options=ReadOptions(**options)).rows


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "bills.xlsx")
        return tmp_path / "bills.xlsx"

    return workbook


def test_excel_with_a_title_text_numbers_and_a_total(workbook):
    rows = [["Bills"], [], [None, " Year", "Q"], [None, 2009.0, 1.234], [], [None, "2012", "2,5"]]
    path = workbook(Notes=[["Read me"]], Bills=[*rows, ["Total", None, 3.734]])
    with pytest.warns(ModelWarning, match="line 7"):
        table = read(path)
    assert table.to_dict() == {"q": {4: 1.234, 6: 2.5}, "year": {4: 2009, 6: 2012}}


def test_several_sheets_need_the_option(workbook):
    path = workbook(Old=ROWS, New=ROWS[:2])
    with pytest.raises(DataError, match=r"'Old', 'New'.*`sheet`"):
        read(path)
    assert [len(read(path, sheet=sheet)) for sheet in ("old", "New", 1, "2")] == [2, 1, 2, 1]
    with pytest.raises(DataError, match="no sheet 'Other'"):
        read(path, sheet="Other")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=B2*2", "cell B4 holds a formula"),
        ("#DIV/0!", "line 4.*not a number"),
        (datetime.date(2009, 5, 1), "line 4.*not a number"),
        (True, "line 4.*not a number"),
        ("1.234", "line 4.*ambiguous"),
    ],
)
def test_excel_cells_that_are_not_numbers(workbook, cell, message):
    with pytest.raises(DataError, match=message):
        read(workbook(Bills=[*ROWS, [2012, cell]]))


def test_old_excel():
    table = read_table(Path(__file__).with_name("bills.xls"), numbers=["kwh"], labels=["year"]).rows
    assert table["year"].to_dict() == {4: 2009, 5: 2012, 6: 2012}
    np.testing.assert_array_equal(table["kwh"], [1234.5, 2500.25, np.nan])


def test_content_decides_the_format(workbook, tmp_path):
    assert len(read(workbook(Bills=ROWS).rename(tmp_path / "bills.csv"))) == 2


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_floats_and_extended_missing(tmp_path, version):
    path = tmp_path / "bills.dta"
    frame = pd.DataFrame({"Year": np.int8([1, 2, 3]), "q": np.float32([0.1, 5270.7, 777])})
    names = {"Year": {1: "Before", 2: "2012"}}
    frame.to_stata(path, write_index=False, version=version, value_labels=names)
    missing_a = bytes.fromhex("0008007f")
    path.write_bytes(path.read_bytes().replace(np.float32(777).tobytes(), missing_a))
    table = read(path)
    assert table["year"].to_dict() == {1: "Before", 2: 2012, 3: 3}
    np.testing.assert_array_equal(table["q"], [0.1, 5270.7, np.nan])


@pytest.mark.parametrize(
    "q", [[2.0, None], pd.array([2, None]), [Decimal("2.00"), None], ["2,00", "NA"]]
)
def test_parquet(tmp_path, q):
    frame = pd.DataFrame({"year": pd.Categorical(["2009", "NA"]), "Q": q})
    frame.set_index("year").to_parquet(tmp_path / "bills.parquet")
    table = read(tmp_path / "bills.parquet")
    assert table["year"].to_dict() == {1: 2009, 2: "NA"}
    np.testing.assert_array_equal(table["q"], [2, np.nan])
