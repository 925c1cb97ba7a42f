"""Ours and other libraries' solvers, each as a function of a scored problem and a seed."""

import functools
import itertools
import warnings
from functools import partial

import numpy as np

import revoada as rv
from suites import SUITES


def with_revoada(method, fun, seed, noisy=False):
    def outcomes(points):
        rows = fun(points)
        return rv.Outcome(rows[:, 0], constraints=rows[:, 1:])

    settings = {"integrality": fun.integrality, "max_evals": fun.left, "seed": seed}
    objective = outcomes if fun.constraints else fun
    result = rv.minimize(objective, fun.bounds, method=method, batch=True, noisy=noisy, **settings)
    return result.x, result.fun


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


def with_biteopt(fun, seed):
    from fcmaes import bitecpp
    from scipy.optimize import Bounds

    def value(x):  # It would swallow the exception that ends a run.
        return fun.rows_at([x.tolist()])[0] if fun.left <= 1 else fun([x.tolist()])[0]

    generator = np.random.default_rng(seed)
    bitecpp.minimize(
        value, Bounds(*np.transpose(fun.bounds)), max_evaluations=fun.left, rg=generator
    )
    fun.evaluations = fun.budget


def with_pycma(fun, seed, surrogate=False):
    import cma

    generator, (low, high) = np.random.default_rng(seed), np.transpose(fun.bounds)
    integers = np.flatnonzero(fun.integrality).tolist()
    options = {"bounds": [low, high], "CMA_stds": high - low, "seed": seed, "verbose": -9}
    options |= {"integer_variables": integers} if integers else {}

    def start():
        return low + generator.uniform(0.1, 0.9, len(low)) * (high - low)

    def values(points):
        return list(fun(np.where(fun.integrality, np.round(points), points)))

    if surrogate:
        cma.fmin_lq_surr2(lambda x: values([x])[0], start, 0.2, options, restarts=9)
    else:
        cma.fmin2(None, start, 0.2, options, parallel_objective=values, restarts=9, bipop=True)


def with_pycmas_mean(fun, seed):
    import cma

    options = {"popsize": 200, "seed": seed, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros(len(fun.bounds)), 2, options)
    while not fun.finished:
        points = search.ask()
        search.tell(points, list(values := fun(np.array(points))))
    return search.mean, np.mean(values)


def with_scipy_de(fun, seed):
    from scipy.optimize import differential_evolution

    if fun.constraints:
        value, limits = _split(fun)
        return differential_evolution(value, fun.bounds, constraints=limits, tol=0, rng=seed)
    return differential_evolution(
        lambda x: fun(x.T) if x.ndim == 2 else fun([x.tolist()])[0],
        fun.bounds,
        vectorized=True,
        updating="deferred",
        tol=0,
        rng=seed,
    )


def with_scipy_local(method, options, fun, seed):
    from scipy.optimize import minimize

    value, limits = _split(fun, margin=1e-9)  # Without one, it ends just outside.
    start = np.random.default_rng(seed).uniform(*np.transpose(fun.bounds))
    minimize(value, start, method=method, bounds=fun.bounds, constraints=limits, options=options)


def _split(fun, margin=0):
    """The value and the constraints, as SciPy takes them. A distinct point counts once."""
    from scipy.optimize import NonlinearConstraint

    low, high = np.transpose(fun.bounds)
    known = functools.lru_cache(10_000)(lambda x: np.atleast_1d(fun([list(x)])[0]))

    def row(x):
        return known(tuple(np.clip(np.nan_to_num(x), low, high).tolist()))

    limits = [NonlinearConstraint(lambda x: row(x)[1:], -np.inf, -margin)]
    return (lambda x: row(x)[0]), limits if fun.constraints else []


OURS = {
    **{name: partial(with_revoada, name) for name in rv.method_names()},
    "auto, noisy=True": partial(with_revoada, "auto", noisy=True),
    "auto, batches of 32": lambda fun, seed: with_revoada(rv.Auto(min_batch=32), fun, seed),
}
PEERS = {
    **{f"minionpy {x}": partial(with_minionpy, x) for x in ("LSHADE", "ARRDE", "RCMAES")},
    **{f"genoxide {x}": partial(with_genoxide, x) for x in ("BIPOP", "L-SHADE")},
    "fcmaes BiteOpt": with_biteopt,
    "pycma BIPOP": with_pycma,
    "pycma lq-CMA-ES": partial(with_pycma, surrogate=True),
    "pycma, mean of 200": with_pycmas_mean,
    "SciPy DE": with_scipy_de,
    "SciPy SLSQP": partial(with_scipy_local, "SLSQP", {"ftol": 1e-12, "maxiter": 500}),
    "SciPy COBYQA": partial(with_scipy_local, "COBYQA", {"final_tr_radius": 1e-9}),
}


def attempt(solver, suite, problem, dimension, instance, budget):
    """The problem once the solver has spent the budget on it. One that stops early is restarted."""
    fun = SUITES[suite].make(problem, dimension, instance, budget)
    place = SUITES[suite].problems.index(problem) + 1
    with warnings.catch_warnings(action="ignore"):
        try:
            for restart in itertools.count(1):
                fun.answer = (OURS | PEERS)[solver](fun, 10_000 * restart + 100 * instance + place)
                if fun.finished:
                    break
        except Exception:  # Some peers wrap Finished in an exception of their own.
            if not fun.finished:
                raise
    return fun
