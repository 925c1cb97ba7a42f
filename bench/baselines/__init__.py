"""Plain Python twins of the kernels. The tests compare against them and the benchmarks time them.

A method's twin is a generator: it yields a batch of candidates and is sent their values. It reads
the same options object as the kernel and makes the same draws, in the same order, at each site.
"""

from baselines import (
    cmaes,
    cuckoo,
    differential_evolution,
    genetic,
    grey_wolf,
    lshade,
    nsga,
    particle_swarm,
    quantum,
    sine_cosine,
)
from baselines.search import Search

TWINS = {
    "CMAES": cmaes.search,
    "LShade": lshade.search,
    "Cuckoo": cuckoo.search,
    "DifferentialEvolution": differential_evolution.search,
    "GaussianSineCosine": sine_cosine.gaussian_search,
    "Genetic": genetic.search,
    "GreyWolf": grey_wolf.search,
    "JDE": differential_evolution.search,
    "NSGA2": nsga.second,
    "NSGA3": nsga.third,
    "ParticleSwarm": particle_swarm.search,
    "QuantumBinary": quantum.binary_search,
    "QuantumReal": quantum.real_search,
    "SineCosine": sine_cosine.search,
}


def batches(fun, bounds, options, max_evals, sites=None):
    """Run a twin, yielding each batch with its values. `sites` maps a name to a draw function."""
    run = Search(bounds, max_evals, sites)
    twin = TWINS[type(options).__name__](run, options)
    batch = next(twin)
    while run.evaluations < max_evals:
        for point in batch:
            run.clip(point)
        values = [fun(point) for point in batch]
        run.evaluations += len(batch)
        yield batch, values
        batch = twin.send(values)
