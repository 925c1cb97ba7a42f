"""NSGA-II (Deb et al. 2002) and NSGA-III (Deb and Jain 2014), as their papers lay them out."""

import itertools
import math

import numpy as np

from baselines.search import permutation


def dominates(a, b):
    return a != b and all(x <= y for x, y in zip(a, b, strict=True))


def fronts(values):
    left = sorted(range(len(values)), key=values.__getitem__)
    while left:
        front = [i for i in left if not any(dominates(values[j], values[i]) for j in left)]
        left = [i for i in left if i not in front]
        yield front


def crowding(front, values):
    distance = dict.fromkeys(front, 0.0)
    for k in range(len(values[0])):
        order = sorted(reversed(front) if k else front, key=lambda i: values[i][k])
        extent = values[order[-1]][k] - values[order[0]][k]
        distance[order[0]] = distance[order[-1]] = math.inf
        for before, i, after in zip(order, order[1:], order[2:], strict=False):
            distance[i] += (values[after][k] - values[before][k]) / extent if extent else 0
    return distance


def crossed(run, one, other, index):
    draw, children = run.site("crossover"), [list(one), list(other)]
    genes = [j for j in range(run.dimension) if draw() < 0.5]
    draws, swaps = ({j: draw() for j in genes} for _ in range(2))

    def spread(u, room, gap):
        alpha = 2 - (1 + 2 * room / gap) ** -(index + 1)
        return (u * alpha if u <= 1 / alpha else 1 / (2 - u * alpha)) ** (1 / (index + 1))

    for j, (low, high) in enumerate(run.bounds):
        a, b = sorted((one[j], other[j]))
        if j in genes and a < b:
            lower = (a + b - spread(draws[j], a - low, b - a) * (b - a)) / 2
            upper = (a + b + spread(draws[j], high - b, b - a) * (b - a)) / 2
            children[0][j], children[1][j] = (upper, lower) if swaps[j] < 0.5 else (lower, upper)
    return children


def mutate(run, children, options):
    draw, power = run.site("mutation"), options.mutation_index + 1
    rate = 1 / run.dimension if options.mutation_rate is None else options.mutation_rate
    place = -1
    # Between genes that mutate, the number passed over has a geometric distribution.
    while (place := place + 1 + int(math.log(1 - draw(), 1 - rate))) < len(
        children
    ) * run.dimension:
        child, j = children[place // run.dimension], place % run.dimension
        u, (low, high) = draw(), run.bounds[j]
        share = (child[j] - low) / (high - low)
        if u <= 0.5:
            step = (2 * u + (1 - 2 * u) * (1 - share) ** power) ** (1 / power) - 1
        else:
            step = 1 - (2 * (1 - u) + (2 * u - 1) * share**power) ** (1 / power)
        child[j] += step * (high - low)


def children_of(run, parents, options):
    children = []
    for one, other in zip(parents[::2], parents[1::2], strict=True):
        crosses = run.site("crossover")() < options.crossover_rate
        children += (
            crossed(run, one, other, options.crossover_index) if crosses else [one[:], other[:]]
        )
    mutate(run, children[: options.population], options)
    return children[: options.population]


def second(run, options):
    size, draw = options.population, run.site("selection")
    points = run.random_population(size)
    values = yield points
    while True:
        merit = {}
        for rank, front in enumerate(fronts(values)):
            room = crowding(front, values)
            best = sorted(front, key=room.get)[::-1][: size - len(merit)]
            merit |= {i: (rank, -room[i]) for i in front if i in best}
        points, values = [points[i] for i in merit], [values[i] for i in merit]
        merit, entrants = (
            list(merit.values()),
            [*permutation(draw, size, size), *permutation(draw, size, size)],
        )
        winners = [min(entrants[2 * i : 2 * i + 2], key=merit.__getitem__) for i in range(size)]
        children = children_of(run, [points[i] for i in winners + winners[: size % 2]], options)
        points, values = points + children, values + (yield children)


def reference_points(objectives, divisions):
    outer, *inner = divisions if isinstance(divisions, tuple) else (divisions,)

    def layer(p):
        grid = itertools.product(range(p + 1), repeat=objectives)
        return np.array([x for x in grid if sum(x) == p]) / p

    return np.vstack([layer(outer), *((layer(p) + 1 / objectives) / 2 for p in inner)])


def normalized(values, memory):
    """`memory` holds the ideal point and the extreme points between generations."""
    table = np.array([*values, *memory.get("extremes", [])])
    memory["ideal"] = np.minimum(memory.get("ideal", np.inf), table.min(axis=0))
    scaled = (table - memory["ideal"]) / (table.max(axis=0) - memory["ideal"])
    weights = np.maximum(np.eye(table.shape[1]), 1e-6)
    extremes = [(scaled / w).max(axis=1).argmin() for w in weights]
    memory["extremes"] = table[extremes]
    if np.linalg.matrix_rank(scaled[extremes]) == len(extremes):
        intercepts = 1 / np.linalg.solve(scaled[extremes], np.ones(len(extremes)))
        scaled = scaled / intercepts if (intercepts > 1e-6).all() else scaled
    return scaled[: len(values)]


def niching(draw, kept, last, wanted, places, lines):
    units = lines / np.linalg.norm(lines, axis=1)[:, None]
    gaps = {i: np.linalg.norm(x - (units @ x)[:, None] * units, axis=1) for i, x in places.items()}
    counts = np.bincount([gaps[i].argmin() for i in kept], minlength=len(lines))
    last = list(last)
    for _ in range(wanted):
        open_lines = sorted({gaps[i].argmin() for i in last})
        emptiest = [j for j in open_lines if counts[j] == counts[open_lines].min()]
        line = emptiest[int(draw() * len(emptiest))]
        rivals = [i for i in last if gaps[i].argmin() == line]
        chosen = (
            rivals[int(draw() * len(rivals))]
            if counts[line]
            else min(rivals, key=lambda i: gaps[i].min())
        )
        counts[line] += 1
        last.remove(chosen)
        yield chosen


def third(run, options):
    size, draw, memory = options.population, run.site("selection"), {}
    points = run.random_population(size)
    values = yield points
    lines = reference_points(len(values[0]), options.divisions)
    while True:
        kept = []
        for last in fronts(values):
            if len(kept) + len(last) >= size:
                break
            kept += last
        if len(kept) + len(last) > size:
            places = normalized([values[i] for i in kept + last], memory)
            places = dict(zip(kept + last, places, strict=True))
            last = list(niching(draw, kept, last, size - len(kept), places, lines))
        points, values = [points[i] for i in kept + last], [values[i] for i in kept + last]
        # The second of each two draws would win only by being nearer to feasible.
        parents = [points[int((draw(), draw())[0] * size)] for _ in range(size + size % 2)]
        children = children_of(run, parents, options)
        points, values = points + children, values + (yield children)
