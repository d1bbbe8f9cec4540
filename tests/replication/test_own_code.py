"""A researcher's designs and rivals: how they are found, refused, scored and keyed."""

import re
import sys
from pathlib import Path

import pytest
from replication.own_studies import CODE, ROOT, listing, own_config, own_study

from nlpricing import ModelWarning, SettingsError
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.keys import batch_key, code_behind
from nlpricing.replication.pipeline.own_files import STARTED_IN
from nlpricing.replication.simulation.replication import replicate

RETURNED = 'return {"type_quantile": lambda ranks: ranks + 0.25}'


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("helpers", None)


def with_rival(body):
    return CODE.replace(RETURNED, body)


def test_a_rival_that_calls_the_package_gets_the_packages_scores(tmp_path):
    body = """fit = nlp.estimate(
        data, quantity="quantity", regime="regime", prices=prices, tau=tau, method="iterative",
        draws=0)
    top = data.quantity.max()
    return {"type_quantile": fit.type_quantile, "utility": lambda q: fit.utility(q.clip(0, top))}"""
    code = "import warnings\n" + with_rival(f"warnings.simplefilter('ignore')\n    {body}")
    study = own_study(tmp_path, code, studies={"revision": {"pointwise": ["mine"]}})
    rival, ours = replicate(study, "mine", 300, 0)
    assert rival.keys() == ours.keys() - {"tau"}, rival
    for score in rival.keys() - {"design", "estimator", "failure"}:
        assert rival[score] == pytest.approx(ours[score], rel=1e-6)
    assert "estimation.py" in code_behind(study, "mine")


def test_a_rival_is_given_x_and_its_swept_settings(tmp_path):
    code = CODE + "def rival(data, prices, tau, shift):\n    assert set(data.x) == {0, 1, 2}\n"
    code += "    return {'type_quantile': lambda r, x: r ** ((2 + x) / 3) + shift}"
    estimators = {"rival": {"sweep": {"shift": [0.1, 0.2]}}}
    study = own_study(tmp_path, code, estimators=estimators, studies=listing(covariates=["rival"]))
    for row, shift in zip(replicate(study, "covariates", 300, 0), (0.1, 0.2), strict=True):
        assert row["estimator"] == f"rival_{shift}"
        assert [row[f"type_quantile@{x}"] for x in range(3)] == pytest.approx([shift] * 3)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise RuntimeError('no luck')", "RuntimeError: no luck"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("np.seterr(all='raise'); np.ones(1) / 0", "FloatingPointError"),
        ("return None", "of type NoneType"),
        ("return {}", "no curve"),
        ("return {'utilty': abs}", "unknown key 'utilty'"),
        ("return {'utility': np.ones(99)}", "of type ndarray"),
        ("return {'utility': lambda q: q[1:]}", "shape (98,)"),
        ("return {'utility': lambda q: q[:, None]}", "shape (99, 1)"),
        ("return {'utility': lambda q: 1.0}", "shape ()"),
        ("return {'utility': lambda q: q * np.nan}", "not finite"),
        ("return {'utility': lambda q: q * 1e300}", "not finite"),
        ("return {'utility': lambda q: q * 1j}", "complex"),
        ("return {'utility': lambda q: q.nothing}", "AttributeError"),
        ("data['quantity'] *= 2; prices.clear(); tau[1] = 9; 1 / 0", "ZeroDivisionError"),
        ("return {'utility': lambda q: q.fill(0)}", "shape ()"),
    ],
)
def test_a_rivals_failure_is_recorded_and_harms_no_other_estimator(tmp_path, body, message):
    sound = replicate(own_study(tmp_path / "sound"), "mine", 300, 0)
    assert sound[0]["type_quantile"] == pytest.approx(0.25)
    rival, ours = replicate(own_study(tmp_path, with_rival(body)), "mine", 300, 0)
    assert message in rival["failure"] and ours == sound[1]


def test_the_log_gets_one_traceback_of_a_rivals_error(tmp_path, capsys):
    study = own_study(tmp_path, with_rival("raise Odd") + "class Odd(Exception): ...")
    for index in range(2):
        replicate(study, "mine", 300, index)
    assert capsys.readouterr().err.count('revision.py", line 13, in rival') == 1


