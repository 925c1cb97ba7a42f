import numpy as np
import pytest

import revoada as rv
from helpers import assert_matches_twin


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"variant": "jso", "elite": 0.25, "memory": 3},
        {"archive_rate": 0},
        {"archive_rate": 0.3},
    ],
)
def test_it_matches_its_twin(options):
    assert_matches_twin(rv.LShade(population=23, **options), batches=12, budget_in_batches=9)


def test_the_population_falls_on_a_line_to_four():
    sizes = []
    problem = rv.problems.get("rastrigin", 5)
    rv.minimize(
        problem,
        method="lshade",
        seed=0,
        callback=lambda r: sizes.append((r.nfev, len(r.population))),
    )
    spent, members = np.transpose(sizes)
    np.testing.assert_allclose(members[1:], 90 - 86 * spent[:-1] / 50_000, atol=0.501)
    assert (members[0], members[-1]) == (90, 4)


@pytest.mark.parametrize("variant", ["lshade", "jso"])
def test_it_solves_a_rotated_ill_conditioned_bowl(variant):
    problem = rv.problems.get("elliptic", 10).shifted(1).rotated(2)
    assert rv.minimize(problem, method=rv.LShade(variant=variant), seed=0).fun < 1e-8
