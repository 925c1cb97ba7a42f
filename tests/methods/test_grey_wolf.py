import numpy as np
import pytest

import revoada as rv
from baselines.mamdani import infer
from helpers import assert_matches_twin


@pytest.mark.parametrize("leaders", ["published", "best-three"])
@pytest.mark.parametrize(("population", "dimension"), [(2, 1), (9, 11), (30, 16)])
def test_it_matches_its_twin(leaders, population, dimension):
    assert_matches_twin(rv.GreyWolf(population=population, leaders=leaders), dimension)


def mean_value(problem, method, runs):
    settings = {"method": method, "max_generations": 500}
    return np.mean([rv.minimize(problem, seed=seed, **settings).fun for seed in range(runs)])


@pytest.mark.parametrize(
    ("name", "published", "orders"),
    [
        ("sphere", 1.39e-27, 2),
        ("schwefel-2.22", 9.81e-17, 1),
        ("schwefel-1.2", 2.18e-5, 2),
        ("schwefel-2.21", 8.27e-7, 1),
        ("quartic", 1.9e-3, 0.3),
        ("rastrigin", 2.92, 0.3),
        ("hgbat", 0.494, 0.1),
    ],
)
def test_it_reproduces_the_means_of_ferrari_et_al(name, published, orders):
    assert abs(np.log10(mean_value(rv.problems.get(name, 30), "gwo", 50) / published)) < orders


@pytest.mark.parametrize("name", ["gwo-fuzzy-fitness", "gwo-fuzzy-iteration"])
def test_fuzzy_control_matches_its_twin(name):
    assert_matches_twin(rv.method(name, population=13), batches=20)


def test_a_users_controllers_replace_the_published_ones():
    swing = {"negative": (-1, -0.6, 0), "zero": (-0.2, 0, 0.1), "positive": (0, 0.5, 0.7)}
    controllers = {
        "a_controller": rv.fuzzy.A_BY_FITNESS.replace(output=swing, defuzzify="centroid"),
        "c_controller": rv.fuzzy.C_BY_FITNESS.replace(output=swing),
    }
    assert_matches_twin(rv.GreyWolf(population=13, control="fitness", **controllers))
    late = rv.fuzzy.Controller([{"late": (0.3, 1, 1)}], {"one": (1, 1, 1)}, {"late": "one"})
    assert_matches_twin(rv.GreyWolf(population=5, control="iteration", c_controller=late))


def test_the_twins_centroid_is_that_of_a_triangle():
    assert infer(rv.fuzzy.A_BY_ITERATION, 0.0) == pytest.approx((1.7 + 2.5 + 2.5) / 3, abs=1e-3)
    assert infer(rv.fuzzy.C_BY_ITERATION, 0.5) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"output": {"zero": (1, 0, 2)}}, "low <= peak <= high"),
        ({"output": {"zero": (0, 1, 2)}}, "unknown output set 'negative'"),
        ({"rules": {("small", "huge"): "zero"}}, "unknown input set 'huge'.*small, medium, large"),
        ({"rules": {"small": "zero"}}, "must name 2 input sets"),
        ({"inputs": []}, "a dict of sets for each input"),
    ],
)
def test_a_bad_controller_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        rv.fuzzy.A_BY_FITNESS.replace(**changes)


def test_fuzzy_control_by_fitness_reproduces_the_published_sphere_mean():
    mean = mean_value(rv.problems.get("sphere", 30), "gwo-fuzzy-fitness", 100)
    assert abs(np.log10(mean / 9.89e-59)) < 3
