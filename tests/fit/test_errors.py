"""Whatever cannot be done gets one of the library's errors, with its cause."""

import numpy as np
import pandas as pd
import pytest
from markets import BASIC, BLOCKS, METHODS, THREE, billed_sample, estimate

import nlpricing as nlp

DATA = BASIC.sample(500).assign(w=1.0, x=np.arange(1000) % 97, g="a", bill=lambda d: 2 * d["q"])
FIRST = DATA[DATA["regime"] == 1]
FLAT = nlp.Polynomial([1])
BILLED = {"data": billed_sample(900, 0), "payment": "bill", "group": "group"}


def with_values(column, value, rows=(3, 7)):
    return DATA.assign(**{column: DATA[column].mask(DATA.index.isin(rows), value)})


def attempt(data=DATA, **options):
    return BASIC.fit(data, **options)


def cases(table):
    return pytest.mark.parametrize(("message", "case"), table.items(), ids=list(table))


@cases(
    {
        "must be a pandas DataFrame": {"data": DATA.to_numpy()},
        "have 0 rows": {"data": DATA[:0]},
        "'bil' is missing.*Did you mean 'bill'": {"quantity": "bil"},
        "group column 'sector' is missing": {"group": "sector"},
        "name of one column": {"quantity": ["q"]},
        "Several columns": {"data": pd.concat([DATA, DATA["q"]], axis=1)},
        "only one regime": {"data": FIRST},
        "holds no regime": {"data": DATA.assign(regime=np.nan)},
        "negative in rows 3, 7": {"data": with_values("q", -1)},
        "not finite. in rows 3, 7": {"data": with_values("q", np.inf)},
        "text such as 'n/a' in rows 3, 7": {"data": with_values("q", "n/a")},
        "holds bool values": {"data": DATA.assign(q=True)},
        "weight column 'w' is negative": {"data": with_values("w", -1), "weight": "w"},
        "carry nearly all the weight": {"data": with_values("w", 1e9), "weight": "w"},
        "Regime 1 has no usable row.*500 for zero": {
            "data": with_values("q", 0, FIRST.index),
            "method": "sieve",
        },
        "too few to estimate": {"data": BASIC.sample(9)},
        "1,000 different values": {"group": "q"},
        "different values; the limit is 2,000": {"data": BASIC.sample(1100), "regime": "q"},
        "Regime 5 does not occur": {"prices": {1: FLAT, 5: FLAT}},
        "2 rows belong to a regime that has no schedule": {"data": with_values("regime", 3)},
    }
)
def test_faults_in_the_data(message, case):
    with pytest.raises(nlp.DataError, match=message):
        attempt(**case)


@pytest.mark.parametrize("method", METHODS)
@cases(
    {
        "prices are equal": {"prices": {1: FLAT, 2: nlp.Polynomial([1], fixed=3)}},
        "factor that tau absorbs": {"prices": {1: FLAT, 2: nlp.Polynomial([2])}, "tau": "boundary"},
        "distributions of quantities coincide": {
            "data": pd.concat([FIRST, FIRST.assign(regime=2)])
        },
        "do not overlap": {"data": DATA.assign(q=DATA["q"] + DATA["regime"])},
        "has the same quantity": {"data": DATA.assign(q=1)},
        "No group can be estimated.\nGroup 0": {"group": "x"},
        "do not clearly cross": {"tau": "crossing"},
        "not positive there": {"prices": {1: nlp.Polynomial([0, 1]), 2: FLAT}, "tau": "boundary"},
        "instrument takes only 1 value": {"prices": nlp.PolynomialPrices(), "payment": "bill"},
    }
)
def test_markets_that_identify_nothing(message, case, method):
    with pytest.raises(nlp.NotIdentifiedError, match=message):
        attempt(**case, method=method)


