import numpy as np
import pytest

import revoada as rv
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
