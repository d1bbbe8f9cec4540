"""Files of the Open Water Rate Specification."""

import ast
import datetime
import operator
import random
import warnings
from pathlib import Path

import pytest
import yaml

import nlpricing as nlp
from nlpricing import Blocks, By
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.io.tariffs import read_prices, read_proposal, tariff_text

SHARED = Path(__file__).parents[3] / "shared" / "data" / "owrs"
FLAT = "{service_charge: 8, bill: service_charge + 2*usage_ccf}"
BUDGET = """
    commodity_charge: Budget
    gpcd_commodity: 50
    indoor_commodity: hhsize*gpcd*30*(1/748)
    outdoor_commodity: irr_area/100
    budget_commodity: indoor+outdoor
    tier_starts_commodity: [0, indoor, 100%, 150%]
    tier_prices_commodity: [1, 2, 3, 4]
    variable_drought_surcharge: Tiered
    tier_starts_drought: [0, 8]
    tier_prices_drought: [0, 10]
    bill: """


@pytest.fixture
def owrs(tmp_path):
    def owrs(name="a.owrs", metadata="effective_date: 07/01/2024", **classes):
        structure = "".join(f"  {label}: {fields}\n" for label, fields in classes.items())
        text = f"metadata: {{{metadata}}}\nrate_structure:\n{structure}"
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return owrs


def tiered(starts, prices, more="bill: commodity_charge"):
    return f"{{commodity_charge: Tiered, tier_starts: {starts}, tier_prices: {prices}, {more}}}"


@pytest.mark.parametrize(
    ("fields", "schedule"),
    [
        (tiered([0, 11, 26], [1, 2, 3]), Blocks([10, 25], [1, 2, 3])),
        (tiered("[0,1,11,11]", "[9,1,9,3]"), Blocks([10], [1, 3])),
        (tiered(1, [2]), Blocks([], [2])),
        (
            tiered([0, 11], [1, 2], "fee: [6], bill: (fee + commodity_charge - usage_ccf/2) * 2"),
            Blocks([10], [1, 3], 12),
        ),
        (
            tiered(
                [0, 11],
                [1, 2],
                "sewer_charge: Tiered, sewer_tier_starts: [0, 6], sewer_tier_prices: [3, 0], "
                "bill: sewer_charge+commodity_charge",
            ),
            Blocks([5, 10], [4, 1, 2]),
        ),
        ("[{fee: '$1,200.50'}, {unused: }, {bill: fee}]", Blocks([], [0], 1200.5)),
        ("{zone: b, bill: {depends_on: zone, values: {a: 1, b: 2}}}", Blocks([], [0], 2)),
    ],
)
def test_a_constant_class_is_plain_blocks(owrs, fields, schedule):
    path = owrs(HOMES=fields)
    assert nlp.read_tariffs(path) == read_proposal(path) == schedule


def test_several_classes(owrs):
    path, classes = owrs(A=FLAT, B="{bill: 5}"), {"A": Blocks([], [2], 8), "B": Blocks([], [0], 5)}
    assert nlp.read_tariffs(path) == classes
    assert read_proposal(path, ["A", "B"]) == By(None, classes)


def test_tables_nest_and_a_size_has_several_spellings(owrs):
    fields = """
    fee:
      depends_on: [zone, meter_size]
      values:
        1|5/8": 10
        1|1|1/2": 20
        2|1_1/2": 30
    flat_rate: {depends_on: meter_size, values: {1 1/2": [2]}}
    unused: {depends_on: season, values: {Summer: 1}}
    bill: fee+flat_rate*usage_ccf"""
    tariff = nlp.read_tariffs(owrs(A=fields))
    for size in ('1|1/2"', '1 1/2"', '1-1/2"', '1.5"'):
        assert tariff.for_row({"zone": 1, "meter_size": size}) == Blocks([], [2], 20)
        assert tariff.for_row({"zone": 2.0, "meter_size": size}) == Blocks([], [2], 30)
    with pytest.raises(SettingsError, match="`flat_rate`: it has no value for meter_size '5/8"):
        tariff.for_row({"zone": 1, "meter_size": '5/8"'})
    with pytest.raises(DataError, match="no schedule for"):
        tariff.for_row({"zone": 2, "meter_size": '5/8"'})


def test_budgets_are_in_whole_units(owrs, tmp_path):
    tariff = nlp.read_tariffs(owrs(A=BUDGET + "commodity_charge"))
    row = {"hhsize": 3, "irr_area": 449}
    assert tariff.for_row(row) == Blocks([6, 10, 15], [1, 2, 3, 4])
    assert tariff.for_row({"hhsize": 3, "irr_area": 0}) == Blocks([6, 9], [1, 3, 4])
    assert tariff.for_row({"hhsize": 0, "irr_area": 0}) == Blocks([], [4])
    with pytest.raises(DataError, match="'irr_area'"):
        tariff.for_row({"hhsize": 3})
    both = nlp.read_tariffs(owrs(A=BUDGET + "commodity_charge + variable_drought_surcharge"))
    assert both.for_row(row) == Blocks([6, 7, 10, 15], [1, 2, 12, 13, 14])
    (tmp_path / "own.yaml").write_text(tariff_text(both), encoding="utf-8")
    assert nlp.read_tariffs(tmp_path / "own.yaml") == both


