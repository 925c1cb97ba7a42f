import math
from math import pi
from statistics import NormalDist

from baselines.search import argmin, permutation


def search(run, options):
    r2, r3, r4 = run.site("r2"), run.site("r3"), run.site("r4")
    agents = run.random_population(options.population)
    best, best_value = None, math.inf
    while True:
        values = yield agents
        if min(values) < best_value:
            best, best_value = agents[argmin(values)], min(values)
        r1 = options.amplitude * (1 - run.progress)
        moved = []
        for agent in agents:
            point = []
            for x, b in zip(agent, best, strict=True):
                trig = math.sin if r4() < 0.5 else math.cos
                point.append(x + r1 * trig(2 * pi * r2()) * abs(2 * r3() * b - x))
            moved.append(point)
        agents = moved


def truncated_normal(u, mean, deviation, high):
    """On [mean, high]."""
    law = NormalDist(mean, deviation)
    return law.inv_cdf(0.5 + u * (law.cdf(high) - 0.5))


def gaussian_search(run, options):
    r2, r3, r4, crowd = (run.site(name) for name in ("r2", "r3", "r4", "crowding"))
    size = options.population
    agents = run.random_population(size)
    values = yield agents
    while True:
        q, best = run.progress, agents[argmin(values)]
        children = []
        for parent in permutation(run.site("parents"), size, int(options.offspring * size + 0.5)):
            child = []
            for x, b in zip(agents[parent], best, strict=True):
                if r4() < 0.5:
                    wave = math.sin(truncated_normal(r2(), pi / 2, pi / 2 + pi * q, 3 * pi / 2))
                else:
                    wave = math.cos(truncated_normal(r2(), 0, pi * q, pi))
                reach = truncated_normal(r3(), 0, 2 * q, 2)
                child.append(x + options.amplitude * (1 - q) * wave * abs(reach * b - x))
            children.append(child)
        for child, value in zip(children, (yield children), strict=True):
            free = list(range(size))
            rivals = [free.pop(int(crowd() * len(free))) for _ in range(options.crowding)]
            nearest = min(sorted(rivals), key=lambda i: math.dist(agents[i], child))
            if value < values[nearest]:
                agents[nearest], values[nearest] = child, value
