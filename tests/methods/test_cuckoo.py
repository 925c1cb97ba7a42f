import pytest

import revoada as rv
from helpers import assert_matches_twin


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"levy": "mantegna", "direction": "unit"},
        {"levy": "exact", "index": 1.2, "discovery_rate": 0.6, "step_scale": 0.3},
    ],
)
@pytest.mark.parametrize(("population", "dimension"), [(3, 2), (15, 11), (15, 70)])
def test_it_matches_its_twin(options, population, dimension):
    assert_matches_twin(rv.Cuckoo(population=population, **options), dimension)