DOUBLING = "".join(f"a{n + 1}: a{n}+a{n}, " for n in range(30))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("{bill: {depends_on: time_of_use, values: {peak: 1}}}", "`bill`: .*time of use"),
        ("{bill: 2*peak_usage_ccf}", "`bill`: .*time of use"),
        ("{a: usage_ccf, b: a*usage_ccf, bill: b}", "`b`: it is not linear in usage"),
        ("{bill: 'max(5, usage_ccf)'}", "`bill`: it is not linear"),
        ("{bill: service_charge}", "`service_charge`: the class has no such field"),
        ("{fee: , bill: fee}", "`fee`: a value is missing"),
        ("", "`bill`: the class has no such field"),
        ("{a: b, b: a, bill: a}", r"`b`: .*\(a > b > a\)"),
        ("{bill: system('ls')}", "`bill`: .*cannot be read at 'system'"),
        ("{bill: {values: {a: 1}}}", "`bill`: a table needs `depends_on`"),
        (tiered([0, 5], [1, 2, 3]), "`tier_starts`: it has 2 tiers"),
        (tiered([0], [1], "x_charge: Tiered, bill: x_charge"), "`tier_prices_x`: .*no such"),
        pytest.param(f"{{{DOUBLING} bill: a30}}", ".*Shorten it", id="doubling"),
    ],
)
def test_a_class_that_cannot_be_expressed_fails_only_its_own_bills(owrs, fields, message):
    tariff = read_proposal(path := owrs(A=FLAT, B=fields))
    path.write_text(tariff_text(tariff), encoding="utf-8")
    for each in (tariff, read_proposal(path)):
        assert each.for_row({"class": "A"}) == Blocks([], [2], 8)
        with pytest.raises(SettingsError, match=f"a.owrs, class 'B', {message}"):
            each.for_row({"class": "B"})
    with pytest.raises(SettingsError, match=f"No class can be read.*{message}"):
        nlp.read_tariffs(owrs(B=fields))


@pytest.mark.parametrize(
    ("metadata", "fields", "message"),
    [
        ("bill_unit: kgal, bill_frequency: Bi-Monthly", "{bill: 2}", "bimonthly bills.* in kgal"),
        ("", "{bill: 1, bill: 2}", "'bill' on lines 3 and 3. The later"),
        ("", tiered([5], [0], "bill: commodity_charge+2"), "begins at 5, which is read as 0"),
    ],
)
def test_warnings(owrs, metadata, fields, message):
    with pytest.warns(nlp.ModelWarning, match=message) as caught:
        assert nlp.read_tariffs(owrs(metadata=metadata, A=fields)) == Blocks([], [0], 2)
    assert len(caught) == 1


def test_starts_out_of_order_are_billed_with_a_warning(owrs):
    with pytest.warns(nlp.ModelWarning, match="class 'A', `tier_starts` is out of order"):
        assert nlp.read_tariffs(owrs(A=tiered([0, 31, 5], [1, 2, 3]))) == Blocks([30], [1, 3])


def test_fees_and_starts_by_the_number_of_dwellings(owrs):
    fields = tiered("[0, 5*homes+1]", [1, 2], "bill: commodity_charge + 12*homes")
    assert nlp.read_tariffs(owrs(A=fields)).for_row({"homes": 3}) == Blocks([15], [1, 2], 36)


@pytest.mark.filterwarnings("error")
def test_files_as_regimes(owrs, tmp_path):
    new = owrs(A=FLAT, B="{bill: 5, bill: 5}")
    owrs("b.owrs", "effective_date: 2023-02-03, bill_frequency: Monthly", A="{bill: usage_ccf}")
    days = [datetime.date(2023, 2, 3), datetime.date(2024, 7, 1)]
    folder = read_prices(tmp_path)
    assert list(folder) == ["2023-02-03", "2024-07-01"]
    assert list(folder.starts[None].values()) == days
    assert folder["2024-07-01"] == read_proposal(new)

    def own(text):
        (tmp_path / "t.yaml").write_text(text, encoding="utf-8")
        return read_prices(tmp_path / "t.yaml")

    tariffs = own("old: {file: b.owrs}\nnew: {file: a.owrs, class: a, percent: 5}")
    assert tariffs == {"old": Blocks([], [1]), "new": nlp.Surcharged(Blocks([], [2], 8), 0, 5)}
    assert list(tariffs.starts[None].values()) == days
    assert own("x: {file: a.owrs, from: 2023-02-03}").starts == {None: {"x": days[0]}}
    assert own("x: {file: a.owrs, class: A}\ny: {file: a.owrs, class: B}").starts == {}
    for text, message in {
        "x: {file: a.owrs, class: C}": "no `class` 'C'. Choose from 'A', 'B'",
        "x: {file: c.owrs}": "Cannot read .*c.owrs",
        "x: {file: t.yaml}": "no customer class under `rate_structure`",
        "x: {file: a.owrs, fixed: 2}": "or has its own",
    }.items():
        with pytest.raises(SettingsError, match=message):
            own(text)
    with pytest.raises(SettingsError, match=r"Name a folder.*\{file: a.owrs\}"):
        read_prices(new)
    for metadata, message in (("effective_date: 7-1-2024", "both have"), ("", "needs an `eff")):
        owrs("c.owrs", metadata, A=FLAT)
        with pytest.raises(SettingsError, match=message):
            read_prices(tmp_path)


