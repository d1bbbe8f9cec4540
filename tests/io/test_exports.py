"""nlp.read_bills: dates, days, conditions, counts, repeats and classes, with every row counted."""

import warnings

import numpy as np
import pandas as pd
import pytest
from water import CLEAN, TARIFFS

import nlpricing as nlp
from nlpricing.common.errors import DataError, SettingsError

pytestmark = pytest.mark.filterwarnings("error")

DATED = "old: {from: 2015-03-01, rate: 1}\nnew: {from: 2016-03-01, rate: 2}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, prices=None, **options):
        text = text if isinstance(text, str) else text.to_csv(index=False)
        (tmp_path / "bills.csv").write_text(text, encoding="utf-8")
        if prices:
            (tmp_path / "t.yaml").write_text(prices)
            options = {"prices": tmp_path / "t.yaml", "date": "date", "regime": None} | options
        bills = nlp.read_bills(
            tmp_path / "bills.csv", **{"quantity": "q", "regime": "year"} | options
        )
        assert bills.attrs["rows_read"] == len(bills) + sum(bills.attrs["left_out"].values())
        return bills

    return read


def dated(*dates):
    return "date,q\n" + "".join(f'"{date}",1\n' for date in dates)


@pytest.mark.parametrize(
    "dates",
    [
        ("2016-02-29", "2016-03-01"),
        ("2016-02-29 23:59:59", "2016-03-01T00:00:00Z"),
        ("2016-02-29T23:30:00-08:00", "2016-03-01T00:30:00+02:00"),
        ("29/02/2016", "01/03/2016"),
        ("2/29/2016 11:59 PM", "3/1/2016 12:00 AM"),
        ("29.02.16", "1.3.16"),
        ("2016/2/29", "2016/3/1"),
        ("20160229", "20160301"),
        ("29FEB2016", "01MAR2016:00:00:00"),
        ("29-Feb-16", "01-Mar-16"),
        ("01-Mar-15", "01-Mar-16"),
        ("Feb 29, 2016", "Tuesday, March 1st, 2016"),
        ("29 février 2016", "1. März 2016"),
        ("2016年2月29日", "2016年3月1日"),
        ("2016-02", "2016-03"),
        ("Feb-16", "Mar-16"),
        ("02/2016", "3/2016"),
        ("201602", "2016m3"),
        ("2016Q1", "Q2 2016"),
        ("42429", "42430"),
        ("2016-02-29 23:00:00 PST", "March 1, 2016 at 1:00 a.m."),
        ("20160229235959", "20160301000000"),
    ],
)
def test_a_bill_takes_the_tariff_in_force(read, dates):
    assert read(dated(*dates), DATED)["period"].tolist() == ["old", "new"]


def test_an_ambiguous_day_and_month_is_refused_until_it_is_settled(read):
    text = dated("01/01/2016", "02/04/2016", "04/02/2016")
    with pytest.raises(DataError, match=r"line 3.*ambiguous.*`date_order`"):
        read(text, DATED)
    assert read(text, DATED, date_order="dmy")["period"].tolist() == ["old", "new", "old"]
    assert read(text, DATED, date_order="mdy")["period"].tolist() == ["old", "old", "new"]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (("29/02/2016", "03/13/2016"), "line 3.*another order"),
        (("2016-02-29", "2016-02-30"), "line 3.*not a date"),
        (("2016-02-29", "soon"), "line 3.*not a date"),
        (("2016-04-01", "2016-05-01"), "at least two tariffs"),
    ],
)
def test_dates_that_are_refused(read, dates, message):
    with pytest.raises(DataError, match=message):
        read(dated(*dates), DATED)


def test_bills_without_a_date_or_a_tariff_are_counted(read):
    with pytest.warns(nlp.ModelWarning, match="before the first tariff"):
        bills = read(dated("2014-01-01", "", "2016-01-05", "2017-01-01"), DATED)
    assert bills.attrs["left_out"] == {"missing date": 1, "before the first tariff": 1}


def test_dates_give_shifters(read):
    bills = read(
        dated("2015-12-31", "2016-02-01", "2016-03-01"), DATED, shifters=["month", "year", "period"]
    )
    assert bills["month"].tolist() == ["12 Dec", "02 Feb", "03 Mar"]
    assert bills["year"].tolist() == [2015, 2016, 2016]
    assert bills["period"].tolist() == ["old", "old", "new"]


def test_classes_may_change_tariff_on_different_days(read):
    prices = """
    a: {first: {from: 2015-01-01, rate: 1}, second: {from: 2016-01-01, rate: 2}}
    b: {first: {from: 2015-01-01, rate: 3}, second: {from: 2016-07-01, rate: 4}}
    """
    text = "date,kind,q\n2015-06,a,1\n2016-03,A,1\n2016-03,b,1\n2016-08,b,1\n2016-08,c,1\n"
    with pytest.warns(nlp.ModelWarning, match="nothing for 'c'"):
        bills = read(text, prices, group="kind")
    assert bills["period"].tolist() == ["first", "second", "first", "second"]
    assert bills.attrs["left_out"] == {"group without a tariff": 1}


