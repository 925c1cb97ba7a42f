"""The quality of fronts of 100 points after 25,000 evaluations: `fronts.py [--tuning]`.

Objectives are scaled to an ideal of 0 and a nadir of 1, with the reference at 1.1. A classic
problem scores the share of the true front's hypervolume. A pair of BBOB functions scores the share
that is missing of the hypervolume of all runs together.
"""

import sys

import genoxide as gx
import ioh
import moocore
import numpy as np

import revoada as rv
from timing import print_header, print_row

BUDGET, SIZE = 25_000, 100
CLASSIC = ("Zdt1", "Zdt2", "Zdt3", "Zdt4", "Zdt6", "Dtlz1", "Dtlz2", "Dtlz7", "Wfg4", "Wfg9")
PAIRS = (
    (1, 1),
    (1, 10),
    (2, 10),
    (8, 10),
    (10, 12),
    (6, 13),
    (11, 14),
    (1, 15),
    (15, 17),
    (10, 21),
)


def volume(values, ideal, nadir):
    return moocore.hypervolume((values - ideal) / (nadir - ideal), ref=[1.1] * len(ideal))


def ours(method, size=SIZE, budget=BUDGET):
    def solve(fun, bounds, objectives, seed):
        options = {"size": size, "max_evals": budget, "seed": seed, "batch": True}
        return rv.pareto(fun, bounds, objectives=objectives, method=method, **options).fun

    return solve


def theirs(kind):
    def solve(fun, bounds, objectives, seed):
        solver = kind(
            gx.Real([tuple(pair) for pair in bounds]),
            objectives=["minimize"] * objectives,
            population_size=SIZE,
            crossover=gx.SimulatedBinaryCrossover(15),
            mutation=gx.PolynomialMutation(20, rate=1 / len(bounds)),
            seed=seed,
        )
        return solver.run(fun, evaluations=BUDGET, batch=True).front_objectives

    return solve


SOLVERS = {f"`{name}`": ours(name) for name in ("auto", "nsga2", "nsga3")} | {
    "genoxide NSGA-II": theirs(gx.Nsga2),
    "genoxide SMS-EMOA": theirs(gx.SmsEmoa),
}


def classic(name):
    """genoxide's version, as a solver's first arguments; and the true front."""
    problem = getattr(gx.problems, name)()
    bounds = np.broadcast_to(problem.genome.bounds, (problem.dimensions, 2)).tolist()
    front = problem.optimal_front(20_000 if len(problem.objectives) == 2 else 200_000)
    return (problem.evaluate, bounds, len(problem.objectives)), front


def pair(numbers, instance):
    """A solver's first arguments, the ideal and the nadir."""
    both = [ioh.get_problem(x, instance + k, 10) for k, x in enumerate(numbers)]

    def fun(points):
        return np.column_stack([each(points.tolist()) for each in both])

    ends = fun(np.array([each.optimum.x for each in both]))
    return (fun, [(-5.0, 5.0)] * 10, 2), ends.min(axis=0), ends.max(axis=0)


def shares(name, seeds):
    arguments, front = classic(name)
    box = front.min(axis=0), front.max(axis=0)
    found = [[volume(solve(*arguments, x), *box) for x in seeds] for solve in SOLVERS.values()]
    return np.mean(found, axis=1) / volume(front, *box)


def gaps(numbers, instance, seeds):
    arguments, *box = pair(numbers, instance)
    fronts = [[solve(*arguments, x) for x in seeds] for solve in SOLVERS.values()]
    # Without these the union would be sparse, and would flatter the best solver.
    dense = [ours("auto", 2000, 12 * BUDGET)(*arguments, 1000 + x) for x in range(3)]
    whole = volume(np.vstack([x for runs in (*fronts, dense) for x in runs]), *box)
    return np.array([np.mean([1 - volume(x, *box) / whole for x in runs]) for runs in fronts])


if __name__ == "__main__":
    first = 100 if "--tuning" in sys.argv else 0
    seeds = range(first + 10, first + 30)
    print_header("Share of the hypervolume", *SOLVERS)
    table = np.array([shares(name, seeds) for name in CLASSIC])
    for name, row in zip([*map(str.upper, CLASSIC), "Mean"], [*table, table.mean(0)], strict=True):
        print_row(name, *(f"{x:.3f}" for x in row))
    print_header("Gap on a pair", *SOLVERS)
    instances = (first + 1, first + 3, first + 5)
    logs = np.log([[gaps(numbers, x, seeds[:5]) for x in instances] for numbers in PAIRS]).mean(
        axis=1
    )
    names = [*(f"f{a} and f{b}" for a, b in PAIRS), "Geometric mean"]
    for name, row in zip(names, np.exp([*logs, logs.mean(0)]), strict=True):
        print_row(name, *(f"{x:.4f}" for x in row))
