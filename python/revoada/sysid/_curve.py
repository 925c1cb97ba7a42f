"""A static formula and its data, evaluated for many sets of parameters at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from revoada._checks import Floats
from revoada._formula.derivatives import gradient
from revoada._formula.graph import Graph
from revoada._formula.tape import compile_mapping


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
            theta[:, self.linear] = _solve(jacobians[:, :, self.linear], residuals, 1e-13)
        return np.clip(theta, *self.bounds.T)

    def descend(self, theta: Floats, steps: int) -> tuple[Floats, Floats]:
        """Levenberg-Marquardt from every row at once. Returns the ends and their sums of
        squares."""
        least, damping = self.squares(theta), np.full((len(theta), 1), 1e-3)
        for _ in range(steps):
            jacobians, residuals = self.linearized(theta)
            slopes = np.einsum("mnp,mn->mp", jacobians, residuals)
            free = theta != np.where(slopes > 0, self.bounds[:, 1], self.bounds[:, 0])
            step = _solve(
                jacobians * free[:, None], residuals, np.where(self.linear, 1e-13, damping)
            )
            trial = self.projected(theta + step)
            values = self.squares(trial)
            better = values < least
            theta, least = np.where(better[:, None], trial, theta), np.minimum(values, least)
            damping = np.maximum(damping * np.where(better, 0.1, 10)[:, None], 1e-13)
        return theta, least


def _solve(columns: Floats, targets: Floats, damping: float | Floats) -> Floats:
    """Damped least squares on columns scaled to length 1. What is not finite gives zeros."""
    transposed = np.ascontiguousarray(columns.swapaxes(1, 2))
    gram, slope = (
        transposed @ transposed.swapaxes(1, 2),
        (transposed @ targets[:, :, None])[:, :, 0],
    )
    lengths = np.sqrt(np.einsum("mpp->mp", gram))
    lengths = np.where(lengths > 1e-150, lengths, np.inf)
    gram, slope = gram / lengths[:, None] / lengths[:, :, None], slope / lengths
    broken = ~(np.isfinite(gram).all(axis=(1, 2)) & np.isfinite(slope).all(axis=1))
    gram[broken], slope[broken] = 0, 0
    np.einsum("mpp->mp", gram)[:] += damping
    step: Floats = np.linalg.solve(gram, slope[:, :, None])[:, :, 0] / lengths
    return np.nan_to_num(step)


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
