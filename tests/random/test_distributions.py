import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from revoada import random

INVERTED = [
    (random.Gaussian(), stats.norm(0.5, 0.5)),
    (random.Gaussian(0.9, 0.01), stats.norm(0.9, 0.01)),
    (random.Gaussian(-1, 0.25), stats.norm(-1, 0.25)),
    (random.Cauchy(), stats.cauchy(0.5, 0.1)),
    (random.Cauchy(3, 0.5), stats.cauchy(3, 0.5)),
    (random.Exponential(0.02), stats.expon(scale=0.02)),
    (random.Exponential(50), stats.expon(scale=50)),
    (random.Rayleigh(), stats.rayleigh(scale=0.4)),
    (random.Levy(), stats.levy(0, 0.2)),
    (random.Levy(-0.5, 2), stats.levy(-0.5, 2)),
]


@pytest.mark.parametrize(("source", "law"), INVERTED)
def test_each_draw_is_scipys_truncated_quantile_of_a_uniform_one(source, law):
    u = random.Uniform().sample(20_000, seed=1)
    expected = law.ppf(law.cdf(0) + u * (law.cdf(1) - law.cdf(0)))
    np.testing.assert_allclose(source.sample(20_000, seed=1), expected, atol=1e-9)


@pytest.mark.parametrize(("a", "b"), [(2, 2), (0.5, 0.5), (0.2, 7), (300, 40)])
def test_beta_follows_scipy(a, b):
    draws = random.Beta(a, b).sample(50_000, seed=0)
    assert stats.kstest(draws, stats.beta(a, b).cdf).pvalue > 0.005


@given(
    st.sampled_from([random.Gaussian, random.Cauchy, random.Levy, random.Beta]),
    st.floats(-2, 2),
    st.floats(1e-300, 1e3),
)
def test_any_parameters_are_refused_or_stay_in_range(kind, first, second):
    try:
        source = kind(first, second)
    except ValueError:
        return
    draws = source.sample(500, seed=0)
    assert np.all((draws >= 0) & (draws < 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: random.Gaussian(0.5, 0), "deviation is 0.0: it must be above 0"),
        (lambda: random.Gaussian(50, 1), r"of its mass in \[0, 1\)"),
        (lambda: random.Beta(-1), "a is -1.0"),
        (lambda: random.Uniform().sample(-1), "size is -1"),
        (lambda: random.Uniform().sample(10**12), "the limit is"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_two_draws_from_one_word_are_uniform_and_independent():
    first, second = random.Uniform().sample(400_000, 0, site="r2").reshape(-1, 2, 8).swapaxes(0, 1)
    counts = np.histogram2d(first.ravel(), second.ravel(), 32, [(0, 1)] * 2)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 0.001
