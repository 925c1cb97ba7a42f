"""Other libraries on the speed benchmark. Each function runs once and returns its evaluations."""

import functools

import genoxide
import numpy as np
import pygmo
import sezgi

import scalar_objectives

DIMENSION, POPULATION, EVALUATIONS = 30, 30, 15_000
GENERATIONS = EVALUATIONS // POPULATION - 1

# Each library's own form of a function. pygmo has no sphere, and Rosenbrock's is its cheapest.
PYGMO = {"rastrigin": pygmo.rastrigin, "sphere": pygmo.rosenbrock}
GENOXIDE = {"rastrigin": genoxide.problems.Rastrigin, "sphere": genoxide.problems.Sphere}
BBOB = {"rastrigin": 3, "sphere": 1}


def with_pygmo(function, algorithm, **options):
    def run(seed):
        population = pygmo.population(PYGMO[function](DIMENSION), POPULATION, seed=seed)
        solver = pygmo.algorithm(algorithm(gen=GENERATIONS, seed=seed, **options))
        return solver.evolve(population).problem.get_fevals()

    return run


def numpy_rastrigin(points):
    x = np.asarray(points)
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def with_sezgi(function, in_c, preset):
    """Its compiled functions are the costlier BBOB forms, so it also gets a plain one."""

    def on(problem):
        spec = preset(POPULATION, EVALUATIONS)
        return lambda seed: sezgi.solve(spec, problem, master_seed=seed)["evals_used"]

    plain = scalar_objectives.of_a_batch(function) if in_c else numpy_rastrigin
    return {
        "sezgi": on(sezgi.bbob(BBOB[function], DIMENSION, 1)),
        "sezgi, batch objective": on(sezgi.from_callable(plain, -5.12, 5.12, DIMENSION)),
    }


def with_genoxide(function, algorithm, **options):
    def run(seed):
        problem = GENOXIDE[function](DIMENSION)
        solver = algorithm(
            problem.genome, population_size=POPULATION, objective="minimize", seed=seed, **options
        )
        return solver.run(problem, evaluations=EVALUATIONS).evaluations

    return run


def peers_on(function, in_c):
    """By our method's name, and then by the peer's."""
    pg, gx = (functools.partial(x, function) for x in (with_pygmo, with_genoxide))
    sz = functools.partial(with_sezgi, function, in_c)
    no_stop = {"ftol": 0, "xtol": 0}
    return {
        "cmaes": {"genoxide": gx(genoxide.Cmaes)},
        "lshade": {"genoxide": gx(genoxide.De, l_shade=EVALUATIONS)},
        "gwo": {"pygmo": pg(pygmo.gwo), **sz(sezgi.presets.gwo)},
        "cuckoo": sz(sezgi.presets.cuckoo_search),
        "sca": sz(sezgi.presets.sca),
        "de": {
            "pygmo": pg(pygmo.de, variant=7, F=0.5, **no_stop),
            "pygmo, its default variant": pg(pygmo.de, **no_stop),
            "genoxide": gx(
                genoxide.De, strategy="rand1", control={"f": 0.5, "cr": 0.9}, restarts="never"
            ),
        },
        "jde": {"pygmo": pg(pygmo.sade, variant=7, variant_adptv=1, **no_stop)},
        "pso": {"genoxide": gx(genoxide.Pso), "pygmo": pg(pygmo.pso)},
    }
