"""The run contract of docs/minimize.md, for every method."""

import logging
import math
import os
import random
import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import revoada as rv
from helpers import BOX, Recorder, assert_same_run, bowl, finish


@pytest.mark.parametrize("budget", [1, 2, 7, 30, 31, 499])
def test_max_evals_is_a_hard_cap_and_nfev_is_true(method, budget):
    seen = Recorder()
    result = rv.minimize(seen, BOX, method=method, max_evals=budget, seed=0)
    assert result.nfev == len(seen.points) == budget == result.history.nfev[-1]
    assert result.stop_reason == "max_evals"


@given(
    name=st.sampled_from(rv.method_names()),
    corners=st.lists(
        st.tuples(st.floats(-8e307, 8e307), st.floats(-8e307, 8e307)), min_size=1, max_size=9
    ),
    seed=st.integers(0, 2**70),
)
def test_points_stay_inside_any_box(name, corners, seed):
    bounds = np.sort(corners, axis=1)
    seen = Recorder(lambda x: -float(x[0]))
    rv.minimize(seen, bounds, method=name, max_evals=400, seed=seed)
    assert np.all((bounds[:, 0] <= seen.points) & (seen.points <= bounds[:, 1]))


def test_points_stay_finite_when_the_search_runs_away(method):
    seen = Recorder(lambda x: -float(np.abs(x).max()))
    rv.minimize(seen, init_bounds=[(-8e307, 8e307)] * 2, method=method, max_evals=3000, seed=0)
    assert np.isfinite(seen.points).all()


def test_result_is_the_best_point_evaluated(method):
    seen = Recorder()
    result = rv.minimize(seen, BOX, method=method, max_evals=1001, seed=1)
    best = int(np.argmin(seen.values))
    assert result.fun == seen.values[best] == bowl(result.x)
    assert result.x.tobytes() == seen.points[best].tobytes()
    assert result.success
    running_best = np.minimum.accumulate(seen.values)
    np.testing.assert_array_equal(result.history.best, running_best[result.history.nfev - 1])


def test_it_does_far_better_than_sampling_at_random(method):
    problem = rv.problems.get("sphere", 8).shifted(to=5.0)
    sampled = problem(np.random.default_rng(0).uniform(-100, 100, (30_000, 8))).min()
    assert rv.minimize(problem, method=method, max_evals=30_000, seed=0).fun < sampled / 10


def test_finite_beats_infinite_beats_nan(method):
    def holes(x):
        return math.nan if x[0] < -1 else math.inf if x[0] < 2 else bowl(x)

    result = rv.minimize(holes, BOX, method=method, max_evals=900, seed=0)
    assert result.success
    assert result.x[0] >= 2

    result = rv.minimize(holes, [(-5, 1), *BOX[1:]], method=method, max_evals=900, seed=0)
    assert (result.fun, result.success) == (math.inf, False)
    assert "no finite value" in result.message

    seen = Recorder(lambda x: math.nan)
    with pytest.warns(RuntimeWarning, match="only NaN"):
        result = rv.minimize(seen, BOX, method=method, max_evals=3000, seed=0)
    assert math.isnan(result.fun)
    assert not result.success
    assert np.isfinite(seen.points).all()
    np.testing.assert_array_equal(result.x, seen.points[0])


def test_equal_bounds_fix_a_variable(method):
    seen = Recorder()
    rv.minimize(seen, [BOX[0], (0.1, 0.1), BOX[2]], method=method, max_evals=300, seed=0)
    assert {point[1] for point in seen.points} == {0.1}
    assert len({point[2] for point in seen.points}) > 5

    result = rv.minimize(bowl, [(1, 1), (2, 2), (3, 3)], method=method)
    assert (result.x.tolist(), result.fun, result.nfev) == ([1, 2, 3], 5.5, 1)
    assert (result.success, result.stop_reason) == (True, "fixed")


@pytest.mark.parametrize("batch", [False, True])
def test_user_code_owns_its_arrays(method, batch):
    kept = []

    def vandal(x):
        value = bowl(x)
        x[...] = np.nan
        kept.append(x)
        return value

    def vandal_callback(result):
        result.x[:] = result.population[:] = result.history.best[:] = np.nan

    settings = {"method": method, "max_evals": 500, "seed": 2, "batch": batch}
    harmed = rv.minimize(vandal, BOX, callback=vandal_callback, **settings)
    assert_same_run(harmed, rv.minimize(bowl, BOX, **settings))
    assert all(np.isnan(x).all() for x in kept)


