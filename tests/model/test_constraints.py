import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import designs
import revoada as rv
from helpers import BOX, Recorder, assert_same_run, bowl

SETTINGS = {"method": "jde", "max_evals": 3000, "seed": 0}


def test_every_method_keeps_constraints_and_integers(method):
    seen = Recorder()
    bounds = [(-4.5, 5.5), *BOX[1:]]
    settings = {"integrality": [True, False, True], "max_evals": 3000, "seed": 0}
    result = rv.minimize(seen, bounds, method=method, constraints=lambda x: 2.5 - x[0], **settings)
    points = np.array(seen.points)[:, [0, 2]]
    np.testing.assert_array_equal(points, np.clip(points.round(), [-4, 1], [5, 9]))
    assert (result.success, result.x[0], result.x[2]) == (True, 3, 1)
    assert min(seen.values) < result.fun


@pytest.mark.parametrize(
    "constraint",
    [
        "x[0] + x[1] >= 1",
        ["1 - (x[0] + x[1])"],
        rv.Formula("1 <= a + b", variables=["a", "b", "c"]),
        lambda x: np.array([1 - (x[0] + x[1]), -3]),
        optimize.NonlinearConstraint(lambda x: x[0] + x[1], 1, np.inf),
        optimize.LinearConstraint([1, 1, 0], lb=1),
        optimize.LinearConstraint(sparse.csr_array([[1, 1, 0], [0, 0, 1]]), [1, -9], [99, 99]),
        {"type": "ineq", "fun": lambda x, k: x[0] + x[1] - k, "args": (1,)},
    ],
)
def test_every_form_gives_the_same_run(constraint):
    expected = rv.minimize(bowl, BOX, constraints=[lambda x: 1 - (x[0] + x[1])], **SETTINGS)
    assert_same_run(rv.minimize(bowl, BOX, constraints=constraint, **SETTINGS), expected)
    np.testing.assert_allclose(expected.x, [1.5, -0.5, 0.5], atol=0.05)


@pytest.mark.parametrize("method", ["auto", "cmaes"])
def test_a_curved_equality_matches_slsqp(method):
    def fun(x):
        return x[0] + 2 * x[1] - x[2] ** 2

    sphere = optimize.NonlinearConstraint(lambda x: x @ x, 1, 1)
    expected = optimize.minimize(
        fun, [-0.5, -0.5, 0.1], method="SLSQP", constraints=sphere, tol=1e-12
    )
    for constraint in (sphere, "x[0]^2 + x[1]^2 + x[2]^2 == 1"):
        result = rv.minimize(fun, [(-2, 2)] * 3, method=method, constraints=constraint, seed=0)
        assert abs(result.x @ result.x - 1) < 1.001e-6
        assert result.fun == pytest.approx(expected.fun, abs=1e-5)


@pytest.mark.parametrize("name", designs.DESIGNS)
def test_auto_solves_the_classic_designs(name):
    assert designs.successes(name, range(10)) >= 9


def test_an_infeasible_end_is_a_failure():
    result = rv.maximize(bowl, BOX, constraints=["x[0] >= 7", "x[1] >= 5"], seed=0)
    assert not result.success
    assert result.violation == pytest.approx(3)
    assert rv.minimize(bowl, BOX, constraints=lambda x: np.nan, max_evals=99).violation == np.inf
    assert rv.minimize(bowl, BOX, constraints="log(-x[2])", max_evals=99).violation == np.inf


def test_integers_get_equal_room():
    optimizer = rv.Optimizer([(0, 3)], method=rv.JDE(population=8000), integrality=True, seed=0)
    np.testing.assert_allclose(np.bincount(optimizer.ask().ravel().astype(int)), 2000, rtol=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"constraints": [3]}, r"constraints\[0\] must be a function"),
        ({"constraints": lambda x: x[0] < 1}, "truth value"),
        ({"constraints": lambda x: None}, r"result of constraints\[0\]"),
        ({"constraints": "y <= 1"}, "unknown name 'y'"),
        ({"constraints": "x[3] <= 1"}, r"unknown name 'x\[3\]'"),
        ({"constraints": optimize.LinearConstraint([1, 1], 0, 1)}, "2 columns for 3"),
        ({"constraints": optimize.NonlinearConstraint(sum, [0, 0], 1)}, "1 values for 2 limits"),
        ({"integrality": [1, 0]}, "each of the 3 variables"),
        ({"integrality": ["n"]}, "variables have none"),
        ({"integrality": True, "bounds": [(0, 1), (0.2, 0.8), (0, 1)]}, r"bounds\[1\].*no integer"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rv.minimize(bowl, **{"bounds": BOX} | arguments)


@settings(max_examples=12)
@given(
    powers=st.tuples(*[st.floats(-9, 9)] * 3), form=st.sampled_from(["formula", "linear", "dict"])
)
def test_an_equality_gives_the_same_answer_in_any_units(powers, form):
    length, value, side = (10.0**power for power in powers)
    slope = side / length
    equality = {
        "formula": f"{slope!r}*(x + 2*y) == {5 * side!r}",
        "linear": LinearConstraint([slope, 2 * slope], 5 * side, 5 * side),
        "dict": {"type": "eq", "fun": lambda p: slope * (p[0] + 2 * p[1]) - 5 * side},
    }[form]
    cost = f"{value!r}*((x/{length!r})**2 + (y/{length!r})**2)"
    box = dict.fromkeys("xy", (-3 * length, 9 * length))
    result = rv.minimize(cost, box, constraints=equality, seed=0)
    assert result.success
    assert result.x / length == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("constraint", "largest"), [("2*n < 12", 5), ("3**n <= 243", 5), ("log2(n) < 3", 7)]
)
def test_a_limit_is_reached_only_if_the_comparison_allows_it(constraint, largest):
    settings = {"integrality": True, "max_evals": 400, "seed": 0}
    assert rv.maximize("n", {"n": (1, 20)}, constraints=constraint, **settings).x[0] == largest


def test_a_point_meets_the_objective_and_every_constraint_before_the_next_does():
    calls = []

    def noting(name):
        return lambda x: calls.append((name, x.tobytes())) or -1.0

    others = [noting("g"), NonlinearConstraint(noting("h"), -2, 0)]
    rv.minimize(noting("f"), [(0, 1)] * 2, constraints=others, method="de", max_evals=99, seed=0)
    assert [name for name, _ in calls] == list("fgh") * 99
    assert all(len({point for _, point in calls[k : k + 3]}) == 1 for k in range(0, 297, 3))


@pytest.mark.parametrize("missing", [np.ma.masked, pd.NA])
def test_a_constraint_without_a_value_is_not_met(missing):
    result = rv.minimize("x", [(0, 4)], constraints=lambda x: missing if x[0] < 1 else -1.0, seed=0)
    assert result.x[0] == pytest.approx(1, abs=1e-3)
