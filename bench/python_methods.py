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
    print_header("Candidates, variables", "`PythonMethod`, µs", "`External`, µs")
    for shape in [(1, 10), (30, 10), (30, 30), (100, 30)]:
        points, sphere = np.ones(shape), rv.problems.get("sphere", shape[1])
        methods = {"own": Idle(points), "external": calling(points)}
        costs = nanoseconds_each({k: whole_run(x, sphere) for k, x in methods.items()}, 9)
        print_row(f"{shape[0]}, {shape[1]}", *(f"{x / 1000:.2f}" for x in costs.values()))