@pytest.mark.parametrize("where", ["point", "batch", "callback"])
def test_an_exception_reaches_the_caller_unchanged(method, where):
    error = LookupError("mine")

    def fail(_):
        raise error

    fun, callback = (bowl, fail) if where == "callback" else (fail, None)
    with pytest.raises(LookupError) as caught:
        rv.minimize(fun, BOX, method=method, batch=where == "batch", callback=callback)
    assert caught.value is error


@pytest.mark.parametrize("name", ["rastrigin", "quartic"])
def test_one_seed_gives_one_result_however_it_is_run(method, name):
    def fresh():
        return rv.problems.get(name, 9).shifted(1)

    bounds, settings = fresh().bounds, {"method": method, "max_evals": 1234, "seed": 0}
    native = rv.minimize(fresh(), **settings)
    assert_same_run(native, rv.minimize(fresh().__call__, bounds, **settings))
    assert_same_run(native, rv.minimize(fresh().__call__, bounds, batch=True, **settings))
    assert_same_run(native, rv.minimize(fresh(), callback=lambda _: None, **settings))
    assert_same_run(native, finish(rv.Optimizer(bounds, **settings), fresh()))
    assert_same_run(native, rv.minimize(fresh(), workers=2, **settings))
    other = rv.minimize(fresh(), **settings | {"seed": 1})
    assert native.history.best[0] != other.history.best[0]


def test_a_drawn_seed_is_recorded_and_global_generators_are_untouched(method):
    def global_states():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = global_states()
    first, second = (rv.minimize(bowl, BOX, method=method, max_evals=200) for _ in range(2))
    assert global_states() == before
    assert first.seed != second.seed
    assert_same_run(first, rv.minimize(bowl, BOX, method=method, max_evals=200, seed=first.seed))


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_a_native_run_and_keeps_the_best(method):
    problem = rv.problems.get("rastrigin", 30).shifted(0)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            rv.minimize(problem, method=method, max_time=60, seed=0)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    result = caught.value.result
    assert result.stop_reason == "interrupted"
    assert result.fun == problem(result.x)


@pytest.mark.parametrize("solve", [rv.minimize, rv.maximize])
def test_an_interrupt_inside_a_batch_loses_no_evaluation(method, solve):
    def impatient(x):
        if len(seen.values) == 107:
            raise KeyboardInterrupt
        return seen(x)

    seen = Recorder()
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(impatient, BOX, method=method, seed=0)
    assert caught.value.result.nfev == 107
    assert caught.value.result.fun == (min if solve is rv.minimize else max)(seen.values)


def test_maximize_is_minimize_with_the_sign_restored(method):
    settings = {"method": method, "max_evals": 3000, "seed": 4}
    low = rv.minimize(bowl, BOX, target=2.0, **settings)
    reports = []
    high = rv.maximize(lambda x: -bowl(x), BOX, target=-2.0, callback=reports.append, **settings)
    assert (high.fun, high.nfev, high.stop_reason) == (-low.fun, low.nfev, "target")
    np.testing.assert_array_equal(high.x, low.x)
    np.testing.assert_array_equal(high.history.best, -low.history.best)
    np.testing.assert_array_equal(high.population_values, -low.population_values)
    assert all(report.fun < 0 for report in reports)


def test_feasible_beats_infeasible(method):
    def run(violation):
        optimizer = rv.Optimizer(BOX, method=method, max_evals=1500, seed=0)
        while not optimizer.done:
            candidates = optimizer.ask()
            optimizer.tell(bowl(candidates), violations=violation(candidates))
        return optimizer.result()

    feasible = run(lambda x: 3 - x[:, 0])
    assert (feasible.success, feasible.violation) == (True, 0)
    assert feasible.x[0] >= 3

    hopeless = run(lambda x: 6 - x[:, 0])
    assert not hopeless.success
    assert hopeless.violation == 6 - hopeless.x[0] < 2
    assert "no feasible point" in hopeless.message


def test_history_is_bounded(method):
    result = rv.minimize(rv.problems.get("rastrigin", 2), method=method, max_generations=5000)
    assert (result.nit, result.stop_reason) == (5000, "max_generations")
    assert 512 <= len(result.history.nfev) <= 1024
    assert np.all(np.diff(result.history.nfev) > 0)
    assert (result.history.nfev[-1], result.history.best[-1]) == (result.nfev, result.fun)


