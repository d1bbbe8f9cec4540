"""Menus, charges on top, seasons, budgets and price levels in a tariffs file."""

import datetime
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nlpricing as nlp
from nlpricing import Blocks, By, Menu, Polynomial, Scaled, Surcharged, Volume
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.io.tariffs import read_prices, read_proposal, tariff_text
from nlpricing.tariffs.by_formula import Tiers, tariff_of
from nlpricing.tariffs.formulas import formula_text, parsed, value_of

ONE, TWO = Polynomial([1]), Polynomial([2])
SEASONS = By(None, {"winter": ONE, "summer": TWO})
SUMMER = {"summer": [6, 7, 8, 9], "winter": [10, 11, 12, 1, 2, 3, 4, 5]}
BUDGET = Scaled("budget", Blocks([1, 1.5], [1, 2, 3]))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "t.yaml"

    def file(text):
        path.write_text(text, encoding="utf-8")
        return path

    return file


def fees(column, **by_label):
    return By(column, {label: Polynomial([2], fee) for label, fee in by_label.items()})


@pytest.mark.parametrize(
    ("text", "schedule"),
    [
        ("{starts: [0, 100], rates: [2, 1], volume: yes}", Volume([99.999], [2, 1])),
        ("{limits: [9], rates: [2, 1], volume: false}", Blocks([9], [2, 1])),
        ("blocks: [{up_to: 9, rate: 2}, {rate: 1, fee: 5}]", Blocks([9], [2, 1], jumps=[5])),
        ("plans: [{rate: 1}, {rate: 2}]", Menu([ONE, TWO])),
        ("plans: {fixed: {rate: 1}, volume: {rate: 2}}", Menu({"fixed": ONE, "volume": TWO})),
        (
            "{plans: [{rate: 1}], fixed: 3, percent: 5%}",
            Surcharged(Menu([Polynomial([1], 3)]), 0, 5),
        ),
        ("rate: 1\nper unit: 0,5\npercent: 7,5 %", Surcharged(ONE, 0.5, 7.5)),
        ("{limits: [100%, 150%], rates: [1, 2, 3]}", BUDGET),
        ("{widths: [100%, 50%, rest], rates: [1, 2, 3]}", BUDGET),
        ("blocks: [{up_to: 100%, rate: 1}, {up_to: 150%, rate: 2}, {rate: 3}]", BUDGET),
        ("{limits: [1, 150%], rates: [1, 2, 3], scaled_by: budget}", BUDGET),
        ("{limits: [100%, 150%], rates: [1, 2, 3], scaled_by: [a, budget]}", Scaled("a", BUDGET)),
        ("{by: zone, a: {rate: 1}, b: {rate: 2}}", By("zone", {"a": ONE, "b": TWO})),
        ("{by: zone, schedules: {by: {rate: 1}}}", By("zone", {"by": ONE})),
        ("{by: kreis, rate: $2, a: {fixed: $1}, b: {fixed: 3}}", fees("kreis", a=1, b=3)),
        ("{rate: 2, fixed: {by: meter, a: 1, b: 3}}", fees("meter", a=1, b=3)),
        ("{by: m, fixed: {by: m, a: 1, b: 3}, a: {rate: 2}, b: {rate: 2}}", fees("m", a=1, b=3)),
        (
            "{rate: 2, fixed: {by: m, a: {by: z, x: 1, y: 3}, b: 0}}",
            By("m", {"a": fees("z", x=1, y=3), "b": TWO}),
        ),
        (
            "{limits: {by: s, a: [5], b: [8]}, rates: [1, {by: s, B: 3, A: 2}]}",
            By("s", {"a": Blocks([5], [1, 2]), "b": Blocks([8], [1, 3])}),
        ),
        (
            "{rate: 1, percent: {by: city, in: 0, out: 25}}",
            By("city", {"in": Surcharged(ONE), "out": Surcharged(ONE, 0, 25)}),
        ),
        (
            "summer: {months: Jun-Sep, rate: 2}\nwinter: {months: [Oct to March, 4, 5], rate: 1}",
            By(None, {"summer": TWO, "winter": ONE}, SUMMER),
        ),
        ("{from: 2024-01-01, winter: {rate: 1}, summer: {rate: 2}}", SEASONS),
        (
            "{limits: [10], rates: [1, 2], plus: [{limits: [5], rates: [3, 0]}]}",
            Blocks([5, 10], [4, 1, 2]),
        ),
    ],
)
def test_a_form_reads_the_same_alone_and_under_a_regime(file, text, schedule):
    assert nlp.read_tariffs(file(text)) == read_proposal(file(text)) == schedule
    indented = "2024:\n  " + text.replace("\n", "\n  ")
    assert read_prices(file(indented)) == {2024: schedule}


