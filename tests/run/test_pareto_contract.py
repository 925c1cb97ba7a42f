"""The run's contract, with several objectives."""

import itertools
import pickle

import moocore
import numpy as np
import pytest

import revoada as rv
from helpers import BOX, Recorder, assert_same_run, finish

RUN = {"max_evals": 900, "seed": 0, "size": 20}
FORMULAS = ["(a - 1)*(a - 1) + abs(b + 2) + c", "(a + 1)*(a + 1) + abs(b) + c"]


@pytest.fixture(params=rv.method_names(pareto=True))
def run(request):
    return RUN | {"method": request.param}


def first(x):
    return (x[..., 0] - 1) * (x[..., 0] - 1) + np.abs(x[..., 1] + 2) + x[..., 2]


def second(x):
    return (x[..., 0] + 1) * (x[..., 0] + 1) + np.abs(x[..., 1]) + x[..., 2]


def both(x):
    return first(x), second(x)


def undominated(values):
    return sorted(moocore.filter_dominated(np.array(values)).tolist())


def rows(x):
    return np.column_stack(both(x))


@pytest.mark.parametrize("budget", [1, 7, 333])
@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_front_is_the_best_evaluated_within_the_hard_cap(run, budget, objectives):
    seen = Recorder(
        lambda x: np.cos(x.sum() * np.arange(objectives)) + np.roll(x, 1)[0] * x[0] ** 2
    )
    options = run | {"max_evals": budget, "size": 400, "integrality": [0, 1, 0]}
    front = rv.pareto(seen, BOX, objectives=objectives, **options)
    assert front.nfev == len(seen.points) == budget
    points, (low, high) = np.array(seen.points), np.transpose(BOX)
    assert np.all((low <= points) & (points <= high) & (points[:, 1:2] % 1 == 0))
    assert front.fun.tolist() == undominated(seen.values)
    assert front.fun.tolist() == [seen.fun(x).tolist() for x in front.x]


def test_one_seed_gives_one_front_however_it_is_evaluated(run, tmp_path):
    expected = rv.pareto(both, BOX, **run)
    for fun, options in [
        ([first, second], {}),
        (lambda x: dict(zip(["f2", "f1"], both(x)[::-1], strict=True)), {}),
        (lambda x: rv.Outcome(np.array(both(x))), {}),
        (both, {"batch": True}),
        (rows, {"batch": True}),
        ([first, second], {"batch": True}),
        (both, {"compile": True}),
        (both, {"compile": True, "batch": True}),
        ([first, second], {"compile": True, "workers": 2}),
        (FORMULAS, {}),
        ([FORMULAS[0], second], {}),
    ]:
        assert_same_run(rv.pareto(fun, BOX, **run, **options), expected)
    assert_same_run(finish(rv.ParetoOptimizer(BOX, **run), rows), expected)
    for stop in (100, 400):
        path = tmp_path / str(stop)
        rv.pareto(both, BOX, checkpoint=path, callback=lambda x, at=stop: x.nfev > at, **run)
        assert_same_run(finish(rv.ParetoOptimizer.load(path), rows), expected)
        assert_same_run(rv.pareto(both, BOX, checkpoint=path, **run), expected)
    assert_same_run(pickle.loads(pickle.dumps(expected)), expected)
    assert rv.pareto(both, BOX, checkpoint=path, **run | {"max_evals": 1500}).nfev == 1500


def test_processes_and_numba_give_the_same_front_under_constraints():
    def plain(x):
        a, b, c = x[0], x[1], x[2]
        return (a - 1) * (a - 1) + abs(b + 2) + c, (a + 1) * (a + 1) + abs(b) + c

    def limited(x):
        return rv.Outcome(plain(x), [1 - x[2] - x[0]], [x[0] - x[1] ** 2])

    run = RUN | {"method": "nsga2", "max_evals": 200}
    expected = rv.pareto(limited, BOX, **run)
    assert_same_run(rv.pareto(limited, BOX, workers=2, **run), expected)
    assert_same_run(rv.pareto(limited, BOX, compile=True, **run), expected)
    pytest.importorskip("numba")
    assert_same_run(rv.pareto(plain, BOX, compile="numba", **run), rv.pareto(both, BOX, **run))


