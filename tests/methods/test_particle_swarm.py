import pytest

import revoada as rv
from helpers import assert_matches_twin


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"constriction": 1, "inertia": 0.6, "cognitive": 1.2, "social": 1.7},
        {"neighbours": 2, "initial_velocity": "random"},
        {"min_speed": 1.5, "max_speed": 4},
        {"modulation": 0.35, "initial_velocity": "random"},
        {"modulation": 0.35, "max_speed": 6},
    ],
)
def test_it_matches_its_twin(options):
    assert_matches_twin(rv.ParticleSwarm(population=13, **options))
