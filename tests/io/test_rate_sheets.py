"""Tariffs as rate sheets and tariff databases write them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nlpricing as nlp
from nlpricing.common.errors import SettingsError
from nlpricing.io.tariffs import read_proposal, tariff_text

TIERS = nlp.Blocks([10, 25], [1, 2, 3])


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "t.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "t.yaml"

    return file


@pytest.mark.parametrize(
    "tiers",
    [
        "starts: [0, 11, 26]",
        "starts: [1, 11, 26]",
        "Starts: [0, 10.01, 25.01]",
        "widths: [10, 15]",
        "widths: [10, 15, rest]",
    ],
)
def test_starts_and_widths(file, tiers):
    assert nlp.read_tariffs(file(f"{tiers}\nrates: [1, 2, 3]")) == TIERS


@pytest.mark.parametrize(
    "last",
    [
        *("1.0e+38", "1e38", "3.4028235E38", "1.7976931348623157e+308", "1e999", "2147483647"),
        *("9999", "99999", "999999.99", "'999,999,999'", "-1", "0"),
        *(".inf", "Inf", "Infinity", "∞", "null", "~", "None", ".nan", "''", "'-'"),
        *("unlimited", "no limit", "and above", "max"),
    ],
)
def test_a_last_limit_that_means_none(file, last):
    assert nlp.read_tariffs(file(f"limits: [10, 25, {last}]\nrates: [1, 2, 3]")) == TIERS
    blocks = f"[{{up_to: 10, rate: 1}}, {{up_to: 25, rate: 2}}, {{up_to: {last}, rate: 3}}]"
    assert nlp.read_tariffs(file(f"blocks: {blocks}")) == TIERS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{limits: [10, 40], rates: [1, 2]}", "one rate more"),
        ("blocks: [{up_to: 10, rate: 1}, {up_to: 40, rate: 2}]", "last block has no limit"),
        ("{starts: [11, 26], rates: [1, 2, 3]}", "first unit of each tier"),
        ("{starts: [0, 10.5], rates: [1, 2]}", "not clear"),
        ("{starts: [0, 26, 11], rates: [1, 2, 3]}", "increasing"),
        ("{widths: [10, 0], rates: [1, 2, 3]}", "positive width"),
        ("{widths: [10], limits: [10], rates: [1, 2]}", "exactly one"),
        ("{rate: 1, minimum: -5}", "least bill"),
        ("{coefficients: [1, 2], minimum: 5}", "goes with rates"),
        ("2024: {volume: {limits: [10], rates: [2, 1]}}", "volume tariff"),
        ("volume: {limits: [10], rates: [2, 1]}", "volume tariff"),
        ("a: {from: 2016-03-01, rate: 1}\nb: {from: 1 March 2016, rate: 2}", "another tariff"),
        ("a: {from: 01/03/2016, rate: 1}", "ambiguous"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(SettingsError, match=message):
        nlp.read_tariffs(file(text))


@pytest.mark.parametrize(
    "asks", ["volume: true", "type: volume", "mode: Volume pricing", "all_units: yes"]
)
def test_a_volume_tariff_in_its_usual_spellings(file, asks):
    tariff, volume = f"{{limits: [10], rates: [2, 1], {asks}}}", nlp.Volume([10], [2, 1])
    assert nlp.read_tariffs(file(tariff)) == volume
    assert nlp.read_tariffs(file(f"2024: {tariff}")) == {2024: volume}
    assert read_proposal(file(f"volume: {tariff}")) == volume


@given(
    rates=st.lists(st.sampled_from([0, 0.5, 1, 3]), min_size=3, max_size=3),
    fixed=st.sampled_from([-2, 0, 5]),
    minimum=st.sampled_from([1, 5, 10, 15, 80]),
)
def test_a_minimum_is_a_floor_under_the_bill(rates, fixed, minimum):
    q = np.arange(0.013, 200, 0.7)
    plain, floored = (nlp.Blocks([10, 25], rates, fixed, least) for least in (0, minimum))
    np.testing.assert_allclose(floored.payment(q), np.maximum(plain.payment(q), minimum))
    assert (floored.marginal(q) == plain.marginal(q) * (plain.payment(q) >= minimum)).all()


def test_classes_are_written_and_read_back(file):
    own = {2023: nlp.Polynomial([2], 1), 2024: nlp.Blocks([10], [1, 2], 3, minimum=8)}
    tariffs = {'5/8"': own, "007": {2023: TIERS, 2024: TIERS}}
    assert nlp.read_tariffs(file(tariff_text(tariffs))) == tariffs


def test_a_proposal_names_groups_that_exist(file):
    path = file("Homes: {rate: 1}\nshops: {rate: 2}")
    assert list(read_proposal(path, ["homes", "shops", "farms"])) == ["Homes", "shops"]
    with pytest.raises(SettingsError, match="'shops', and the groups are 'homes'"):
        read_proposal(path, ["homes"])


@pytest.mark.parametrize("last", [1e38, float("inf")])
def test_python_too_takes_a_last_limit_that_means_none(last):
    assert nlp.Blocks([10, 25, last], [1, 2, 3]) == TIERS


@pytest.mark.parametrize(
    "tiers",
    [
        "limits: [10, 25]\nrates: [1, 2, 3]",
        "limits: [10, 25, inf]\nrates: [1, 2, 3]",
        "starts: [0, 11, 26]\nrates: [1, 2, 3]",
        "widths: [10, 15]\nrates: [1, 2, 3]",
        "blocks: [{up_to: 10, rate: 1}, {up_to: 25, rate: 2}, {rate: 3}]",
    ],
)
def test_jumps_are_read_with_every_form_of_tiers_and_written_back(file, tiers):
    tariff = nlp.read_tariffs(file(f"{tiers}\nJumps: [0,5]\nminimum: 4"))
    assert tariff == nlp.Blocks([10, 25], [1, 2, 3], minimum=4, jumps=[0, 5])
    assert nlp.read_tariffs(file(tariff_text({2024: tariff}))) == {2024: tariff}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{rate: 1, jumps: [5]}", "jumps at a limit, and this tariff of `rate` has none"),
        ("{coefficients: [1, 2], jumps: [5]}", "`coefficients` has none"),
        ("{rates: [1], jumps: [5]}", "has none"),
        ("{limits: [10], rates: [1, 2], jumps: [5, 6]}", "one amount for each limit"),
        ("{starts: [0, 11], rates: [1, 2], jumps: [0, 5]}", "between two tiers"),
        ("{limits: [10], rates: [1, 2], jumps: 5}", "must be a list"),
    ],
)
def test_a_jump_needs_its_limit(file, text, message):
    with pytest.raises(SettingsError, match=message):
        nlp.read_tariffs(file(text))


def test_a_regime_may_be_named_jumps(file):
    tariffs = nlp.read_tariffs(file("homes: {flat: {rate: 1}, jumps: {rate: 2}}"))
    assert list(tariffs["homes"]) == ["flat", "jumps"]