def test_two_plain_levels_stay_a_dictionary(file):
    both = "{winter: {rate: 1}, summer: {rate: 2}}"
    assert read_prices(file(f"2024: {both}")) == {2024: SEASONS.schedules}
    assert read_prices(file(f"2023: {{rate: 1}}\n2024: {both}")) == {2023: ONE, 2024: SEASONS}
    assert read_prices(file(f"homes: {{2024: {both}}}")) == {"homes": {2024: SEASONS}}


@pytest.mark.parametrize("name", ["fixed", "plans", "percent", "by", "file", "from", "volume"])
def test_a_regime_may_have_a_keys_name(file, name):
    assert read_prices(file(f"{name}: {{rate: 1}}\nb: {{rate: 2}}")) == {name: ONE, "b": TWO}


def test_keys_beside_the_regimes_apply_to_all(file):
    path = file("percent: 5\na: {rate: 1}\nb: {rate: 2}")
    taxed = {"a": Surcharged(ONE, 0, 5), "b": Surcharged(TWO, 0, 5)}
    assert read_prices(path) == read_proposal(path, ["a", "b"]) == taxed


@pytest.mark.parametrize("groups", [[], ["homes"]])
def test_a_proposal_under_other_labels_is_picked_by_them(file, groups):
    assert read_proposal(file("winter: {rate: 1}\nsummer: {rate: 2}"), groups) == SEASONS


@pytest.mark.parametrize("text", ["rate: 2", "rate: =2*a", "rates: [2]\nvolume: true"])
def test_a_fee_left_out_is_not_a_fee_of_zero(file, text):
    for fee, omitted in (("", True), ("\nfixed: 0", False)):
        tariff = read_proposal(file(text + fee))
        assert tariff._omits_fee() == omitted
        assert read_proposal(file(tariff_text(tariff)))._omits_fee() == omitted