def test_maximizing_and_units_change_no_point(run):
    expected = rv.pareto(both, BOX, **run)
    factors = np.array([2.0**-30, -(2.0**30)])
    front = rv.pareto(lambda x: factors * both(x), BOX, maximize=[False, True], **run)
    np.testing.assert_array_equal(front.x, expected.x)
    np.testing.assert_array_equal(front.fun, factors * expected.fun)
    np.testing.assert_array_equal(front.population_values, factors * rows(front.population))
    assert front.knee() == expected.knee()


@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_a_point_with_any_value_missing_loses(run, bad):
    front = rv.pareto(lambda x: (-9.0, bad) if x[0] > 0 else both(x), BOX, **run)
    assert front.success
    assert np.all(front.x[:, 0] <= 0)


@pytest.mark.filterwarnings("ignore:the objective has given only NaN")
def test_a_run_with_nothing_usable_says_why(run):
    front = rv.pareto(lambda x: np.nan, BOX, **run)
    assert (front.success, len(front), front.hypervolume([1, 1])) == (False, 1, 0)
    with pytest.raises(ValueError, match=r"no knee: .* no finite value"):
        front.knee()
    front = rv.pareto(both, BOX, constraints=lambda x: 1 + x[2], **run)
    assert (front.success, front.violation > 0) == (False, True)
    assert "no feasible point" in str(front)
    assert rv.pareto(lambda x: (0.0, -np.inf), BOX, **run).stop_reason == "unbounded"


def test_constraints_hold_and_a_guard_keeps_the_function_away(run):
    from scipy.optimize import NonlinearConstraint

    seen = Recorder(lambda x: rv.Outcome(both(x), [x[1] + 1]))
    guard = NonlinearConstraint(lambda x: x[0], 0, np.inf, keep_feasible=True)
    front = rv.pareto(seen, BOX, constraints=[guard, "x[2] >= 1"], **run)
    assert front.success
    assert np.all(front.x * [1, -1, 1] >= [0, 1, 1])
    assert min(x[0] for x in seen.points) >= 0


def test_the_default_spreads_along_an_equality():
    circle = {"x": (0, 1), "y": (0, 1)}
    front = rv.pareto(["-x", "-y"], circle, constraints="x*x + y*y == 1", size=20, seed=0)
    np.testing.assert_allclose(np.linalg.norm(front.x, axis=1), 1, atol=1e-5)
    assert front.hypervolume([0, 0]) > 0.95 * np.pi / 4


