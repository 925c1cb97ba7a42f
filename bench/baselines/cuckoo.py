from baselines import levy
from baselines.search import argmin, normal, permutation, unit_vector


def search(run, options):
    size, n = options.population, run.dimension
    step = levy.sampler(run.site("step"), run.site("step_tail"), options.index, options.levy)
    aim, discovery = run.site("direction"), run.site("discovery")
    nests = run.random_population(size)
    values = yield nests

    def keep_better(owners, eggs, egg_values):
        for i, egg, value in zip(owners, eggs, egg_values, strict=True):
            if value < values[i]:
                nests[i], values[i] = egg, value

    while True:
        best = argmin(values)
        fliers = [i for i in range(size) if i != best]
        eggs = []
        for i in fliers:
            unit = options.direction == "unit"
            direction = unit_vector(aim, n) if unit else [normal(aim) for _ in range(n)]
            eggs.append(
                [
                    x + options.step_scale * step() * (x - b) * d
                    for x, b, d in zip(nests[i], nests[best], direction, strict=True)
                ]
            )
        keep_better(fliers, eggs, (yield eggs))

        first, second = (permutation(run.site("partners"), size, size) for _ in range(2))
        r = run.site("scale")()
        eggs = [
            [
                x + r * (xp - xq) if discovery() > options.discovery_rate else x
                for x, xp, xq in zip(nest, nests[p], nests[q], strict=True)
            ]
            for nest, p, q in zip(nests, first, second, strict=True)
        ]
        keep_better(range(size), eggs, (yield eggs))
