"""The measures behind the claims against closed forms, and their rules on known answers."""

from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nlpricing import Settings
from nlpricing.inference.curves import curve_estimate
from nlpricing.replication.claims import asymptotics, inference, iterations, operator, penalty
from nlpricing.replication.claims.catalogue import CLAIMS
from nlpricing.replication.claims.orbits import RANKS, SCORED, Orbits
from nlpricing.replication.claims.rules import Check, power_law, verdict, with_error
from nlpricing.replication.claims.tables import write_checks, write_claims
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.simulation.design_study import fit_sample
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.records import as_table, writer
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.scores import COVERED
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Recipe

ROOT = Path(__file__).parents[2]
CONFIG = load_config(ROOT, [], {})
STUDIES = studies_of(CONFIG)
ARCHIVED = sorted((ROOT / "results/reference/replications").glob("*.parquet"))
DESIGN_1 = Orbits(DESIGNS["design1"], 20)


def made_up(folder, name, score, count=400):
    """Return results in which `score(generator, n, recipe)` gives every replication of a study."""
    study, generator = STUDIES[name], np.random.default_rng(1)
    rows = [
        {"design": design, "n": n, "index": index, "estimator": recipe.name, "failure": ""}
        | score(generator, n, recipe)
        for design, n in study.cells
        for index in range(count)
        for recipe in study.designs[design]
    ]
    table, path = as_table(rows), folder / f"{name}.parquet"
    with writer(path, table.schema) as output:
        output.write_table(table)
    return Results(CONFIG, [*ARCHIVED, path])


def test_the_bias_in_design_1_is_that_of_the_telescoping_sum():
    powers = 2.0 ** np.arange(1, 22)[:, None]
    np.testing.assert_allclose(DESIGN_1.bias(), RANKS ** (2 / 3 * powers), atol=1e-8)


def test_the_bound_has_the_constants_of_design_1_and_holds_in_the_curved_design():
    # beta(x) = x^2 and r(x) = x^(2/3) - x^(4/3), so theta is 0.99, kappa 2/3 and C one.
    factor = 0.99 ** (2 / 3)
    assert DESIGN_1.bound() == pytest.approx((1 / (1 - factor), factor), rel=2e-3)
    curved = Orbits(DESIGNS["curved"], 20)
    constant, factor = curved.bound()
    assert factor == pytest.approx(2.8 / 4.2, rel=1e-4)
    assert (curved.bias()[:, SCORED].max(axis=1) <= constant * factor ** np.arange(1, 22)).all()


def test_the_limit_law_is_that_of_the_orbit_sum_on_large_samples():
    generator, n, ranks = np.random.default_rng(2), 10_000, np.array([0.3, 0.6, 0.9])
    even, sums = np.arange(1, n + 1) / (n + 1), []
    for _ in range(500):
        more, less = (np.sort(generator.random(n)) ** power for power in (1 / 3, 2 / 3))
        orbit = [np.interp(ranks, even, less)]
        for _ in range(2):
            orbit.append(np.interp(np.interp(orbit[-1], more, even), even, less))
        sums.append(sum(q - q**2 for q in orbit))
    limit = Orbits(DESIGNS["design1"], 2).limit_errors(8000, generator)[:, -1, [29, 59, 89]]
    np.testing.assert_allclose(np.std(sums, axis=0) * n**0.5, limit.std(axis=0), rtol=0.1)


def test_the_offset_at_low_ranks_comes_from_smoothing():
    design, n = DESIGNS["design1"], 128_000
    exact = np.concatenate([design.quantity(j, np.arange(1, n + 1) / (n + 1)) for j in (1, 2)])
    data = pd.DataFrame({"regime": np.repeat([1, 2], n), "quantity": exact})

    def offset(bandwidth):
        recipe = Recipe("paper", "", "iterative", Settings(bandwidth=bandwidth))
        fit = fit_sample(design, recipe, data)
        return curve_estimate(fit, "type_quantile", np.array(0.1)) - 0.1 ** (2 / 3)

    assert offset(None) < -5 * abs(offset(1e-4))


def test_near_rank_one_the_limits_variance_doubles_with_each_iteration():
    spread = iterations.limit_errors("design1", 0).std(axis=0).max(axis=1)
    assert (spread[20] / spread[10]) ** (2 / 10) == pytest.approx(2, rel=0.03)


def test_the_singular_values_are_those_of_the_closed_form():
    nodes = np.append(0, (np.arange(50) + 0.5) / 50)
    moved = np.transpose([np.interp(nodes[1:] ** 2, nodes, unit) for unit in np.eye(51)[1:]])
    expected = np.linalg.svd(moved - np.eye(50), compute_uv=False)
    np.testing.assert_allclose(operator._singular_values(50), expected, atol=2e-3)


def test_the_rules_on_operators_tell_an_integral_from_the_identity(monkeypatch):
    def verdicts(values):
        monkeypatch.setattr(operator, "_singular_values", values)
        return [verdict(list(f(None))) for f in (operator.compactness, operator.unbounded_inverse)]

    assert verdicts(lambda points: 2 / np.pi / np.arange(1, 2 * points, 2)) == ["holds", "holds"]
    assert verdicts(np.ones) == ["fails", "fails"]


