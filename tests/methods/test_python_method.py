import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import revoada as rv
from helpers import BOX, Recorder, assert_same_run, bowl, finish
from own_methods import Broken, Walk


def spy(**options):
    """A walk, and the list of what it is told."""
    told = []

    class Spy(Walk):
        def tell(self, points, values):
            told.append((points.copy(), values.copy()))
            super().tell(points, values)

    return Spy(**options), told


@given(budget=st.integers(1, 200), size=st.integers(1, 20), seed=st.integers(0, 2**70))
def test_a_run_is_the_plain_loop_over_the_method(budget, size, seed):
    walk, (low, high), seen = Walk(size=size), np.transpose(BOX), []
    result = rv.minimize(bowl, BOX, method=walk, max_evals=budget, seed=seed)
    assert not hasattr(walk, "x")
    walk.rng = np.random.default_rng(seed)
    walk.start(low, high, walk.rng)
    while len(seen) < budget:
        points = np.clip(walk.ask(len(seen) / budget), low, high)
        walk.tell(points, bowl(points))
        seen += list(bowl(points))
    assert (result.fun, result.nfev) == (min(seen[:budget]), budget)


def test_it_is_told_the_points_as_they_were_evaluated():
    (method, told), seen, x0 = spy(step=3, size=2), Recorder(), [[1, 1, 1], [2, 2, 2], [3, 3, 3]]
    settings = {"integrality": [True, False, False], "x0": x0, "max_evals": 60}
    rv.maximize(seen, BOX, method=method, seed=0, **settings)
    points, values = map(np.concatenate, zip(*told, strict=True))
    np.testing.assert_array_equal(points, seen.points)
    np.testing.assert_array_equal(points[:3], x0)
    np.testing.assert_array_equal(-values, seen.values)


def test_it_starts_in_the_starting_box_and_may_leave_it():
    seen = Recorder(lambda x: (x[0] - 3) ** 2)
    result = rv.minimize(seen, [(-9, 9)], init_bounds=[(-9, -8)], method=Walk(), seed=0)
    assert np.max(seen.points[:8]) <= -8
    assert result.x[0] == pytest.approx(3, abs=1e-2)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_its_values_rank_as_the_run_does(unit):
    method, told = spy(step=1, size=200)
    fun, limit = (lambda x: np.nan if x[1] > 2 else bowl(x)), lambda x: unit * x[0]
    rv.minimize(fun, BOX, constraints=limit, method=method, max_evals=200, seed=0)
    ((points, values),) = told
    violations, is_nan = np.maximum(points[:, 0], 0), points[:, 1] > 2
    assert set(values[is_nan & (violations == 0)]) == {np.inf}
    ranked = points[~is_nan][np.argsort(values[~is_nan], kind="stable")]
    keys = [(max(x[0], 0), 0 if x[0] > 0 else bowl(x)) for x in ranked]
    assert keys == sorted(keys)


def test_it_can_read_each_constraint():
    told = []

    class Weigher(Walk):
        def tell(self, points, values, constraints):
            told.append((points, values, constraints))

    def design(x):
        return rv.Outcome(bowl(x), constraints=[x[0], x[1] - 1])

    rv.minimize(design, BOX, method=Weigher(), max_evals=8, seed=0)
    ((points, values, g),) = told
    np.testing.assert_array_equal(values, bowl(points))
    np.testing.assert_array_equal(g, points[:, :2] - [0, 1])


def test_it_draws_a_chaotic_orbit_that_goes_on_between_calls():
    drawn = []

    class Drawer(Walk):
        def ask(self, progress):
            drawn.extend(self.draw(rv.random.Logistic(), 3))
            return [self.x]

    rv.minimize(bowl, BOX, method=Drawer(), max_evals=40, seed=1)
    np.testing.assert_array_equal(drawn, rv.random.Logistic().sample(120, 1, site="draw 0"))


@pytest.mark.parametrize("source", [None, rv.random.Logistic()])
def test_every_way_of_running_gives_one_result(source, tmp_path):
    method, path = Walk(source=source), tmp_path / "run"
    settings = {"method": method, "max_evals": 300, "seed": 0}
    whole = rv.minimize(bowl, BOX, **settings)
    optimizer = rv.Optimizer(BOX, **settings)
    for _ in range(5):
        optimizer.tell(bowl(optimizer.ask()))
    optimizer.ask()
    optimizer.save(path)
    for again in (rv.Optimizer.load(path, method=method), pickle.loads(pickle.dumps(optimizer))):
        assert_same_run(finish(again, bowl), whole)
    for other in (None, Walk(step=0.1, source=source), "jde"):
        with pytest.raises(ValueError, match=r"saved with Walk\(step=0.3"):
            rv.Optimizer.load(path, method=other)

    settings["checkpoint"] = tmp_path / "checkpoint"
    assert rv.minimize(bowl, BOX, callback=lambda x: x.nfev > 100, **settings).nfev < 300
    assert_same_run(rv.minimize(bowl, BOX, **settings), whole)
    with pytest.raises(ValueError, match="differs in: method"):
        rv.minimize(bowl, BOX, **settings | {"method": Walk(step=0.2)})


