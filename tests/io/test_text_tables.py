import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nlpricing.common.errors import DataError, ModelWarning, SettingsError
from nlpricing.io import header
from nlpricing.io.files import ReadOptions, read_table
from nlpricing.io.numbers import TypedNumbers

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "id,year,q\n1,2009,1234.5\n2,2012,20\n"


@pytest.fixture
def read(tmp_path):
    def read(content, numbers=("q",), labels=("year",), **options):
        path = tmp_path / "bills.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, numbers=numbers, labels=labels, options=ReadOptions(**options)).rows

    return read


def column(*cells, delimiter=";"):
    return f"year{delimiter}q\n" + "".join(f'2009{delimiter}"{cell}"\n' for cell in cells)


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (CLEAN, [2, 3]),
        *((CLEAN.encode(name), [2, 3]) for name in ("utf-8-sig", "utf-16", "utf-32")),
        *((CLEAN.encode(name), [2, 3]) for name in ("utf-16-le", "utf-16-be")),
        *((CLEAN.replace("\n", end), [2, 3]) for end in ("\r", "\r\n", "\r\r\n")),
        *((CLEAN.replace(",", mark), [2, 3]) for mark in ("\t", ";", "|", " , ")),
        (CLEAN + "\x1a", [2, 3]),
        (CLEAN.replace("2009", "2009\0\0"), [2, 3]),
        ("sep=;\nid;year;q\n1;2009,0;1.234,5\n2;2012;20", [3, 4]),
        ("Bills, by year\n\n" + CLEAN, [4, 5]),
        ("id, YEAR ,Q\n\n1,2009.0,1234.5\n,,\n2, 2012 ,20\n\n\n", [3, 5]),
        ('id, year, q\n1, "2009", "1,234.5"\n2, "2012", 20\n', [2, 3]),
        ('"an\nid",year,q\n"a\nb",2009,1234.5\n2,2012,20\n', [3, 5]),
        ("id,year,q\n1,2009,1234.5,\n2,2012,20,\n", [2, 3]),
        ("id,year,q\n1,2009,1234.5\nid,year,q\n2,2012,20\n", [2, 4]),
        ("q,year\n1234.5,2009\n# checked\n20,2012\n\nSource: the utility\n", [2, 4]),
        ("year,q\n2009,1234.5\n2012,20\nSource: the utility,\n", [2, 3]),
        ("Q,year,q\n1,2009,1234.5\n2,2012,20\n", [2, 3]),
        ("id,year,q\né,2009,1234.5 €\nü,2012,20 €\n".encode("cp1252"), [2, 3]),
    ],
)
def test_layouts_give_the_clean_table(read, content, lines):
    table = read(content)
    assert table.to_dict("list") == {"q": [1234.5, 20], "year": [2009, 2012]}
    assert (table.index.name, table.index.tolist()) == ("line", lines)
    assert table["q"].dtype == "float64"


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1,234", "1,000,000"], [1234, 1e6]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1\u00a0234,5", "2\u202f000", "1,5E+03"], [1234.5, 2000, 1500]),
        (["1'234.50", "CHF 2’000", "12,34,567.5"], [1234.5, 2000, 1234567.5]),
        (["$1,234", "-$5", "$-6", "$ (7.50)", "$ -"], [1234, -5, -6, -7.5, 0]),
        (["(1.200,5)", "3,5-", "−2", "+4", "12 EUR", "1e-3 €"], [-1200.5, -3.5, -2, 4, 12, 0.001]),
        (["\uff11\uff0c\uff12\uff13\uff14\uff0e\uff15", "\uff0d\uff17"], [1234.5, -7]),
        (["kr. 12", "'13", ".5", "5."], [12, 13, 0.5, 5]),
        (["", "NA", " n/a ", "#N/A", ".", "-", "1"], [np.nan] * 6 + [1]),
    ],
)
def test_numbers_as_typed(read, cells, values):
    np.testing.assert_array_equal(read(column(*cells))["q"], values)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from([",.", ".,", " ,", "'.", " ."]),
    st.sampled_from(["{}", "{} €", "£{}", "USD {}"]),
)
def test_any_formatted_amount_is_read_back(cents, marks, dress):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    typed = TypedNumbers([dress.format(text)])
    assert typed.shown() == {marks[1]}
    assert typed.values(marks[1])[0] == cents / 100


@pytest.mark.parametrize(("cell", "delimiter"), [("1.234", ";"), ("1,234", "\t"), ("1,234", ",")])
def test_an_ambiguous_mark_needs_the_option(read, cell, delimiter):
    content = column("7", cell, delimiter=delimiter)
    with pytest.raises(DataError, match=f"line 3.*{cell}.*ambiguous.*`decimal`"):
        read(content)
    assert {read(content, decimal=mark).loc[3, "q"] for mark in ("point", ",")} == {1.234, 1234}


