import math

from baselines.search import argmin


def search(run, options):
    step, emphasis = run.site("step"), run.site("emphasis")
    wolves = run.random_population(options.population)
    values = yield wolves
    leaders = [(math.inf, wolves[argmin(values)])] * 3
    while True:
        for value, wolf in zip(values, wolves, strict=True):
            leaders = elect(leaders, value, wolf, options.leaders)
        a = 2 * (1 - run.progress)
        moved = []
        for wolf in wolves:
            total = [0.0] * run.dimension
            for _, leader in leaders:
                for j, x in enumerate(wolf):
                    distance = abs(2 * emphasis() * leader[j] - x)
                    total[j] += leader[j] - a * (2 * step() - 1) * distance
            moved.append([t / 3 for t in total])
        wolves = moved
        values = yield wolves


def elect(leaders, value, wolf, rule):
    if rule == "best-three":
        return sorted([*leaders, (value, wolf)], key=lambda leader: leader[0])[:3]
    alpha, beta, delta = leaders
    if value < alpha[0]:
        alpha = (value, wolf)
    elif alpha[0] < value < beta[0]:
        beta = (value, wolf)
    elif beta[0] < value < delta[0]:
        delta = (value, wolf)
    return [alpha, beta, delta]
