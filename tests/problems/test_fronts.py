"""ZDT and DTLZ against their papers' formulas."""

import numpy as np
import pytest
from numpy import cos, pi, sin, sqrt

import revoada as rv


def zdt(number, x):
    if number == 5:
        bits = x > 0.5
        g = sum(1 if ones == 5 else 2 + ones for ones in bits[30:].reshape(-1, 5).sum(axis=1))
        return 1 + bits[:30].sum(), g / (1 + bits[:30].sum())
    f, g = x[0], 1 + 9 * x[1:].mean()
    if number == 4:
        g = 1 + 10 * (len(x) - 1) + np.sum(x[1:] ** 2 - 10 * cos(4 * pi * x[1:]))
    if number == 6:
        f, g = 1 - np.exp(-4 * x[0]) * sin(6 * pi * x[0]) ** 6, 1 + 9 * x[1:].mean() ** 0.25
    h = 1 - (f / g) ** 2 if number in (2, 6) else 1 - sqrt(f / g)
    return f, g * (h - (number == 3) * f / g * sin(10 * pi * f))


def dtlz(number, x, m):
    place, rest = x[: m - 1], x[m - 1 :]
    if number == 7:
        g = 1 + 9 * rest.mean()
        return *place, (1 + g) * (m - np.sum(place / (1 + g) * (1 + sin(3 * pi * place))))
    g = np.sum(rest**0.1) if number == 6 else np.sum((rest - 0.5) ** 2)
    if number in (1, 3):
        g = 100 * (len(rest) + np.sum((rest - 0.5) ** 2 - cos(20 * pi * (rest - 0.5))))
    angles = pi / 2 * place ** (100 if number == 4 else 1)
    if number in (5, 6):
        angles[1:] = pi / (4 * (1 + g)) * (1 + 2 * g * place[1:])
    kept, turned = (place, 1 - place) if number == 1 else (cos(angles), sin(angles))
    radius = (1 + g) / (2 if number == 1 else 1)
    return [radius * kept[:k].prod() * [*turned, 1][k] for k in reversed(range(m))]


@pytest.mark.parametrize("name", rv.problems.names(pareto=True))
def test_each_function_matches_its_formula(name):
    for m in (2,) if name[0] == "z" else (2, 3, 10):
        problem, number = rv.problems.get(name, objectives=m), int(name[-1])
        points = np.random.default_rng(0).uniform(*problem.bounds.T, (11, problem.dimension))
        points[-2:] = problem.bounds.T
        expected = [zdt(number, x) if name[0] == "z" else dtlz(number, x, m) for x in points]
        np.testing.assert_allclose(problem(points), expected, rtol=1e-10, atol=1e-12)
        np.testing.assert_array_equal(problem(points[3]), problem(points)[3])


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(rv.problems.names(pareto=True)) - {"zdt5"}))
def test_the_default_finds_the_ideal_and_the_nadir(name):
    problem = rv.problems.get(name, 6)
    front = rv.pareto(problem, max_evals=12_000, seed=0)
    extent = problem.nadir - problem.ideal
    np.testing.assert_allclose((front.fun.min(axis=0) - problem.ideal) / extent, 0, atol=0.02)
    np.testing.assert_allclose((front.fun.max(axis=0) - problem.ideal) / extent, 1, atol=0.02)


def test_wrong_uses_are_refused():
    with pytest.raises(ValueError, match="zdt1 has several objectives"):
        rv.minimize(rv.problems.get("zdt1"))
    with pytest.raises(ValueError, match="objectives of zdt1"):
        rv.problems.get("zdt1", objectives=3)
    with pytest.raises(ValueError, match="dimension of dtlz2"):
        rv.problems.get("dtlz2", 4, objectives=5)
    with pytest.raises(ValueError, match="sphere has one objective"):
        rv.problems.get("sphere", objectives=2)
