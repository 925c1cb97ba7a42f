"""What the run adds to a method that is written in Python, and to a solver of another library."""

import numpy as np

import revoada as rv
from timing import nanoseconds_each, print_header, print_row

GENERATIONS = 5000


class Idle(rv.PythonMethod):
    def __init__(self, points):
        self.points = points

    def ask(self, progress):
        return self.points


def calling(points):
    def solver(fun, *_):
        while True:
            fun(points)

    return rv.External(solver)


def whole_run(method, problem):
    return lambda seed: rv.minimize(problem, method=method, max_generations=GENERATIONS).nit


if __name__ == "__main__":
    shapes, runs = [(1, 10), (30, 10), (30, 30), (100, 30)], {}
    for shape in shapes:
        points, sphere = np.ones(shape), rv.problems.get("sphere", shape[1])
        runs[shape, "own"] = whole_run(Idle(points), sphere)
        runs[shape, "external"] = whole_run(calling(points), sphere)
    costs = nanoseconds_each(runs, 60)
    print_header("Candidates, variables", "`PythonMethod`, µs", "`External`, µs")
    for shape in shapes:
        cells = (f"{costs[shape, kind] / 1000:.2f}" for kind in ("own", "external"))
        print_row(f"{shape[0]}, {shape[1]}", *cells)