def test_price_levels(file):
    assert read_prices(file("a: {rate: 1}")).price_levels == {}
    tariffs = read_prices(file("a: {rate: 1, price level: 0.72}\nb: {rate: 2, price_level: 1}"))
    assert (tariffs, tariffs.price_levels) == ({"a": ONE, "b": TWO}, {"a": 0.72, "b": 1})
    tariffs = read_prices(file("x: {a: {rate: 1, price_level: 2}}\ny: {A: {rate: 2}}"))
    assert tariffs.price_levels == {"a": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: {plans: []}", "regime 'a': `plans` holds no tariff"),
        ("a: {plans: {}}", "`plans` holds no tariff"),
        ("plans: [3]", "plan 1 must look like"),
        ("{rate: 1, percent: -100}", "t.yaml: `percent` is -100"),
        ("{rate: 1, volume: maybe}", "true or false"),
        ("{rates: [1], volume: true, minimum: 3}", "cannot have a `minimum`"),
        ("blocks: [{rate: 1, fee: 2}]", "Give it as `fixed`"),
        ("{blocks: [{up_to: 5, rate: 1}, {rate: 1, fee: 2}], jumps: [1]}", "both `jumps`"),
        ("{limits: [10, 150%], rates: [1, 2, 3]}", "percent beside others"),
        ("{starts: [0, 100%], rates: [1, 2]}", "no first unit"),
        ("{rate: 1, scaled_by: }", "needs a column's name"),
        ("{by: zone, rate: 1}", "a tariff for each label"),
        ("{rate: 1, fixed: {a: 1, b: 2}}", "by: meter"),
        ("{rate: 1, fixed: {by: m}}", "t.yaml.*a schedule for each label"),
        ("{rate: {by: m, a: 1, b: 2}, fixed: {by: m, a: 1}}", "`fixed` has nothing for m 'b'"),
        ("{by: z, fixed: 1, a: {rate: 1, fixed: 2}}", "under 'a' has its own `fixed`"),
        ("2009: 2\n2010: {rate: 1}", "'2009' is an unknown key, or a label"),
        ("a: {months: Jun-Sep, rate: 1}\nb: {rate: 2}", "give 'b' `months`"),
        ("a: {months: Jun-Sep, rate: 1}\nb: {months: Sep-May, rate: 2}", "September is in"),
        ("a: {months: [13], rate: 1}", "'13' is not a month"),
        ("a: {rate: 1, price_level: 1}\nb: {rate: 1}", "no `price_level` for regime 'b'"),
        ("a: {rate: 1, price_level: 0}", "regime 'a'.*positive"),
        ("x: {a: {rate: 1, price_level: 1}}\ny: {a: {rate: 1, price_level: 2}}", "'a'.*all groups"),
        ("{rate: 1, price_level: 2}", "reference regime's money"),
        ("x: {a: {from: 2020-01-01, rate: 1}}\ny: {rate: 1}", "group 'y' must hold one tariff"),
        ("rate: 2*a", "not a number"),
        ("rate: =2*", "`rate`: the formula '2\\*' cannot be read at its end"),
        ("rate: =open(a)", "cannot be read at 'open'"),
        ("rate: =1/0", "no finite value"),
        pytest.param("rate: =" + "(" * 5000, "nested too deeply", id="brackets"),
        pytest.param("rate: =a" + "+a" * 5000, "Shorten it", id="long sum"),
        ("{limits: [=a], rates: [1]}", "one rate more"),
        ("{limits: [9, =a, 5], rates: [1, 2, 3, 4]}", "increasing"),
        ("{limits: [=a], rates: [2, 1], volume: true}", "`scaled_by`"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(SettingsError, match=message):
        nlp.read_tariffs(file(text))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("1 - a - 3", -4), ("12 / a / 3", 2), ("-a ^ 2", -4), ("a ** 3 ^ a", 512)),
        *(("a ^ -1 * 3", 1.5), ("(1 + a) * -3", -9), ("3 - (1 - a)", 4), ("(-3) ^ a", 9)),
        *(("round(a + .5)", 2), ("pmax(`b c`, 1e1) + floor(a / 3) + ceiling(a / 3)", 11)),
    ],
)
def test_arithmetic(text, value):
    assert value_of(parsed(text), lambda name: 2.0) == value
    assert parsed(formula_text(parsed(text))) == parsed(text)


def test_limits_by_formula_collapse_where_they_meet(file):
    tariff = read_proposal(file("{limits: [=a, 10, =2*a], rates: [1, 2, 3, 4], fixed: =3*b}"))
    assert tariff.for_row({"a": 6, "b": 2}) == Blocks([6, 10, 12], [1, 2, 3, 4], 6)
    assert tariff.for_row({"a": 0, "b": 0}) == Blocks([10], [2, 4])
    assert tariff.for_row({"A": 15, "b": 0}) == Blocks([15, 30], [1, 3, 4])
    with pytest.raises(DataError, match="column 'a'"):
        tariff.for_row({"a": -1, "b": 1})
    with pytest.raises(DataError, match="1 / a has no finite value"):
        read_proposal(file("rate: =1/a")).for_row({"a": 0})


