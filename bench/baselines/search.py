"""What every twin needs: the box, the progress and the draws."""

import math
import random
from statistics import NormalDist

_STANDARD_NORMAL = NormalDist()


class Search:
    def __init__(self, bounds, max_evals, sites=None):
        self.bounds = [(float(low), float(high)) for low, high in bounds]
        self.dimension = len(self.bounds)
        self.max_evals = max_evals
        self.evaluations = 0
        self._sites = sites

    @property
    def progress(self):
        return self.evaluations / self.max_evals

    def site(self, name):
        return random.random if self._sites is None else self._sites[name]

    def random_point(self, site="init"):
        draw = self.site(site)
        return [low + (high - low) * draw() for low, high in self.bounds]

    def random_population(self, size):
        return [self.random_point() for _ in range(size)]

    def clip(self, point):
        for j, (low, high) in enumerate(self.bounds):
            point[j] = min(max(point[j], low), high)


def argmin(values):
    return min(range(len(values)), key=values.__getitem__)


def normal(draw):
    return _STANDARD_NORMAL.inv_cdf(max(draw(), 2.0**-54))


def unit_vector(draw, dimension):
    vector = [normal(draw) for _ in range(dimension)]
    length = math.hypot(*vector)
    return [x / length for x in vector]


def permutation(draw, size, count):
    """The first `count` places of a random order."""
    order = list(range(size))
    for i in range(count):
        j = i + int(draw() * (size - i))
        order[i], order[j] = order[j], order[i]
    return order[:count]


def ranking(values):
    return sorted(range(len(values)), key=values.__getitem__)


def normalize(values):
    low, high = min(values), max(values)
    return [(value - low) / (high - low) if high > low else 0.0 for value in values]


def roulette(u, values, excluded=None):
    weights = {i: 1.001 - nfv for i, nfv in enumerate(normalize(values)) if i != excluded}
    place = u * sum(weights.values())
    for i, weight in weights.items():
        place -= weight
        if place < 0:
            return i
    return max(weights)
