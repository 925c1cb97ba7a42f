import moocore
import numpy as np
import pytest

import revoada as rv
from helpers import SOURCES, assert_matches_twin


@pytest.mark.parametrize(
    ("options", "objectives"),
    [
        (rv.NSGA2(population=16), 2),
        (rv.NSGA2(population=13, crossover_index=2.5, mutation_rate=0.5, mutation_index=0.5), 3),
        (rv.NSGA2(population=12, crossover_rate=0.3, random=rv.random.Logistic()), 2),
        (rv.NSGA3(population=16, divisions=4), 3),
        (rv.NSGA3(population=9, divisions=8, crossover_rate=0.8), 2),
        (rv.NSGA3(population=20, divisions=(2, 1), random=rv.random.Logistic()), 5),
    ],
)
def test_matches_its_twin(options, objectives):
    assert_matches_twin(options, batches=12, objectives=objectives)


@pytest.mark.parametrize("name", ["auto", "nsga2", "nsga3"])
def test_any_source_serves(name):
    problem = rv.problems.get("zdt1", 4)
    for source in SOURCES:
        front = rv.pareto(problem, method=rv.method(name, random=source), size=12, max_evals=300)
        assert (front.success, front.nfev) == (True, 300)


@pytest.mark.parametrize(
    ("objectives", "size", "population"),
    [(3, 92, 92), (5, 212, 212), (8, 156, 156), (10, 276, 276)],
)
def test_the_third_has_the_populations_of_its_paper(objectives, size, population):
    optimizer = rv.ParetoOptimizer([(0, 1)], objectives=objectives, size=size, method="nsga3")
    assert len(optimizer.ask()) == population


@pytest.mark.slow
def test_the_second_converges_as_its_paper_says():
    """Its Table II has a mean distance of 0.033 from ZDT1's front after 25,000 evaluations."""
    front = rv.pareto(rv.problems.get("zdt1"), method="nsga2", max_evals=25_000, seed=0)
    first, second = front.population_values.T
    assert np.mean(second - (1 - np.sqrt(first))) < 0.033


@pytest.mark.slow
def test_the_third_reaches_its_reference_points_as_its_paper_says():
    """Its Table III has an IGD from 0.0013 to 0.0021 on DTLZ2 after 250 generations."""
    grid = np.array([(a, b, 12 - a - b) for a in range(13) for b in range(13 - a)], float)
    targets = grid / np.linalg.norm(grid, axis=1)[:, None]
    runs = (
        rv.pareto(rv.problems.get("dtlz2"), method="nsga3", max_generations=250, seed=x)
        for x in range(5)
    )
    assert np.median([moocore.igd(x.population_values, targets) for x in runs]) < 0.0021


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rv.minimize("x", [(0, 1)], method="nsga2"), "pass it to rv.pareto"),
        (lambda: rv.pareto(["x", "-x"], [(0, 1)], method="jde"), "JDE takes one objective"),
        (lambda: rv.NSGA3(divisions=(1, 2, 3)), "a pair"),
        (
            lambda: rv.ParetoOptimizer([(0, 1)], objectives=9, method=rv.NSGA3(divisions=99)),
            "reference",
        ),
    ],
)
def test_a_wrong_method_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
