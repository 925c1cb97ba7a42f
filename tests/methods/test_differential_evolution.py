import numpy as np
import pytest

import revoada as rv
from helpers import BOX, assert_matches_twin


@pytest.mark.parametrize("kind", [rv.DifferentialEvolution, rv.JDE])
@pytest.mark.parametrize("strategy", ["rand/1", "best/1", "current-to-best/1", "best/2", "rand/2"])
@pytest.mark.parametrize(("population", "dimension"), [(6, 3), (19, 11)])
def test_it_matches_its_twin(kind, strategy, population, dimension):
    assert_matches_twin(kind(population=population, strategy=strategy, scale=0.7), dimension)


def test_a_tie_replaces_the_target_and_one_coordinate_is_always_crossed():
    optimizer = rv.Optimizer(BOX, method=rv.DifferentialEvolution(crossover_rate=0), seed=0)
    targets = optimizer.ask()
    optimizer.tell(np.zeros(len(targets)))
    trials = optimizer.ask()
    optimizer.tell(np.zeros(len(trials)))
    assert np.all((trials != targets).sum(axis=1) == 1)
    np.testing.assert_array_equal(optimizer.result().population, trials)


def test_jde_reproduces_the_means_of_stadelhofer():
    def values(name):
        settings = {"method": rv.JDE(population=30), "max_generations": 2000}
        return [rv.minimize(rv.problems.get(name, 20), seed=s, **settings).fun for s in range(30)]

    assert abs(np.log10(np.mean(values("sphere")) / 3.99e-53)) < 2
    assert 5.2 / 3 < np.mean(values("rosenbrock")) < 5.2 * 3
    assert np.median(values("rastrigin")) < 1e-12
    assert np.mean(values("schwefel-2.26")) / 20 - 418.983 == pytest.approx(-416, abs=8)