def test_evidence_from_the_rest_of_the_file(read):
    assert read('year,q,codes\n2009,1.234,"1,2"\n').loc[2, "q"] == 1.234
    assert read("year;q;bill\n2009;1.234;2,5\n").loc[2, "q"] == 1234
    with pytest.raises(DataError, match="ambiguous"):
        read("year;q;month\n2009;1.234;12.2009\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (column("1", "12 kWh"), "line 3, column 'q': '12 kWh' is not a number"),
        *((column(cell), "not a number") for cell in ("5%", "inf", "1.2.3", "1 2", "12¢", "(5")),
        (column("1e999"), "not finite"),
        (column("1.5", "2.5", "3,5"), "line 4.*'3,5' does not fit the decimal point"),
        (column("$5", "€6"), "mixes the currencies"),
        ("year,q\n2009,1,234\n", "line 2: the row has 3 cells"),
        ("year,q,note\n2009,5,\n2009,1,234,\n", "line 3: the row has 4 cells"),
        ('year,q\n2009,1\n"2012,2\n2012,3\n', "line 3: a quotation mark"),
        ('year,q\n2009,1\n2012,"2', "line 3: a quotation mark"),
        ("yaer,q\n2009,1\n", "no column 'year'. Did you mean 'yaer'.*'yaer', 'q'"),
        ("year,q,q\n2009,1,2\n", "more than one column 'q'"),
        ("2009,1\n2012,2\n", "`header_row`"),
        ("year,q\n", "no rows"),
        ("", "empty"),
        ("year,q\né,1\n".encode() + b"\xe9,2\n", "line 3.*`encoding`"),
        (b"\x1f\x8b\x08\x00", "as gzip.*damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_labels_stay_text(read):
    table = read("year,q\nNA,1\nNone,2\n007,3\n,4\n=SUM(A1),5\n a  b ,6\n")
    assert table["year"].tolist() == ["NA", "None", "007", np.nan, "=SUM(A1)", "a b"]


def test_a_guessed_code_page_is_reported_and_can_be_set(read):
    with pytest.warns(ModelWarning, match="cp1252.*`encoding`"):
        assert read("year,q\nCafé,1\n".encode("cp1252")).loc[2, "year"] == "Café"
    assert read("year,q\nPlzeň,1\n".encode("cp1250"), encoding="cp1250").loc[2, "year"] == "Plzeň"
    assert read("год,q\n2009,1\n".encode("cp1251"), labels=["год"]).loc[2, "год"] == 2009


@pytest.mark.parametrize(
    "content",
    [
        CLEAN + "Total,,1254.5\n",
        CLEAN + ",Grand total,1254.5\n",
        "year,q\n2009,1234.5\n2012,20\nSubtotal,1254.5\nTOTAL,1254.5\n",
    ],
)
def test_totals_are_left_out_and_reported(read, content):
    with pytest.warns(ModelWarning, match="line 4.*totals"):
        assert read(content)["q"].tolist() == [1234.5, 20]


def test_a_group_may_be_called_total(read):
    assert len(read("year,q\nShell,1\nShell,2\nTotal,3\nTotal,9\nShell,4\nTotal,5\n")) == 6


def test_short_rows_are_reported(read):
    with pytest.warns(ModelWarning, match="line 4 has fewer cells"):
        assert np.isnan(read(CLEAN + "3,2012\n").loc[4, "q"])


def test_layout_options(read):
    content = "year q\n1 1\nyear q\n2009 5\n"
    assert read(content, delimiter="space", header_row=3)["q"].to_dict() == {4: 5}


@pytest.mark.parametrize(
    "option", [{"decimal": ";"}, {"delimiter": ";;"}, {"header_row": 0}, {"encoding": "hex"}]
)
def test_bad_options(option):
    with pytest.raises(SettingsError, match=next(iter(option))):
        ReadOptions(**option)


def test_missing_file(tmp_path):
    with pytest.raises(DataError, match="Cannot read"):
        read_table(tmp_path / "absent.csv", numbers=["q"], labels=[])


@pytest.mark.parametrize("rows", [11, 1000])
def test_too_many_rows(read, monkeypatch, rows):
    monkeypatch.setattr(header, "MAX_ROWS", 10)
    with pytest.raises(DataError, match="more than 10 rows"):
        read("year,q\n" + "2009,1\n" * rows)


def test_a_long_file_is_read_to_its_end(read):
    table = read("year;q\n" + "2009;1.250\n" * 300_000 + "2012;0,5\n")
    assert table["q"].iloc[[0, -1]].to_dict() == {2: 1250, 300_002: 0.5}


def test_the_fast_path_reads_and_refuses_like_the_slow_one(read):
    start = "year,q\n" + "2009,0.5\n" * 1500
    np.testing.assert_array_equal(read(start + "1,NA\n1,1.234\n")["q"][-2:], [np.nan, 1.234])
    assert read(start + '1,"1,234"\n').loc[1502, "q"] == 1234
    assert read("year;q\n" + "2009;5\n" * 1500 + "1;1.234\n1;2,5\n").loc[1502, "q"] == 1234
    for cell in ("inf", "0x10", "1_000"):
        with pytest.raises(DataError, match="line 1502"):
            read(f"{start}1,{cell}\n")
