import pytest

import revoada as rv
from helpers import assert_matches_twin


@pytest.mark.parametrize(("population", "dimension", "amplitude"), [(1, 1, 2), (13, 11, 0.7)])
def test_it_matches_its_twin(population, dimension, amplitude):
    assert_matches_twin(rv.SineCosine(population=population, amplitude=amplitude), dimension)


@pytest.mark.parametrize("options", [{}, {"offspring": 0.3, "crowding": 5, "amplitude": 1}])
def test_the_gaussian_form_matches_its_twin(options):
    assert_matches_twin(rv.GaussianSineCosine(population=13, **options))


@pytest.mark.slow
def test_the_gaussian_form_reproduces_the_published_mean_for_21_monomers():
    protein, settings = rv.folding.ABProtein.fibonacci(21), {"max_generations": 10_000}
    runs = [rv.minimize(protein, method="sca-gaussian", seed=s, **settings) for s in range(30)]
    assert sum(run.fun for run in runs) / 30 == pytest.approx(-2.60, abs=0.3)