@pytest.mark.parametrize("draw", ["np.random.rand()", "random.random()", "rng.random()"])
def test_a_rivals_random_numbers_depend_on_the_replication_alone(tmp_path, draw):
    code = "import random\n" + CODE.replace("0.25", draw).replace("tau):", "tau, rng):")
    study = own_study(tmp_path, code)
    first, second, again = (replicate(study, "mine", 300, i)[0]["type_quantile"] for i in (0, 1, 0))
    assert first == again != second


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        # Under the flat price a type e wants e / (3 - e), which is 0.25 at e = 0.6.
        ("(a, b),", "(a, b), largest=0.25", "40% of the buyers in regime 2 pile up"),
        ("(a, b),", "(a, b), proposal=nlp.Polynomial([2])", "50% of the buyers in the proposal"),
        ("(a, b),", "(a,)", "two or more schedules"),
        ("(a, b),", "(a, 3)", "two or more schedules"),
        ("(a, b),", "(a, nlp.Polynomial([9]))", "nobody buys anything in regime 2"),
        ("(a, b),", "(a, b), largest=np.inf", "`largest` must be"),
        ("(a, b),", "(a, b), tau={0: 2}", "numbered 1 to 2"),
        ("(a, b),", "(a, b), tau={2: 2}", "1 in the last regime"),
        ("(a, b),", "(a, b), group_shares=((0.5, 0.6),) * 2", "`group_shares`"),
        ("(a, b),", "(a, b), shock=(0.1, 2)", "`shock`"),
        ("x: rank,", "x: rank * (1 - rank),", "falls at rank 0.5"),
        ("x: rank,", "x: 1 + rank,", "is 1 at rank 0"),
        ("x: rank,", "x: -np.log1p(-rank),", "is inf at 1"),
        ("3 / (1 + q)", "3 / q", "is inf at 0"),
        ("3 / (1 + q)", "3", "an array with one number for each point"),
        ("lambda q, x", "lambda q", "marginal_utility(q, x) raised TypeError"),
        ("MINE =", "MINE = 1\n_ =", "of type int"),
        ("MINE =", "MINES =", "has no 'MINE'. Did you mean 'MINES'?"),
        ("MINE =", "MINE = =", "SyntaxError: invalid syntax (revision.py, line 7)"),
        ("import numpy", "import nampy", "No module named 'nampy' (revision.py, line 2)"),
        ("import numpy as np", "raise SystemExit", "cannot be run. SystemExit"),
        ("data, prices, tau", "data", "callable as rival(data, prices, tau)"),
        ("def rival", "rival = 1\ndef _", "callable as rival(data, prices, tau)"),
    ],
)
def test_broken_code_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(SettingsError, match=re.escape(message)):
        own_config(tmp_path, CODE.replace(old, new))


RIVAL = {"title": "R", "function": "revision.py:rival"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"designs": {"mine": "other.py:MINE"}}, "designs.mine: there is no file"),
        ({"designs": {"mine": "revision.py"}}, "not a Python file and a name in it"),
        ({"designs": {"mine": "os:getcwd()"}}, "not a Python file and a name in it"),
        ({"designs": {"design1": "revision.py:MINE"}}, "designs.design1: the project already"),
        ({"estimators": {"sieve": RIVAL}}, "estimators.sieve: the project already"),
        ({"studies": {"revision": {"task": "Errors"}}}, "'Errors' is not one of"),
        ({"studies": {"coverage": {"task": "errors"}}}, "studies.coverage: the project already"),
        ({"estimators": {"rival": {"method": "sieve"}}}, "either a `method` or a `function`"),
        ({"estimators": {"rival": {"tau": "boundary"}}}, "remove 'tau'"),
        ({"estimators": {"rival": {"sweep": {"k": [1]}}}}, "rival(data, prices, tau, k)"),
        ({"estimators": {"sieve": {"sweep": {"bandwith": [1]}}}}, "no setting 'bandwith'"),
        ({"estimators": {"sieve": {"sweep": {"bandwidth": [-1]}}}}, "must be a positive number"),
        ({"studies": {"revision": {"task": "coverage", "draws": 19}}}, "needs task: errors"),
        (
            {"studies": {"revision": {"task": "bands", "draws": 19}}},
            "no such kind of random market",
        ),
        (
            {
                "estimators": {"tikhonov": {"sweep": {"iterations": [1]}}},
                "studies": listing(mine=["tikhonov", "tikhonov_1"]),
            },
            "two estimators are named 'tikhonov_1'",
        ),
    ],
)
def test_a_broken_config_is_refused_with_its_cause(tmp_path, changes, message):
    with pytest.raises(SettingsError, match=re.escape(message)):
        own_config(tmp_path, **changes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("([3])", "([3.3])", "30% of the buyers in regime 2 buy nothing"),
        ("Mine", r"$\\my$", "plain"),
    ],
)
def test_buyers_of_nothing_and_unknown_mathematics_are_warned_of(tmp_path, old, new, message):
    with pytest.warns(ModelWarning, match=message):
        own_config(tmp_path, CODE.replace(old, new))