def test_what_is_read_goes_to_estimate(read, tmp_path):
    """A tariff under which there are no bills does no harm."""
    prices = """
    2024: {from: 2024-01-01, limits: [10, 25], rates: [1.6, 3.0, 3.8], fixed: 6}
    2023: {from: 2023-01-01, limits: [15], rates: [1.8, 2.6], fixed: 8}
    2030: {from: 2030-01-01, rate: 9}
    """
    bills = read(CLEAN.assign(date=CLEAN["year"].astype(str) + "-06-01"), prices)
    tariffs, regimes = nlp.read_tariffs(tmp_path / "t.yaml"), bills.attrs["regimes"]
    with warnings.catch_warnings(action="ignore", category=nlp.ModelWarning):
        fit = nlp.estimate(
            bills, quantity="q", regime="period", prices=tariffs, regimes=regimes, method="sieve"
        )
    assert dict(fit.schedules) == TARIFFS
    assert list(fit.regimes) == [2023, 2024]


DAYS = "year,q,bill,days\n1,10,20,30\n1,30,70,60\n2,12,24,60\n2,5,9,0\n2,5,9,\n"


@pytest.mark.parametrize(("per_days", "factor"), [(None, 2), (30, 1), (365, 365 / 30)])
def test_bills_are_scaled_to_one_period(read, per_days, factor):
    bills = read(DAYS, days="days", payment="bill", per_days=per_days)
    np.testing.assert_allclose(bills[["q", "bill"]] / factor, [[10, 20], [15, 35], [6, 12]])
    assert bills.attrs["left_out"] == {"no positive number of days": 2}


def test_codes_are_matched_before_scaling(read):
    text = "year,q,days\n1,9999,60\n1,40,60\n2,40,30\n2,10,30\n2,-1,30\n"
    bills = read(text, days="days", missing=[9999, -1], top_code=40)
    assert (bills["q"].tolist(), bills.attrs["top_code"]) == ([20, 20, 10], 20)
    assert bills.attrs["left_out"] == {"code for a missing quantity": 2}


READS = "year,q,read,size\n1,1,A,0.75\n1,2, a ,1\n2,3,E,1.0\n2,4,,2\n2,5,x=1,007\n"


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["read=A"], [1, 2]),
        ("READ == a", [1, 2]),
        (["read!=E"], [1, 2, 4, 5]),
        (["read=A", "read=E"], [1, 2, 3]),
        (["read!=E", "size=1"], [2]),
        (["read!="], [1, 2, 3, 5]),
        (["read=x=1"], [5]),
        (["size=0.750"], [1]),
        (["size=007"], [5]),
        (["q!=3"], [1, 2, 4, 5]),
    ],
)
def test_conditions_compare_labels(read, where, kept):
    assert read(READS, where=where)["q"].tolist() == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("q>3", "COL=VALUE"),
        ("q>=3", "COL=VALUE"),
        ("size=0+1", "never holds"),
        ("reed=A", "Did you mean 'read'"),
    ],
)
def test_conditions_evaluate_nothing(read, where, message):
    with pytest.raises((DataError, SettingsError), match=message):
        read(READS, where=[where])


def test_a_row_that_a_condition_leaves_out_may_hold_words(read):
    assert len(read("year,q,read\n1,1,A\n2,no access,N\n", where=["read=A"])) == 1


def test_a_count_repeats_its_row(read):
    bills = read("year,q,n\n1,5,2\n2,6,0\n2,7,3\n2,9999,4\n", count="n", missing=[9999])
    assert bills["q"].tolist() == [5, 5, 7, 7, 7]
    assert bills.attrs["left_out"] == {"empty or zero count": 1, "code for a missing quantity": 4}


@pytest.mark.parametrize(("count", "message"), [(1.5, "`weight`"), (-1, "line 2"), (1e30, "limit")])
def test_bad_counts(read, count, message):
    with pytest.raises(DataError, match=message):
        read(f"year,q,n\n1,5,{count}\n", count="n")


REPEATED = "id,date,q\n7,2016-01-05,10\n7,2016-01-05,-4\n8,2016-01-05,3\n7,2016-04-05,9\n"


def test_adjustments_and_repeats_are_explained(read):
    with pytest.warns(nlp.ModelWarning) as caught:
        bills = read(REPEATED, DATED, buyer="id")
    said = " ".join(str(item.message) for item in caught)
    assert all(words in said for words in ("lines 2, 3", "line 3", "`repeats`"))
    assert bills.attrs["left_out"] == {"negative quantity": 1}