@pytest.mark.parametrize(
    ("relation", "met"),
    [
        ("at most", [True, True, True, False]),
        ("at least", [False, True, True, True]),
        ("equal to", [False, True, True, False]),
        ("below", [True, False, False, False]),
        ("above", [False, False, False, True]),
    ],
)
def test_a_check_allows_three_errors_unless_it_is_strict(relation, met):
    checks = [Check("", "", measure, 0.1, relation, 1) for measure in (0.69, 0.71, 1.29, 1.31)]
    assert [check.met for check in checks] == met
    assert not replace(checks[1], measure=np.nan).met
    assert verdict(checks) == "partly"
    assert verdict([check for check in checks if check.met]) == "holds"
    assert verdict([check for check in checks if not check.met]) == "fails"


def test_the_bootstrap_error_and_the_power_agree_with_scipy():
    values = np.random.default_rng(3).exponential(size=400)
    assert with_error(np.mean, values) == pytest.approx((values.mean(), stats.sem(values)), 0.15)
    slope = stats.linregress(np.log(values[:5]), np.log(values[5:10])).slope
    assert power_law(values[:5], values[5:10]) == pytest.approx(slope)


@pytest.mark.parametrize(("power", "expected"), [(0.5, "holds"), (0.3, "fails")])
def test_a_slow_rate_fails(tmp_path, power, expected):
    def score(generator, n, _):
        return dict.fromkeys(["type_quantile", "utility", "tau"], generator.random() / n**power)

    for name, checks in (("claim_rate", asymptotics.rate), ("claim_tau", asymptotics.tau)):
        assert verdict(list(checks(made_up(tmp_path, name, score), name))) == expected


@pytest.mark.parametrize(("law", "expected"), [("normal", "holds"), ("exponential", "fails")])
def test_a_skewed_error_fails(tmp_path, law, expected):
    def score(generator, *_):
        return {f"type_quantile_error@{p}": getattr(generator, law)() for p in (10, 50, 90)}

    results = made_up(tmp_path, "claim_rate", score)
    assert verdict(list(asymptotics.normality(results, "claim_rate"))) == expected


@pytest.mark.parametrize(
    ("coverage", "expected"),
    [(0.985, ["holds", "holds"]), (0.95, ["holds", "fails"]), (0.85, ["fails", "fails"])],
)
def test_exact_intervals_are_valid_and_not_conservative(tmp_path, coverage, expected):
    # Each cell covers exactly this often. By chance, one of so many could stray three errors.
    places = cycle(np.arange(0.5, 200) / 200)

    def score(*_):
        names = [f"{curve}_covered@{p}" for curve in ("type_quantile", "utility") for p in COVERED]
        return dict.fromkeys(names, float(next(places) < coverage))

    results = made_up(tmp_path, "claim_bootstrap", score)
    found = (f(results, "claim_bootstrap") for f in (inference.validity, inference.conservative))
    assert [verdict(list(checks)) for checks in found] == expected


@pytest.mark.parametrize(("best", "expected"), [(0.001, "holds"), (1e-5, "partly"), (1, "fails")])
def test_tikhonov_is_judged_at_our_constant_and_at_the_best(tmp_path, best, expected):
    def score(generator, _, recipe):
        good = recipe.swept.get("tikhonov_constant") == best
        return {"type_quantile": generator.random() + 2 + (recipe.name != "paper") - 2 * good}

    results = made_up(tmp_path, "claim_penalty", score, 100)
    assert verdict(list(penalty.ranking(results, "claim_penalty"))) == expected


def test_a_test_that_never_rejects_keeps_its_size_and_has_no_power(tmp_path):
    results = made_up(tmp_path, "claim_dominance", lambda *_: {"p_value": 0.5}, 100)
    met = {c.case: c.met for c in inference.dominance(results, "claim_dominance")}
    missed = {case.partition(",")[0] for case in met if not met[case]}
    assert (missed, len(met)) == ({"Close distributions", "Regular crossing"}, 6)


def test_the_study_of_dominance_tests_that_regime_1_buys_more():
    def p_value(design):
        return replicate(replace(STUDIES["claim_dominance"], seed=1), design, 4000, 0)[0]["p_value"]

    assert p_value("close_prices") < 0.05 < 0.5 < p_value("design1")


def test_a_study_in_which_all_fail_is_not_judged_and_stops_nothing(tmp_path):
    results = made_up(tmp_path, "claim_rate", lambda *_: {"failure": "No."}, 3)
    write_claims(TABLES["claims"], results, tmp_path / "claims.csv")
    write_checks(TABLES["checks"], results, tmp_path / "checks.csv")
    claims = pd.read_csv(tmp_path / "claims.csv", index_col="key")
    assert list(claims.index[~claims["judged"]]) == ["rate", "normality"]
    assert (tmp_path / "claims.tex").read_text().count("not judged") == 2
    assert list(asymptotics.quantiles(results, "claim_rate"))


def test_a_researchers_own_design_does_not_enter_a_verdict():
    results = Results(CONFIG, ARCHIVED)
    before = list(asymptotics.rate(results, "claim_rate"))
    study = results.studies["claim_rate"]
    designs = {**study.designs, "mine": study.designs["design1"]}
    results.studies["claim_rate"] = replace(study, designs=designs, own_designs={"mine": None})
    assert list(asymptotics.rate(results, "claim_rate")) == before


def test_every_claim_names_exhibits_that_exist():
    named = {name for claim in CLAIMS.values() for name in claim.exhibit.split()}
    assert named <= {*TABLES, *FIGURES}
    assert named >= {name for name, figure in FIGURES.items() if figure.part == "claims"}
