"""Saved runs outlive a change to their method."""

import numpy as np
import pytest

import revoada as rv
from helpers import BOX, Recorder, assert_same_run, bowl, finish
from revoada._storage import container

SETTINGS = {"max_evals": 1500, "seed": 3, "integrality": [0, 0, 1]}
STABLE = ("method.batch", "method.population.", "method.centres", "method.widths")


@pytest.fixture
def revise(monkeypatch):
    """Gives every method a new revision, whose fields and first site the file lacks."""

    def revise(path):
        _, header, fields = container.read(path)
        lost = [
            x
            for x in fields
            if x.startswith(("method.", "sites.init.")) and not x.startswith(STABLE)
        ]
        container.write(path, header, {k: x for k, x in fields.items() if k not in lost})
        for name in rv.method_names():
            monkeypatch.setattr(type(rv.method(name)), "_revision", 100)

    return revise


class Limited(Recorder):
    allowed = np.inf

    def __call__(self, x):
        if len(self.points) >= self.allowed:
            raise KeyboardInterrupt
        return super().__call__(x)


def solve(seen, method, path, until=np.inf):
    seen.allowed = until
    try:
        return rv.minimize(
            rv.Problem(seen, BOX, key="bowl"), method=method, checkpoint=path, **SETTINGS
        )
    except KeyboardInterrupt as interrupt:
        return interrupt.result


@pytest.mark.parametrize("stop", [0, 3, 611])
def test_an_older_revision_goes_on_with_one_warning(method, stop, revise, tmp_path):
    seen, path = Limited(), tmp_path / "run"
    before = solve(seen, method, path, stop)
    revise(path)
    with pytest.warns(
        RuntimeWarning, match="goes on from its population with revision 100"
    ) as caught:
        solve(seen, method, path, stop + 1)
    assert [x.filename for x in caught] == [__file__]
    result = solve(seen, method, path)

    assert result.nfev == len(seen.values) == 1500
    assert result.fun == min(seen.values)
    np.testing.assert_array_equal(
        result.history.best, np.minimum.accumulate(seen.values)[result.history.nfev - 1]
    )
    assert set(before.history.nfev[:-1]) <= set(result.history.nfev)
    np.testing.assert_array_equal(bowl(result.population), result.population_values)


def test_todays_method_starts_from_the_population_and_evaluates_none_again(revise, tmp_path):
    optimizer = rv.Optimizer(BOX, method=rv.JDE(population=20), max_evals=5000, seed=0)
    for _ in range(40):
        optimizer.tell(bowl(optimizer.ask()))
    before = optimizer.result()
    optimizer.save(tmp_path / "run")
    revise(tmp_path / "run")
    with pytest.warns(RuntimeWarning, match="revision"):
        optimizer = rv.Optimizer.load(tmp_path / "run")
    trials = optimizer.ask()
    after = optimizer.result()
    assert (after.nfev, after.nit) == (before.nfev, before.nit)
    assert sorted(after.population.tolist()) == sorted(before.population.tolist())
    assert len({*map(tuple, trials)} & {*map(tuple, before.population)}) < 3
    assert np.abs(trials - before.x).max() < 0.1


def test_candidates_that_an_older_revision_asked_for_can_still_be_told(method, revise, tmp_path):
    optimizer = rv.Optimizer(BOX, method=method, **SETTINGS)
    for _ in range(3):
        optimizer.tell(bowl(optimizer.ask()))
    asked = optimizer.ask()
    optimizer.save(tmp_path / "run")
    revise(tmp_path / "run")
    with pytest.warns(RuntimeWarning, match="revision"):
        optimizer = rv.Optimizer.load(tmp_path / "run")
    optimizer.tell(bowl(asked) - 1000)
    assert optimizer.result().x.tolist() == asked[np.argmin(bowl(asked))].tolist()
    assert finish(optimizer, bowl).nfev == 1500


def test_a_finished_run_of_an_older_revision_returns_its_result(method, revise, tmp_path):
    before = solve(Limited(), method, tmp_path / "run")
    revise(tmp_path / "run")
    after = solve(Limited(), method, tmp_path / "run", 0)
    assert_same_run(after, before)
    np.testing.assert_equal(after.details, before.details)


def test_a_newer_revision_is_refused_and_left_alone(monkeypatch, tmp_path):
    path = tmp_path / "run"
    with monkeypatch.context() as patch:
        patch.setattr(rv.JDE, "_revision", 100)
        solve(Limited(), "jde", path, 50)
    content = path.read_bytes()
    with pytest.raises(ValueError, match="revision 100 of JDE, from a newer Revoada"):
        solve(Limited(), "jde", path)
    assert path.read_bytes() == content


def test_a_study_says_when_a_cell_mixes_revisions(monkeypatch, tmp_path):
    call = {
        "methods": ["jde", "de"],
        "problems": "sphere",
        "max_evals": 50,
        "store": tmp_path / "db",
    }
    assert "revision" not in rv.compare(runs=2, **call).table()
    monkeypatch.setattr(rv.JDE, "_revision", 2)
    assert "revision" not in rv.compare(runs=2, **call).table()
    with pytest.warns(RuntimeWarning, match="1 cell mixes runs of revisions 1 and 2 of jde"):
        rv.compare(runs=3, **call)
    study = rv.Study.load(call["store"])
    assert [row["revision"] for row in study.rows()] == [1, 1, 2, 1, 1, 1]
    assert [line.endswith("1, 2") for line in study.table().splitlines()[2:]] == [True, False]
    study.report(tmp_path / "report.html")
    assert "mixes runs of revisions" in (tmp_path / "report.html").read_text()
