"""
Write a new method
==================

A method of 25 lines is checked against the run contract, and then raced against grey wolf, jDE and
SciPy's annealing. The table has the expected number of evaluations to reach each error, in LaTeX.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize

import revoada as rv


class Flock(rv.PythonMethod):
    """Each bird flies towards one of the leaders, and aside by the gap between two others."""

    def __init__(self, birds=30, leaders=6):
        self.birds, self.leaders = birds, leaders

    def start(self, lower, upper, rng):
        self.places = rng.uniform(lower, upper, (self.birds, len(lower)))
        self.values = np.full(self.birds, np.inf)

    def ask(self, progress):
        rng, places = self.rng, self.places
        leader = places[rng.choice(np.argsort(self.values)[: self.leaders], self.birds)]
        aside = rng.permutation(places) - rng.permutation(places)
        step = rng.uniform(0.4, 1 - 0.3 * progress, (self.birds, 1)) * (leader - places + aside)
        return places + step * (rng.random(places.shape) < rng.random((self.birds, 1)))

    def tell(self, points, values):
        better = values <= self.values
        self.places[better], self.values[better] = points[better], values[better]

    def get_state(self):
        return self.places, self.values

    def set_state(self, state):
        self.places, self.values = state


def annealing(fun, bounds, max_evals, seed):
    optimize.dual_annealing(fun, bounds, maxiter=max_evals, seed=seed)


print(rv.check_method(Flock()))
methods = {"Flock": Flock(), "grey wolf": "gwo", "jDE": "jde", "SciPy": rv.External(annealing)}
problems = [rv.problems.get(name, 10).shifted(0) for name in ("sphere", "rastrigin", "ackley")]
study = rv.compare(methods, problems, runs=7, max_evals=8000)
print(study.running_times(errors=[10, 1e-2]).table("latex"))
rv.plot.targets_reached(study)
plt.show()