def test_a_sweep_is_every_combination_and_each_title_says_which(tmp_path):
    sweep = {"iterations": [2, 10], "boundary": ["none"]}
    mine = {"title": r"$\bar{x}^{iterations}$", "method": "iterative", "sweep": sweep}
    study = own_study(tmp_path, estimators={"it": mine}, studies=listing(mine=["it"]))
    assert [(r.name, r.title, r.settings.iterations) for r in study.designs["mine"]] == [
        (f"it_{n}_none", rf"$\bar{{x}}^{{{n}}}$, boundary = none", n) for n in (2, 10)
    ]


def test_a_file_is_found_beside_the_config_or_where_the_user_is(tmp_path, monkeypatch):
    beside, work = tmp_path / "configs", tmp_path / "work"
    own_config(beside)
    work.mkdir()
    monkeypatch.setenv(STARTED_IN, str(work))
    (work / "revision.py").write_text(CODE + "# Another.")
    with pytest.raises(SettingsError, match="Give the whole path"):
        load_config(ROOT, [beside / "revision.yaml"], {})
    (beside / "revision.py").unlink()
    found = load_config(ROOT, [beside / "revision.yaml"], {})["designs"]["mine"]
    assert Path(found) == work / "revision.py:MINE"


FILES = {
    "revision.py": CODE.replace("0.25", "shift(data.query('regime == 1'))")
    .replace("[3, 1]", "[3, SLOPE]")
    .replace("import numpy as np", "from pathlib import Path\nfrom helpers import shift, unused")
    .replace("a, b =", "SLOPE = float((Path(__file__).parent / 'slope.csv').read_text())\na, b ="),
    "helpers.py": "def shift(data):\n    return 0.25\ndef unused():\n    return 'idle'\n",
    "slope.csv": "1",
}  # fmt: skip


def keys_of(folder, files):
    folder.mkdir()
    sys.modules.pop("helpers", None)
    for name, text in files.items():
        (folder / name).write_text(text)
    designs = listing(mine=["iterative"], curved=["rival"], wavy=["iterative"])
    study = own_study(folder, files["revision.py"], studies=designs)
    return {design: batch_key(study, design, "") for design in study.designs}


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun"),
    [
        ("revision.py", '"Mine"', '"Yours, $x$"', set()),
        ("revision.py", "tau):", 'tau):  # Why.\n    """What."""', set()),
        ("revision.py", "def rival", "import json\nX = json.dumps(1)\ndef rival", set()),
        ("revision.py", "def rival", "if __name__ == '__main__':\n    print(b)\ndef rival", set()),
        ("helpers.py", "idle", "other", set()),
        ("revision.py", "([3])", "([2.9])", {"mine"}),
        ("slope.csv", "1", "1.1", {"mine"}),
        ("revision.py", "regime == 1", "regime == 2", {"curved"}),
        ("helpers.py", "0.25", "0.5", {"curved"}),
        ("revision.py", "def rival", "for _ in ():\n    pass\ndef rival", {"mine", "curved"}),
    ],
)
def test_an_edit_reruns_only_the_designs_that_use_it(tmp_path, file, old, new, rerun):
    assert old in FILES[file]
    before = keys_of(tmp_path / "before", FILES)
    after = keys_of(tmp_path / "after", FILES | {file: FILES[file].replace(old, new)})
    assert {design for design in before if before[design] != after[design]} == rerun


def test_a_neighbour_that_another_module_hides_is_refused(tmp_path):
    (tmp_path / "json.py").write_text("SHIFT = 1")
    with pytest.raises(SettingsError, match="another module is called 'json'"):
        own_config(tmp_path, "import json\n" + CODE.replace("0.25", "json.SHIFT"))
