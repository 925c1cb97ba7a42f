"""Every search of `auto` can be saved at any batch, and no saved numbers can crash it."""

import numpy as np
import pytest

import revoada as rv
from helpers import assert_same_run, finish
from revoada._storage import container


def ripples(x):
    return np.sum(np.abs(x - 1) - np.cos(4 * x), axis=1) + 0.3 * np.abs(x[:, 0] - x[:, 1]) ** 1.5


def fenced(x):
    value = np.sum((x - 2) ** 2, axis=1) + 9 * (x[:, 0] > 0.4)
    return rv.Outcome(value, np.sum(x**2, axis=1) - 2, x[:, 1] - x[:, 2] ** 2)


# The variables, the function and the settings of runs that pass through every kind of search.
CASES = {
    "models": (3, ripples, {"max_evals": 300}),
    "sparing descents": (7, ripples, {"max_evals": 700}),
    "surrogate": (3, ripples, {"max_evals": 120, "integrality": [1, 0, 0]}),
    "probe and populations": (4, ripples, {"max_evals": 9500}),
    "constraints": (3, fenced, {"max_evals": 500}),
    "side by side": (
        3,
        fenced,
        {"max_evals": 500, "method": rv.Auto(min_batch=5), "integrality": [0, 0, 1]},
    ),
    "noise": (3, ripples, {"max_evals": 2000, "noisy": True}),
}


def start(case):
    n, fun, settings = CASES[case]
    return rv.Optimizer([(-4, 4)] * n, seed=0, **settings), fun


@pytest.mark.parametrize("case", CASES)
def test_saving_at_any_batch_changes_nothing(case, tmp_path):
    optimizer, fun = start(case)
    path, turn = tmp_path / "run", 0
    while not optimizer.done:
        for step in (rv.Optimizer.ask, lambda x: x.tell(fun(x.ask()))):
            step(optimizer)
            if (turn := turn + 1) % 3 == 0:
                optimizer.save(path)
                optimizer = rv.Optimizer.load(path)
    assert_same_run(optimizer.result(), finish(*start(case)))


@pytest.mark.parametrize("case", CASES)
def test_forged_state_of_any_search_is_refused_or_harmless(case, tmp_path):
    optimizer, fun = start(case)
    path, generator, tried, refusals = tmp_path / "run", np.random.default_rng(0), set(), 0
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.save(path)
        _, header, fields = container.read(path)
        for name in sorted(fields.keys() - tried):
            size = len(fields[name])
            for forged in (np.full(size, 2**64 - 1, np.uint64), generator.integers(0, 14, size)):
                container.write(path, header, fields | {name: forged})
                refusals += not survives(path, fun)
        tried |= fields.keys()
        optimizer.tell(fun(points))
    assert refusals > 10


def survives(path, fun):
    try:
        loaded = rv.Optimizer.load(path)
    except ValueError:
        return False
    for _ in range(3):
        if not loaded.done:
            points = loaded.ask()
            assert np.isfinite(points).all()
            loaded.tell(fun(points))
    return True