def test_a_method_with_no_state_is_refused_a_checkpoint_at_once(tmp_path):
    class Blind(rv.PythonMethod):
        def ask(self, progress):
            return np.zeros((1, 3))

    with pytest.raises(TypeError, match=r"Blind cannot be saved.*get_state"):
        rv.minimize(seen := Recorder(), BOX, method=Blind(), checkpoint=tmp_path / "run")
    assert (seen.points, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (np.zeros(3), r"shape \(3,\), but it must be \(n, 3\)"),
        (np.zeros((2, 4)), r"shape \(2, 4\)"),
        (np.zeros((0, 3)), r"shape \(0, 3\)"),
        (np.array([[0, 0, 1], [0, np.nan, 1]]), "NaN, in row 1 and column 1"),
        (None, "is None"),
        ("text", ""),
        (np.zeros((1, 3), complex) + 1j, ""),
    ],
)
def test_a_wrong_answer_is_named(answer, words):
    class Wrong(rv.PythonMethod):
        def ask(self, progress):
            return answer

    with pytest.raises((TypeError, ValueError), match=rf"Wrong\.ask.*{words}"):
        rv.minimize(bowl, BOX, method=Wrong())


@pytest.mark.native
@pytest.mark.sanitized
def test_a_nan_is_found_wherever_it_lies():
    class Fixed(rv.PythonMethod):
        def ask(self, progress):
            return points

    for row, column in np.ndindex(7, 3):  # Whole vectors of any width, and a few numbers more.
        points = np.zeros((7, 3))
        points[row, column] = np.nan
        with pytest.raises(ValueError, match=f"NaN, in row {row} and column {column}"):
            rv.minimize(bowl, BOX, method=Fixed(), max_generations=1)


def test_mistakes_in_passing_it():
    with pytest.raises(TypeError, match=r"write Walk\(\)"):
        rv.minimize(bowl, BOX, method=Walk)
    with pytest.raises(TypeError, match="needs a method ask"):
        rv.minimize(bowl, BOX, method=rv.PythonMethod())
    with pytest.raises(ValueError, match="Walk takes one objective"):
        rv.pareto(["x", "-x"], [(0, 1)], method=Walk())
    with pytest.raises(ZeroDivisionError):
        rv.minimize(rv.problems.get("sphere", 2), method=Broken())


def test_the_applications_take_it():
    x = np.linspace(0, 2, 40)
    fit = rv.fit_curve("a*exp(-b*x)", {"x": x}, 3 * np.exp(-2 * x), method=Walk(), seed=0)
    assert fit.params["b"] == pytest.approx(2)

    u, model = np.sin(9 * x), rv.sysid.Narmax("y[k-1] + u[k-1]")
    y = model.with_parameters([0.5, 0.8]).simulate(u, [0])
    fitted = model.fit(u, y, method=Walk(), bounds=[(-1, 1)] * 2, max_evals=2000, seed=0)
    np.testing.assert_allclose(fitted.theta, [0.5, 0.8], atol=0.02)

    network = rv.neural.MLPRegressor(2, trainer=Walk(size=30), random_state=0)
    assert network.fit(x[:, None], x).score(x[:, None], x) > 0.9
    evolution = rv.neural.evolve(rv.neural.Forecast(u, 2), method=Walk(), max_evals=900, seed=0)
    assert (evolution.result.nfev, evolution.result.fun < 0.5) == (900, True)

    t, system = np.arange(60) * 0.05, rv.observers.System(["a", "b"], f=["b", "-a"], h="a")
    observer = rv.observers.SwarmObserver(system, method=Walk(), seed=0)
    np.testing.assert_allclose(
        observer.estimate(np.sin(t), dt=0.05)[30:, 1], np.cos(t[30:]), atol=0.03
    )


def test_a_study_fails_only_its_runs_and_is_alike_anywhere():
    class Local(Walk):
        pass

    methods = {"local": Local(), "broken": Broken(), "jde": "jde"}
    settings = {"runs": 3, "max_evals": 200, "centre_bias": True}
    with ProcessPoolExecutor(1) as pool, pytest.warns(RuntimeWarning, match="broken failed.*Zero"):
        here, there = (
            rv.compare(methods, [rv.problems.get("sphere", 2)], **settings, **place)
            for place in ({"workers": 1}, {"executor": pool})
        )
    assert [x.failed for x in there.summary()] == [0, 3, 0] * 2
    np.testing.assert_array_equal(*([x["fun"] for x in study.rows()] for study in (here, there)))


def test_a_store_notices_a_method_that_has_changed(tmp_path):
    class Mine(Walk):
        def ask(self, progress):
            return super().ask(progress)

    def study(method):
        store = tmp_path / "study"
        return rv.compare({"mine": method}, ["sphere"], 2, max_evals=50, store=store, workers=1)

    assert len(study(Mine())) == len(study(Mine())) == 2
    with pytest.raises(ValueError, match="different method named 'mine'"):
        study(Mine(step=0.1))
    Mine.ask = lambda self, progress: 0.5 * Walk.ask(self, progress)
    with pytest.warns(RuntimeWarning, match=r"the method 'mine'.*code of"):
        study(Mine())


def test_the_command_imports_it(revoada, tmp_path):
    line = "-m own_methods:Walk:size=5 -m own_methods:PEER -m jde:population=9 -p sphere -d 2"
    status, out, _ = revoada(
        f"compare {line} --runs 2 --max-evals 90 --workers 1 --iohprofiler {tmp_path}"
    )
    assert (status, "own_methods:PEER" in out, len(list(tmp_path.iterdir()))) == (0, True, 3)
    status, out, _ = revoada(
        "minimize sphere -d 2 -m own_methods:Walk -o size=5 --max-evals 50 --json"
    )
    assert (status, '"nit": 10' in out) == (0, True)
    status, _, errors = revoada("minimize sphere -d 2 -m own_methods:Walk -o size=0")
    assert (status, "Walk.ask has shape (0, 2)" in errors) == (2, True)