class Calculator:
    """Bills one buyer by the specification, drawing each column as the bill asks for it."""

    def __init__(self, fields, usage, rng):
        self.fields, self.usage, self.rng, self.row = fields, usage, rng, {}

    def entry(self, name, suffix):
        value = self.fields.get(name + suffix, self.fields.get(name))
        if isinstance(value, dict):
            columns = value["depends_on"]
            columns = columns if isinstance(columns, list) else [columns]
            keys = list(value["values"])
            for key in self.rng.sample(keys, len(keys)):
                labels = dict(zip(columns, key.rsplit("|", len(columns) - 1), strict=True))
                if all(self.row.get(column, x) == x for column, x in labels.items()):
                    self.row |= labels
                    return value["values"][key]
            raise LookupError(name)
        return value

    def value(self, name, suffix=""):
        if name == "usage_ccf":
            return self.usage
        suffix = next((f"_{x}" for x in ("commodity", "drought") if x in name), suffix)
        if (entry := self.entry(name, suffix)) is None:
            return self.row.setdefault(name, self.rng.uniform(0, 3000 if "area" in name else 30))
        if entry in ("Tiered", "Budget"):
            return self.tiers(suffix)
        tree = ast.parse(entry[0] if isinstance(entry, list) else entry, mode="eval").body
        if name != "budget":
            return self.arithmetic(tree, suffix)
        parts = [tree.left, tree.right] if isinstance(getattr(tree, "op", 0), ast.Add) else [tree]
        return sum(round(self.arithmetic(part, suffix)) for part in parts)

    def arithmetic(self, node, suffix):
        if isinstance(node, ast.BinOp):
            name = {"Mult": "mul", "Div": "truediv"}.get(kind := type(node.op).__name__, kind)
            sides = (self.arithmetic(side, suffix) for side in (node.left, node.right))
            return getattr(operator, name.lower())(*sides)
        return self.value(node.id, suffix) if isinstance(node, ast.Name) else node.value

    def tiers(self, suffix):
        starts, prices = (self.entry(name, suffix) for name in ("tier_starts", "tier_prices"))
        billed = total = 0
        for start, price in zip([*starts[1:], "inf"], prices, strict=True):
            if start.endswith("%"):
                end = round(float(start[:-1]) / 100 * self.value("budget", suffix))
            else:
                end = round(self.value(start, suffix)) if "door" in start else float(start) - 1
            units = max(min(self.usage, end) - billed, 0)
            billed, total = billed + units, total + units * float(price)
        return total


@pytest.mark.skipif(not SHARED.is_dir(), reason="Put the OWRS files in ../shared/data/owrs.")
def test_real_files_are_billed_to_the_cent():
    rng, valid, refused = random.Random(0), 0, {}
    for path in sorted(SHARED.glob("*.owrs")):
        try:
            structure = yaml.load(path.read_bytes(), yaml.BaseLoader)["rate_structure"]
        except yaml.YAMLError:
            with pytest.raises(SettingsError, match="not valid YAML"):
                nlp.read_tariffs(path)
            continue
        valid += 1
        with warnings.catch_warnings(action="ignore", category=nlp.ModelWarning):
            tariffs = nlp.read_tariffs(path)
        for name, fields in structure.items():
            tariff = tariffs[name] if len(structure) > 1 else tariffs
            for _ in range(40):
                buyer = Calculator(fields, rng.expovariate(1 / rng.choice([10, 300])), rng)
                try:
                    expected = buyer.value("bill")
                    bill = tariff.for_row(buyer.row).payment(buyer.usage)
                except LookupError:  # The file's tables disagree on the labels.
                    continue
                except SettingsError as error:
                    refused[path.name] = str(error)
                    continue
                assert bill == pytest.approx(expected, abs=0.005), (path.name, name, buyer.row)
    print(f"{valid - len(refused)} of {valid} files have every class billed", refused)
    assert len(refused) <= 0.1 * valid
