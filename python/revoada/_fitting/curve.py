"""A static formula and its data, evaluated for many sets of parameters at once."""

import copy
import itertools
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from revoada import _core
from revoada._base.arrays import Floats
from revoada._fitting.least_squares import Normal, descend
from revoada._formula.derivatives import gradient
from revoada._formula.graph import COMPARISONS, Graph
from revoada._formula.tape import compile_mapping

STEPS = ("floor", "ceil", "round", "sign", *COMPARISONS)

_CELLS_AT_ONCE = 100_000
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
        columns: Mapping[str, Floats],
        y: Floats,
        bounds: Floats,
    ) -> None:
        self.graph, self.root, self.names, self.columns = graph, root, names, columns
        self.y, self.bounds = y, bounds
        self.data = np.array(list(columns.values())).T.reshape(len(y), len(columns))
        self.rounding = 1e-13 * np.abs(y).max()
        slopes = gradient(graph, root, names)
        self._values, self._slopes = self.compiled([root]), self.compiled([root, *slopes])
        self.linear = _jointly_linear(graph, names, slopes)
        self._terms = self.compiled([root, *itertools.compress(slopes, self.linear)])

    def compiled(self, nodes: Sequence[int]) -> _core.Mapping:
        """Its inputs are the parameters and then a row of data."""
        return compile_mapping(self.graph, [*self.names, *self.columns], nodes)

    def part(self, rows: np.ndarray) -> "Curve":
        part = copy.copy(self)
        part.y, part.data = self.y[rows], self.data[rows]
        return part

    def is_exact(self, residuals: Floats) -> bool:
        return bool(np.abs(residuals).max() <= 1e-6 * np.ptp(self.y) + self.rounding)

    def signed_to_fit(self, theta: Floats) -> Floats:
        """With the other sign where only that is within the bounds."""
        inside, mirrored = (x == np.clip(x, *self.bounds.T) for x in (theta, -theta))
        return np.where(mirrored & ~inside, -theta, theta)

    def _rows(self, theta: Floats) -> Floats:
        rows = np.empty((len(theta), len(self.y), theta.shape[1] + self.data.shape[1]))
        rows[:, :, : theta.shape[1]], rows[:, :, theta.shape[1] :] = theta[:, None], self.data
        return rows.reshape(len(theta) * len(self.y), rows.shape[2])

    def _batches(self, theta: Floats) -> list[Floats]:
        """Small enough to stay in the cache, and never more than memory holds."""
        size = max(1, _CELLS_AT_ONCE // (len(self.y) * (1 + len(self.names))))
        return [theta[first : first + size] for first in range(0, len(theta), size)]

    def residuals(self, theta: Floats) -> Floats:
        return self.y - self._values(self._rows(theta)).reshape(len(theta), -1)

    def squares(self, theta: Floats) -> Floats:
        batches = map(self.residuals, self._batches(theta))
        total = np.concatenate([np.einsum("mn,mn->m", x, x) for x in batches])
        return np.where(total < np.inf, total, np.inf)

    def linearized(
        self, theta: Floats, slopes: _core.Mapping | None = None
    ) -> tuple[Floats, Floats]:
        """Jacobians and residuals."""
        both = (slopes or self._slopes)(self._rows(theta)).reshape(len(theta), len(self.y), -1)
        if np.isnan(both.sum()):
            # Far out on a steep sigmoid, a slope is zero times an overflow.
            both[np.isnan(both) & np.isfinite(both[:, :, :1])] = 0
        return both[:, :, 1:], self.y - both[:, :, 0]

    def _normal(self, theta: Floats, slopes: _core.Mapping) -> Normal:
        parts = [_normal(*self.linearized(batch, slopes)) for batch in self._batches(theta)]
        return np.concatenate([x for x, _ in parts]), np.concatenate([x for _, x in parts])

    def projected(self, theta: Floats) -> Floats:
        """With the linear parameters at their best for the others (Golub and Pereyra 1973)."""
        theta = np.clip(theta, *self.bounds.T)
        if self.linear.any():
            theta[:, self.linear] = 0
            normal = self._normal(theta, self._terms)
            theta[:, self.linear] = _solve_within(*normal, self.bounds[self.linear])
        return theta

    def _reduced_normal(self, theta: Floats) -> Normal:
        """For the nonlinear parameters, given that the linear ones follow them (Kaufman 1975)."""
        gram, slope = self._normal(theta, self._slopes)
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


def _solve_within(gram: Floats, slope: Floats, bounds: Floats) -> Floats:
    """What leaves its bounds is held at them, and the rest is solved for again."""
    values, held = np.zeros(slope.shape), np.zeros(slope.shape, bool)
    for _ in range(len(bounds)):
        free = ~held[:, :, None]
        rest = slope[:, :, None] - gram @ (values * held)[:, :, None]
        solved = _solve(gram * free * free.swapaxes(1, 2), rest * free)[:, :, 0]
        wanted = np.where(held, values, solved)
        values = np.clip(wanted, *bounds.T)
        if np.array_equal(values, wanted):
            break
        held |= values != wanted
    return values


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
    stepped = [i for i, node in enumerate(graph.nodes) if node.operation in STEPS]
    barred = set(graph.variables(stepped))
    linear: list[str] = []
    for name in names:
        if name not in barred | needs[name] and not needs[name].intersection(linear):
            linear.append(name)
    return np.isin(names, linear)