def test_a_run_leaves_no_trace(method, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handlers = list(logging.root.handlers)
    rv.minimize(bowl, BOX, method=method, max_evals=200)
    assert tuple(capfd.readouterr()) == ("", "")
    assert not list(tmp_path.iterdir())
    assert logging.root.handlers == handlers


def test_sizes_past_the_limits_are_refused(method):
    with pytest.raises(ValueError, match="the limit is 1,000,000"):
        rv.method(method, population=10**12)
    with pytest.raises(ValueError, match="limit"):
        rv.minimize(bowl, [(0, 1)] * 1000, method=rv.method(method, population=10**6))
    with pytest.raises(ValueError, match="the limit is 100,000"):
        rv.minimize(bowl, [(0, 1)] * 100_001, method=method)


@pytest.mark.parametrize("population", range(1, 8))
def test_a_tiny_population_runs_or_is_refused(method, population):
    try:
        options, refusal = rv.method(method, population=population), ""
    except ValueError as error:
        options, refusal = None, str(error)
    if options:
        assert rv.minimize(bowl, BOX, method=options, max_evals=500, seed=0).nfev == 500
    else:
        assert "population" in refusal


def test_x0_is_evaluated_and_init_bounds_hold_the_start(method):
    seen, starts = Recorder(), [[1.0, -2.0, 0.5], [4.0, 4.0, 4.0]]
    result = rv.minimize(seen, BOX, method=method, x0=starts, max_evals=300, seed=0)
    assert [point.tolist() for point in seen.points[:2]] == starts
    assert result.fun == 0.25

    first = rv.Optimizer(init_bounds=[(2, 3)] * 3, method=method, seed=0).ask()
    assert np.all((first >= 2) & (first <= 3))


def test_the_search_can_leave_init_bounds(method):
    result = rv.minimize(bowl, BOX, init_bounds=[(2, 3)] * 3, method=method, max_evals=5000, seed=0)
    assert result.fun < bowl(np.full(3, 2.0))


def test_a_stored_answer_is_only_for_the_same_question(method, tmp_path):
    def solve(offsets, budget):
        settings = {"method": method, "max_evals": budget, "seed": 0, "checkpoint": tmp_path / "a"}
        return rv.minimize(lambda x, z: bowl(x - z.imag), BOX, args=(offsets,), **settings)

    first = solve(np.array([1j, 0, 0]), 200)
    with pytest.raises(ValueError, match="args"):
        solve(np.array([2j, 0, 0]), 200)
    longer = solve(np.array([1j, 0, 0]), 500)
    assert (longer.nfev, longer.fun <= first.fun) == (500, True)
    assert_same_run(longer, solve(np.array([1j, 0, 0]), 500))


@pytest.mark.parametrize("batch", [False, True])
def test_a_masked_value_counts_as_nan(method, batch):
    def masked(x):
        return np.ma.array(bowl(x), mask=x[..., 0] < 2)

    def holed(x):
        return np.where(x[..., 0] < 2, np.nan, bowl(x))

    settings = {"method": method, "batch": batch, "max_evals": 900, "seed": 0}
    assert_same_run(*(rv.minimize(fun, BOX, **settings) for fun in (masked, holed)))


# Powers of two near 1e-9 and 1e9 scale without rounding, so that two runs can be compared closely.
@pytest.mark.parametrize("unit", [2.0**-30, 2.0**30])
@pytest.mark.parametrize("scaled", ["variables", "values", "constraints"])
def test_units_change_no_answer(method, scaled, unit):
    def solve(variables=1.0, values=1.0, constraints=1.0):
        result = rv.minimize(
            lambda x: values * bowl(x / variables),
            variables * np.array(BOX),
            constraints=lambda x: constraints * (x[0] + x[1] + 2 * variables) / variables,
            method=method,
            stall=rv.Stall(20),
            max_evals=2000,
            seed=0,
        )
        return [*result.x / variables, result.fun / values, result.nfev]

    assert solve(**{scaled: unit}) == pytest.approx(solve(), rel=1e-6, abs=1e-6)


def test_keep_feasible_is_honoured_or_warned_of(method):
    seen, settings = Recorder(), {"method": method, "max_evals": 400, "seed": 0}
    rv.minimize(
        seen, BOX, constraints=LinearConstraint([1, 0, 0], 2, keep_feasible=True), **settings
    )
    assert 2 <= min(point[0] for point in seen.points) < 3
    with pytest.warns(RuntimeWarning, match="keep_feasible for an equality"):
        rv.minimize(bowl, BOX, constraints=LinearConstraint([1, 0, 0], 2, 2, True), **settings)
