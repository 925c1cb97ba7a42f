"""Methods that a user might write, in a module that workers can import."""

import numpy as np
from scipy import optimize

import revoada as rv


class Walk(rv.PythonMethod):
    def __init__(self, step=0.3, size=8, source=None):
        self.step, self.size, self.source = step, size, source

    def start(self, lower, upper, rng):
        self.width, self.x, self.least = upper - lower, rng.uniform(lower, upper), np.inf

    def ask(self, progress):
        shape = self.size, len(self.x)
        draws = self.draw(self.source, shape) if self.source else self.rng.random(shape)
        return self.x + self.step * 1e-3**progress * self.width * (4 * draws - 2)

    def tell(self, points, values):
        if values.min() <= self.least:
            self.x, self.least = points[values.argmin()], values.min()

    def get_state(self):
        return {"x": self.x, "least": self.least}

    def set_state(self, state):
        self.x, self.least = state["x"], state["least"]


class Broken(Walk):
    def ask(self, progress):
        return super().ask(progress) if progress < 0.5 else 1 / 0


def annealing(fun, bounds, max_evals, seed):
    optimize.dual_annealing(fun, bounds, seed=seed)


PEER = rv.External(annealing)
