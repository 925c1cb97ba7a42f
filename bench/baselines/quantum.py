from math import asin, pi, sin, sqrt

from baselines import coding
from baselines.search import argmin, ranking, roulette


def box_quantile(u):
    low, high = 0.0, 1.0
    for _ in range(50):
        t = (low + high) / 2
        low, high = (t, high) if t - sin(2 * pi * t) / (2 * pi) < u else (low, t)
    return t


def real_search(run, options):
    size, count = options.population, options.quantum or 5
    gap, tiles = options.gap or size, count if options.start == "tile" else 1
    widths = [[(high - low) / tiles for low, high in run.bounds] for _ in range(count)]
    centres = [
        [low + (high - low) * (k % tiles + 0.5) / tiles for low, high in run.bounds]
        for k in range(count)
    ]
    shape = box_quantile if options.density == "box" else float
    chance, blend = run.site("recombination"), run.site("blend")

    def observe(draw, i):
        pulses = zip(centres[i % count], widths[i % count], strict=True)
        return [centre + width * (shape(draw()) - 0.5) for centre, width in pulses]

    members = [observe(run.site("init"), i) for i in range(size)]
    values = yield members
    while True:
        improvements = 0
        for _ in range(options.interval):
            order, progress, children = ranking(values), run.progress, []
            for i in range(gap):
                child = []
                for x, seen in zip(
                    members[order[i]], observe(run.site("observation"), i), strict=True
                ):
                    mixed = x + blend() * (seen - x)
                    child.append(mixed if chance() < options.recombination_rate else x)
                children.append(child)
            new_values = yield children
            improvements += sum((new_values[i] < values[order[i]]) for i in range(gap))
            for member, child in replacements(options.replacement, order, values, new_values):
                members[member], values[member] = children[child], new_values[child]

        share = improvements / (gap * options.interval)
        factor = options.shrink ** (
            options.resize == "exponential" or (share < 0.2) - (share > 0.2)
        )
        for k in range(count):
            guide = members[choose_guide(options.guides, run.site("guides"), values, k)]
            for j, (low, high) in enumerate(run.bounds):
                chosen = run.site("update")() < options.update_rate
                if chosen:
                    centres[k][j] += options.move * (guide[j] - centres[k][j])
                if (chosen or options.resize_all) and options.resize == "linear":
                    widths[k][j] = (high - low) / tiles * (1 - progress)
                elif chosen or options.resize_all:
                    widths[k][j] = min(widths[k][j] * factor, high - low)


def replacements(rule, order, values, new_values):
    """Pairs of a member and the child that takes its place."""
    gap = len(new_values)
    if rule in ("best", "pairwise"):
        pairs = (order[::-1], ranking(new_values)) if rule == "best" else (order, range(gap))
        return [(m, c) for m, c in zip(*pairs, strict=False) if new_values[c] < values[m]]
    champion = argmin(new_values)
    pairs = [(order[-1 - k], (champion + 1 + k) % gap) for k in range(gap)]
    if rule == "elitist" and gap == len(order) and new_values[champion] >= min(values):
        pairs.pop()
    return pairs


def choose_guide(rule, draw, values, individual):
    if rule == "best":
        return ranking(values)[individual]
    return int(draw() * len(values)) if rule == "random" else roulette(draw(), values)


def binary_search(run, options):
    size, bits, n = options.population, options.bits, run.dimension
    draw = run.site("observation")
    least = asin(sqrt(options.doubt or min(0.01, 1 / (bits * n))))
    angles = [[pi / 4] * (bits * n) for _ in range(size)]

    # A string holds the first bit of every variable, then the second, and so on.
    def to_string(point):
        pairs = zip(point, run.bounds, strict=True)
        codes = [coding.encode(x, *box, bits, gray=True) for x, box in pairs]
        return [bit for plane in zip(*codes, strict=True) for bit in plane]

    points = run.random_population(size)
    best_values = yield points
    bests, generation = [to_string(point) for point in points], 0
    while True:
        strings = [[int(draw() < sin(angle) ** 2) for angle in row] for row in angles]
        values = yield [
            [coding.decode(string[j::n], *box, gray=True) for j, box in enumerate(run.bounds)]
            for string in strings
        ]
        for i, string in enumerate(strings):
            if values[i] <= best_values[i]:
                bests[i], best_values[i] = string, values[i]
            for k, (seen, wanted) in enumerate(zip(string, bests[i], strict=True)):
                if seen != wanted:
                    turned = angles[i][k] + (options.rotation if wanted else -options.rotation)
                    angles[i][k] = min(max(turned, least), pi / 2 - least)
        generation += 1
        group = size if generation % options.migration_interval == 0 else options.group
        for first in range(0, size, group):
            best = first + argmin(best_values[first : first + group])
            for i in range(first, min(first + group, size)):
                if best_values[best] < best_values[i]:
                    bests[i], best_values[i] = bests[best], best_values[best]
