import itertools

import numpy as np
import pytest

import revoada as rv
from helpers import assert_matches_twin


@pytest.mark.parametrize(
    "options", [{}, {"active": False}, {"covariance": "diagonal"}, {"step": 1.5}]
)
@pytest.mark.parametrize(("population", "dimension"), [(4, 1), (11, 11), (30, 19)])
def test_it_matches_its_twin(options, population, dimension):
    assert_matches_twin(rv.CMAES(population=population, **options), dimension, batches=12)


def evaluations_to_solve(problem, options):
    """Without bounds, since a box does not turn with the function."""
    space = {"bounds": [(None, None)] * problem.dimension, "init_bounds": problem.bounds}
    results = [rv.minimize(problem, **space, method=options, target=1e-8, seed=s) for s in range(7)]
    assert {result.stop_reason for result in results} == {"target"}
    return np.median([result.nfev for result in results])


def test_rotation_costs_nothing_and_the_active_update_saves_evaluations():
    aligned = rv.problems.get("elliptic", 10).shifted(1)
    active = evaluations_to_solve(aligned.rotated(2), rv.CMAES())
    assert active == pytest.approx(evaluations_to_solve(aligned, rv.CMAES()), rel=0.15)
    assert active < 0.85 * evaluations_to_solve(aligned.rotated(2), rv.CMAES(active=False))
    assert evaluations_to_solve(aligned, rv.CMAES(covariance="diagonal")) < 0.7 * active


def test_the_diagonal_form_takes_over_for_many_variables():
    problem = rv.problems.get("elliptic", 200).shifted(0)
    assert rv.minimize(problem, method="cmaes", target=1e-8, max_evals=200_000, seed=0).fun <= 1e-8
    with pytest.raises(ValueError, match="the limit is 500"):
        rv.Optimizer([(0, 1)] * 501, method=rv.CMAES(covariance="full"))


def test_it_finds_an_optimum_on_the_bounds():
    result = rv.minimize(
        rv.problems.get("sphere", 6), [(1, 9), (-9, -2), (-5, 5)] * 2, method="cmaes", seed=0
    )
    np.testing.assert_allclose(result.x, [1, -2, 0] * 2, atol=1e-6)


def test_it_starts_from_x0():
    optimizer = rv.Optimizer([(-9, 9)] * 3, method=rv.CMAES(step=1e-4), x0=[1, 2, 3], seed=0)
    optimizer.tell(-np.arange(len(optimizer.ask())))
    np.testing.assert_allclose(optimizer.ask().mean(axis=0), [1, 2, 3], atol=0.01)


def batch_sizes(restarts):
    """On a flat function, every run ends at once."""
    optimizer = rv.Optimizer([(0, 1)] * 2, method=rv.CMAES(restarts=restarts), seed=0)
    sizes = []
    while not optimizer.done:
        sizes.append(len(optimizer.ask()))
        optimizer.tell(np.zeros(sizes[-1]))
    return [size for size, _ in itertools.groupby(sizes[:-1])]


def test_the_restart_schemes():
    assert batch_sizes("same") == [6]
    assert batch_sizes("ipop")[:6] == [6, 12, 24, 48, 96, 192]
    bipop = batch_sizes("bipop")
    assert sorted(set(itertools.accumulate(bipop, max)))[:5] == [6, 12, 24, 48, 96]
    assert min(bipop[bipop.index(96) :]) < 12
