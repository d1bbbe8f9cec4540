"""The compiled loops agree with numpy and scipy, and their machine code is never stale."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import isotonic_regression

from nlpricing.common.arrays import evenly_picked, integrate, interpolate, read_at
from nlpricing.estimators.sieve.penalty import Ridges
from nlpricing.model.choice import iron
from nlpricing.prices.forms import PowerForm


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def test_interpolation_is_numpys_at_ties_ends_and_missing_values(generator):
    knots, values = np.sort(generator.integers(0, 20, (5, 30))), generator.normal(size=(5, 30))
    x = np.array([*generator.uniform(-2, 22, 50), *range(20), np.nan, np.inf, -np.inf])
    expected = [np.interp(x, *row) for row in zip(knots, values, strict=True)]
    assert_allclose(interpolate(x, knots, values), expected, atol=1e-14)


def test_a_loop_takes_arrays_of_any_type_and_layout(generator):
    values, places = generator.integers(0, 9, (6, 3)).T, np.float32([4.25, -1, 9, 0.5])[::-1]
    expected = [np.interp(places, np.arange(6), row) for row in values]
    assert_allclose(read_at(values, places), expected)
    assert read_at(np.zeros((0, 3)), places).shape == (0, 4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: read_at(np.ones((2, 3)), np.ones((3, 3))),
        lambda: read_at(np.ones((1, 0)), np.ones(1)),
        lambda: read_at(np.ones((2, 2, 2)), np.ones(1)),
        lambda: interpolate(np.ones(1), np.ones((1, 3)), np.ones((1, 2))),
        lambda: integrate(np.ones(3), np.ones(2)),
    ],
)
def test_arrays_that_do_not_fit_raise_and_are_not_read_past_their_ends(call):
    with pytest.raises((ValueError, IndexError, TypeError)):
        call()


def test_integrals_and_ironing_are_scipys(generator):
    values, weights = generator.normal(size=(4, 60)).cumsum(axis=1), generator.uniform(0.1, 1, 60)
    x = weights.cumsum()
    assert_allclose(integrate(values, x), cumulative_trapezoid(values, x, initial=0), atol=1e-12)
    expected = [isotonic_regression(row, weights=weights).x for row in values]
    assert_allclose(iron(values, weights), expected, atol=1e-12)
    assert_array_equal(iron(x, weights)[0], x)


def test_the_sieves_inverses_are_numpys(generator):
    terms, penalties = generator.normal(size=(40, 14)), 10 ** generator.uniform(-6, 6, (39, 14))
    ridges = Ridges(terms, np.zeros(40), penalties)
    matrices = terms.T @ terms + penalties[:, None] * np.eye(14)
    assert_allclose(ridges.inverses, np.linalg.inv(matrices), atol=1e-14)
    assert_allclose(ridges.log_determinants, np.linalg.slogdet(matrices)[1])


def test_sums_of_powers_are_numpys(generator):
    powers = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 7.3])
    form, theta = PowerForm(tuple(powers)), generator.uniform(size=(3, 8))
    for q in (generator.uniform(0, 2, 9), generator.uniform(0, 2, (3, 9))):
        terms = theta[:, None] * q[..., None] ** powers
        assert_allclose(form.payment(q, theta), terms.sum(axis=-1))
        assert_allclose(form.marginal(q, theta), terms @ powers / q)


@pytest.mark.parametrize(("rows", "count"), [(257, 256), (1000, 256), (333, 325), (5, 5)])
def test_rows_are_picked_as_linspace_would(rows, count):
    assert_array_equal(evenly_picked(rows, count), np.linspace(0, rows - 1, count).astype(int))


def test_an_edit_to_a_loop_reaches_those_in_other_files_that_call_it(tmp_path):
    header = "from nlpricing.common.compiled import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import g\n@compiled\ndef f(x: float):\n    return g(x)\n"
    )
    printed = []
    for factor in (2, 30):
        (tmp_path / "inner.py").write_text(
            f"{header}@compiled\ndef g(x: float):\n    return {factor} * x\n"
        )
        command = [sys.executable, "-c", "from outer import f; print(f(1))"]
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kept")}
        printed.append(float(subprocess.check_output(command, cwd=tmp_path, env=variables)))
    assert printed == [2, 30]
    assert len(list((tmp_path / "kept").rglob("outer.*.nbc"))) == 2


def test_planning_a_run_does_not_start_the_compiler():
    program = "import sys, nlpricing.replication.pipeline.batches; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


_TWO_THREADS = """
import contextlib, threading, time
from nlpricing.common import compiled as module

# Only Python 3.11 gives a cached property a lock.
vars(module.Compiled)["_machine_code"].lock = contextlib.nullcontext()

@module.compiled
def inner(x: float):
    return 2 * x

@module.compiled
def outer(x: float):
    return inner(x)

other = threading.Thread(target=inner, args=[1])
numba_type = module.Compiled._numba_type_.fget

def after_the_other_thread(self):
    if other.ident is None:
        other.start()
        time.sleep(0.5)
    return numba_type(self)

module.Compiled._numba_type_ = property(after_the_other_thread)
print(outer(1))
"""


def test_a_thread_may_call_a_loop_while_another_compiles_its_caller(tmp_path):
    (program := tmp_path / "threads.py").write_text(_TWO_THREADS)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kept")}
    assert float(subprocess.check_output([sys.executable, program], env=variables, timeout=60)) == 2


def test_the_loops_run_as_python_where_numba_is_switched_off():
    program = "from nlpricing.common.arrays import read_at; print(read_at([0, 4], [0.5]).item())"
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert float(subprocess.check_output([sys.executable, "-c", program], env=variables)) == 2


def test_missing_knots_at_the_top_leave_the_rest_readable():
    knots, values = np.array([[0, 1, np.nan, np.nan]]), np.array([[0, 2, 4, 6]])
    assert_array_equal(interpolate(np.array([0.5, 1.5]), knots, values), [[1, np.nan]])
    assert np.isnan(interpolate(np.ones(1), knots[:, -1:], values[:, -1:])).all()