def test_an_exception_and_ctrl_c_reach_the_caller(run):
    seen = Recorder(both)

    def interrupted(x):
        if len(seen.points) == 50:
            raise KeyboardInterrupt
        return seen(x)

    with pytest.raises(KeyboardInterrupt) as caught:
        rv.pareto(interrupted, BOX, **run)
    assert (caught.value.result.nfev, caught.value.result.stop_reason) == (50, "interrupted")
    assert caught.value.result.fun.tolist() == undominated(seen.values)
    with pytest.raises(ZeroDivisionError):
        rv.pareto([first, lambda x: 1 // 0], BOX, **run)


def test_open_bounds_let_it_leave_the_starting_box(run):
    front = rv.pareto(
        ["(x - 4)**2", "(x - 5)**2"], init_bounds=[(0, 1)], **run | {"max_evals": 3000}
    )
    np.testing.assert_allclose(front.x[[0, -1], 0], [4, 5], atol=0.05)


def test_the_stop_rules(run):
    run |= {"max_evals": 10**6}
    front = rv.pareto(FORMULAS, BOX, target=[3.5, 3.5], **run)
    assert front.stop_reason == "target"
    assert np.any(np.all(front.fun <= 3.5, axis=1))
    front = rv.pareto(FORMULAS, BOX, stall=rv.Stall(20, 1e-5), **run)
    assert (front.stop_reason, front.nit > 40) == ("stall", True)
    assert rv.pareto(FORMULAS, BOX, max_generations=3, **run).nit == 3
    assert rv.pareto(FORMULAS, BOX, **run | {"max_evals": None, "max_time": 0.02}).success
    assert rv.pareto(both, [(1, 1)] * 3, **run).fun.tolist() == [[4, 6]]


SPACE = {"order": rv.Permutation(4), "way": rv.Choice(["on", "back", None]), "k": rv.Integer(1, 3)}


def trip(order, way, k):
    weights = np.array([3, 1, 4, 1.5])[:: -1 if way == "back" else 1]
    return weights @ order + k + (way is None), np.abs(np.diff(order)).sum() / k - order[0]


def test_named_variables_give_the_whole_discrete_front(run):
    everything = itertools.product(
        itertools.permutations(range(4)), SPACE["way"].options, (1, 2, 3)
    )
    best = undominated([trip(np.array(order), *rest) for order, *rest in everything])
    front = rv.pareto(trip, SPACE, **run | {"max_evals": 3000, "size": 200})
    assert front.fun.tolist() == best
    assert [list(trip(**params)) for params in front.params] == front.fun.tolist()
    assert front.nfev == (216 if run["method"] == "auto" else 3000)


def test_the_archive_is_bounded_and_stays_spread(tmp_path):
    """Every point of this problem is on the front."""
    options = {"method": "nsga2", "seed": 0, "max_evals": 60_000, "checkpoint": tmp_path / "run"}
    front = rv.pareto(["x", "1 - x"], [(0, 1)], **options)
    assert (tmp_path / "run").stat().st_size < 11_000 * 3 * 8 + 30_000
    np.testing.assert_allclose(front.x[:, 0], np.linspace(0, 1, 100), atol=2e-3)


def test_a_checkpoint_of_another_question_is_refused(tmp_path):
    rv.pareto(both, BOX, checkpoint=tmp_path / "run", **RUN)
    with pytest.raises(ValueError, match="differs in: objectives"):
        rv.pareto(both, BOX, maximize=[True, False], checkpoint=tmp_path / "run", **RUN)
    with pytest.raises(ValueError, match=r"ParetoOptimizer\.load"):
        rv.Optimizer.load(tmp_path / "run")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fun": first}, "1 value, but there are 2 objectives: f1, f2"),
        ({"objectives": ["cost", "mass", "noise"]}, "2 values, but .* cost, mass, noise"),
        ({"objectives": 3, "compile": True}, "2 values, but there are 3"),
        ({"fun": lambda x: (1.0, x)}, "the objective 'f2' has shape"),
        ({"fun": lambda x: (1.0, "low")}, "the objective 'f2'"),
        ({"fun": lambda x: {"f1": 1.0}}, "names .'f1'., but there are 2"),
        ({"fun": lambda x: {"f1": 1.0, "f2": 1.0, "mass": 1.0}}, "'mass'"),
        ({"objectives": 3, "method": rv.NSGA2(population=9000)}, "population for 3 objectives"),
        ({"fun": lambda x: rows(x).T, "batch": True}, "np.column_stack"),
        ({"fun": "x[0]"}, "fun gives one value"),
        ({"fun": rv.problems.get("sphere", 3)}, "fun gives one value"),
        ({"fun": [first, second], "objectives": 3}, "objectives is 3, but fun has 2"),
        ({"objectives": 1}, "number of objectives"),
        ({"objectives": 11}, "number of objectives"),
        ({"objectives": 2, "maximize": [True]}, "maximize has 1 value"),
        ({"maximize": "f3"}, "'f3'"),
        ({"target": 1.0}, "target has 1 value"),
        ({"size": 0}, "size"),
        ({"noisy": True}, "noisy=True takes one objective"),
    ],
)
def test_bad_input_names_the_objective(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rv.pareto(**{"fun": both, "bounds": BOX} | RUN | change)
