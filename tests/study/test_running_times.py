import json
import shutil

import ioh
import numpy as np
import pytest

import revoada as rv
from helpers import ROOT, Recorder, bowl


@pytest.fixture(scope="module")
def logged():
    """A study, and every value of each of its runs."""
    seen = Recorder(lambda x: bowl(x) + 3)
    problem = {"fun": seen, "bounds": [(-5, 5), (-5, 5), (0, 5)], "optimum": 3}
    study = rv.compare(["jde", "gwo"], {"bowl": problem}, 4, max_evals=3000, workers=1)
    return study, np.reshape(seen.values, (2, 4, 3000))


def first_hits(values, errors):
    is_reached = values[..., None] <= 3 + np.array(errors)
    return np.where(is_reached.any(axis=-2), 1 + is_reached.argmax(axis=-2), np.inf)


def test_expected_running_times_match_a_count_of_every_evaluation(logged):
    study, values = logged
    times = study.running_times()
    hits = first_hits(values, [1e2, 1, 1e-2, 1e-4, 1e-6, 1e-8])
    with np.errstate(divide="ignore"):
        expected = np.minimum(hits, 3000).sum(axis=1) / np.isfinite(hits).sum(axis=1)
    np.testing.assert_allclose([x.expected for x in times.rows], expected.ravel())
    assert 0 < np.isfinite(hits).mean() < 1
    assert r"problem & error & jde & gwo \\" in times.table("latex")


def test_the_share_of_targets_matches_it_too(logged):
    study, values = logged
    reached, hits = study.targets_reached(), first_hits(values, np.logspace(2, -8, 51))
    for shares, own in zip(reached.shares.values(), hits, strict=True):
        np.testing.assert_allclose(shares, [np.mean(own <= x) for x in reached.evaluations])
    assert str(reached).splitlines()[-1].split()[0] == "3000"
    line = rv.plot.targets_reached(study).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), reached.shares["jde"])
    with pytest.raises(ValueError, match="none below zero"):
        study.running_times(errors=[-1])


def test_a_run_that_always_improves_is_kept_small_and_nearly_exact():
    count = iter(range(10**6))
    falling = {"fun": lambda x: [1e5 - next(count) for _ in x], "bounds": [(0, 1)], "batch": True}
    study = rv.compare("jde", {"falling": falling}, 1, max_evals=10**5, workers=1)
    times = [x.expected for x in study.running_times(errors=[77_777, 50_000, 0]).rows]
    assert np.all((np.divide(times, [22_223, 50_000, 10**5]) - 1.0125) ** 2 <= 0.0126**2)
    assert len(study._cells["jde", "falling"][0].improvements) < 8000


def test_an_older_store_gives_coarse_times_with_a_warning(tmp_path):
    study = rv.Study.load(shutil.copy(ROOT / "tests/data/study-1.db", tmp_path))
    with pytest.warns(RuntimeWarning, match="older store"):
        assert max(x[-1] for x in study.targets_reached().shares.values()) > 0


def test_a_store_of_format_4_opens_with_its_times_and_direction(tmp_path):
    study = rv.Study.load(shutil.copy(ROOT / "tests/data/study-4.db", tmp_path))
    assert study.values("jde", "OneMax").tolist() == [6, 6]
    assert [x.reached for x in study.running_times(errors=0).rows] == [2]


def test_iohs_problems_bring_their_names_optima_and_directions(tmp_path):
    problems = [ioh.get_problem(1, instance, 3) for instance in (1, 2)]
    problems.append(ioh.get_problem("OneMax", 1, 8, ioh.ProblemClass.PBO))
    here, there = (
        rv.compare("auto", problems, 2, max_evals=900, workers=x, store=tmp_path / f"{x}")
        for x in (1, 2)
    )
    assert here.problems == ("Sphere (instance 1)", "Sphere (instance 2)", "OneMax")
    assert [x.success_rate for x in there.summary()] == [1, 1, 1]
    assert [x["fun"] for x in here.rows()] == [x["fun"] for x in there.rows()]
    assert rv.Study.load(tmp_path / "1").values("auto", "OneMax").tolist() == [8, 8]
    rv.compare("auto", {"f": problems[0]}, 1, max_evals=9, store=tmp_path / "f")
    with pytest.raises(ValueError, match="which problem of ioh"):
        rv.compare("auto", {"f": problems[1]}, 1, max_evals=9, store=tmp_path / "f")


def test_a_maximized_problem_has_its_target_and_values_in_its_own_sign():
    hill = {"fun": "5 - x**2", "bounds": [(-3, 3)], "maximize": True}
    study = rv.compare("jde", {"hill": hill}, 3, target=4.9999)
    assert study.values("jde", "hill").min() >= 4.9999
    assert [(x.success_rate, x.best >= x.worst > 0) for x in study.summary()] == [(1, True)]


@pytest.mark.parametrize("kind", ["BBOB", "PBO"])
def test_the_export_is_what_iohs_own_logger_writes(kind, tmp_path):
    problem = ioh.get_problem(2, 1 + (kind == "BBOB"), 6, getattr(ioh.ProblemClass, kind))
    logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name="theirs")
    problem.attach_logger(logger)
    study = rv.compare({"../j DE": "jde"}, [problem], 1, max_evals=400, workers=1)
    problem.reset()
    logger.close()
    study.to_iohprofiler(tmp_path / "ours")

    def read(folder):
        (path,) = folder.glob("*.json")
        about = json.loads(path.read_text())
        (scenario,) = about["scenarios"]
        lines = np.loadtxt(folder / scenario["path"], skiprows=1)
        best = scenario["runs"][0].pop("best")
        names = ("function_id", "function_name", "maximization", "scenarios")
        return [path.name, *map(about.get, names)], [*lines[:-1].flat, best["evals"], best["y"]]

    ours, theirs = read(tmp_path / "ours" / "1_j_DE"), read(tmp_path / "theirs")
    assert ours[0] == theirs[0]
    np.testing.assert_allclose(ours[1], theirs[1], rtol=1e-9)
    with pytest.raises(FileExistsError):
        study.to_iohprofiler(tmp_path / "ours")
