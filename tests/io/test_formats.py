"""No line vanishes; and tables in every format, with dates as regimes, read as plain ones."""

import bz2
import datetime
import gzip
import io
import lzma
import re
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from water import CLEAN, TARIFFS

import nlpricing as nlp
from nlpricing.common.errors import DataError
from nlpricing.io import formats
from nlpricing.samples.labels import match_label

pytestmark = pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")

CSV = b"year,q\n2009,1.5\n2012,20\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("formats") / "bills"


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content)
    return nlp.read_bills(path, quantity="q", regime="year", **options)


NOTES = ["ok", "", '"', '"leak', '5" pipe', 'pipe 5"', '"a, b"', '"say ""no"""', ' "x', '""']


@settings(max_examples=60)
@given(
    notes=st.lists(st.tuples(*[st.sampled_from(NOTES)] * 2), min_size=2, max_size=8),
    mark=st.sampled_from(",;\t"),
    unread=st.sampled_from(["1.5", "", "NA"]),
)
def test_every_line_is_used_or_named_by_its_number(path, notes, mark, unread):
    rows = [("a", "year", "q", "b")]
    rows += [(a, "2009", unread if n % 2 else "2", b) for n, (a, b) in enumerate(notes)]
    try:
        with warnings.catch_warnings(action="error", category=nlp.ModelWarning):
            lines = read(path, "\n".join(map(mark.join, rows)).encode()).index.tolist()
    except (DataError, nlp.ModelWarning) as error:
        lines = str(error)
    assert lines == list(range(2, len(rows) + 1)) or re.search(r"line \d+", str(lines))


def test_two_lone_quotes_are_refused_and_a_note_of_two_lines_is_not(path):
    rows = "year,q,note\n" + ("2009,1,ok\n" * 400 + '2009,1,"\n') * 2
    with pytest.raises(DataError, match=r"line 402.*line 803"):
        read(path, rows.encode())
    assert read(path, b'year,q,note\n2009,1,"no\naccess"\n2012,2,5" pipe\n').index.tolist() == [
        2,
        4,
    ]


def test_rows_that_are_not_data_are_counted(path):
    bills = read(path, b"year,q,x\n2009,1,\nyear,q,x\n,,a\n2012,2,\nTotal,3,\nSource: us\n")
    assert (len(bills), bills.attrs["rows_read"]) == (2, 6)
    assert sum(bills.attrs["left_out"].values()) == 4


