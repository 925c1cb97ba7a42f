"""The cost of calling Python, time against dimension, memory against the budget, and Ctrl-C."""

import contextlib
import signal
import subprocess
import sys
import threading
import time

import numpy as np

import revoada as rv
from timing import nanoseconds_each, print_header, print_row

METHODS = ["gwo", "cuckoo", "sca", "de", "jde", "pso"]

PEAK_MEMORY = """
import resource, revoada as rv
rv.minimize(rv.problems.get("rastrigin", 30), method="jde", max_evals={}, seed=0)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def solver(fun, name, evaluations, bounds=None):
    options = rv.method(name, population=30)
    return lambda seed: (
        rv.minimize(fun, bounds, method=options, max_evals=evaluations, seed=seed).nfev
    )


def python_overhead():
    def objective(x):
        return x[0] * x[1]

    def alone(seed):
        x = np.ones(30)
        for _ in range(15_000):
            objective(x)
        return 15_000

    runs = {name: solver(objective, name, 15_000, [(-5, 5)] * 30) for name in METHODS}
    costs = nanoseconds_each({"alone": alone, **runs}, rounds=7)
    print_header("Added to a scalar Python objective", *METHODS)
    print_row("ns", *(f"{costs[name] - costs['alone']:.0f}" for name in METHODS))


def time_against_dimension():
    print_header("ns per evaluation and variable", *METHODS)
    for dimension in (30, 300, 3000):
        problem = rv.problems.get("rastrigin", dimension)
        costs = nanoseconds_each({name: solver(problem, name, 15_000) for name in METHODS}, 3)
        print_row(f"{dimension:,} variables", *(f"{c / dimension:.1f}" for c in costs.values()))


def memory_against_budget():
    print_header("Evaluations", "Peak memory, MB")
    for evaluations in (10**5, 10**8):
        command = [sys.executable, "-c", PEAK_MEMORY.format(evaluations)]
        print_row(f"{evaluations:,}", f"{float(subprocess.check_output(command)):.1f}")


def wait_for_ctrl_c():
    problems = {
        "Rastrigin, 30 variables": (rv.problems.get("rastrigin", 30), 30),
        "Rastrigin, 3,000 variables": (rv.problems.get("rastrigin", 3000), 100),
        "Protein of 987 monomers": (rv.folding.ABProtein.fibonacci(987), 400),
    }
    print_header("Longest wait after Ctrl-C, over all methods", "ms")
    for title, (problem, population) in problems.items():
        waits = []
        for name in rv.method_names():
            started = time.perf_counter()
            with contextlib.suppress(KeyboardInterrupt):
                threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
                rv.minimize(problem, method=rv.method(name, population=population), max_time=10)
            waits.append(time.perf_counter() - started - 0.5)
        print_row(title, f"{1000 * max(waits):.0f}")


if __name__ == "__main__":
    memory_against_budget()
    python_overhead()
    time_against_dimension()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    wait_for_ctrl_c()
