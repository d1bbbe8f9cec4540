import pytest

from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_YAML_BYTES
from nlpricing.io.tariffs import read_prices, read_proposal
from nlpricing.io.yaml import read_yaml
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedules import Polynomial

BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(30))
BLOCKS = Blocks([12, 30], [2.0, 2.6, 3.6], 5)


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (tmp_path / "file.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "file.yaml"

    return file


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[no, on, 010, 1:30, 2009-01-01]", ["no", "on", "010", "1:30", "2009-01-01"]),
        ("[1e-3, -2, 1_000, true, null, '5', 2.50]", [0.001, -2, 1000, True, None, "5", 2.5]),
        ("[500,1000,2500]", [500, 1000, 2500]),
        ("[0.1,0.9]", [0.1, 0.9]),
        ("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}", {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}}),
        ("---\na:\n\u00a0\u00a0b: 1\n---\n", {"a": {"b": 1}}),
        ("# nothing", None),
        ("[&a 1, &a [2], *a, !!str 3, <<]", [1, [2], [2], "3", "<<"]),
    ],
)
def test_values(file, text, value):
    assert read_yaml(file(text)) == value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(file, encoding):
    assert read_proposal(file("rate: 2,5 €  # été\r\n", encoding)) == Polynomial([2.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n\tb: 1", "line 2: indent with spaces"),
        ("a: 1\nb: [1\nc: 2", "line 3: not valid YAML"),
        ("2009: 1\n'2009': 2", "line 2.*already given on line 1"),
        *((f"a: {text}", "ambiguous") for text in ("[2,5, 3,1]", "[1,000]", "[2,5]", "{b: 2,5}")),
        ("é: [1,000,000]", "ambiguous"),
        ("a: !!python/name:len x", "not allowed"),
        ("a: &a [*a]", "names no earlier value"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: 1\n<<: 2", "line 2.*merges mappings only"),
        ("a: 1\nb: \x07", "line 2.*control character"),
        pytest.param(BOMB, "more than 200,000 values", id="aliases"),
        pytest.param(CHAIN, "nested", id="nested aliases"),
        pytest.param("[" * 100_000, "nest", id="nesting"),
        pytest.param("#" * (MAX_YAML_BYTES + 1), "larger than", id="size"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(SettingsError, match=message):
        read_yaml(file(text))


@pytest.mark.parametrize(
    ("text", "schedule"),
    [
        ("{limits: [12,30], rates: [2.0,2.6,3.6], fixed: 5}", BLOCKS),
        ("format_version: 1\nLimits: [12, 30]\nRATES: [$2, $2.60, $3.60]\nfixed : $5", BLOCKS),
        (
            "blocks:\n- {Up to: 12, rate: 2}\n- up_to: 30\n  rate: 2,6\n- rate: 3,6\nfixed: 5",
            BLOCKS,
        ),
        ("blocks:\n- up_to: 1,000\n  rate: 0.12\n- rate: 1.125", Blocks([1000], [0.12, 1.125])),
        ("rate: 1.125", Polynomial([1.125])),
        ("rate: 1,125\nfixed: 2,5", Polynomial([1.125], 2.5)),
        ("proposal: {coefficients: [1, -5e-1], fixed: 010}", Polynomial([1, -0.5], 10)),
    ],
)
def test_tariff(file, text, schedule):
    assert read_proposal(file(text)) == schedule


def test_regimes_keep_their_order_and_labels(file):
    tariffs = read_prices(file("2012.0: {rate: 1}\nNO: {rate: 2}\n' 2009': {rate: 3}"))
    assert list(tariffs) == [2012, "NO", 2009]
    assert tariffs[2009] == Polynomial([3])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_proposal, "rate: 1,125", "ambiguous"),
        (read_proposal, "rate: 2,5\nfixed: 1.250", "ambiguous"),
        (read_proposal, "rate: 12¢", "not a number"),
        (read_proposal, "rate: $1\nfixed: €2", "mixes the currencies"),
        (read_proposal, "rate: 2\nfixd: 5", "Did you mean `fixed`"),
        (read_proposal, "rate: 2\nRate: 3", "twice"),
        (read_proposal, "rate: 2\nfixed:", "no value"),
        (read_proposal, "rate: 2\nlimits: [3]", "exactly one"),
        (read_proposal, "blocks: [{up_to: 5, rate: 2}]", "last block"),
        (read_proposal, "blocks: [{rate: 1}, {rate: 2}]", "block 1, `up_to`"),
        (read_proposal, "{limits: [1,500], rates: [1, 2]}", "2 limits and 2 rates"),
        (read_proposal, "format_version: 2\nrate: 2", "upgrade"),
        (read_proposal, "", "no tariff"),
        (read_prices, "rate: 2", "holds one tariff"),
        (read_prices, "a: {rate: 1}\nA: {rate: 2}", "twice"),
        (read_prices, "2009: {limits: [5, 3], rates: [1, 2, 3]}", "regime 2009.*increasing"),
    ],
)
def test_bad_tariffs(file, reader, text, message):
    with pytest.raises(SettingsError, match=message):
        reader(file(text))
