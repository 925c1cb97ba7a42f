import importlib
import multiprocessing
import os
import pickle
import sys
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import revoada as rv
from helpers import BOX, assert_same_run, bowl

SETTINGS = {"max_evals": 300, "seed": 0}


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_executors_give_the_serial_run(method, process_pool):
    settings = SETTINGS | {"method": method, "constraints": lambda x: x[0] - 0.5}
    noisy = rv.problems.get("quartic", 5)
    with ThreadPoolExecutor(3) as threads:
        for fun, bounds in [(lambda x: x[0] * x[1], BOX), (noisy, None)]:
            expected = rv.maximize(fun, bounds, **settings)
            for workers in (threads, process_pool):
                assert_same_run(rv.maximize(fun, bounds, workers=workers, **settings), expected)


@pytest.mark.parametrize("batch", [False, True])
def test_a_count_runs_lambdas_in_other_processes(batch):
    parent = os.getpid()
    away = rv.minimize(
        lambda x: bowl(x) + (os.getpid() == parent), BOX, workers=2, batch=batch, **SETTINGS
    )
    assert_same_run(away, rv.minimize(bowl, BOX, **SETTINGS))


@pytest.mark.parametrize(
    "problem", [rv.folding.ABProtein.fibonacci(55), rv.problems.get("weierstrass").noisy(1)]
)
def test_threads_give_the_serial_run(problem):
    settings = {"method": rv.JDE(population=203), "max_evals": 5000, "seed": 0}
    assert_same_run(rv.minimize(problem, workers=3, **settings), rv.minimize(problem, **settings))


def test_an_exception_crosses_back_with_its_type_and_data(capfd):
    class Odd(Exception):
        def __init__(self, code, text):
            super().__init__(f"{code}: {text}")
            self.code = code

    def fail(_):
        print("this must not cross the pipe")
        raise Odd(7, "no")

    with pytest.raises(Odd, match=r"^7: no$") as caught:
        rv.minimize(fail, BOX, workers=2)
    assert caught.value.code == 7
    assert "must not cross" in capfd.readouterr().err


def test_a_dead_worker_is_an_error():
    with pytest.raises(BrokenExecutor, match="died with exit code 3"):
        rv.minimize(lambda x: os._exit(3) if x[0] > 0 else 0.0, BOX, workers=2, seed=0)


def test_bad_workers_are_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        rv.minimize(lambda x: lock.locked(), BOX, workers=2)
    for workers, message in [(0, "at least 1"), (10**6, "limit is 1,024"), (map, "or an executor")]:
        with pytest.raises((TypeError, ValueError), match=message):
            rv.minimize(bowl, BOX, workers=workers)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    source = """
import os
import numpy as np

SETTINGS = {"centre": 0.0}
last = 0.0

class Plant:
    gain = 1.0

def cost(x):
    return abs(Plant.gain * x[0] - SETTINGS["centre"] - float(os.environ.get("RIG_SHIFT", 0)))

def warm_started(x):
    global last
    last = 0.5 * last + x[0]
    return abs(last)

def noisy(x):
    return x[0] + np.random.normal()
"""
    (tmp_path / "rig_model.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("rig_model")
    del sys.modules["rig_model"]


def test_what_was_set_after_the_import_reaches_the_workers(rig, monkeypatch):
    rig.SETTINGS["centre"], rig.Plant.gain = 2.0, 4.0
    monkeypatch.setenv("RIG_SHIFT", "1")
    alone, shared = (
        rv.minimize(rig.cost, [(-5, 5)], max_evals=300, seed=0, workers=x) for x in (1, 2)
    )
    assert_same_run(alone, shared)
    assert shared.x[0] == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    ("name", "cause"), [("warm_started", "last"), ("noisy", "random generator")]
)
def test_a_function_whose_calls_affect_each_other_is_reported(rig, name, cause):
    with pytest.warns(RuntimeWarning, match=f"depend on the workers.*{cause}"):
        rv.minimize(getattr(rig, name), [(-5, 5)], max_evals=300, seed=0, workers=2)


def test_a_large_argument_is_pickled_once_and_sent_to_each_worker_about_once():
    sizes, table = [], np.arange(200_000.0)

    class Metered(ProcessPoolExecutor):
        def submit(self, *call):
            sizes.append(len(pickle.dumps(call)))
            return super().submit(*call)

    with Metered(2, multiprocessing.get_context("spawn")) as pool:
        rv.minimize(
            lambda x, a: x[0] + a[1],
            [(0, 1)],
            args=(table,),
            method="de",
            max_generations=40,
            workers=pool,
        )
    assert len(sizes) > 80
    assert sum(sizes) < 6 * table.nbytes
