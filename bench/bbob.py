"""One solver on one BBOB problem, scored by the targets that it reaches."""

import itertools
import warnings
from functools import partial

import ioh
import numpy as np

import revoada as rv

TARGETS = np.logspace(2, -8, 51)


class Finished(Exception):
    """The budget is spent, or the last target is reached."""


class Scored:
    """A batch objective that notes the evaluation at which each target falls."""

    def __init__(self, function, dimension, instance, budget):
        self.problem = ioh.get_problem(function, instance, dimension)
        self.optimum = self.problem.optimum.y
        self.bounds = [(-5.0, 5.0)] * dimension
        self.budget, self.evaluations, self.hits = budget, 0, []

    def __call__(self, points):
        points = points.tolist() if isinstance(points, np.ndarray) else points
        values = self.problem(points[: self.budget - self.evaluations])
        if min(values) - self.optimum <= TARGETS[len(self.hits)]:
            for number, value in enumerate(values, self.evaluations + 1):
                reached = np.count_nonzero(value - self.optimum <= TARGETS)
                self.hits += [number] * (reached - len(self.hits))
        self.evaluations += len(values)
        if self.finished:
            raise Finished
        return values

    @property
    def finished(self):
        return self.evaluations >= self.budget or len(self.hits) == len(TARGETS)

    @property
    def left(self):
        return self.budget - self.evaluations


def with_revoada(name, fun, seed):
    rv.minimize(fun, fun.bounds, method=name, batch=True, max_evals=fun.left, seed=seed)


def with_minionpy(algorithm, fun, seed):
    import minionpy

    minionpy.Minimizer(fun, fun.bounds, algo=algorithm, maxevals=fun.left, seed=seed).optimize()


def with_genoxide(algorithm, fun, seed):
    import genoxide

    common = {"genome": genoxide.Real(fun.bounds), "objective": "minimize", "seed": seed}
    if algorithm == "BIPOP":
        solver = genoxide.Cmaes(restarts="bipop", **common)
    else:
        solver = genoxide.De(l_shade=fun.left, **common)
    solver.run(lambda points: np.array(fun(points)), batch=True, evaluations=fun.left)


def with_pycma(fun, seed):
    import cma

    generator = np.random.default_rng(seed)
    cma.fmin2(
        None,
        lambda: generator.uniform(-4, 4, len(fun.bounds)),
        2,
        {"bounds": [-5, 5], "seed": seed, "verbose": -9},
        parallel_objective=lambda points: list(fun(np.array(points))),
        restarts=9,
        bipop=True,
    )


def with_scipy(fun, seed):
    from scipy.optimize import differential_evolution

    differential_evolution(
        lambda x: fun(x.T) if x.ndim == 2 else fun([x.tolist()])[0],
        fun.bounds,
        vectorized=True,
        updating="deferred",
        tol=0,
        rng=seed,
    )


SOLVERS = {
    **{name: partial(with_revoada, name) for name in rv.method_names()},
    **{f"minionpy {x}": partial(with_minionpy, x) for x in ("LSHADE", "ARRDE", "RCMAES")},
    **{f"genoxide {x}": partial(with_genoxide, x) for x in ("BIPOP", "L-SHADE")},
    "pycma BIPOP": with_pycma,
    "SciPy DE": with_scipy,
}


def hits(solver, dimension, evaluations_per_variable, instance, function):
    """The evaluation at which each target was reached. A solver that stops early is restarted."""
    fun = Scored(function, dimension, instance, evaluations_per_variable * dimension)
    warnings.simplefilter("ignore")
    try:
        for restart in itertools.count(1):
            SOLVERS[solver](fun, 10_000 * restart + 100 * instance + function)
    except Exception:  # Some peers wrap Finished in an exception of their own.
        if not fun.finished:
            raise
    return fun.hits
