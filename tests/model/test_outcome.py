import sys

import cloudpickle
import numpy as np
import pytest

import revoada as rv
from helpers import Recorder, assert_same_run

SQUARE = [(-2.0, 2.0)] * 3
SETTINGS = {"max_evals": 1200, "seed": 1}


def cost(x):
    return x[..., 0] + 2 * x[..., 1] + x[..., 2] * x[..., 2]


def ball(x):
    return x[..., 0] * x[..., 0] + x[..., 1] * x[..., 1] - 1


def floor(x):
    return 0.5 - x[..., 2]


def simulate(x):
    return rv.Outcome(cost(x), constraints=[ball(x), floor(x)])


def simulate_all(points):
    return rv.Outcome(cost(points), constraints=np.column_stack([ball(points), floor(points)]))


def on_a_line(x):
    return rv.Outcome(x[0] ** 2 + x[1] ** 2 + x[2] ** 2, equalities=[x[0] + 2 * x[1] - 1])


def test_an_outcome_gives_the_run_of_separate_constraints(method):
    seen = Recorder(simulate)
    result = rv.minimize(seen, SQUARE, method=method, **SETTINGS)
    assert len(seen.points) == result.nfev
    apart = rv.minimize(cost, SQUARE, method=method, constraints=[ball, floor], **SETTINGS)
    assert_same_run(result, apart)
    assert_same_run(
        result, rv.minimize(simulate_all, SQUARE, method=method, batch=True, **SETTINGS)
    )


@pytest.mark.parametrize("fun", [simulate, on_a_line])
def test_workers_and_ask_and_tell_give_the_same_run(fun):
    # Workers may fail to import this module: older versions of ioh install a package named tests.
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    settings = {"max_evals": 350, "seed": 1}
    result = rv.minimize(fun, SQUARE, **settings)
    assert_same_run(result, rv.minimize(fun, SQUARE, workers=2, **settings))
    optimizer = rv.Optimizer(SQUARE, **settings)
    while not optimizer.done:
        optimizer.tell([fun(x) for x in optimizer.ask()])
    assert_same_run(result, optimizer.result())


def test_a_column_of_violations_for_each_constraint_is_an_outcome():
    optimizer = rv.Optimizer(SQUARE, **SETTINGS)
    while not optimizer.done:
        outcome = simulate_all(optimizer.ask())
        optimizer.tell(outcome.value, violations=outcome.constraints)
    assert_same_run(optimizer.result(), rv.minimize(simulate, SQUARE, **SETTINGS))


@pytest.mark.parametrize("engine", [None, "vector", "numba"])
def test_it_finds_the_known_optima_with_each_engine(engine):
    def two_limits(x):
        limits = np.array([x[0] ** 2 + x[1] ** 2 - 1, 0.5 - x[2]])
        return rv.Outcome(x[0] + 2 * x[1] + x[2] ** 2, constraints=limits)

    for fun, least in [(two_limits, 0.25 - np.sqrt(5)), (on_a_line, 0.2)]:
        problem = rv.compile(fun, SQUARE, engine=engine) if engine else rv.Problem(fun, SQUARE)
        result = rv.minimize(problem, **SETTINGS)
        assert result.success
        assert result.fun == pytest.approx(least, abs=1e-6)


def test_maximizing_negates_only_the_value():
    result = rv.maximize(lambda x: rv.Outcome(-cost(x), [ball(x), floor(x)]), SQUARE, **SETTINGS)
    assert result.x.tolist() == rv.minimize(simulate, SQUARE, **SETTINGS).x.tolist()


def test_it_joins_other_constraints():
    result = rv.minimize(simulate, SQUARE, constraints="x[0] >= 0", **SETTINGS)
    assert result.x == pytest.approx([0, -1, 0.5], abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_an_equality_holds_in_any_units(unit):
    def fun(x):
        return rv.Outcome(x @ x, equalities=[unit * (x[0] + 2 * x[1] - 1)])

    assert rv.minimize(fun, SQUARE, **SETTINGS).x == pytest.approx([0.2, 0.4, 0], abs=1e-5)


def test_a_constraint_without_a_value_is_not_met():
    result = rv.minimize(lambda x: rv.Outcome(x[0], [np.nan if x[0] < 1 else -1]), SQUARE, seed=0)
    assert result.x[0] == pytest.approx(1, abs=1e-6)


def test_a_run_resumes_between_its_equalities(tmp_path):
    path, calls = tmp_path / "run", iter(range(10**6))

    def failing(x):
        if next(calls) in (4, 11, 12, 40, 333):
            raise KeyboardInterrupt
        return on_a_line(x)

    problem = rv.Problem(failing, SQUARE, key="line")
    for _ in range(5):
        with pytest.raises(KeyboardInterrupt):
            rv.minimize(problem, checkpoint=path, **SETTINGS)
    resumed = rv.minimize(problem, checkpoint=path, **SETTINGS)
    assert_same_run(resumed, rv.minimize(on_a_line, SQUARE, **SETTINGS))


@pytest.mark.parametrize(
    ("fun", "batch", "error", "words"),
    [
        (lambda x: rv.Outcome(1.0, [x[0] < 1]), False, TypeError, "truth value"),
        (lambda x: rv.Outcome(x), False, (TypeError, ValueError), "shape"),
        (lambda x: rv.Outcome(cost(x), [ball(x), floor(x)]), True, ValueError, "column_stack"),
    ],
)
def test_a_wrong_outcome_is_named(fun, batch, error, words):
    with pytest.raises(error, match=words):
        rv.minimize(fun, SQUARE, batch=batch, **SETTINGS)
