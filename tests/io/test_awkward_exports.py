"""Each awkward file, through the command's own path, gives the clean answer or names its fault."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from water import CLEAN, PROPOSAL, SCORES, TARIFFS, bought, true_effect

import nlpricing as nlp
from nlpricing.cli import _FLAGS
from nlpricing.common.naming import named_by
from nlpricing.io.tariffs import tariff_text
from nlpricing.report.arguments import study_of_options
from nlpricing.report.findings import carry_out
from nlpricing.report.summary import summarise

ROW = CLEAN.index.to_series()
SANTA_MONICA = Path(__file__).parents[3] / "shared" / "data" / "santa_monica_water.csv.gz"


class Answer:
    def __init__(self, **options):
        with named_by(_FLAGS):
            self.summary = summarise(carry_out(study_of_options(**options)))
        found = [item for item in self.summary["diagnostics"] if item["level"] != "note"]
        self.said = " ".join(item["message"] for item in found)
        self.verdict, self.rows = self.summary["groups"][0]["verdict"], self.summary["rows"]

    def effect(self, end="estimate"):
        overall = self.summary["counterfactual"]["overall"]
        return np.array([overall[name][end] for name in ("quantity", "revenue", "surplus")])

    def check(self, truth=None):
        assert self.verdict == "consistent"
        np.testing.assert_allclose(self.effect(), true_effect() if truth is None else truth, 0.1)


@pytest.fixture(scope="module")
def answer(tmp_path_factory):
    def answer(table=CLEAN, write=None, prices=None, proposal=None, **options):
        folder = tmp_path_factory.mktemp("case")
        file, tariffs, offer = (folder / name for name in ("bills", "t.yaml", "p.yaml"))
        write(table, file) if write else table.to_csv(file, index=False)
        tariffs.write_text(prices or tariff_text(TARIFFS))
        offer.write_text(proposal or tariff_text(PROPOSAL))
        usual = {"quantity": "q", "regime": "year", "draws": 0}
        return Answer(file=file, prices=tariffs, tariff=[offer], **usual | options)

    return answer


@pytest.fixture(scope="module")
def clean(answer):
    return answer(draws=99)


def test_clean_bills_give_the_truth_within_a_band(clean):
    clean.check()
    assert (clean.effect("lower") < clean.effect()).all()
    assert (clean.effect() < clean.effect("upper")).all()


def test_a_missing_value_code(answer):
    table = CLEAN.assign(q=CLEAN["q"].mask(ROW % 50 == 0, 9999))
    unaware, told = answer(table), answer(table, missing=["9999"])
    assert "--missing 9999" in unaware.said
    assert unaware.verdict == "doubtful"
    told.check()
    assert told.rows["used"] == 3920


def test_a_top_code(answer):
    table = CLEAN.assign(q=CLEAN["q"].clip(upper=35))
    assert "--top-code 35" in answer(table).said
    answer(table, top_code=35).check()


def test_repeated_accounts(answer):
    buyers = CLEAN[ROW % 2000 < 400].assign(account=ROW)
    table = buyers.loc[buyers.index.repeat(12)]
    assert "'account' looks like an account" in answer(table).said
    answers = answer(table, buyer="account", draws=199), answer(buyers, draws=199)
    clustered, single = (each.effect("upper") - each.effect("lower") for each in answers)
    np.testing.assert_allclose(clustered, single, rtol=0.35)


def test_estimated_reads(answer):
    estimated = (ROW % 7 == 0) & (CLEAN["year"] == 2024)
    table = CLEAN.assign(q=CLEAN["q"].mask(estimated, 20), read=np.where(estimated, "E", "A"))
    assert "a quantity of 20, as estimated reads would" in answer(table).said
    told = answer(table, where=["read=A"])
    np.testing.assert_allclose(told.effect(), true_effect(), 0.1)
    # Nothing shows that the reads were skipped at random.
    assert told.verdict == "doubtful"
    assert "(read is not A) runs from 0.0% in regime 2023 to 14." in told.said
    assert [step["rows"] for step in told.rows["dropped"]] == [estimated.sum()]


def test_bills_for_two_months(answer, clean):
    months = np.where((ROW % 3 == 0) & (CLEAN["year"] == 2024), 2, 1)
    table = CLEAN.assign(q=CLEAN["q"] * months, days=30 * months)
    assert "give it as --days" in answer(table).said
    (quantity, *money), (same, *other) = answer(table, days="days").effect(), clean.effect()
    # The response is the same. The rise in bills is not quite: a long bill counts twice in it.
    assert (quantity, sum(money)) == pytest.approx((same, sum(other)))
    assert money == pytest.approx(other, rel=0.01)


def stata_years(table, path):
    years = pd.to_datetime(table["year"].astype(str))
    table.assign(year=years).to_stata(path, convert_dates={"year": "ty"}, version=117)


def periods(table, path):
    table.assign(year=pd.PeriodIndex(table["year"].astype(str), freq="Y")).to_parquet(path)


@pytest.mark.parametrize(
    "write", [stata_years, periods, pyreadstat.write_sav, pyreadstat.write_xport]
)
def test_other_formats(answer, clean, write):
    assert answer(write=write).effect() == pytest.approx(clean.effect())


@pytest.mark.parametrize(
    "tiers",
    [
        ("starts: [0, 16]", "starts: [0, 11, 26]"),
        ("widths: [15]", "widths: [10, 15]"),
        ("limits: [15, 1.0e+38]", "limits: [10, 25, 1.0e+38]"),
    ],
)
def test_tiers_as_rate_sheets_print_them(answer, clean, tiers):
    prices = (
        f"2023: {{{tiers[0]}, rates: [1.8, 2.6], fixed: 8}}\n"
        f"2024: {{{tiers[1]}, rates: [1.6, 3.0, 3.8], fixed: 6}}"
    )
    assert answer(prices=prices).effect() == pytest.approx(clean.effect())


def test_widths_typed_as_limits(answer):
    slip = answer(prices=tariff_text(TARIFFS | {2024: nlp.Blocks([10, 15], [1.6, 3, 3.8], 6)}))
    assert "bunch at 25" in slip.said
    assert "`widths:`" in slip.said
    assert slip.verdict != "consistent"


def test_a_minimum_bill(answer):
    proposal = "{limits: [12, 22], rates: [1.7, 2.8, 3.6], fixed: 5, minimum: 22}"
    same = nlp.Blocks([10, 12, 22], [0, 1.7, 2.8, 3.6], 22)
    result = answer(proposal=proposal)
    assert result.effect() == pytest.approx(answer(proposal=tariff_text(same)).effect())
    result.check(true_effect(same))


def test_swapped_meters(answer):
    table = CLEAN.copy()
    table.loc[[2100, 2900, 3700], "q"] = 99874, 61302, 48210
    result, q = answer(table), bought(TARIFFS[2024], SCORES)
    assert "lines 2102, 2902, 3702" in result.said
    means = {"quantity": q.mean(), "revenue": TARIFFS[2024].payment(q).mean()}
    assert result.summary["counterfactual"]["baseline"] == pytest.approx(means, rel=0.01)


def test_a_tabulation(answer):
    rows = CLEAN.round()
    table = rows.value_counts().rename("bills").reset_index()
    assert "give it as --count" in answer(table, weight="bills").said
    counted, listed = answer(table, count="bills", draws=49), answer(rows, draws=49)
    counted.check()
    assert counted.rows["used"] == 4000
    assert counted.effect("upper") == pytest.approx(listed.effect("upper"))


def test_other_units(answer):
    litres = answer(CLEAN.assign(q=CLEAN["q"] * 1000))
    assert "every limit lies below nearly all purchases" in litres.said
    offer = answer(proposal="{limits: [12000, 22000], rates: [1.7, 2.8, 3.6]}")
    assert "nobody reaches the first limit" in offer.said
    assert all("Check the units" in each.said for each in (litres, offer))


def test_dates_and_classes_with_tariffs_and_proposals_of_their_own(answer):
    """Blocks of flats are twice as large, and so are their limits, fees and effects."""
    days = np.where(CLEAN["year"] == 2023, "29/02/2024", "01/03/2024")
    homes = CLEAN.assign(date=days, kind="home").drop(columns="year")
    table = pd.concat([homes, homes.assign(q=2 * homes["q"], kind="flats")])
    prices = """
    home:
      old: {from: 1 March 2023, limits: [15], rates: [1.8, 2.6], fixed: 8}
      new: {from: 2024-03-01, limits: [10, 25], rates: [1.6, 3.0, 3.8], fixed: 6}
    flats:
      old: {from: 1 March 2023, limits: [30], rates: [1.8, 2.6], fixed: 16}
      new: {from: 2024-03-01, limits: [20, 50], rates: [1.6, 3.0, 3.8], fixed: 12}
    """
    proposal = tariff_text({"home": PROPOSAL, "flats": nlp.Blocks([24, 44], PROPOSAL.rates, 10)})
    result = answer(table, None, prices, proposal, regime=None, date="date", group="kind")
    result.check(1.5 * true_effect())


@pytest.mark.skipif(not SANTA_MONICA.is_file(), reason="Put the bills in ../shared/data.")
def test_santa_monicas_homes_with_a_shifter_for_the_year(tmp_path):
    rates = (Path(__file__).parents[2] / "docs/tutorials/santa_monica/rates.yaml").read_text(
        "utf-8"
    )
    (tmp_path / "t.yaml").write_text(rates.split("COMMERCIAL")[0])
    result = Answer(
        file=SANTA_MONICA,
        prices=tmp_path / "t.yaml",
        quantity="usage_ccf",
        date="usage_date",
        group="cust_class",
        buyer="cust_id",
        shifters=["month,year"],
        draws=19,
    )
    assert (result.rows["read"], result.rows["used"]) == (218_067, 171_115)
    assert "consistent" not in [group["verdict"] for group in result.summary["groups"]]
    assert "rests_on_bunching" in [item["code"] for item in result.summary["diagnostics"]]
    assert "421817" in result.said