@cases(
    {
        "`method` must be one of": {"method": "kernel"},
        "`draws` must be": {"draws": 1.5},
        "from 0 to 20,000": {"draws": 10**9},
        "past the limit": {"group": "x", "draws": 20_000},
        "`seed` must be": {"seed": -1},
        "`settings` must be": {"settings": {"boundary": "none"}},
        "`regimes` must be a list of labels, not '12'": {"regimes": "12"},
        "`regimes` must be a list of labels, not 2": {"regimes": 2},
        "at least two regimes, each once": {"regimes": [1, "1"]},
        "`prices` must map": {"prices": [FLAT, FLAT]},
        "regime 1 is not a schedule": {"prices": {1: lambda q: q, 2: FLAT}},
        "no schedule for regime 3": {"data": THREE.sample(99), "regimes": [1, 3]},
        "block tariff.*sieve": {"prices": BLOCKS.prices, "method": "iterative"},
        "exactly two.*sieve": {
            "data": THREE.sample(99),
            "prices": THREE.prices,
            "method": "tikhonov",
        },
        "`tau` must be .*not -1": {"tau": -1},
        "`tau` must be .*not 'bottom'": {"tau": "bottom"},
        "`tau` has no value for regime 1": {"tau": {2: 1}},
        "no regime 7": {"tau": {7: 1}},
        "not finite at a quantity": {
            "prices": {1: nlp.Smooth(lambda q: (0.5 - q) ** 0.5), 2: FLAT}
        },
        "must take an array": {"prices": {1: nlp.Smooth(lambda q: max(q, 1)), 2: FLAT}},
        "covariate takes one value": {"covariate": "w"},
        "name their column": {"prices": nlp.PolynomialPrices()},
        "`powers` must be different": {**BILLED, "prices": nlp.PolynomialPrices((1, 1))},
        "`powers` must be a list": {**BILLED, "prices": nlp.PolynomialPrices(2)},
        "`powers` has no regime 2": {**BILLED, "prices": nlp.PolynomialPrices({1: [1]})},
        "add the power 1": {**BILLED, "prices": nlp.PolynomialPrices([2], common_intercept=True)},
        "`terms` must be": {**BILLED, "prices": nlp.SplinePrices(1)},
        "`payment` must be a function": {**BILLED, "prices": nlp.NonlinearPrices("q", [1])},
        "not finite at `start`": {**BILLED, "prices": nlp.NonlinearPrices(lambda q, t: q / t, [0])},
        "one payment for each": {
            **BILLED,
            "prices": nlp.NonlinearPrices(lambda q, t: t[1] * q, [1]),
        },
    }
)
def test_faults_in_the_arguments(message, case):
    with pytest.raises(nlp.SettingsError, match=message):
        attempt(**case)


@cases(
    {
        "`coefficients` is empty": lambda: nlp.Polynomial([]),
        "list of finite numbers": lambda: nlp.Polynomial([1, np.nan]),
        "`fixed` must be one": lambda: nlp.Polynomial([1], fixed="free"),
        "as a function": lambda: nlp.Smooth("2 - q"),
        "one rate more": lambda: nlp.Blocks([1, 2], [1, 2]),
        "positive and increasing": lambda: nlp.Blocks([2, 1], [1, 2, 3]),
        "at most 1,000 blocks": lambda: nlp.Blocks(range(1, 1001), range(1001)),
        '"iv" or "ols"': lambda: nlp.PolynomialPrices(method="gmm"),
        "`boundary` must be": lambda: nlp.Settings(boundary="mirror"),
        "`bandwidth` must be": lambda: nlp.Settings(bandwidth=0),
        "`iterations` must be": lambda: nlp.Settings(iterations=-1),
        "`tikhonov_constant` must be": lambda: nlp.Settings(tikhonov_constant=np.inf),
        "`rank_weights` must be": lambda: nlp.Settings(rank_weights=None),
        "`covariate_bandwidth` must be": lambda: nlp.Settings(covariate_bandwidth="wide"),
        "`min_rows` must be": lambda: nlp.Settings(min_rows=2),
    }
)
def test_faults_in_schedules_and_settings(message, case):
    with pytest.raises(nlp.SettingsError, match=message):
        case()


