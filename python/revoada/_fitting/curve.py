"""A static formula and its data, evaluated for many sets of parameters at once."""

import itertools
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from revoada._base.arrays import Floats
from revoada._fitting.least_squares import Normal, descend
from revoada._formula.derivatives import gradient
from revoada._formula.graph import Graph
from revoada._formula.tape import compile_mapping

_FIRST_DAMPING = 1e-3  # Most starts are far off, where an undamped step would be wasted.
_NEGLIGIBLE_GAIN = 1e-12
_RIDGE = 1e-13  # Lets columns that are alike be solved for, and shifts the others by no more.


class Curve:
    """Arrays have a leading axis over the sets of parameters."""

    def __init__(
        self,
        graph: Graph,
        root: int,
        names: Sequence[str],
        data: Mapping[str, Floats],
        y: Floats,
        bounds: Floats,
    ) -> None:
        self.y, self.bounds = y, bounds
        self._data = np.array(list(data.values())).T.reshape(len(y), len(data))
        slopes = gradient(graph, root, names)
        self._values = compile_mapping(graph, [*names, *data], [root])
        self._slopes = compile_mapping(graph, [*names, *data], [root, *slopes])
        self.linear = _jointly_linear(graph, names, slopes)

    def _rows(self, theta: Floats) -> Floats:
        rows = np.empty((len(theta), len(self.y), theta.shape[1] + self._data.shape[1]))
        rows[:, :, : theta.shape[1]], rows[:, :, theta.shape[1] :] = theta[:, None], self._data
        return rows.reshape(-1, rows.shape[2])

    def residuals(self, theta: Floats) -> Floats:
        return self.y - self._values(self._rows(theta)).reshape(len(theta), -1)

    def squares(self, theta: Floats) -> Floats:
        total = np.square(self.residuals(theta)).sum(axis=1)
        return np.where(total < np.inf, total, np.inf)

    def linearized(self, theta: Floats) -> tuple[Floats, Floats]:
        """Jacobians and residuals."""
        both = self._slopes(self._rows(theta)).reshape(len(theta), len(self.y), -1)
        return both[:, :, 1:], self.y - both[:, :, 0]

    def projected(self, theta: Floats) -> Floats:
        """With the linear parameters at their best for the others (Golub and Pereyra 1973)."""
        theta = np.clip(theta, *self.bounds.T)
        if self.linear.any():
            theta[:, self.linear] = 0
            jacobians, residuals = self.linearized(theta)
            gram, slope = _normal(jacobians[:, :, self.linear], residuals)
            theta[:, self.linear] = _solve(gram, slope[:, :, None])[:, :, 0]
        return np.clip(theta, *self.bounds.T)

    def _reduced_normal(self, theta: Floats) -> Normal:
        """For the nonlinear parameters, given that the linear ones follow them (Kaufman 1975)."""
        gram, slope = _normal(*self.linearized(theta))
        follows = self.linear & (self.bounds[:, 0] < theta) & (theta < self.bounds[:, 1])
        if follows.any():
            rows = gram * follows[:, :, None]
            response = _solve(rows * follows[:, None], rows)
            slope = slope - (slope[:, None] @ response)[:, 0]
            gram = gram - rows.swapaxes(1, 2) @ response
        return gram * np.outer(~self.linear, ~self.linear), slope * ~self.linear

    def descend(self, theta: Floats, steps: int) -> tuple[Floats, Floats]:
        """From every row at once. Returns the ends and their sums of squares."""
        descent = descend(
            self.squares,
            self._reduced_normal,
            theta,
            tolerance=_NEGLIGIBLE_GAIN,
            damping=_FIRST_DAMPING,
            bounds=self.bounds,
            settle=self.projected,
        )
        ends = deque(itertools.islice(descent, steps), maxlen=1)
        return ends[0] if ends else (theta, self.squares(theta))


def _normal(jacobians: Floats, residuals: Floats) -> Normal:
    transposed = np.ascontiguousarray(jacobians.swapaxes(1, 2))
    return transposed @ transposed.swapaxes(1, 2), (transposed @ residuals[:, :, None])[:, :, 0]


def _solve(gram: Floats, sides: Floats) -> Floats:
    """Stacked normal equations, with several right-hand sides. What is not finite gives zeros."""
    lengths = np.sqrt(np.einsum("mpp->mp", gram))
    lengths = np.where(lengths > 1e-150, lengths, np.inf)[:, :, None]
    gram, sides = gram / lengths.swapaxes(1, 2) / lengths, sides / lengths
    broken = ~(np.isfinite(gram).all(axis=(1, 2)) & np.isfinite(sides).all(axis=(1, 2)))
    gram[broken], sides[broken] = 0, 0
    np.einsum("mpp->mp", gram)[:] += _RIDGE
    solution: Floats = np.linalg.solve(gram, sides) / lengths
    return np.nan_to_num(solution)


def _jointly_linear(graph: Graph, names: Sequence[str], slopes: Sequence[int]) -> np.ndarray:
    """Marks parameters whose slopes depend on none of the marked ones."""
    needs = {name: set(graph.variables([slope])) for name, slope in zip(names, slopes, strict=True)}
    # The slope of a step is zero, which says nothing about linearity.
    stepped = [
        i
        for i, node in enumerate(graph.nodes)
        if node.operation in ("floor", "ceil", "round", "sign")
    ]
    barred = set(graph.variables(stepped))
    linear: list[str] = []
    for name in names:
        if name not in barred | needs[name] and not needs[name].intersection(linear):
            linear.append(name)
    return np.isin(names, linear)
