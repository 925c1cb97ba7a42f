import math

from baselines import coding
from baselines.search import argmin, ranking, roulette, unit_vector


def search(run, options):
    size = options.population
    count = int(options.offspring * size + 0.5)
    operators = (RealOperators if options.coding == "real" else BinaryOperators)(run, options)
    members = [operators.to_point(operators.to_genes(x)) for x in run.random_population(size)]
    values = yield members
    while True:
        best, children = members[argmin(values)], []
        while len(children) < count:
            first = select(run.site("selection"), values, options)
            second = select(run.site("selection"), values, options, excluded=first)
            p1, p2 = (operators.to_genes(members[i]) for i in (first, second))
            brood = operators.cross(p1, p2, values[first] <= values[second])
            for child in brood[: count - len(children)]:
                if options.social:
                    u = run.site("social")()
                    genes = zip(child, best, p1, p2, strict=True)
                    child = [x + u * (top - (a + b) / 2) for x, top, a, b in genes]
                if run.site("mutation")() < options.mutation_rate:
                    child = operators.mutate(child)
                children.append(operators.to_point(child))
        worst = ranking(values)[-count:]
        for i, child, value in zip(worst, children, (yield children), strict=True):
            members[i], values[i] = child, value


def select(draw, values, options, excluded=None):
    if options.selection == "roulette":
        return roulette(draw(), values, excluded)
    pool = [i for i in range(len(values)) if i != excluded]
    entrants = [pool[int(draw() * len(pool))] for _ in range(options.tournament_size)]
    return min(entrants, key=values.__getitem__)


def swap_tails(draw, p1, p2):
    cut = 1 + int(draw() * (len(p1) - 1))
    return [p1[:cut] + p2[cut:], p2[:cut] + p1[cut:]]


class RealOperators:
    to_genes = to_point = list

    def __init__(self, run, options):
        self.run, self.options = run, options

    def cross(self, p1, p2, first_is_better):
        draw, n, options = self.run.site("crossover"), len(p1), self.options
        d = [b - a for a, b in zip(p1, p2, strict=True)]
        middle = [(a + b) / 2 for a, b in zip(p1, p2, strict=True)]

        def plus(point, factor, step):
            return [x + factor * s for x, s in zip(point, step, strict=True)]

        match options.crossover or "matrix":
            case "matrix":
                return [plus(middle, draw() * math.hypot(*d), unit_vector(draw, n))]
            case "modified-matrix":
                return [plus(middle, 2 / n, [sum((2 * draw() - 1) * v for v in d) for _ in d])]
            case "flat":
                return [plus(p1, 1, [draw() * v for v in d])]
            case "blx":
                start = plus(p1, -options.alpha, d)
                return [plus(start, 1 + 2 * options.alpha, [draw() * v for v in d])]
            case "arithmetic":
                return [plus(p1, options.weight, d), plus(p2, -options.weight, d)]
            case "extended-line":
                return [plus(p1, -0.25 + 1.5 * draw(), d)]
            case "wright":
                return [plus(p1, -draw(), d) if first_is_better else plus(p2, draw(), d)]
            case "simple":
                return swap_tails(draw, p1, p2)

    def mutate(self, child):
        draw, options, bounds = self.run.site("mutation"), self.options, self.run.bounds
        reaches = [options.mutation_scale * (high - low) for low, high in bounds]

        def dwindling():
            return 1 - draw() ** ((1 - self.run.progress) ** options.decay)

        if options.mutation in (None, "vector"):
            factor = dwindling() if options.shrink else 1
            return [x + factor * r * (2 * draw() - 1) for x, r in zip(child, reaches, strict=True)]
        j, u = int(draw() * len(child)), draw()
        low, high = bounds[j]
        if options.mutation == "reset":
            child[j] = low + u * (high - low)
        elif options.mutation == "non-uniform":
            child[j] += ((low if u < 0.5 else high) - child[j]) * dwindling()
        elif options.mutation == "creep":
            child[j] += reaches[j] * (2 * u - 1)
        else:
            base = 2 if options.mutation == "muhlenbein" else options.base
            size = sum(base**-k for k in range(16) if draw() < 1 / 16)
            child[j] += math.copysign(reaches[j] * size, u - 0.5)
        return child


class BinaryOperators:
    def __init__(self, run, options):
        self.run, self.options = run, options

    def to_genes(self, point):
        pairs = zip(point, self.run.bounds, strict=True)
        return [bit for x, box in pairs for bit in coding.encode(x, *box, self.options.bits)]

    def to_point(self, genes):
        n = self.options.bits
        return [coding.decode(genes[j * n :][:n], *box) for j, box in enumerate(self.run.bounds)]

    def cross(self, p1, p2, first_is_better):
        pair = swap_tails(self.run.site("crossover"), p1, p2)
        if self.options.crossover == "one-point":
            return pair
        return swap_tails(self.run.site("crossover"), *pair)

    def mutate(self, child):
        draw, rate = self.run.site("mutation"), self.options.flip_rate or 1 / len(child)
        return [bit ^ (draw() < rate) for bit in child]