def test_a_tariff_by_formula_can_be_renamed_rescaled_and_sized(file):
    tariff = read_proposal(file("{limits: [=2*a], rates: [1, 2], fixed: =a+1}"))
    assert tariff.in_words() == "A fixed fee of a + 1. Per unit, 1 up to 2 * a; 2 above."
    sizes = tariff._sizes({"a": np.array([1, np.nan])})
    np.testing.assert_equal(sizes, {"2 * a": [2, np.nan], "a + 1": [2, np.nan]})
    tariff = tariff._with_pickers(lambda picker: "lot size")
    assert read_proposal(file(tariff_text(tariff))) == tariff
    row = {"lot size": 3}
    assert tariff._rescaled(10, 2).for_row(row) == Blocks([12], [10, 20], 40)
    assert tariff._with_rates(np.array([5, 6])).for_row(row) == Blocks([6], [5, 6], 4)


def test_thousands_of_regimes_read_quickly(file):
    days = [datetime.date(2000, 1, 1) + datetime.timedelta(n) for n in range(2000)]
    regimes = [f"  r{n}: {{from: {day}, rate: {n + 1}}}\n" for n, day in enumerate(days)]
    path = file("a:\n" + "".join(regimes) + "b:\n" + "".join(regimes[::2]))
    began = time.process_time()
    tariffs = read_prices(path)
    assert time.process_time() - began < 10
    assert (tariffs["b"]["r1999"], tariffs.starts["b"]["r1999"]) == (Polynomial([1999]), days[-1])


amounts = st.sampled_from([0.0, 1e-5, 0.125, 1.25, 1 / 3, 1000.0])
LABELS = ['5/8"', "007", 2, 0.75, "fixed", "volume", "by", "no", "months", "a: b"]
formulas = st.sampled_from(["3", "x", "round(2.5 * x) + 1", "max(`y z`, 4) / 3"]).map(parsed)


def lists_of(items, length):
    return st.lists(items, min_size=length, max_size=length)


def nested(inner):
    def labelled(count):
        return lists_of(inner, count).map(lambda each: dict(zip(LABELS, each, strict=False)))

    seasons = st.fixed_dictionaries(dict.fromkeys(SUMMER, inner))
    return st.one_of(
        st.builds(Menu, st.lists(inner, min_size=1, max_size=2) | labelled(2)),
        st.builds(Surcharged, inner, amounts, amounts),
        st.builds(Scaled, st.sampled_from(["x", "y z"]), inner),
        st.builds(
            By, st.sampled_from(["kind", None]), inner.map(lambda x: dict.fromkeys(LABELS, x))
        ),
        st.builds(By, st.just("zone"), labelled(3)),
        st.builds(By, st.just("day"), seasons, st.just(SUMMER)),
    )


tiers = st.builds(Tiers, st.tuples(formulas), st.tuples(amounts, formulas))
schedules = st.recursive(
    st.one_of(
        st.builds(Polynomial, st.lists(amounts, min_size=1, max_size=2), amounts),
        st.builds(
            Blocks, st.just([4, 9.5]), lists_of(amounts, 3), amounts, amounts, lists_of(amounts, 2)
        ),
        st.builds(Volume, st.just([7]), lists_of(amounts, 2), jumps=lists_of(amounts, 1)),
        st.builds(tariff_of, st.lists(tiers, min_size=1, max_size=2), formulas, amounts),
    ),
    nested,
    max_leaves=5,
)
rows = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(LABELS[4:]),
        "zone": st.sampled_from(LABELS[:3]),
        "day": st.sampled_from(["2024-01-15", "2024-07-15"]),
        **dict.fromkeys(["x", "y z"], st.sampled_from([0, 1.5, 6])),
    }
)


@settings(max_examples=150)
@given(schedules, rows)
def test_every_form_is_written_and_read_back(file, schedule, row):
    q = np.arange(0, 60, 0.7)

    def bills(tariff):
        return tariff._with_pickers(lambda picker: picker.name or "kind").for_row(row).payment(q)

    alone = read_proposal(file(tariff_text(schedule)))
    [regime] = read_prices(file(tariff_text({2024: schedule}))).values()
    for tariff in (alone, regime):
        np.testing.assert_allclose(bills(tariff), bills(schedule), rtol=1e-9, atol=1e-9)
