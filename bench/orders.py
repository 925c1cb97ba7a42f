"""Tours and quadratic assignments at 100,000 evaluations: `orders.py [--tuning]`.

The best known values are from searches that see each problem's structure, and make millions of
moves.
"""

import sys

import numba
import numpy as np

import revoada as rv
from timing import print_header, print_row

BUDGET, SEEDS = 100_000, 3


def distances(places):
    return np.linalg.norm(places[:, None] - places, axis=2)


def tour(seed, size=50):
    """As an assignment in which each stop sends one unit to the next."""
    return np.roll(np.eye(size), 1, axis=1), distances(
        np.random.default_rng(seed).random((size, 2))
    )


def uniform_assignment(seed, size=20):
    """After Taillard (1991): all flows and distances are drawn alike."""
    halves = np.triu(np.random.default_rng(seed).integers(100, size=(2, size, size)), 1)
    return tuple(1.0 * (halves + halves.swapaxes(1, 2)))


def floor_plan(seed, size=20):
    """Sparse flows between rooms in a plane."""
    rng = np.random.default_rng(seed)
    flows = np.triu(rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.4), 1)
    return 1.0 * (flows + flows.T), distances(rng.random((size, 2)))


def cost_function(flows, lengths):
    first, second = np.nonzero(flows)
    weights = flows[first, second]

    @numba.njit
    def cost(order):
        total = 0.0
        for k in range(len(weights)):
            total += weights[k] * lengths[order[first[k]], order[second[k]]]
        return total

    return cost


@numba.njit
def annealed(flows, lengths, is_tour, seed):
    np.random.seed(seed)  # noqa: NPY002
    n, steps = len(flows), 1_000_000
    order = np.arange(n)
    value = best = (flows * lengths).sum()
    hottest = 0.5 * value / n
    for step in range(steps):
        i, j = np.random.randint(n), np.random.randint(n)  # noqa: NPY002
        i, j = min(i, j), max(i, j)
        a, b, change = order[i], order[j], 0.0
        if is_tour and j - i < n - 1:
            before, after = order[i - 1], order[(j + 1) % n]
            change = lengths[before, b] + lengths[a, after] - lengths[before, a] - lengths[b, after]
        for k in range(0 if is_tour else n):
            if k != i and k != j:
                change += (
                    2 * (flows[i, k] - flows[j, k]) * (lengths[b, order[k]] - lengths[a, order[k]])
                )
        if change < -hottest * 0.005 ** (step / steps) * np.log(np.random.random()):  # noqa: NPY002
            if is_tour:
                order[i : j + 1] = order[i : j + 1][::-1].copy()
            else:
                order[i], order[j] = b, a
            value += change
            best = min(best, value)
    return best


def gaps(kind, instance, method="auto"):
    """In percent, for each seed."""
    flows, lengths = kind(instance)
    cost, space = cost_function(flows, lengths), {"order": rv.Permutation(len(flows))}
    runs = [rv.minimize(cost, space, method=method, max_evals=BUDGET, seed=x) for x in range(SEEDS)]
    found = np.array([run.fun for run in runs])
    known = [annealed(flows, lengths, kind is tour, seed) for seed in range(50)]
    return 100 * (found / min(*known, *found) - 1)


if __name__ == "__main__":
    instances = range(100, 110) if "--tuning" in sys.argv else range(10)
    print_header("Percent above the best known", "Mean", "Median", "Worst")
    for kind in (tour, floor_plan, uniform_assignment):
        found = [gaps(kind, instance) for instance in instances]
        print_row(
            kind.__name__.replace("_", " "),
            *(f"{x(found):.2f}" for x in (np.mean, np.median, np.max)),
        )