@pytest.mark.parametrize(
    ("rule", "kept"), [("sum", [14, 3, 9]), ("last", [4, 3, 9]), ("drop", [3, 9])]
)
def test_repeats(read, rule, kept):
    assert read(REPEATED.replace("-4", "4"), DATED, buyer="id", repeats=rule)["q"].tolist() == kept


def test_an_adjustment_is_netted_against_its_bill(read):
    assert read(REPEATED, DATED, buyer="id", repeats="sum")["q"].tolist() == [6, 3, 9]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regime": None}, "`regime`"),
        ({"per_days": 30}, "`days`"),
        ({"days": "q"}, "a column each"),
        ({"repeats": "sum"}, "`buyer`"),
        ({"date_order": "dym"}, "one of"),
        ({"prices": "a: {rate: 1}\nb: {rate: 2}"}, "from: 2016-03-01"),
        ({"prices": "a: {1: {rate: 1}}", "regime": "year"}, "`group`"),
    ],
)
def test_options_that_need_another(read, options, message):
    with pytest.raises(SettingsError, match=message):
        read("year,date,q\n1,2016-01-01,5\n", **options)


def test_innocent_columns_raise_nothing(read):
    random = np.random.default_rng(0)
    table = CLEAN.assign(
        bill_id=CLEAN.index,
        bill=(2 * CLEAN["q"]).round(),
        litres=(1000 * CLEAN["q"]).round(),
        people=random.integers(1, 7, 4000),
        postcode=random.integers(1000, 1100, 4000),
        age=random.integers(20, 90, 4000),
        days_late=random.integers(0, 90, 4000),
        read=random.choice(["A", "E"], 4000),
        date=pd.Timestamp("2023") + pd.to_timedelta(random.integers(0, 700, 4000), "D"),
    )
    assert len(read(table)) == 4000


@pytest.mark.parametrize("name", ["account", "x1"])
def test_an_account_is_known_by_its_rows(read, name):
    homes = CLEAN[::10].assign(**{name: [f"K{n}" for n in range(400)]})
    table = homes.loc[homes.index.repeat(6)]
    table = table.assign(q=table["q"] * np.random.default_rng(0).lognormal(0, 0.15, len(table)))
    with pytest.warns(nlp.ModelWarning, match=f"'{name}' looks like an account.*`buyer`"):
        read(table)
    read(table, buyer=name)


@pytest.mark.parametrize("name", ["Billing Days", "x1"])
def test_days_are_known_by_their_quantities(read, name):
    days = np.random.default_rng(0).choice([29, 30, 31, 59, 61, 91], 4000)
    with pytest.warns(nlp.ModelWarning, match=f"'{name}' looks like the number of days.*`days`"):
        read(CLEAN.assign(q=CLEAN["q"] * days / 30, **{name: days}))


def test_a_short_year_that_may_come_first_is_not_taken_for_the_day(read):
    text = dated("15-06-28", "16-02-14", "16-03-29")
    with pytest.raises(DataError, match=r"ambiguous.*ymd"):
        read(text, DATED)
    assert read(text, DATED, date_order="ymd")["period"].tolist() == ["old", "old", "new"]
    assert read(dated("28/06/15", "14/03/16"), DATED)["period"].tolist() == ["old", "new"]


@pytest.mark.parametrize(
    ("dates", "word"), [(("2016-03", "2016-04"), "month"), (("2016", "2017"), "year")]
)
def test_a_tariff_that_starts_within_a_bills_month_or_year_is_pointed_out(read, dates, word):
    with pytest.warns(nlp.ModelWarning, match=f"{word}'s 1 row took the earlier tariff"):
        bills = read(dated(*dates), DATED.replace("2016-03-01", "2016-03-15"))
    assert bills["period"].tolist() == ["old", "new"]


@pytest.mark.parametrize("odd", [1, 999])
def test_odd_lengths_are_named(read, odd):
    with pytest.warns(nlp.ModelWarning, match=f"line 5.*days!={odd}"):
        read(f"year,q,days\n1,9,30\n1,9,90\n2,9,30\n2,9,{odd}\n", days="days")


def test_counts_with_thousands_commas(read):
    bills = read('year,q,n\n1,7,8\n2,8,"1,450"\n', count="n")
    assert bills["q"].value_counts().to_dict() == {8: 1450, 7: 8}


def test_a_cap_refers_to_the_standard_period_whatever_a_bill_s_rounding(tmp_path):
    path = tmp_path / "b.csv"
    options = {"quantity": "q", "regime": "y", "days": "days", "per_days": 30, "cap": 100}
    path.write_text("y,q,days\n1,100,30\n1,97,29\n1,103,31\n1,96.67,29\n1,200,60\n1,100,60\n")
    assert nlp.read_bills(path, **options)["q"].tolist() == [100] * 5 + [50]
    path.write_text("y,q,days\n1,100,30\n1,100,29\n1,100,60\n1,40,60\n")
    with pytest.raises(nlp.SettingsError, match="bills of other lengths stop at 100 too"):
        nlp.read_bills(path, **options)
