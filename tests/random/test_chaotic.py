import numpy as np
import pytest
from numpy import pi, sin
from scipy import stats

from helpers import SOURCES
from revoada import random

MAPS = [source for source in SOURCES if isinstance(source, random.ChaoticMap)]

FORMULAS = {
    random.Logistic: lambda x: 4 * x * (1 - x),
    random.Sinusoidal: lambda x: 2.3 * x**2 * sin(pi * x),
    random.Piecewise: lambda x: np.select(
        [x < 0.4, x < 0.5, x < 0.6], [x / 0.4, (x - 0.4) / 0.1, (0.6 - x) / 0.1], (1 - x) / 0.4
    ),
    random.Tent: lambda x: np.where(x < 0.7, x / 0.7, 10 / 3 * (1 - x)),
    random.Circle: lambda x: (x + 0.2 - 0.5 / (2 * pi) * sin(2 * pi * x)) % 1,
    random.Kent: lambda x: np.where(x <= 0.6, x / 0.6, (1 - x) / 0.4),
    random.Gauss: lambda x: (1 / x) % 1,
    random.Chebyshev: lambda x: (np.cos(4 * np.arccos(2 * x - 1)) + 1) / 2,
    random.Iterative: lambda x: (sin(0.7 * pi / (2 * x - 1)) + 1) / 2,
    random.Sine: lambda x: sin(pi * x),
    random.Singer: lambda x: 1.07 * (7.86 * x - 23.31 * x**2 + 28.75 * x**3 - 13.302875 * x**4),
    random.Liebovitch: lambda x: np.select(
        [x <= 0.3, x <= 0.7], [1.4 * x, (0.7 - x) / 0.4], 1 - 1.4 * (1 - x)
    ),
    random.Intermittency: lambda x: np.where(
        x <= 0.4, 1e-10 + x + (0.6 - 1e-10) * x**2 / 0.16, (x - 0.4) / 0.6
    ),
}


@pytest.mark.parametrize("kind", FORMULAS)
def test_consecutive_draws_follow_the_map(kind):
    draws = kind().sample(3000, seed=0)
    np.testing.assert_allclose(draws[1:], FORMULAS[kind](draws[:-1]), atol=1e-7)


@pytest.mark.parametrize(
    ("source", "high", "formula"),
    [
        (random.Henon(), 1.273, lambda x, before: 1 - 1.4 * x**2 + 0.3 * before),
        (random.Lozi(), 1.344, lambda x, before: 1 - 1.7 * abs(x) + 0.5 * before),
    ],
)
def test_the_maps_of_two_variables_never_leave_their_range(source, high, formula):
    draws = source.sample(2_000_000, seed=0)
    x = -1.285 + (high + 1.285) * draws
    assert np.abs(x[2:] - formula(x[1:-1], x[:-2])).max() < 1e-12
    assert np.ptp(draws) > 0.99


@pytest.mark.parametrize(
    ("source", "cdf"),
    [
        (random.Logistic(), stats.arcsine.cdf),
        (random.Chebyshev(), stats.arcsine.cdf),
        (random.Tent(), stats.uniform.cdf),
        (random.Kent(), stats.uniform.cdf),
        (random.Piecewise(0.2), stats.uniform.cdf),
        (random.Gauss(), lambda x: np.log2(1 + x)),
    ],
)
def test_the_invariant_density(source, cdf):
    assert stats.kstest(source.sample(200_000, seed=0), cdf).statistic < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("source", MAPS, ids=repr)
def test_ten_million_draws_stay_alive_and_in_range(source):
    draws = source.sample(10**7, seed=0)
    assert 0 <= draws.min() < draws.max() < 1
    assert not np.any(draws[1:] == draws[:-1])
    assert len(np.unique(draws[-10_000:])) > 9990


@pytest.mark.parametrize(
    "source",
    [
        random.Logistic(start=0.5),
        random.Logistic(start=0.75),
        random.Tent(start=0.7),
        random.Gauss(start=0.7),
        random.Kent(0.5),
        random.Iterative(start=0),
        random.Circle(coupling=0, rotation=0.5, start=0.25),
    ],
    ids=repr,
)
def test_a_dead_orbit_restarts_reproducibly(source):
    draws = source.sample(20_000, seed=0)
    assert 0 <= draws.min() < draws.max() < 1
    assert len(np.unique(draws[-5000:])) > 100
    np.testing.assert_array_equal(draws, source.sample(20_000, seed=0))


def test_a_given_start_and_interleaved_orbits():
    assert random.Logistic(start=0.1).sample(2) == pytest.approx([0.36, 0.9216])
    draws = random.Logistic(orbits=3).sample(3000, seed=0)
    np.testing.assert_allclose(draws[3:], 4 * draws[:-3] * (1 - draws[:-3]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: random.Sinusoidal(start=0.1), "above 0.45 and below 0.92"),
        (lambda: random.Piecewise(0.5), "below 0.5"),
        (lambda: random.Liebovitch(0.7, 0.3), "q is 0.3: it must be above 0.7"),
        (lambda: random.Tent(orbits=0), "orbits is 0"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