def zipped(content, *others):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("export/bills.csv", *others):
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(path, pack, monkeypatch):
    assert read(path, pack(CSV))["q"].tolist() == [1.5, 20]
    with pytest.raises(DataError, match="damaged"):
        read(path, pack(CSV)[:-9])
    monkeypatch.setattr(formats, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(DataError, match="limit of 1,000 bytes"):
        read(path, pack(CSV * 100))


def test_a_zip_file_holds_one_table(path):
    assert len(read(path, zipped(CSV, "README.txt", "__MACOSX/._bills.csv"))) == 2
    with pytest.raises(DataError, match=r"one table.*other\.csv"):
        read(path, zipped(CSV, "other.csv"))


def test_spss_labels_and_missing_values(path):
    table = pd.DataFrame({"year": [1.0, 2, 2, 9], "q": [1.5, 9999, -3, 4]})
    pyreadstat.write_sav(
        table,
        path,
        variable_value_labels={"year": {1: "früh", 2: "spät"}, "q": {9999: "not read"}},
        missing_ranges={"year": [9], "q": [9999, {"lo": -9, "hi": -1}]},
    )
    bills = read(path)
    assert bills["year"].tolist()[:3] == ["früh", "spät", "spät"]
    assert bills.isna().to_numpy().tolist() == [[0, 0], [1, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport(path, version):
    table = pd.DataFrame({"YEAR": ["früh", "spät", "spät"], "Q": [0, None, 0.1]})
    pyreadstat.write_xport(table, path, file_format_version=version)
    bills = read(path)
    assert bills["year"].tolist() == table["YEAR"].tolist()
    assert bills["q"].fillna(-1).tolist() == [0, -1, 0.1]


def test_sas():
    """Nothing in Python writes this format, so ReadStat 1.1.8 converted a table of ours.

    pd.DataFrame({"year": [2009.0, 2012, 2012], "q": [1.5, 20, None]}).to_stata(
        "bills.dta", write_index=False)
    $ readstat bills.dta bills.sas7bdat
    """
    bills = read(Path(__file__).with_name("bills.sas7bdat"))
    assert bills["year"].tolist() == [2009, 2012, 2012]
    assert bills["q"].fillna(-1).tolist() == [1.5, 20, -1]


def test_sas_takes_value_labels_from_a_catalogue(tmp_path, monkeypatch):
    """Nothing in Python writes a catalogue either, so its reader is stood in for."""
    table, path = pd.DataFrame({"year": [1, 2], "q": 1.0}), tmp_path / "bills.xpt"
    pyreadstat.write_xport(table, path, variable_format={"year": "ERA12."})
    (tmp_path / "formats.sas7bcat").touch()
    catalogue = SimpleNamespace(value_labels={"ERA": {1.0: "before", 2.0: "after"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_: (None, catalogue))
    assert read(path)["year"].tolist() == ["before", "after"]


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize("kind", [object, "category"])
def test_stata_takes_the_encoding(path, version, kind):
    label = "Łódź".encode("cp1250").decode("latin-1")
    table = pd.DataFrame({"year": pd.Series([label], dtype=kind), "q": 1.0})
    table.to_stata(path, version=version)
    assert read(path, encoding="cp1250")["year"].tolist() == ["Łódź"]


@pytest.mark.parametrize("saved", ["<v />", "<v>0</v>"])
def test_formulas_that_were_never_computed(path, saved):
    book = openpyxl.Workbook()
    for row in (["year", "q"], [2009, 1], [2012, "=B2*2"]):
        book.active.append(row)
    book.save(written := io.BytesIO())

    def holding(value):
        with zipfile.ZipFile(written) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub("<v ?/>|<v></v>", value, old.read(name).decode()))
        return path

    with pytest.raises(DataError, match=r"B3.*never computed.*save it"):
        read(holding(saved))
    assert read(holding("<v>2</v>"))["q"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        ("ty", [2016, "2016", datetime.date(2016, 1, 1)]),
        ("tq", ["2016q2", "2016-Q2", "Q2 2016", 2016]),
        ("tm", ["2016m4", "2016-04", "April 2016", 201604, datetime.date(2016, 4, 1)]),
        ("td", ["01apr2016", "2016-04-01", 20160401, "1 April 2016", pd.Timestamp("2016-04-01")]),
        ("tc", ["2016-04-01", pd.Period("2016-04")]),
    ],
)
def test_dates_as_regimes_match_keys_as_people_write_them(path, form, keys):
    table = pd.DataFrame({"year": pd.to_datetime(["2015-04-01", "2016-04-01"]), "q": 1.0})
    table.to_stata(path, convert_dates={"year": form}, version=118)
    found = read(path)["year"].tolist()
    assert [match_label(key, found) for key in keys] == [1] * len(keys)
    assert match_label(2017, found) is None


def test_a_key_that_fits_two_regimes_names_neither():
    assert match_label(2016, ["2016-03-01", "2016-09-01"]) is None
    assert match_label(2016, ["2016-01-01", "2016-09-01"]) is None


YEARS = CLEAN["year"].astype(str)
TABLES = {
    "polars": lambda: pl.from_pandas(CLEAN),
    "lazy polars": lambda: pl.from_pandas(CLEAN).lazy(),
    "polars dates": lambda: pl.from_pandas(CLEAN).with_columns(year=pl.date("year", 7, 1)),
    "pyarrow": lambda: pa.table(CLEAN),
    "index": lambda: CLEAN.set_index("year"),
    "two levels": lambda: CLEAN.set_index("year", append=True),
    "periods": lambda: CLEAN.assign(year=pd.PeriodIndex(YEARS, freq="Y")).set_index("year"),
    "timestamps": lambda: CLEAN.assign(year=pd.to_datetime(YEARS + "-12-31", utc=True)),
}


def utility(table):
    fit = nlp.estimate(table, quantity="q", regime="year", prices=TARIFFS, method="sieve", draws=0)
    return fit.marginal_utility([12, 20]).tolist()


@pytest.mark.parametrize("kind", TABLES)
def test_estimate_takes_any_table(kind):
    assert utility(TABLES[kind]()) == utility(CLEAN)


@pytest.mark.parametrize(
    ("keys", "read_as"),
    [([2023, 2024], [2023, 2024]), (["before", "after"], ["before", "after"])],
)
@pytest.mark.parametrize("condition", ["read=1", "read=actual"])
@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_codes_or_their_value_labels_may_be_named(path, write, condition, keys, read_as):
    table = pd.DataFrame({"year": [2023, 2024, 2024], "q": 1.0, "read": [1, 1, 2]})
    names = {"year": {2023: "before", 2024: "after"}, "read": {1: "actual", 2: "estimated"}}
    write(table.astype({"year": "int32", "read": "int32"}), path, variable_value_labels=names)
    prices = dict(zip(keys, TARIFFS.values(), strict=True))
    assert read(path, prices=prices, where=[condition])["year"].tolist() == read_as


@pytest.mark.parametrize(
    ("write", "form", "count"),
    [
        *((pyreadstat.write_xport, form, 20_514) for form in ("MONYY7.", "YYMMN6.", "DATE9.")),
        *((pyreadstat.write_sav, form, 13_676_169_600) for form in ("MOYR8", "QYR8", "ADATE10")),
    ],
)
def test_date_formats_of_sas_and_spss(path, write, form, count):
    write(pd.DataFrame({"year": [count, None], "q": 1.0}), path, variable_format={"year": form})
    assert read(path)["year"].dropna().tolist() == ["2016-03-01"]


def test_a_format_that_is_not_read_is_named(path):
    CLEAN.to_feather(path)
    with pytest.raises(DataError, match="a Feather file"):
        read(path)
