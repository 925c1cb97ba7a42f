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


@pytest.mark.slow
def test_souzas_form_finds_langermanns_optimum():
    problem = rv.problems.get("langermann")
    settings = {"method": "cuckoo-mantegna", "stall": rv.Stall(1000, 1e-20), "max_evals": 10**7}
    runs = [rv.minimize(problem, seed=seed, **settings) for seed in range(200)]
    assert {run.stop_reason for run in runs} == {"stall"}
    assert sum(run.fun < -5.162126 for run in runs) >= 199
