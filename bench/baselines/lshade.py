from math import atan, pi, tan

from baselines.differential_evolution import cross
from baselines.search import normal, ranking


def search(run, options):
    jso, first_size = options.variant == "jso", options.population
    scale_memory = [0.3 if jso else 0.5] * options.memory
    rate_memory = [0.8 if jso else 0.5] * options.memory  # None once CR has ended at zero.
    if jso:
        scale_memory[-1] = rate_memory[-1] = 0.9
    members, archive, slot = run.random_population(first_size), [], 0
    values = yield members
    while True:
        q = run.progress
        size = first_size - int((first_size - 4) * q + 0.5)
        shrink(members, values, size)
        capacity = int(options.archive_rate * size + 0.5)
        del archive[capacity:]

        elites = ranking(values)[: max(2, int(options.elite * (1 - q / 2 * jso) * size + 0.5))]
        pull = (0.7 if q < 0.2 else 0.8 if q < 0.4 else 1.2) if jso else 1
        settings, trials = [], []
        for i, x in enumerate(members):
            k = int(run.site("memory")() * options.memory)
            f, cr = draw_parameters(run, scale_memory[k], rate_memory[k], jso)
            draw, pool = run.site("partners"), [*members[:i], *members[i + 1 :], *archive]
            elite = members[elites[int(draw() * len(elites))]]
            plus = pool.pop(int(draw() * (size - 1)))
            minus = pool[int(draw() * len(pool))]
            mutant = []
            for j, (low, high) in enumerate(run.bounds):
                v = x[j] + pull * f * (elite[j] - x[j]) + f * (plus[j] - minus[j])
                mutant.append((low + x[j]) / 2 if v < low else (high + x[j]) / 2 if v > high else v)
            settings.append((f, cr))
            trials.append(cross(run.site("crossover"), x, mutant, cr))

        wins = []
        for i, value in enumerate((yield trials)):
            if value < values[i]:
                wins.append((values[i] - value, *settings[i]))
                if len(archive) < capacity:
                    archive.append(members[i])
                elif capacity:
                    archive[int(run.site("archive")() * capacity)] = members[i]
            if value <= values[i]:
                members[i], values[i] = trials[i], value
        if wins:
            gains, scales, rates = zip(*wins, strict=True)
            scale_memory[slot] = lehmer(gains, scales, scale_memory[slot], jso)
            ended = rate_memory[slot] is None or max(rates) == 0
            rate_memory[slot] = None if ended else lehmer(gains, rates, rate_memory[slot], jso)
            slot = (slot + 1) % (options.memory - jso)


def shrink(members, values, size):
    """Survivors from the end move into the places of those that go."""
    order = ranking(values)
    movers, holes = [i for i in order[:size] if i >= size], [i for i in order[size:] if i < size]
    for mover, hole in zip(movers, holes, strict=True):
        members[hole], values[hole] = members[mover], values[mover]
    del members[size:], values[size:]


def draw_parameters(run, scale, rate, jso):
    least_angle, q = -atan(scale / 0.1), run.progress
    f = scale + 0.1 * tan(least_angle + run.site("scale")() * (pi / 2 - least_angle))
    noise = 0.1 * normal(run.site("crossover_rate"))
    cr = 0 if rate is None else min(max(rate + noise, 0), 1)
    if jso:
        return min(f, 0.7 if q < 0.6 else 1), max(cr, 0.7 if q < 0.25 else 0.6 if q < 0.5 else 0)
    return min(f, 1), cr


def lehmer(weights, numbers, old, averaged):
    pairs = list(zip(weights, numbers, strict=True))
    mean = sum(w * x * x for w, x in pairs) / sum(w * x for w, x in pairs)
    return (mean + old) / 2 if averaged else mean
