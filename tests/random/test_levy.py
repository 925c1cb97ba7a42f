import numpy as np
import pytest
from scipy import stats

from baselines import levy as twin
from revoada import random


def distance(sample, *parameters):
    """Kolmogorov's, at 100 quantiles, since SciPy integrates for each point."""
    shares = np.linspace(0.005, 0.995, 100)
    return np.abs(stats.levy_stable.cdf(np.quantile(sample, shares), *parameters) - shares).max()


@pytest.mark.parametrize("algorithm", ["simple", "mantegna", "exact"])
@pytest.mark.parametrize("index", [1.2, 1.5, 1.8])
def test_each_sampler_matches_its_twin(algorithm, index):
    # `levy` takes whole words, which a run's "step" site gives in every other block of eight.
    words = random.Uniform().sample(10_000, 0, site="step").reshape(-1, 2, 8)[:, 0].ravel()
    body, tail = (
        iter(words).__next__,
        iter(random.Uniform().sample(5000, 0, site="step_tail")).__next__,
    )
    step = twin.sampler(body, tail, index, algorithm)
    steps = random.levy(index, 5000, algorithm=algorithm, seed=0)
    np.testing.assert_allclose(steps, [step() for _ in range(5000)], rtol=1e-9)


@pytest.mark.slow
def test_mantegnas_correction_brings_the_steps_close_to_the_stable_law():
    assert distance(random.levy(1.5, 400_000, seed=0), 1.5, 0) < 0.015
    assert distance(random.levy(1.5, 400_000, terms=10, seed=0), 1.5, 0) < 0.005
    assert distance(random.levy(1.5, 400_000, algorithm="simple", seed=0), 1.5, 0) > 0.07


@pytest.mark.slow
@pytest.mark.parametrize(("index", "skew"), [(0.6, -0.5), (1, 0), (1, 0.7), (1.5, 1), (2, 0)])
def test_the_exact_sampler_follows_all_four_parameters(index, skew):
    steps = random.levy(index, 200_000, algorithm="exact", skew=skew, location=1, scale=3, seed=0)
    standard = (steps - 1) / 3 - (2 / np.pi * skew * np.log(3) if index == 1 else 0)
    assert distance(standard, index, skew) < 0.005


def test_unit_vectors_are_uniform_on_the_sphere():
    vectors = random.unit_vectors(3, 20_000, seed=0)
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=1), 1)
    # By Archimedes, each coordinate is then uniform.
    assert min(stats.kstest(x, stats.uniform(-1, 2).cdf).pvalue for x in vectors.T) > 0.005


def test_a_flight_is_made_of_levy_steps():
    path = random.levy_flight(500, 4, index=1.3, scale=2, seed=5)
    assert (path.shape, path[0].tolist()) == ((501, 4), [0, 0, 0, 0])
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    np.testing.assert_allclose(lengths, np.abs(random.levy(1.3, 500, scale=2, seed=5)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"index": 0.5}, "at least 0.75 and at most 1.99"),
        ({"index": 2.5, "algorithm": "exact"}, "at most 2"),
        ({"algorithm": "cms"}, "simple, mantegna, exact"),
        ({"skew": 0.5}, "skew needs algorithm='exact'"),
        ({"size": (10**6, 10**6)}, "the limit is"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        random.levy(**arguments)
