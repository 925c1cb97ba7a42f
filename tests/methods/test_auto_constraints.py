"""`auto` follows each constraint by sequential quadratic steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import revoada as rv


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 14))
def test_a_convex_quadratic_program_agrees_with_slsqp(seed, n, count):
    generator = np.random.default_rng(seed)
    root, centre = generator.normal(size=(n + 2, n)), generator.normal(0, 3, n)
    rows = generator.normal(size=(count, n))
    limits = rows @ generator.uniform(-1, 1, n) + generator.uniform(0.01, 1, count)

    def fun(x):
        return np.sum((root @ (x - centre)) ** 2)

    bounds, constraint = [(-2, 2)] * n, optimize.LinearConstraint(rows, ub=limits)
    reference = optimize.minimize(
        fun, np.zeros(n), bounds=bounds, constraints=constraint, tol=1e-11
    )
    result = rv.minimize(fun, bounds, constraints=constraint, max_evals=150 * n, seed=seed)
    assert (rows @ result.x <= limits + 1e-14).all()
    assert result.fun == pytest.approx(reference.fun, rel=1e-5, abs=1e-5)


def hock_schittkowski_71(units):
    def fun(x):
        return rv.Outcome(
            units[0] * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]),
            constraints=[units[1] * (25 - np.prod(x))],
            equalities=[units[2] * (x @ x - 40)],
        )

    return rv.Problem(fun, [(1, 5)] * 4)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e9, 1e-9, 1), (1e-9, 1e9, 1e-9)])
@pytest.mark.parametrize("budget", [250, 600])
def test_a_published_optimum_takes_a_few_hundred_evaluations(units, budget):
    result = rv.minimize(hock_schittkowski_71(units), max_evals=budget, seed=0)
    assert result.success
    assert result.fun / units[0] == pytest.approx(17.0140173, abs=1e-5)


def test_exact_slopes_spare_the_evaluations_of_differences():
    weights = np.linspace(1, 3, 30)
    settings = {"bounds": [(-2, 2)] * 30, "target": 1e-8 - np.linalg.norm(weights), "seed": 0}

    def fun(x):
        return rv.Outcome(weights @ x, constraints=[x @ x - 1])

    exact, plain = (rv.minimize(fun, compile=x, **settings) for x in (True, False))
    assert exact.stop_reason == plain.stop_reason == "target"
    assert exact.nfev < plain.nfev / 4


def test_a_band_written_with_abs_is_followed():
    result = rv.minimize(
        lambda x: x @ x,
        [(-3, 3)] * 4,
        constraints=lambda x: abs(x[0] * x[1] - 1) - 1e-4,
        max_evals=1000,
        seed=0,
    )
    assert result.fun == pytest.approx(2 * (1 - 1e-4), abs=1e-6)


def test_it_stops_at_a_jump_in_the_cost():
    def fun(x):
        return rv.Outcome((x[0] - 2) ** 2 + (x[1] - 2) ** 2 + 9 * (x[0] > 0.7), [x[0] + x[1] - 2])

    assert rv.minimize(fun, [(-3, 3)] * 2, max_evals=600, seed=0).x == pytest.approx(
        [0.7, 1.3], abs=1e-5
    )


def test_constraints_without_slopes_fall_to_the_populations():
    def fun(x):
        return rv.Outcome(-x.sum(), [np.floor(8 * np.linalg.norm(x)) - 7.5])

    assert rv.minimize(fun, [(-3, 3)] * 3, seed=0).fun == pytest.approx(-np.sqrt(3), abs=1e-4)
