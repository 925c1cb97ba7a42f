import pytest

import revoada as rv
from helpers import assert_matches_twin


@pytest.mark.parametrize(("population", "dimension", "amplitude"), [(1, 1, 2), (13, 11, 0.7)])
def test_it_matches_its_twin(population, dimension, amplitude):
    assert_matches_twin(rv.SineCosine(population=population, amplitude=amplitude), dimension)
