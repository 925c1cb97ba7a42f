"""Other libraries on the speed benchmark. Each function runs once and returns its evaluations."""

import genoxide
import numpy as np
import pygmo
import sezgi

DIMENSION, POPULATION, EVALUATIONS = 30, 30, 15_000
GENERATIONS = EVALUATIONS // POPULATION - 1


def with_pygmo(algorithm, **options):
    def run(seed):
        population = pygmo.population(pygmo.rastrigin(DIMENSION), POPULATION, seed=seed)
        solver = pygmo.algorithm(algorithm(gen=GENERATIONS, seed=seed, **options))
        return solver.evolve(population).problem.get_fevals()

    return run


def numpy_rastrigin(points):
    x = np.asarray(points)
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def with_sezgi(preset):
    """Its compiled Rastrigin is the costlier BBOB form, so it also gets a NumPy one."""

    def on(problem):
        spec = preset(POPULATION, EVALUATIONS)
        return lambda seed: sezgi.solve(spec, problem, master_seed=seed)["evals_used"]

    return {
        "sezgi": on(sezgi.bbob(3, DIMENSION, 1)),
        "sezgi, NumPy objective": on(sezgi.from_callable(numpy_rastrigin, -5.12, 5.12, DIMENSION)),
    }


def with_genoxide(algorithm, **options):
    def run(seed):
        problem = genoxide.problems.Rastrigin(DIMENSION)
        solver = algorithm(
            problem.genome, population_size=POPULATION, objective="minimize", seed=seed, **options
        )
        return solver.run(problem, evaluations=EVALUATIONS).evaluations

    return run


PEERS = {
    "cmaes": {"genoxide": with_genoxide(genoxide.Cmaes)},
    "lshade": {"genoxide": with_genoxide(genoxide.De, l_shade=EVALUATIONS)},
    "gwo": {"pygmo": with_pygmo(pygmo.gwo), **with_sezgi(sezgi.presets.gwo)},
    "cuckoo": with_sezgi(sezgi.presets.cuckoo_search),
    "sca": with_sezgi(sezgi.presets.sca),
    "de": {
        "pygmo": with_pygmo(pygmo.de, variant=7, F=0.5, ftol=0, xtol=0),
        "pygmo, its default variant": with_pygmo(pygmo.de, ftol=0, xtol=0),
        "genoxide": with_genoxide(
            genoxide.De, strategy="rand1", control={"f": 0.5, "cr": 0.9}, restarts="never"
        ),
    },
    "jde": {"pygmo": with_pygmo(pygmo.sade, variant=7, variant_adptv=1, ftol=0, xtol=0)},
    "pso": {"genoxide": with_genoxide(genoxide.Pso), "pygmo": with_pygmo(pygmo.pso)},
}
