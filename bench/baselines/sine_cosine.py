import math

from baselines.search import argmin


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
                point.append(x + r1 * trig(2 * math.pi * r2()) * abs(2 * r3() * b - x))
            moved.append(point)
        agents = moved