@cases(
    {
        "Bands need bootstrap draws": lambda fit: fit.band("utility", [0.5]),
        "`curve` must be one of": lambda fit: fit.band("demand", [0.5]),
        "`level` must lie": lambda fit: fit.band("utility", [0.5], level=90),
        "utility has no option 'regime'": lambda fit: fit.band("utility", [0.5], regime=1),
        "read at a number": lambda fit: fit.utility("half"),
        "has no groups": lambda fit: fit.utility(0.5, group="a"),
        "`kind` is": lambda fit: fit.elasticity(0.5, kind="price"),
        "Give a schedule as `target`": lambda fit: fit.elasticity(0.5, kind="target"),
        "no regime 3. Choose from 1, 2": lambda fit: fit.elasticity(0.5, regime=3),
        "no price shock": lambda fit: fit.shock_density(0),
        "no first step": lambda fit: fit.first_step,
        "no covariate": lambda fit: fit.at(1),
        "A counterfactual takes": lambda fit: fit.counterfactual(2.0),
        "`by` is None": lambda fit: fit.counterfactual(FLAT, by="regime"),
        "no finite payment": lambda fit: fit.counterfactual(nlp.Smooth(lambda q: np.log(0.5 - q))),
        "`draws` must be a whole number from 19": lambda fit: fit.specification_test(draws=5),
    }
)
def test_faults_in_questions_to_a_fit(message, case):
    with pytest.raises(nlp.SettingsError, match=message):
        case(attempt())


def test_a_fit_with_groups_asks_which_one():
    fit = attempt(pd.concat([DATA, DATA.assign(g="b")]), group="g")
    with pytest.raises(nlp.SettingsError, match=r"Say which group.*'a', 'b'"):
        fit.utility(0.5)
    with pytest.raises(nlp.SettingsError, match="no group 'c'"):
        fit.utility(0.5, group="c")


def test_questions_that_the_data_cannot_answer():
    with pytest.raises(nlp.NotIdentifiedError, match="three or more regimes"):
        attempt().specification_test()
    with pytest.raises(nlp.NotIdentifiedError, match="runs from 0 to 96"):
        attempt(covariate="x").at(100)
    with pytest.raises(nlp.DataError, match="at least five rows"):
        nlp.difference_test(BASIC.sample(3), quantity="q", regime="regime")


def test_buyers_who_all_sit_at_block_limits_identify_nothing():
    bunched = DATA.assign(q=np.where(DATA["regime"] == 1, np.ceil(DATA["q"] * 4) / 4, DATA["q"]))
    with pytest.raises(nlp.NotIdentifiedError, match="at the limit of a block"):
        attempt(
            bunched,
            prices={1: nlp.Blocks([0.25, 0.5, 0.75, 1], range(1, 6)), 2: FLAT},
            method="sieve",
        )


def test_a_price_model_that_does_not_converge_says_so():
    # The fit improves for ever along a narrow, curved valley.
    model = nlp.NonlinearPrices(lambda q, t: t[0] * (q ** t[1] - q) + t[2] * q, [1, 2, 1], "ols")
    data = DATA.assign(bill=DATA["q"] * (2 - np.log(DATA["q"]) / 10))
    with pytest.raises(nlp.NotIdentifiedError, match="did not converge"):
        attempt(data, prices=model, payment="bill")


def test_regimes_can_be_chosen_from_more():
    fit = estimate(THREE.sample(500), prices=THREE.prices, regimes=[1, 3], method="iterative")
    assert fit.regimes == (1, 3)
    assert "500 rows were left out: another regime" in fit.summary()


@pytest.mark.parametrize("error", [nlp.DataError, nlp.SettingsError, nlp.NotIdentifiedError])
def test_errors_share_one_base(error):
    assert issubclass(error, nlp.Error)


def test_a_marginal_price_that_is_missing_between_the_nodes_is_refused():
    types = np.linspace(3, 6, 500)
    data = pd.DataFrame(
        {"q": np.r_[types - 1, (types - 1) / 1.5], "regime": np.repeat([1, 2], 500)}
    )
    asked = []

    def marginal(q):
        if len(q) > 100 and not asked:
            asked.append(q)
        missing = (q > 2.5) & (q < 2.6) & ~np.isin(q, asked)
        return np.where(missing, np.nan, 1 + q / 2)

    prices = {1: nlp.Blocks([], [1]), 2: nlp.Smooth(marginal)}
    with pytest.raises(nlp.SettingsError, match="marginal price is not finite for some"):
        nlp.estimate(data, quantity="q", regime="regime", prices=prices, method="iterative")
