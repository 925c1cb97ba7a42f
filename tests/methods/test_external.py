import contextlib
import copy

import numpy as np
import pytest
from scipy import optimize

import revoada as rv
from helpers import BOX, Recorder, assert_same_run, bowl
from own_methods import PEER


def simplex(fun, bounds, max_evals, seed):
    start = np.random.default_rng(seed).uniform(*np.transpose(bounds))
    return optimize.minimize(fun, start, method="Nelder-Mead", bounds=bounds)


@pytest.mark.parametrize("budget", [1, 7, 300])
def test_it_makes_the_solvers_own_evaluations_up_to_the_budget(budget):
    alone, seen = Recorder(), Recorder()
    optimize.dual_annealing(alone, BOX, seed=3, maxfun=400)
    result = rv.minimize(seen, BOX, method=PEER, max_evals=budget, seed=3)
    np.testing.assert_array_equal(seen.points, alone.points[:budget])
    np.testing.assert_array_equal(result.history.best, np.minimum.accumulate(seen.values))
    assert (result.nfev, result.stop_reason) == (budget, "max_evals")


def test_a_solver_may_end_by_itself_or_be_restarted():
    result = rv.minimize(bowl, BOX, method=rv.External(simplex), seed=5)
    alone = simplex(bowl, BOX, None, 5)
    assert (result.nfev, result.fun, result.stop_reason) == (alone.nfev, alone.fun, "solver")
    again = {"method": rv.External(simplex, restart=True), "max_evals": 2000, "seed": 0}
    result = rv.minimize(bowl, BOX, **again)
    assert result.nfev == 2000
    assert_same_run(result, rv.minimize(bowl, BOX, **again))


def test_a_noisy_run_confirms_what_the_solver_found():
    rng = np.random.default_rng(0)
    method = rv.External(simplex)
    result = rv.minimize(lambda x: bowl(x) + rng.normal(), BOX, method=method, noisy=True, seed=1)
    assert abs(result.fun - bowl(result.x)) < 4 * result.fun_stderr < 2


def test_batches_are_clipped_rounded_and_cut_and_fixed_variables_are_hidden():
    def wild(fun, bounds, max_evals, seed):
        assert (bounds, max_evals, fun.integrality) == ([(-5, 5), (0, 9)], 25, [False, True])
        while True:
            with contextlib.suppress(Exception):
                assert copy.deepcopy(fun)(np.full((10, 2), [-99, 2.4])).shape == (10,)

    seen, box = Recorder(), [(-5, 5), (1, 1), (0, 9)]
    rv.minimize(seen, box, integrality=[False, False, True], method=rv.External(wild), max_evals=25)
    np.testing.assert_array_equal(seen.points, [[-5, 1, 2]] * 25)


def test_the_objectives_error_arrives_even_if_the_solver_hides_it():
    def hiding(fun, bounds, *_):
        for _ in range(5):
            with contextlib.suppress(BaseException):
                fun(np.ones(3))

    with pytest.raises(ZeroDivisionError):
        rv.minimize(lambda x: 1 / 0, BOX, method=rv.External(hiding))

    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        rv.minimize(interrupted, BOX, method=rv.External(hiding))
    assert caught.value.result.stop_reason == "interrupted"


def test_targets_callbacks_and_direction():
    result = rv.maximize(lambda x: -bowl(x), BOX, method=PEER, target=-1, seed=1)
    assert (result.stop_reason, result.fun >= -1) == ("target", True)
    result = rv.minimize(bowl, BOX, method=PEER, callback=lambda x: x.nfev == 9)
    assert (result.stop_reason, result.nfev) == ("callback", 9)


def test_a_solver_can_follow_constraints_from_x0():
    def slsqp(fun, bounds, *_):
        limits = optimize.NonlinearConstraint(fun.constraints, -np.inf, -1e-9)
        optimize.minimize(fun.objective, fun.x0, method="SLSQP", bounds=bounds, constraints=limits)

    seen, settings = Recorder(lambda x: x @ x), {"constraints": "x[0] + x[1] >= 2", "x0": [3, 2]}
    result = rv.minimize(seen, BOX[:2], method=rv.External(slsqp), **settings)
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-5)
    assert len({tuple(x) for x in seen.points[1:]}) == result.nfev - 1
    with pytest.warns(RuntimeWarning, match="did not start there"):
        rv.minimize(seen, BOX[:2], method=PEER, max_evals=20, **settings)


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (lambda fun, *_: None, "without calling fun"),
        (lambda fun, *_: fun([1, 2]), r"shape \(2,\)"),
        (lambda fun, *_: fun([1, np.nan, 1]), "NaN"),
        (lambda fun, *_: fun(np.ones(3), np.zeros(3)), "gradient"),
        (lambda fun, *_: (fun(np.ones(3)), [][0]), "out of range"),
    ],
)
def test_a_solvers_mistake_is_named(solver, words):
    with pytest.raises(Exception, match=words):
        rv.minimize(bowl, BOX, method=rv.External(solver))


def test_what_needs_steps_is_refused(tmp_path):
    with pytest.raises(TypeError, match="owns its loop"):
        rv.Optimizer(BOX, method=PEER)
    with pytest.raises(TypeError, match="owns its loop"):
        rv.minimize(bowl, BOX, method=PEER, checkpoint=tmp_path / "run")


def test_a_study_tells_lambdas_apart_by_their_names():
    methods = {
        "low": rv.External(lambda fun, bounds, *_: fun(np.min(bounds, axis=1))),
        "middle": rv.External(lambda fun, bounds, *_: fun(np.mean(bounds, axis=1))),
    }
    study = rv.compare(methods, [rv.problems.get("sphere", 2)], runs=2, max_evals=9, workers=2)
    assert [x.mean for x in study.summary()] == [20_000, 0]
