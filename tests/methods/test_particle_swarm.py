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
        {"modulation": 0.35, "initial_velocity": "box"},
        {"modulation": 0.35, "max_speed": 6},
    ],
)
def test_it_matches_its_twin(options):
    assert_matches_twin(rv.ParticleSwarm(population=13, **options))


def test_modulation_reproduces_bercis_sphere_mean():
    options = rv.method("pso-modulated", population=113, min_speed=0.001)
    settings = {"init_bounds": [(-0.25, 0.25)] * 32, "method": options, "max_generations": 81}
    runs = [rv.minimize(rv.problems.get("sphere", 32), seed=s, **settings) for s in range(20)]
    assert 0.0012 / 2 < sum(run.fun for run in runs) / 20 < 0.0012 * 2


@pytest.mark.slow
@pytest.mark.parametrize("place", [70, -97])
def test_the_swarm_neither_sticks_to_a_bound_nor_bounces_for_ever(place):
    problem = rv.problems.get("sphere", 12).shifted(to=place)
    assert max(rv.minimize(problem, method="pso", seed=seed).fun for seed in range(20)) < 1e-9
