import numpy as np
import pytest
from scipy import stats

import revoada as rv
from helpers import assert_matches_twin

CROSSOVERS = [
    "matrix",
    "modified-matrix",
    "flat",
    "arithmetic",
    "blx",
    "simple",
    "extended-line",
    "wright",
]
MUTATIONS = ["vector", "reset", "non-uniform", "creep", "muhlenbein", "discrete-modal"]


@pytest.mark.parametrize("crossover", CROSSOVERS)
@pytest.mark.parametrize("social", [False, True])
@pytest.mark.parametrize("dimension", [1, 11])
def test_each_crossover_matches_its_twin(crossover, social, dimension):
    options = rv.Genetic(population=13, crossover=crossover, social=social)
    assert_matches_twin(options, dimension, batches=4)


@pytest.mark.parametrize("mutation", MUTATIONS)
@pytest.mark.parametrize("selection", ["roulette", "tournament"])
def test_each_mutation_and_selection_matches_its_twin(mutation, selection):
    options = {"mutation_rate": 0.8, "shrink": True, "tournament_size": 3, "offspring": 0.8}
    assert_matches_twin(
        rv.Genetic(population=13, mutation=mutation, selection=selection, **options)
    )


@pytest.mark.parametrize("crossover", ["one-point", "two-point"])
@pytest.mark.parametrize(("bits", "flip_rate"), [(5, 0.2), (24, None)])
def test_binary_coding_matches_its_twin(crossover, bits, flip_rate):
    options = {"coding": "binary", "crossover": crossover, "bits": bits, "flip_rate": flip_rate}
    assert_matches_twin(rv.Genetic(population=13, **options))


def test_a_population_too_large_to_rank_by_counting_matches_its_twin():
    assert_matches_twin(rv.Genetic(population=250), dimension=3, batches=4)


def test_the_matrix_crossover_is_a_random_rotation_in_distribution():
    parents = np.array([[0.0, 1.0, 2.0], [1.0, -1.0, 0.0]])
    options = rv.Genetic(population=2, mutation_rate=0)
    children = []
    for seed in range(600):
        optimizer = rv.Optimizer([(-9, 9)] * 3, method=options, x0=parents, seed=seed)
        optimizer.tell(optimizer.ask()[:, 0])
        children.append(optimizer.ask()[0])
    generator = np.random.default_rng(0)
    turned = stats.special_ortho_group.rvs(3, 5000, generator) @ (parents[1] - parents[0])
    expected = parents.mean(axis=0) + generator.random((5000, 1)) * turned
    assert (
        min(x.pvalue for x in map(stats.ks_2samp, np.transpose(children), np.transpose(expected)))
        > 0.005
    )


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1, -1e3), (1e307, 0)])
def test_the_roulette_ignores_the_sign_and_scale_of_the_values(scale, offset):
    def children(values):
        options = rv.Genetic(population=21, selection="roulette")
        optimizer = rv.Optimizer([(0, 1)] * 3, method=options, seed=0)
        optimizer.ask()
        optimizer.tell(values)
        return optimizer.ask()

    values = np.arange(-10.0, 11.0)
    np.testing.assert_array_equal(children(scale * values + offset), children(values))


def test_it_reproduces_bercis_sphere_means():
    def mean(crossover):
        options = rv.Genetic(population=320, crossover=crossover)
        settings = {"init_bounds": [(-0.25, 0.25)] * 32, "method": options, "max_generations": 81}
        sphere = rv.problems.get("sphere", 32)
        return np.mean([rv.minimize(sphere, seed=seed, **settings).fun for seed in range(10)])

    assert 0.0003 / 3 < mean("matrix") < 0.0003 * 3
    assert 0.0037 / 3 < mean("extended-line") < 0.0037 * 3
