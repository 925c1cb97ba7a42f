import math

from baselines.mamdani import infer
from baselines.search import argmin, normalize
from revoada import fuzzy


def search(run, options):
    step, emphasis = run.site("step"), run.site("emphasis")
    wolves = run.random_population(options.population)
    values = yield wolves
    leaders = [(math.inf, wolves[argmin(values)])] * 3
    controls = [(2.0, 0.0)] * len(wolves)
    c_is_fixed = options.control == "iteration"
    while True:
        for value, wolf in zip(values, wolves, strict=True):
            leaders = elect(leaders, value, wolf, options.leaders)
        controls = steer(options, controls, values, run.progress)
        moved = []
        for wolf, (a, c) in zip(wolves, controls, strict=True):
            total = [0.0] * run.dimension
            for _, leader in leaders:
                for j, x in enumerate(wolf):
                    distance = abs((c if c_is_fixed else c * emphasis()) * leader[j] - x)
                    total[j] += leader[j] - a * (2 * step() - 1) * distance
            moved.append([t / 3 for t in total])
        wolves = moved
        values = yield wolves


def steer(options, controls, values, progress):
    """Each wolf's a and c."""
    if options.control == "linear":
        return [(2 * (1 - progress), 2)] * len(values)
    if options.control == "iteration":
        a = infer(options.a_controller or fuzzy.A_BY_ITERATION, progress)
        c = infer(options.c_controller or fuzzy.C_BY_ITERATION, progress)
        return [(a, c)] * len(values)
    for_a = options.a_controller or fuzzy.A_BY_FITNESS
    for_c = options.c_controller or fuzzy.C_BY_FITNESS
    return [
        (min(max(a + infer(for_a, nfv, a), 0), 2), min(max(c + infer(for_c, nfv, c), 0), 2))
        for (a, c), nfv in zip(controls, normalize(values), strict=True)
    ]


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
