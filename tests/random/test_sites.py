"""Any source at any draw site."""

import random

import numpy as np
import pytest

import revoada as rv
from helpers import BOX, SOURCES, Recorder, assert_matches_twin, assert_same_run, bowl, finish


class Constant:
    def __init__(self, value):
        self.value = value

    def random(self, size):
        return np.full(size, self.value)


@pytest.mark.parametrize(
    "source",
    [*SOURCES, *map(Constant, [0.0, 0.5, np.nextafter(1, 0)])],
    ids=lambda s: type(s).__name__,
)
def test_the_run_contract_holds_with_every_source(method, source):
    settings = {"method": rv.method(method, random=source), "max_evals": 701, "seed": 0}
    seen = Recorder()
    result = rv.minimize(seen, BOX, **settings)
    low, high = np.transpose(BOX)
    assert np.all((low <= seen.points) & (seen.points <= high))
    assert (result.nfev, result.fun) == (701, min(seen.values))
    assert result.fun == bowl(result.x)
    assert_same_run(result, finish(rv.Optimizer(BOX, **settings), bowl))


@pytest.mark.parametrize("name", ["jde", "sca", "gwo", "ga"])
def test_a_method_consumes_a_chaotic_orbit_in_order(name):
    assert_matches_twin(rv.method(name, population=9, random=rv.random.Logistic()))


def test_a_source_at_one_site_leaves_the_others_alone():
    def two_batches(random):
        optimizer = rv.Optimizer([(0, 1)] * 4, method=rv.SineCosine(random=random), seed=0)
        first = optimizer.ask()
        optimizer.tell(bowl(first))
        return first, optimizer.ask()

    plain, changed = two_batches(None), two_batches({"r3": rv.random.Gaussian(0.5, 0.2)})
    np.testing.assert_array_equal(plain[0], changed[0])
    assert not np.array_equal(plain[1], changed[1])
    start = two_batches({"init": rv.random.Tent()})[0]
    np.testing.assert_array_equal(start.ravel(), rv.random.Tent().sample(120, 0, site="init"))


@pytest.mark.parametrize(
    "make", [np.random.default_rng, random.Random, lambda seed: np.random.default_rng(seed).random]
)
def test_a_users_generator_decides_a_native_run(make):
    def run(seed):
        options = rv.JDE(random=make(seed))
        return rv.minimize(rv.problems.get("sphere", 5), method=options, max_evals=3000)

    assert_same_run(run(1), run(1))
    assert run(1).fun != run(2).fun < 1


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        (Constant(1.0), ValueError, r"returned 1.0: every draw must be in \[0, 1\)"),
        (Constant(np.nan), ValueError, "returned nan"),
        (lambda size: [0.5], ValueError, r"returned shape \(1,\)"),
        (lambda size: None, TypeError, "real numbers"),
        (lambda size: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_faulty_source_is_named(source, error, message):
    with pytest.raises(error, match=message):
        rv.minimize(rv.problems.get("sphere", 5), method=rv.JDE(random={"partners": source}))


def test_a_source_cannot_reenter_its_own_optimizer():
    optimizer = rv.Optimizer(BOX, method=rv.JDE(random=lambda size: optimizer.ask()))
    with pytest.raises(RuntimeError, match="in use"):
        optimizer.ask()
    with pytest.raises(RuntimeError, match="cannot go on"):
        optimizer.ask()
