from baselines.search import argmin

PARTNERS = {"rand/1": 3, "best/1": 2, "current-to-best/1": 2, "best/2": 4, "rand/2": 5}


def search(run, options):
    size = options.population
    members = run.random_population(size)
    values = yield members
    scales, rates = [options.scale] * size, [options.crossover_rate] * size
    while True:
        tried_scales, tried_rates = scales, rates
        if hasattr(options, "redraw_rate"):
            tried_scales = redraw(run.site("scale"), scales, 0.1, options.redraw_rate)
            tried_rates = redraw(run.site("crossover_rate"), rates, 0.0, options.redraw_rate)
        best = members[argmin(values)]
        partners = choose_partners(run.site("partners"), size, PARTNERS[options.strategy])
        trials = []
        for i, target in enumerate(members):
            others = [members[k] for k in partners[i]]
            mutant = mutate(options.strategy, target, best, others, tried_scales[i])
            trials.append(cross(run.site("crossover"), target, mutant, tried_rates[i]))
        for i, value in enumerate((yield trials)):
            if value <= values[i]:
                members[i], values[i] = trials[i], value
                scales[i], rates[i] = tried_scales[i], tried_rates[i]


def redraw(draw, kept, least, rate):
    chosen = [draw() < rate for _ in kept]
    fresh = [least + (1 - least) * draw() for _ in kept]
    return [new if pick else old for old, new, pick in zip(kept, fresh, chosen, strict=True)]


def choose_partners(draw, size, count):
    free = [[k for k in range(size) if k != i] for i in range(size)]
    partners = [[] for _ in range(size)]
    for _ in range(count):
        for i in range(size):
            partners[i].append(free[i].pop(int(draw() * len(free[i]))))
    return partners


def mutate(strategy, target, best, others, f):
    if strategy.startswith("rand"):
        mutant, others = others[0], others[1:]
    elif strategy.startswith("best"):
        mutant = best
    else:
        mutant = [x + f * (b - x) for x, b in zip(target, best, strict=True)]
    for plus, minus in zip(others[::2], others[1::2], strict=True):
        mutant = [m + f * (p - q) for m, p, q in zip(mutant, plus, minus, strict=True)]
    return mutant


def cross(draw, target, mutant, rate):
    trial = [m if draw() < rate else x for x, m in zip(target, mutant, strict=True)]
    forced = int(draw() * len(target))
    trial[forced] = mutant[forced]
    return trial
